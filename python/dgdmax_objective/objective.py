"""What a user writes."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Vector = NDArray[np.float64]


@dataclass(frozen=True)
class Agent:
    """The agent that an objective is made for; `data` is its --data, or empty."""

    id: int
    count: int
    seed: int
    data: str


@dataclass(frozen=True)
class Objective:
    """One agent's f_i in: min over x, max over y, of mean f_i(x, y) + g(x) - h(y).

    `function(x, y)` returns `(value, gradient_x, gradient_y)`. It may return the value alone, and is
    then differentiated numerically, at two calls per coordinate. It must be smooth, strongly concave
    in y, and give the same result for the same arguments.

    Without `y_size` there is no y, and the mean of the f_i plus g is minimised. The function may then
    be `function(x)`, and return `(value, gradient)`.

    `prox_g` and `prox_h` name g and h, such as "l1:0.1", where the job does not. `maximizer(x, shift)`
    returns the y that maximises f_i(x, y) - h(y) - shift @ y. `mu` is the strong concavity in y;
    `lipschitz` and `lipschitz_y` are the smoothness in (x, y) and in y alone.
    """

    function: Callable[..., Any]
    x_size: int
    y_size: int = 0
    prox_g: str = ""
    prox_h: str = ""
    start: ArrayLike | None = None
    maximizer: Callable[[Vector, Vector], ArrayLike] | None = None
    mu: float | None = None
    lipschitz: float | None = None
    lipschitz_y: float | None = None

    def evaluate(self, x: Vector, y: Vector, only_gradient_y: bool) -> tuple[float, ArrayLike, ArrayLike]:
        """Returns the value and both gradients; that in x is left empty if unwanted and costly."""
        result = self._function(x, y)
        if isinstance(result, tuple | list):
            if self.y_size == 0 and len(result) == 2:
                return _number(result[0]), result[1], y
            if len(result) != 3:
                shape = "(value, gradient_x, gradient_y)" if self.y_size else "(value, gradient)"
                raise TypeError(f"return {shape}, not {len(result)} things")
            return _number(result[0]), result[1], result[2]
        gradient_x = np.empty(0) if only_gradient_y else _differences(lambda at: self._function(at, y), x)
        return _number(result), gradient_x, _differences(lambda at: self._function(x, at), y)

    def maximize(self, x: Vector, shift: Vector) -> ArrayLike:
        if self.maximizer is None:
            raise TypeError("this objective has no maximizer")
        return self.maximizer(x, shift)

    @cached_property
    def _function(self) -> Callable[[Vector, Vector], Any]:
        return (
            self.function
            if self.y_size > 0 or _needs_two_arguments(self.function)
            else lambda x, _: self.function(x)
        )


Factory = Callable[[Agent], Objective]


def make_objective(given: Objective | Factory, agent: Agent) -> Objective:
    objective = given if isinstance(given, Objective) else given(agent)
    if not isinstance(objective, Objective):
        raise TypeError(f"the factory must return an Objective, not {type(objective).__name__}")
    return objective


def as_vector(values: ArrayLike) -> Vector:
    if values is None:
        raise TypeError("expected numbers, not None")
    return np.ascontiguousarray(values, dtype=np.float64).reshape(-1)


def _needs_two_arguments(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        return True
    except ValueError:
        # Compiled functions may have no signature.
        return False
    return False


def _number(value: Any) -> float:
    if value is None or np.size(value) != 1:
        raise TypeError("the function's value must be one number")
    return float(np.asarray(value).item())


def _differences(function: Callable[[Vector], Any], point: Vector) -> Vector:
    gradient = np.empty(len(point))
    for index, entry in enumerate(point):
        step = 2.0**-15 * max(1.0, abs(entry))
        above, below = point.copy(), point.copy()
        above[index] += step
        below[index] -= step
        rise = _number(function(above)) - _number(function(below))
        gradient[index] = rise / (above[index] - below[index])
    return gradient
