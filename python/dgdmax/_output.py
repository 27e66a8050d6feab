"""What a run leaves."""

import html
import json
from collections.abc import Callable
from typing import Any

import pandas as pd

from dgdmax import _native
from dgdmax._fitted import Fitted

_PARTS = ("trace", "tables", "model_json", "result_json", "summary", "report_html")


class Result:
    """The output of a run. As the last line of a notebook's cell, it shows its summary and the report.

    Attributes
    ----------
    status : str
        "converged", "round_limit" or "dry_run".
    warnings : list of str
        What was guessed, left out or looks wrong.
    """

    def __init__(self, ended: _native.Result, warnings: list[str], open_model: "ModelOpener") -> None:
        self.status = ended.status
        self.warnings = warnings
        # Each part is made when it is first asked for, since most fits need only the model.
        self._ended: _native.Result | None = ended
        self._parts: dict[str, Any] = {}
        self._open_model = open_model
        self._model: Any = None

    @property
    def converged(self) -> bool:
        """Whether the stationarity reached `tol`."""
        return self.status == "converged"

    @property
    def result(self) -> dict[str, Any]:
        """The content of result.json, such as "rounds", "objective", "test" and "groups"."""
        return json.loads(self._part("result_json"))

    @property
    def total_seconds(self) -> float | None:
        """The time from the moment that all sites had joined to the end. An earlier release's has None."""
        return self.result.get("total_seconds")

    @property
    def total_passes(self) -> int | None:
        """Every pass along the tree in that time. An earlier release's result has None."""
        return self.result.get("total_passes")

    @property
    def model(self) -> Any:
        """What `dgdmax.load` makes of the run's model.json: a fitted estimator, or a `Solution`."""
        if not self.model_json:
            raise AttributeError("a dry run has no model")
        if self._model is None:
            self._model = self._open_model(Fitted(self.model_json), self)
        return self._model

    @property
    def model_json(self) -> str:
        """The text of model.json, which is empty after a dry run."""
        return self._part("model_json")

    @property
    def trace(self) -> pd.DataFrame:
        """A row for each check, with the columns of trace.csv. A long run's checks are thinned."""
        return pd.DataFrame(self._part("trace"))

    @property
    def coefficients(self) -> pd.DataFrame | None:
        """The table of coefficients.csv under `problem="glm"`, and otherwise None."""
        return self.tables.get("coefficients")

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The run's tables by name, such as "coefficients", "groups" and "test_sites"."""
        return {name: pd.DataFrame(columns) for name, columns in self._part("tables").items()}

    @property
    def report_html(self) -> str:
        """The text of report.html."""
        return self._part("report_html")

    def summary(self) -> str:
        """What the command prints at the end, or after a dry run how the data is understood."""
        return self._part("summary")

    def __repr__(self) -> str:
        return self.summary().rstrip()

    def _repr_html_(self) -> str:
        summary = f'<pre style="font-family: monospace">{html.escape(self.summary())}</pre>'
        if not self.model_json:
            return summary
        # A frame keeps the report's style out of the notebook.
        looks = 'title="Report" style="width: 100%; height: 800px; border: 0"'
        return f'{summary}<iframe sandbox {looks} srcdoc="{html.escape(self.report_html)}"></iframe>'

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {
            "_ended": None,
            "_model": None,
            "_parts": {name: self._part(name) for name in _PARTS},
        }

    def _part(self, name: str) -> Any:
        if name not in self._parts:
            self._parts[name] = getattr(self._ended, name)()
        return self._parts[name]


# Estimators hold their results, so a result is told how to make one and does not import them.
ModelOpener = Callable[[Fitted, Result], Any]
