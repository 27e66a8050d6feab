"""Objectives for the tests of --problem remote; $OBJECTIVE names the one to serve.

The sound ones are f_i = |x - (i + 1)|^2 / 2 + x.y - |y|^2 / 2, whose solution is x = y = (m + 1) / 4.
"""

import os
import signal
from dataclasses import replace

import numpy as np
from dgdmax_objective import Objective, main


def make(agent):
    kind = os.environ["OBJECTIVE"]
    calls = 0

    def function(x, y):
        nonlocal calls
        calls += 1
        if calls == 200 and kind in ("SIGKILL", "SIGSTOP"):
            os.kill(os.getpid(), getattr(signal, kind))
        if calls == 200 and kind == "raises":
            raise KeyError("patient 17")
        offset = x - (agent.id + 1)
        value, in_x, in_y = offset @ offset / 2 + x @ y - y @ y / 2, offset + y, x - y
        return {
            "value-only": value,
            "short": (value, in_x[:-1], in_y),
            "convex": (value, in_x, -in_y),
            "wrong": (value, in_x * [1, 1.01, 1] if kind == "wrong" else in_x, in_y),
            "nan": (np.nan, in_x, in_y),
        }.get(kind, (value, in_x, in_y))

    size = {"large": 600_000, "unequal": 3 + agent.id}.get(kind, 3)
    objective = Objective(function, size, size)
    if kind in ("exact", "large"):
        return replace(objective, maximizer=lambda x, shift: x - shift, mu=1, lipschitz_y=1)
    return objective


if __name__ == "__main__":
    main(make)
