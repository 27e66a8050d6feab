"""Users' own objectives through the package."""

import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from package import dgdmax
from program import PACKAGES, Output


def saddle(agent, **more):
    target = agent.id + 1.0

    def function(x, y):
        return (x - target) @ (x - target) / 2 + x @ y - y @ y / 2, x - target + y, x - y

    return dgdmax.Objective(function, x_size=2, y_size=2, **more)


def bowl(agent):
    return dgdmax.Objective(lambda x: ((x - agent.id) @ (x - agent.id) / 2, x - agent.id), x_size=2)


def test_in_this_process_and_over_grpc_give_one_model():
    inside, served = (dgdmax.run(objective=saddle, transport=transport) for transport in (None, "grpc"))
    assert (inside.result["job"]["problem"], served.result["job"]["problem"]) == ("custom", "remote")
    assert np.array_equal(inside.model.x, served.model.x)
    assert [*inside.model.x, *inside.model.y] == pytest.approx([1.25] * 4, abs=1e-5)


def test_the_function_runs_on_the_callers_thread_and_may_keep_its_arguments():
    threads, kept = set(), []

    def function(x):
        threads.add(threading.get_ident())
        kept.append((x, x.copy()))
        return (x - 1) @ (x - 1)

    assert dgdmax.run(objective=dgdmax.Objective(function, 2)).model.x == pytest.approx([1, 1], abs=1e-5)
    assert threads == {threading.get_ident()} and all(np.array_equal(*pair) for pair in kept)


def test_a_maximiser_and_a_start():
    called = []

    def make(agent):
        return saddle(agent, start=[7, 7], mu=1, maximizer=lambda x, shift: called.append(x) or x - shift)

    assert dgdmax.run(objective=make).model.x == pytest.approx([1.25] * 2, abs=1e-5)
    assert [7, 7] in [list(x) for x in called]


@pytest.mark.parametrize(
    "keys",
    [
        *({"method": method} for method in ("dgdmax", "gdmax-qn", "gdmax", "gda", "gt-gda", "dream", "auto")),
        {"eta_x": 0.1},
        {"secure_aggregation": True},
        {"transport": "grpc"},
    ],
    ids=str,
)
def test_an_objective_without_y(keys):
    solution = dgdmax.run(objective=bowl, l1=0.5, **keys).model
    assert solution.x == pytest.approx([1, 1], abs=1e-5) and solution.y.size == 0


def test_without_y_the_function_may_still_take_one():
    objective = dgdmax.Objective(lambda x, y: ((x - 2) @ (x - 2), 2 * (x - 2), y), x_size=1, y_size=0)
    assert dgdmax.run(objective=objective).model.x == pytest.approx([2], abs=1e-5)


def test_the_functions_own_exception_reaches_the_caller():
    def function(x):
        if x[0] > 0.5:
            raise ZeroDivisionError("mine")
        return (x - 1) @ (x - 1), 2 * (x - 1)

    with pytest.raises(ZeroDivisionError, match="mine") as caught:
        dgdmax.run(objective=dgdmax.Objective(function, 1))
    assert caught.traceback[-1].name == "function"


@pytest.mark.parametrize(
    ("objective", "error", "cause"),
    [
        (dgdmax.Objective(lambda x: (0, [0, 0, 0]), 2), ValueError, "gradient in x of size 3"),
        (dgdmax.Objective(lambda x: (0, x), -1), ValueError, "x_size is -1"),
        (dgdmax.Objective(lambda x: (0, x), 0), ValueError, "x_size must be at least 1"),
        (dgdmax.Objective(lambda x: (0, x), 2, prox_h="simplex"), ValueError, "has no y"),
        (dgdmax.Objective(lambda x: (np.nan, x), 2), RuntimeError, "value is not finite"),
        (lambda agent: None, TypeError, "must return an Objective"),
        (lambda x: x @ x, TypeError, r"give dgdmax.Objective\(function, x_size\)"),
        (3, ValueError, "must be an Objective"),
    ],
)
def test_a_broken_objective(objective, error, cause):
    with pytest.raises(error, match=cause):
        dgdmax.run(objective=objective)


@pytest.mark.parametrize(("flags", "problem"), [([], "remote"), (["--transport=memory"], "custom")])
def test_a_script_is_a_command(tmp_path, flags, problem):
    (tmp_path / "mine.py").write_text(
        "import dgdmax\ndgdmax.main(dgdmax.Objective(lambda x: (x @ x - x[0], 2 * x - 1), 1))"
    )

    def script(*words):
        settings = {"cwd": tmp_path, "env": {"PYTHONPATH": str(PACKAGES), "PATH": os.defpath}, "text": True}
        return subprocess.check_output([sys.executable, "mine.py", *words], **settings)

    script("run", "--out", "out", *flags)
    model = Output(tmp_path / "out").model
    assert model["problem"] == problem and model["weights"] == pytest.approx([0.5], abs=1e-5)
    assert script("check-gradient") == "agent 0: gradient in x: ok\nagent 0: repeatability: ok\n"
