"""Users' own objectives: inside this process, or behind the gRPC service of dgdmax_objective."""

import argparse
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import dgdmax_objective
import numpy as np
from dgdmax_objective.objective import Agent, Factory, Objective, Vector, as_vector, make_objective

from dgdmax import _native
from dgdmax._program import PROGRAM


def _constant(value: float | None) -> float | None:
    return float(value) if value else None


class InProcess:
    """The objectives of a run's agents, as the native module calls them."""

    def __init__(self, objective: Objective | Factory) -> None:
        self._given = objective
        self._objectives: dict[int, Objective] = {}

    def describe(self, agent: int, agents: int, seed: int, data: str) -> dict[str, Any]:
        try:
            made = self._objectives[agent] = make_objective(self._given, Agent(agent, agents, seed, data))
        except TypeError as error:
            if "'Agent'" not in str(error):
                raise
            raise TypeError(
                "objective must make an Objective from an Agent; "
                "for a function of x, give dgdmax.Objective(function, x_size)"
            ) from error
        for name, size in (("x_size", made.x_size), ("y_size", made.y_size)):
            if not isinstance(size, int | np.integer) or not 0 <= size < 2**63:
                raise ValueError(f"the objective's {name} is {size!r}, which is no size")
        return {
            "x_size": int(made.x_size),
            "y_size": int(made.y_size),
            "prox_g": str(made.prox_g or ""),
            "prox_h": str(made.prox_h or ""),
            "start": [] if made.start is None else as_vector(made.start).tolist(),
            "mu": _constant(made.mu),
            "lipschitz": _constant(made.lipschitz),
            "lipschitz_y": _constant(made.lipschitz_y),
            "has_maximizer": made.maximizer is not None,
        }

    def evaluate(
        self, agent: int, x: Vector, y: Vector, only_gradient_y: bool
    ) -> tuple[float, Vector, Vector]:
        value, gradient_x, gradient_y = self._objectives[agent].evaluate(x, y, only_gradient_y)
        return value, as_vector(gradient_x), as_vector(gradient_y)

    def maximize(self, agent: int, x: Vector, shift: Vector) -> Vector:
        return as_vector(self._objectives[agent].maximize(x, shift))


@contextmanager
def supplying(objective: Any, keys: dict[str, Any]) -> Iterator[tuple[dict[str, Any], InProcess | None]]:
    """Gives the job's keys and its objectives, or serves those where the agents are processes."""
    if not isinstance(objective, Objective) and not callable(objective):
        raise ValueError(f"objective is a {type(objective).__name__}, and must be an Objective or make one")
    if keys.get("problem") not in (None, "custom", "remote"):
        raise ValueError(f"problem {keys['problem']!r} would not use the objective; give one of them")
    if keys.get("transport") != "grpc":
        # The calls come one at a time, so more threads would only wait.
        yield (
            keys | {"problem": "custom", "transport": keys.get("transport") or "memory", "threads": 1},
            InProcess(objective),
        )
        return
    with (
        tempfile.TemporaryDirectory(prefix="dgdmax-") as folder,
        dgdmax_objective.serve(objective, f"unix:{folder}/objective") as address,
    ):
        yield keys | {"problem": "remote", "objective": address}, None


def _stays_in_process(words: list[str]) -> bool:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--transport", nargs="?")
    transport = parser.parse_known_args(words)[0].transport
    if words[:1] == ["run"]:
        return transport == "memory"
    return words[:1] in (["sweep"], ["check-gradient"]) and transport != "grpc"


def main(objective: Objective | Factory) -> NoReturn:
    """Makes a script the command `dgdmax` for one objective, or for a function that makes each agent's.

    It has the commands run, check-gradient, sweep, agent and serve.
    """
    if _stays_in_process(sys.argv[1:]):
        sys.exit(_native.main(sys.argv, InProcess(objective)))
    os.environ.setdefault("DGDMAX", PROGRAM)
    dgdmax_objective.main(objective)
