"""A linear model that is fitted or loaded."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dgdmax import _native
from dgdmax._rows import Frame, Matrix
from dgdmax._wording import Wording, warn


@dataclass
class Predictions:
    """With a row for each row, and the classes in the model's own order."""

    scores: NDArray[np.float64]
    values: NDArray[np.float64]
    classes: NDArray[np.int32]


class Fitted:
    """The text of a model.json, which is all that a pickle holds of it."""

    def __init__(self, text: str) -> None:
        self.text = text
        with Wording().of_errors():
            self.native = _native.FittedModel.from_json(text)
        self.content: dict[str, Any] = json.loads(text)
        self.schema: dict[str, Any] = self.content.get("schema", {})

    def __reduce__(self) -> tuple[type["Fitted"], tuple[str]]:
        return Fitted, (self.text,)

    @property
    def loss(self) -> str:
        return self.schema.get("loss", "logistic")

    @property
    def is_of_tables(self) -> bool:
        return self.schema["format"] == "csv"

    @property
    def scores_per_row(self) -> int:
        return len(self.schema["classes"]) if self.loss == "softmax" else 1

    @property
    def weights(self) -> NDArray[np.float64]:
        """A row for each score."""
        return np.array(self.content["weights"], dtype=np.float64).reshape(self.scores_per_row, -1)

    def intercepts(self, holder: dict[str, Any]) -> NDArray[np.float64]:
        """Those of the model or of one of its sites. A model with sites has zeros."""
        given = holder.get("intercepts", holder.get("intercept", 0))
        return np.full(self.scores_per_row, given, dtype=np.float64)

    @property
    def terms(self) -> list[str]:
        """The names of the weights."""
        return self.content.get("feature_names") or [f"x{index}" for index in range(self.weights.shape[1])]

    @property
    def needed_columns(self) -> list[str]:
        return [
            column["name"] for column in self.schema["columns"] if column["type"] not in ("label", "ignored")
        ]

    def predict(self, rows: Frame | Matrix, site: str) -> Predictions:
        wording = Wording([rows.name], [site])
        with wording.of_errors():
            scores, values, classes, warnings = self.native.predict(rows, site)
        for warning in warnings:
            warn(wording.of(warning))
        scores = scores.reshape(-1, self.scores_per_row)
        return Predictions(scores, values.reshape(len(scores), -1), classes)
