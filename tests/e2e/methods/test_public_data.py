"""Rounds and objectives on public data, with 20 agents on a graph like the paper's."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from drlr_oracle import Pooled
from program import ROOT, run
from sklearn.datasets import load_svmlight_file

A9A_ROWS = 32561
NEWTON = ("--method", "gdmax-newton")
PAPER = {"intercept": False}


@cache
def load(path):
    rows, labels = load_svmlight_file(str(path), zero_based=False)
    return Pooled(rows, np.where(labels == labels.max(), 1.0, -1.0))


def job(name, file, settings, most_rounds, objective, *flags, tol=1e-6, marks=()):
    return pytest.param(file, settings, flags, tol, most_rounds, objective, id=name, marks=marks)


def long_job(*words, **options):
    return job(*words, **options, marks=pytest.mark.long)


MAIN = {**PAPER, "robustness": 10}
# A range stands for the several local minima that the nonconvex penalty gives.
JOBS = [
    job("main", "a9a", MAIN, 800, 0.6336753),
    job("main by gdmax-qn", "a9a", MAIN, 120, 0.6336753, "--method", "gdmax-qn"),
    job("main by Newton", "a9a", MAIN, 9, 0.6336753, *NEWTON),
    job("main, matrix", "a9a", MAIN, 200, 0.6336753, "--metric", "matrix"),
    job("l1 by Newton", "a9a", {**MAIN, "l1": 0.001}, 12, 0.6367673, *NEWTON),
    job("intercept by Newton", "a9a", {}, 15, 0.4360942, *NEWTON),
    job("beta_y 0.01 by Newton", "a9a", {**PAPER, "robustness": A9A_ROWS / 0.01}, 15, 0.6931470, *NEWTON),
    job("german by Newton", "german.numer", PAPER, 15, 0.5609651, *NEWTON),
    job("madelon by Newton", "madelon.gz", {}, 15, 0.6079170, *NEWTON),
    job("mushrooms by Newton", "mushrooms", PAPER, 30, (0.005, 0.025), *NEWTON),
    job("heart by Newton", "heart_scale", {"robustness": 1000}, 15, 0.6924665, *NEWTON),
    long_job("far start", "a9a", {**PAPER, "robustness": A9A_ROWS}, 2000, 0.6931261, "--start", "random"),
    job("by label", "a9a", MAIN, 1000, 0.6336753, "--split", "by-label"),
    job("l1", "a9a", {**MAIN, "l1": 0.001}, 1000, 0.6367673),
    job("beta_y 0.1", "a9a", {**PAPER, "robustness": A9A_ROWS / 0.1}, 600, 0.6931451, tol=1e-4),
    job("german", "german.numer", PAPER, 600, 0.5609651),
    job("madelon", "madelon.gz", {}, 1000, 0.6079170),
    job("mushrooms", "mushrooms", PAPER, 4000, (0.005, 0.025)),
    job("gisette", "gisette_168", {}, 1000, (0, 1e-4)),
    job("heart", "heart_scale", PAPER, 300, 0.4611964),
    job("heart, shared", "heart_scale", PAPER, 300, 0.4611964, "--dual", "shared"),
    long_job("R 1", "a9a", PAPER, 1000, 0.4361072),
    long_job("intercept", "a9a", {}, 600, (0.436, 0.437)),
    long_job("beta_y 1", "a9a", {**PAPER, "robustness": A9A_ROWS}, 600, 0.6931262, tol=1e-4),
    long_job("beta_y 10", "a9a", {**PAPER, "robustness": A9A_ROWS / 10}, 600, 0.6929370, tol=1e-4),
    long_job("rcv1", "rcv1_standin.gz", MAIN, 1000, (0.65, 0.657)),
]


@pytest.mark.parametrize(("file", "settings", "flags", "tol", "most_rounds", "objective"), JOBS)
def test_job(tmp_path, data, file, settings, flags, tol, most_rounds, objective):
    problem = replace(load(data / file), **settings)
    graph = ["--topology", ROOT / "examples/paper/graph.edges", "--transport", "memory"]
    limits = ["--tol", tol, "--max-rounds", most_rounds]
    out = run(tmp_path / "out", "--data", data / file, *graph, *problem.flags(), *flags, *limits)
    value, stationarity = problem.certify(out.model)
    lowest, highest = objective if isinstance(objective, tuple) else (objective - 2e-7, objective + 2e-7)
    assert lowest < value < highest
    assert stationarity <= tol
    assert out.result["stationarity"] == pytest.approx(stationarity, rel=1e-3)
