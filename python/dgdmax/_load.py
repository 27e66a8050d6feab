"""Opens stored models."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dgdmax._classifier import RobustClassifier
from dgdmax._fitted import Fitted
from dgdmax._output import Result
from dgdmax._regressor import RobustRegressor


@dataclass(frozen=True, eq=False)
class Solution:
    """The model of a problem that reads no rows: x, and the y that maximises there."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]


Model = RobustClassifier | RobustRegressor | Solution


def model_of(fitted: Fitted, result: Result | None = None) -> Model:
    if not fitted.schema:
        return Solution(
            *(np.array(fitted.content.get(key, []), dtype=np.float64) for key in ("weights", "dual"))
        )
    kind = RobustClassifier if fitted.native.classes() else RobustRegressor
    return kind._of_model(fitted, result)


def load(path: str | os.PathLike[str]) -> Model:
    """Opens any release's model.json, or the folder that holds it.

    A linear model becomes a fitted estimator, and any other a `Solution`. The file does not say how
    the model was trained, so the estimator's parameters are the defaults but for its problem and loss.

    Raises
    ------
    ValueError
        If the file is no model, or is of a newer format.
    """
    file = Path(path, "model.json") if Path(path).is_dir() else Path(path)
    try:
        return model_of(Fitted(file.read_text(encoding="utf-8-sig")))
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None
