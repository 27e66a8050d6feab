"""Generated DRLR problems that are hard on a solver, and the certificate that a model solves one."""

from dataclasses import replace

import numpy as np
import pytest
from drlr_oracle import Pooled, write_libsvm
from program import run

RANDOM = np.random.default_rng(7)
ROWS = RANDOM.normal(size=(300, 8)) @ (np.eye(8) + 0.5)
SCORES = ROWS @ RANDOM.normal(size=8)
SIGNS = np.sign(SCORES + 2 * RANDOM.normal(size=300) + 1)
PLAIN = Pooled(ROWS, SIGNS)


def with_outliers(factor, every, columns=slice(None)):
    rows = ROWS.copy()
    rows[::every, columns] *= factor
    return replace(PLAIN, rows=rows)


PROBLEMS = {
    "plain": PLAIN,
    "no intercept": replace(PLAIN, intercept=False),
    "R = 0": replace(PLAIN, robustness=0),
    "tiny R": replace(PLAIN, robustness=1e-9),
    "large R": replace(PLAIN, robustness=1e5),
    "l1": replace(PLAIN, l1=0.02),
    "l1 that leaves nothing": replace(PLAIN, l1=100),
    "times 1e6": replace(PLAIN, rows=ROWS * 1e6),
    "times 1e-6": replace(PLAIN, rows=ROWS * 1e-6, beta_x=0),
    "mixed scales": replace(PLAIN, rows=ROWS * np.logspace(-6, 6, 8), l1=1e-3),
    "far from centred": replace(PLAIN, rows=ROWS + 1e4),
    "far from centred, no intercept": replace(PLAIN, rows=ROWS + 100, intercept=False),
    "separable": Pooled(ROWS, np.sign(SCORES), beta_x=0),
    "constant, empty and repeated columns": Pooled(
        np.c_[ROWS, ROWS[:, :3], [[3.3, 0, 1]] * 300], SIGNS, beta_x=0
    ),
    "more features than rows": Pooled(RANDOM.random((24, 400)) * 1000, SIGNS[:24]),
    "outlying rows": with_outliers(1e3, every=60),
    "one mistyped cell": with_outliers(1e9, every=300, columns=2),
}


def solve(folder, problem, *flags, **options):
    data = write_libsvm(folder / "rows", problem.rows, problem.signs)
    return run(folder / "out", "--data", data, "--transport", "memory", *problem.flags(), *flags, **options)


def assert_certified(out, problem, tol=1e-6):
    objective, stationarity = problem.certify(out.model)
    assert stationarity <= 1.01 * tol
    assert out.result["stationarity"] == pytest.approx(stationarity, abs=tol / 100)
    assert out.result["objective"] == pytest.approx(objective, abs=1e-10)
