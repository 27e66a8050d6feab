"""The class that pickles of earlier releases name for their results."""

from typing import Any

from dgdmax import _output
from dgdmax._load import model_of

_COLUMNS = ["class", "term", "estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high"]


class Result(_output.Result):
    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _open_model=model_of)
        rows = self._parts.pop("coefficients", [])
        columns = dict(zip(_COLUMNS, map(list, zip(*rows, strict=True)), strict=False))
        if not any(columns.get("class", [])):
            columns.pop("class", None)
        self._parts.setdefault("tables", {"coefficients": columns} if rows else {})
