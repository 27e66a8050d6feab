"""What the two estimators share."""

import os
from abc import ABC, abstractmethod
from inspect import cleandoc
from pathlib import Path
from textwrap import dedent
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_consistent_length, check_is_fitted, validate_data

from dgdmax._fitted import Fitted, Predictions
from dgdmax._native import JOB_KEYS
from dgdmax._new_rows import frame_to_predict, has_columns
from dgdmax._output import ModelOpener, Result
from dgdmax._rows import Frame, Matrix, Site, as_text, column_name, column_of_words, frame_of, matrix_of
from dgdmax._solve import solve
from dgdmax._training import TrainingRows, column_if_named

_AS_MATRIX = {"accept_sparse": "csr", "dtype": np.float64, "order": "C"}
_SHARED_DOCS = """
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

Estimator = TypeVar("Estimator", bound="RobustEstimator")


def with_shared_docs(kind: type[Estimator]) -> type[Estimator]:
    """Puts the parameters and attributes of both estimators in place of "{shared}" in the docstring."""
    kind.__doc__ = cleandoc(kind.__doc__ or "").replace("{shared}", dedent(_SHARED_DOCS).strip())
    return kind


class RobustEstimator(BaseEstimator, ABC):
    """Its parameters are those that a subclass's `__init__` names, and any other job key that is set."""

    def __init__(
        self,
        keys: dict[str, Any],
        loss: str | None,
        problem: str | None,
        robustness: float | None,
        method: str,
        tol: float | None,
        max_rounds: int | None,
        progress: bool,
    ) -> None:
        self.loss = loss
        self.problem = problem
        self.robustness = robustness
        self.method = method
        self.tol = tol
        self.max_rounds = max_rounds
        self.progress = progress
        self._other_keys = tuple(keys)
        self.__dict__.update(keys)

    def fit(
        self: Estimator,
        X: Any,
        y: Any = None,
        sites: Any = None,
        groups: Any = None,
        sample_weight: Any = None,
    ) -> Estimator:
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
        self._fit(*self._prepare(X, y, sites, groups), sample_weight)
        return self

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Returns the parameters, with every job key that is set."""
        others = [name for name in vars(self) if name in JOB_KEYS or name in self._other_keys]
        return super().get_params(deep) | {name: getattr(self, name) for name in others}

    def set_params(self, **params: Any) -> "RobustEstimator":
        """Sets parameters, which may be any job keys, and returns the estimator."""
        self.__dict__.update({name: value for name, value in params.items() if name in JOB_KEYS})
        return super().set_params(**params)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fitted")

    @property
    def model_json_(self) -> str:
        """The text of model.json."""
        check_is_fitted(self)
        return self._fitted.text

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes model.json, for `dgdmax.load` and `dgdmax predict`."""
        Path(path).write_bytes(self.model_json_.encode())

    def summary(self) -> pd.DataFrame:
        """Returns the table of coefficients, with a row for each term.

        A fit with `problem="glm"` has standard errors, tests and intervals. Other fits are biased on
        purpose, and like a loaded model they have the estimates alone.
        """
        check_is_fitted(self)
        if self.result_ is not None and (table := self.result_.coefficients) is not None:
            return table
        fitted = self._fitted
        holders = {f"(intercept) {site['name']}": site for site in fitted.content.get("site_intercepts", [])}
        if "site_intercepts" not in fitted.content:
            holders = {"(intercept)": fitted.content}
        estimates = np.column_stack([*map(fitted.intercepts, holders.values()), fitted.weights])
        terms = [*holders, *fitted.terms]
        table = pd.DataFrame({"term": terms * len(estimates), "estimate": estimates.reshape(-1)})
        if fitted.loss == "softmax":
            table.insert(0, "class", np.repeat(fitted.schema["classes"], len(terms)))
        return table

    def _prepare(self, X: Any, y: Any, sites: Any, groups: Any) -> tuple[TrainingRows, Any]:
        """Returns the rows without label and weights, and y or else the parameter that names it."""
        self.__dict__.pop("_fitted", None)
        keys = {name: value for name, value in self.get_params().items() if value is not None}
        keys.pop("progress", None)
        keys.setdefault("transport", "memory")
        if "random_state" in keys:
            keys.setdefault("seed", keys.pop("random_state"))
        for name in ("data", "dry_run"):
            if keys.get(name):
                raise ValueError(
                    f"{name} is a key of dgdmax.run, and an estimator fits the rows that it is given"
                )
        y = keys.get("label") if y is None else y
        if y is None:
            raise ValueError(f"{type(self).__name__} requires y to be passed, but the target y is None")
        if isinstance(X, pd.DataFrame):
            features = X.drop(columns=y, errors="ignore") if isinstance(y, str) else X
            validate_data(self, features, skip_check_array=True)
            self._columns = [column_name(title) for title in features.columns]
            if features.empty:
                raise ValueError(f"X has the shape {features.shape}, and needs rows and columns")
            training = TrainingRows(frame_of("X", X), len(X), X, keys)
        else:
            X = validate_data(self, X, ensure_min_samples=2, **_AS_MATRIX)
            training = TrainingRows(matrix_of("X", X), X.shape[0], None, keys)
        if sites is not None:
            training.add_sites(sites)
        if groups is not None:
            training.add_groups(groups)
        return training, y

    @abstractmethod
    def _fit(self, training: TrainingRows, y: Any, sample_weight: Any) -> None:
        """Adds the label and the weights to the rows, solves, and adopts the model."""

    def _solve(self, training: TrainingRows, open_model: ModelOpener) -> tuple[Fitted, Result]:
        test = training.keys.pop("test", "")
        test_rows = frame_of("test", test) if isinstance(test, pd.DataFrame) else os.fspath(test)
        result = solve(
            training.keys,
            open_model,
            [Site(training.rows, test_rows, is_pooled=True)],
            progress=self.progress,
        )
        return Fitted(result.model_json), result

    def _adopt(self, fitted: Fitted, result: Result | None) -> None:
        self.result_ = result
        self.terms_ = np.array(fitted.terms, dtype=object)
        self.coef_ = self._arranged(fitted.weights)
        self.intercept_ = self._arranged(fitted.intercepts(fitted.content))
        self.site_intercepts_ = {
            site["name"]: self._arranged(fitted.intercepts(site))
            for site in fitted.content.get("site_intercepts", [])
        }
        self._fitted = fitted

    @classmethod
    def _of_model(cls: type[Estimator], fitted: Fitted, result: Result | None) -> Estimator:
        parameters: dict[str, Any] = {"loss": fitted.loss, "problem": fitted.content["problem"]}
        estimator = cls(**parameters)
        estimator._adopt_loaded(fitted, result)
        return estimator

    def _adopt_loaded(self, fitted: Fitted, result: Result | None) -> None:
        if fitted.is_of_tables:
            self._columns = fitted.needed_columns
            self.feature_names_in_ = np.array(self._columns, dtype=object)
        self.n_features_in_ = len(self._columns) if fitted.is_of_tables else fitted.weights.shape[1]
        self._adopt(fitted, result)

    @abstractmethod
    def _arranged(self, by_score: NDArray[np.float64]) -> Any:
        """What has a row for each of the model's scores, in scikit-learn's shape."""

    def _predict(self, X: Any, sites: Any) -> Predictions:
        check_is_fitted(self)
        rows = self._new_rows(X)
        if (
            isinstance(sites, str)
            and sites not in self.site_intercepts_
            and sites in getattr(X, "columns", [])
        ):
            sites = X[sites]
        # A search passes the sites to every candidate, and without intercepts they all predict alike.
        if sites is None or "site_intercepts" not in self._fitted.content:
            return self._fitted.predict(rows, "")
        if np.ndim(sites) == 0:
            return self._fitted.predict(rows, as_text(sites))
        name = self._fitted.content.get("site_column")
        if name is None:
            raise ValueError("the model has no column of sites, so sites may only be one site's name")
        rows.columns = [column for column in rows.columns if column.name != name]
        rows.columns.append(column_of_words(name, np.asarray(sites, dtype=object).reshape(-1)))
        return self._fitted.predict(rows, "")

    def _to_score(self, X: Any, y: Any, sample_weight: Any, predicted: NDArray[Any]) -> tuple[Any, Any, Any]:
        """The labels, predictions and weights of the rows that `fit` would have counted."""
        y, weights = (column_if_named(X, *given) for given in (("y", y), ("sample_weight", sample_weight)))
        check_consistent_length(y, predicted, weights)
        labels = pd.Series(y if isinstance(y, pd.Series) else np.asarray(y, dtype=object).reshape(-1))
        is_missing = self._fitted.native.is_missing_label
        spellings = [label for label in labels.dropna().unique() if is_missing(as_text(label).strip())]
        kept = (labels.notna() & ~labels.isin(spellings)).to_numpy()
        if not kept.all() and not getattr(self, "drop_unlabelled", None):
            raise ValueError(f"y, row {kept.argmin()}: the label is missing; drop_unlabelled skips such rows")
        weights = None if weights is None else np.asarray(weights)[kept]
        return labels[kept].tolist(), predicted[kept], weights

    def _new_rows(self, X: Any) -> Frame | Matrix:
        if not self._fitted.is_of_tables:
            return matrix_of("X", validate_data(self, X, reset=False, **_AS_MATRIX))
        is_named = isinstance(X, pd.DataFrame) and (
            all(isinstance(name, str) for name in X.columns) or has_columns(X, self._columns)
        )
        if not is_named:
            cells = X.toarray() if sparse.issparse(X) else X
            cells = validate_data(self, cells, reset=False, dtype=None, ensure_all_finite=False)
            X = pd.DataFrame(cells, columns=self._columns).infer_objects()
        return frame_to_predict(X, self._columns, self._fitted)
