"""The regressor."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score

from dgdmax._estimator import RobustEstimator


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
    method : str
        "auto" is the fastest for the job, and "dgdmax" is the paper's.
    tol, max_rounds : optional
        When to stop.
    progress : bool
        Whether to show a progress bar.
    **keys
        Any other job key, such as `standardize=True` or `l1=0.01`. None is the command's default.

    Attributes
    ----------
    coef_, intercept_ : ndarray
        For the features as they were given. A categorical column has a weight for each category.
    terms_ : ndarray
        The names of the weights.
    site_intercepts_ : dict
        Each site's intercept, under `site_intercepts=True`.
    result_ : Result or None
        The run's scores, trace and report. A loaded model has none.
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
        super().__init__(keys)
        self.loss = loss
        self.problem = problem
        self.robustness = robustness
        self.method = method
        self.tol = tol
        self.max_rounds = max_rounds
        self.progress = progress

    def fit(
        self, X: Any, y: Any = None, sites: Any = None, groups: Any = None, sample_weight: Any = None
    ) -> "RobustRegressor":
        """Fits the model that `dgdmax run` would on a file of these rows, and returns the estimator.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame
            A frame is read like a CSV file, so it may have categories, text and missing values.
        y : array, or the name of a column of X
        sites : array or a column's name, optional
            Each row's site, which gets an agent of its own. Otherwise rows are dealt at random.
        groups : array or a column's name, optional
            Each row's group. The model is then robust over groups, and not over rows.
        sample_weight : array or a column's name, optional
            How many rows each stands for.
        """
        if self.loss not in ("squared", "poisson"):
            raise ValueError(
                f"loss is {self.loss!r}, and must be 'squared' or 'poisson'; classes need RobustClassifier"
            )
        training, y = self._prepare(X, y, sites, groups)
        values = training.labels(y)
        if sample_weight is not None:
            training.add_weights(sample_weight)
        training.add_label(y, values.astype(np.float64) if values.dtype == bool else values, is_number=True)
        self._adopt(*self._solve(training))
        return self

    def predict(self, X: Any, sites: Any = None) -> NDArray[np.float64]:
        """Returns each row's expected y. Site intercepts need `sites`: one, or each row's."""
        return self._predict(X, sites).values[:, 0]

    def score(self, X: Any, y: Any, sample_weight: Any = None, sites: Any = None) -> float:
        """Returns R²."""
        y, predicted, weights = self._to_score(X, y, sample_weight, self.predict(X, sites))
        return r2_score(y, predicted, sample_weight=weights)

    def _arranged(self, by_score: NDArray[np.float64]) -> Any:
        return by_score[0]
