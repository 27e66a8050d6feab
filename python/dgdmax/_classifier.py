"""The classifier."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score

from dgdmax._estimator import RobustEstimator, with_shared_docs
from dgdmax._fitted import Fitted
from dgdmax._output import Result
from dgdmax._rows import as_text
from dgdmax._training import TrainingRows


@with_shared_docs
class RobustClassifier(ClassifierMixin, RobustEstimator):
    """A linear classifier that gives more weight to the rows, sites or groups that it serves worst.

    Parameters
    ----------
    loss : {"logistic", "softmax"}, optional
        The default is logistic for two classes, and softmax for more.
    calibrate : bool
        Whether to refit the score's slope and intercept, so that probabilities match rates.
    problem : {"drlr", "group-dro", "glm", "auc"}, optional
        What is robust: rows (the default), or groups or sites. "glm" is plain maximum likelihood,
        with standard errors in `summary()`.
    robustness : float, optional
        The weight of the worst-off rows or groups. The default is 1, and at 0 all count alike.
    {shared}
    classes_ : ndarray
        The sorted labels.
    """

    def __init__(
        self,
        *,
        loss: str | None = None,
        calibrate: bool = True,
        problem: str | None = None,
        robustness: float | None = None,
        method: str = "auto",
        tol: float | None = None,
        max_rounds: int | None = None,
        progress: bool = False,
        **keys: Any,
    ) -> None:
        super().__init__(keys, loss, problem, robustness, method, tol, max_rounds, progress)
        self.calibrate = calibrate

    def _fit(self, training: TrainingRows, y: Any, sample_weight: Any) -> None:
        values = training.labels(y)
        counted = values if sample_weight is None else values[training.add_weights(sample_weight) != 0]
        labels = _sorted_labels(counted)
        training.add_label(y, values, is_number=False)
        keys = training.keys
        if len(labels) > 2 and not keys.keys() & {"positive", "negative"}:
            keys.setdefault("loss", "softmax")
        if keys.get("loss") in ("squared", "poisson"):
            raise ValueError(f"loss {keys['loss']!r} predicts numbers, and belongs to RobustRegressor")
        # Maximum likelihood is calibrated as it is.
        if keys.get("problem") == "glm" or self.calibrate is False:
            keys.pop("calibrate", None)
        fitted, result = self._solve(training, RobustClassifier._of_model)
        self._take_classes(fitted, labels)
        self._adopt(fitted, result)

    def predict(self, X: Any, sites: Any = None) -> NDArray[Any]:
        """Returns each row's likeliest class. Site intercepts need `sites`: one, or each row's."""
        found = self._predict(X, sites)
        return self.classes_[np.argsort(self._order)[found.classes]]

    def predict_proba(self, X: Any, sites: Any = None) -> NDArray[np.float64]:
        """Returns each row's probability of each of `classes_`."""
        return self._predict(X, sites).values[:, self._order]

    def predict_log_proba(self, X: Any, sites: Any = None) -> NDArray[np.float64]:
        """Returns the logarithm of `predict_proba`."""
        with np.errstate(divide="ignore"):
            return np.log(self.predict_proba(X, sites))

    def decision_function(self, X: Any, sites: Any = None) -> NDArray[np.float64]:
        """Returns each row's log odds of the second class, or with more classes the score of each."""
        found = self._predict(X, sites)
        scores = self._arranged(found.scores.T)
        return scores[0] if len(scores) == 1 else scores.T

    def score(self, X: Any, y: Any, sample_weight: Any = None, sites: Any = None) -> float:
        """Returns the accuracy. Where a class has several labels, any of them is right."""
        y, predicted, weights = self._to_score(X, y, sample_weight, self.predict(X, sites))
        if _has_class_of_several_labels(self._fitted):
            names = self._fitted.native.classes()
            places = (self._fitted.native.class_of(as_text(label)) for label in y)
            y = ["" if place is None else names[place] for place in places]
        return accuracy_score(y, predicted, sample_weight=weights)

    def summary(self) -> pd.DataFrame:
        """Returns the table of coefficients, with standard errors if `problem` is "glm".

        It has a column `class` unless it gives the odds of `classes_[1]`, as `coef_` does.
        """
        table = super().summary()
        if self._fitted.loss == "logistic" and self._order[1] == 0:
            table.insert(0, "class", self.classes_[0])
        return table

    def _take_classes(self, fitted: Fitted, labels: NDArray[Any]) -> None:
        """Sets `classes_`, and the place of each among the model's classes."""
        places = [fitted.native.class_of(as_text(label)) for label in labels]
        known = [index for index, place in enumerate(places) if place is not None]
        names = fitted.native.classes()
        if len(known) == len(names) and not _has_class_of_several_labels(fitted):
            self.classes_, self._order = labels[known], np.array([places[index] for index in known])
        elif fitted.loss == "logistic":
            self.classes_, self._order = np.sort(names), np.argsort(names)
        else:
            alike = [
                label for label, place in zip(labels.tolist(), places, strict=True) if places.count(place) > 1
            ]
            raise ValueError(
                f"the labels {alike} differ only in letter case or spelling, which makes them one class"
            )

    def _adopt_loaded(self, fitted: Fitted, result: Result | None) -> None:
        self._take_classes(fitted, np.sort(_typed_labels(fitted.native.classes())))
        super()._adopt_loaded(fitted, result)

    def _arranged(self, by_score: NDArray[np.float64]) -> NDArray[np.float64]:
        # The negative class of the logistic loss has the score 0.
        by_class = np.concatenate([np.zeros_like(by_score), by_score]) if len(by_score) == 1 else by_score
        ordered = by_class[self._order]
        return ordered[1:] - ordered[:1] if len(ordered) == 2 else ordered


def _has_class_of_several_labels(fitted: Fitted) -> bool:
    return any(len(fitted.schema.get(side, [])) > 1 for side in ("positive", "negative"))


def _sorted_labels(values: NDArray[Any]) -> NDArray[Any]:
    try:
        labels = np.sort(pd.factorize(values)[1])
    except TypeError as error:
        raise ValueError(f"Unknown label type: y must hold numbers or text, and not both: {error}") from None
    # A column of objects may hold numbers.
    typed = np.array(labels.tolist()) if labels.dtype == object else labels
    if typed.dtype.kind == "c" or (
        typed.dtype.kind == "f" and not all(map(float.is_integer, typed.tolist()))
    ):
        raise ValueError("Unknown label type: y is continuous or infinite, and a classifier needs classes")
    return typed if typed.dtype.kind in "biuf" else labels


def _typed_labels(names: list[str]) -> NDArray[Any]:
    """A model's labels as pandas would read them from a file."""
    if {name.lower() for name in names} == {"false", "true"}:
        return np.array([name.lower() == "true" for name in names])
    try:
        return pd.to_numeric(np.array(names, dtype=object))
    except ValueError:
        return np.array(names, dtype=object)
