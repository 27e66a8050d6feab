"""The CVaR and KL adversaries beside those of the dro package, which solves with CVXPY."""

import csv
import importlib
import importlib.util
import json
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import rel_entr, softmax

from bench.harness import Row, Run, require, speed_row
from bench.workload import IN_MEMORY, NEWTON, Workload

COLUMNS = ["age", "sysbp", "pulse", "height", "weight", "dia", "htn", "ttr"]
TAIL, CVAR_ROBUSTNESS, KL_ROBUSTNESS = 0.5, 1000, 0.5
# The accuracy of the peer's solver.
SLACK = 1e-5


def peer_class(module: str, name: str) -> Any:
    """The package's own start-up imports its neural models, and with them PyTorch."""
    for package in ("dro", "dro.linear_model"):
        if package not in sys.modules and (spec := importlib.util.find_spec(package)):
            sys.modules[package] = importlib.util.module_from_spec(spec)
    return getattr(importlib.import_module(f"dro.linear_model.{module}"), name)


class Patients:
    """Some of the patients of GUSTO-I, with standardised features."""

    def __init__(self, work: Workload, every: int) -> None:
        with work.gusto.open(newline="") as file:
            patients = list(csv.DictReader(file))[::every]
        rows = np.array([[float(patient[name]) for name in COLUMNS] for patient in patients])
        self.rows = (rows - rows.mean(0)) / rows.std(0)
        self.signs = np.array([1.0 if patient["day30"] == "1" else -1.0 for patient in patients])
        self.work = work

    def fit(self, *flags: object) -> tuple[Run, np.ndarray]:
        """Our run of median time, and each row's loss."""
        path = self.work.scratch / "gusto.csv"
        table = np.column_stack([self.rows, self.signs])
        np.savetxt(path, table, delimiter=",", header=",".join([*COLUMNS, "dead"]), comments="")
        job = ("--data", path, "--beta-x", 0, *NEWTON, *IN_MEMORY, *flags)
        runs = [self.work.run(*job) for _ in range(self.work.size(3, 1))]
        run = sorted(runs, key=lambda run: run.wall_seconds)[len(runs) // 2]
        require(run.converged, f"{flags} did not converge")
        scores = self.rows @ run.weights + json.loads(run.model_bytes)["intercept"]
        return run, np.logaddexp(0, -self.signs * scores)

    def compare(self, what: str, run: Run, value: float, bound: float, peer: Any) -> Iterator[Row]:
        began = time.perf_counter()
        peer.fit(self.rows, self.signs)
        seconds = time.perf_counter() - began
        gap = value - peer.robust_obj
        require(-SLACK <= gap <= bound + SLACK, f"{what}: our objective is {gap:.2e} above the peer's")
        what = f"{what}, {len(self.rows):,} rows"
        yield speed_row(f"{what}, objectives {abs(gap):.1e} apart", run.seconds, "dro", seconds)
        yield speed_row(f"{what}, with start-up, reading and scores", run.wall_seconds, "dro", seconds)


def dro(work: Workload) -> Iterator[Row]:
    """CVaR and KL logistic regression on 4 agents, beside the dro package on the pooled rows."""
    patients = Patients(work, every=work.size(4, 80))
    run, losses = patients.fit("--uncertainty", "cvar", "--tail", TAIL, "--robustness", CVAR_ROBUSTNESS)
    level = np.quantile(losses, 1 - TAIL, method="inverted_cdf")
    value = level + np.maximum(losses - level, 0).mean() / TAIL
    peer = peer_class("cvar_dro", "CVaRDRO")(len(COLUMNS), "logistic", alpha=TAIL)
    yield from patients.compare("CVaR", run, value, (1 / TAIL - 1) / (2 * CVAR_ROBUSTNESS), peer)

    # The peer's solver gives up on this problem with 2000 rows.
    patients = Patients(work, every=work.size(40, 80))
    run, losses = patients.fit("--uncertainty", "kl", "--robustness", KL_ROBUSTNESS)
    weights = softmax(KL_ROBUSTNESS * losses)
    radius = float(rel_entr(weights, 1 / len(losses)).sum())
    peer = peer_class("kl_dro", "KLDRO")(len(COLUMNS), "logistic", eps=radius)
    yield from patients.compare(f"KL at the radius {radius:.3f}", run, weights @ losses, 0, peer)
