"""Robust models and minimax problems across sites that keep their data apart.

`RobustClassifier` and `RobustRegressor` are scikit-learn estimators. `run` takes any job of the command
`dgdmax run`, or drives agents on other machines. `load` opens a model.json.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dgdmax_objective import Agent, Objective

    from dgdmax._classifier import RobustClassifier
    from dgdmax._demo import demo_data
    from dgdmax._load import Solution, load
    from dgdmax._native import __version__
    from dgdmax._objectives import main
    from dgdmax._output import Result
    from dgdmax._regressor import RobustRegressor
    from dgdmax._run import run
    from dgdmax._wording import DataWarning

__all__ = [
    "Agent",
    "DataWarning",
    "Objective",
    "Result",
    "RobustClassifier",
    "RobustRegressor",
    "Solution",
    "__version__",
    "demo_data",
    "load",
    "main",
    "run",
]

# The command starts in this package, and must not wait a second for scikit-learn.
_HOMES = {
    "Agent": "dgdmax_objective",
    "DataWarning": "dgdmax._wording",
    "Objective": "dgdmax_objective",
    "Result": "dgdmax._output",
    "RobustClassifier": "dgdmax._classifier",
    "RobustRegressor": "dgdmax._regressor",
    "Solution": "dgdmax._load",
    "__version__": "dgdmax._native",
    "demo_data": "dgdmax._demo",
    "load": "dgdmax._load",
    "main": "dgdmax._objectives",
    "run": "dgdmax._run",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'dgdmax' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
