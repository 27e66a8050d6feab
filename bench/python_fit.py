"""`fit` of the Python package beside the command."""

import ctypes
import re
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bench.harness import BUILD, Row, memory_row, require, time_row
from bench.workload import IN_MEMORY, Workload, load_rows


def seconds_of(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def peak_growth(work: Callable[[], object]) -> int:
    """How far this process's resident memory rises, from a heap that holds no spare pages."""

    def status(name: str) -> int:
        return 1024 * int(re.findall(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[0])

    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = status("VmRSS")
    work()
    return status("VmHWM") - before


def compare(work: Workload, name: str, estimator: Any, flags: tuple[object, ...]) -> Iterator[Row]:
    rows, signs = load_rows(work.a9a)
    size = rows.data.nbytes + rows.indices.nbytes + rows.indptr.nbytes + signs.nbytes
    weights = np.ones(rows.shape[1])

    def fit() -> float:
        return seconds_of(lambda: estimator.fit(rows, signs))

    def solving_and_a_pass() -> float:
        return work.run(*flags).seconds + seconds_of(lambda: rows.T @ (rows @ weights))

    fit()
    require(estimator.model_json_.encode() == work.run(*flags).model_bytes, f"{name}: the models differ")
    ours, peer = work.in_turns(fit, solving_and_a_pass)
    yield time_row(f"`fit`, {name}", ours, "the command's solving and one pass", peer)
    ours, peer = work.in_turns(fit, lambda: work.run(*flags).wall_seconds, turns=3)
    yield time_row(f"`fit`, {name}", ours, "the whole command", peer)
    added = int(work.median(lambda: peak_growth(fit), repeats=3))
    yield memory_row(f"`fit`, {name}, added memory", added, "the data", size)


def python(work: Workload) -> Iterator[Row]:
    """A whole `fit` on a9a's sparse matrix, beside the command's solving time and the matrix's memory."""
    sys.path.insert(0, str(BUILD / "python"))
    from dgdmax import RobustClassifier

    job = ("--data", work.a9a, *IN_MEMORY)
    yield from compare(work, "the defaults", RobustClassifier(), (*job, "--method", "auto", "--calibrate"))
    yield from compare(
        work, "the command's defaults", RobustClassifier(method="dgdmax", calibrate=False), job
    )
