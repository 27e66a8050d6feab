"""The regressor."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score

from dgdmax._estimator import RobustEstimator, with_shared_docs
from dgdmax._training import TrainingRows


@with_shared_docs
class RobustRegressor(RegressorMixin, RobustEstimator):
    """A linear regression that gives more weight to the rows, sites or groups that it serves worst.

    Parameters
    ----------
    loss : {"squared", "poisson"}
        For numbers, or for counts.
    problem : {"drlr", "group-dro", "glm"}, optional
        What is robust: rows (the default), or groups or sites. "glm" is plain maximum likelihood,
        with standard errors in `summary()`.
    robustness : float, optional
        The weight of the worst-off rows or groups. The default is 1, and at 0 all count alike.
        It multiplies the losses, so it depends on the unit of y: 1 / var(y) is moderate.
    {shared}
    """

    def __init__(
        self,
        *,
        loss: str = "squared",
        problem: str | None = None,
        robustness: float | None = None,
        method: str = "auto",
        tol: float | None = None,
        max_rounds: int | None = None,
        progress: bool = False,
        **keys: Any,
    ) -> None:
        super().__init__(keys, loss, problem, robustness, method, tol, max_rounds, progress)

    def _fit(self, training: TrainingRows, y: Any, sample_weight: Any) -> None:
        if self.loss not in ("squared", "poisson"):
            raise ValueError(
                f"loss is {self.loss!r}, and must be 'squared' or 'poisson'; classes need RobustClassifier"
            )
        values = training.labels(y)
        if sample_weight is not None:
            training.add_weights(sample_weight)
        training.add_label(y, values.astype(np.float64) if values.dtype == bool else values, is_number=True)
        self._adopt(*self._solve(training, RobustRegressor._of_model))

    def predict(self, X: Any, sites: Any = None) -> NDArray[np.float64]:
        """Returns each row's expected y. Site intercepts need `sites`: one, or each row's."""
        return self._predict(X, sites).values[:, 0]

    def score(self, X: Any, y: Any, sample_weight: Any = None, sites: Any = None) -> float:
        """Returns R²."""
        y, predicted, weights = self._to_score(X, y, sample_weight, self.predict(X, sites))
        return r2_score(y, predicted, sample_weight=weights)

    def _arranged(self, by_score: NDArray[np.float64]) -> Any:
        return by_score[0]
