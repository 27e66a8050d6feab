"""`fit` of the Python package beside the command."""

import ctypes
import re
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from bench.harness import BUILD, Row, memory_row, require, time_row
from bench.workload import GRAPH, IN_MEMORY, Workload, load_rows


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


def python(work: Workload) -> Iterator[Row]:
    """A whole `fit` on a9a's sparse matrix, beside the command's solving time and the matrix's memory."""
    sys.path.insert(0, str(BUILD / "python"))
    from dgdmax import RobustClassifier

    rows, signs = load_rows(work.a9a)
    size = rows.data.nbytes + rows.indices.nbytes + rows.indptr.nbytes + signs.nbytes
    weights = np.ones(rows.shape[1])
    main_job = {"topology": GRAPH, "robustness": 10, "no_intercept": True, "calibrate": False}
    jobs = {
        "the defaults": (RobustClassifier(), ("--data", work.a9a, "--method", "auto", "--calibrate")),
        "the main job by `dgdmax`": (RobustClassifier(method="dgdmax", **main_job), work.main_job),
    }
    for name, (estimator, flags) in jobs.items():

        def fit(estimator: RobustClassifier = estimator) -> None:
            estimator.fit(rows, signs)

        def solving_and_a_pass(flags: tuple[object, ...] = flags) -> float:
            return work.run(*flags, *IN_MEMORY).seconds + seconds_of(lambda: rows.T @ (rows @ weights))

        fit()
        run = work.run(*flags, *IN_MEMORY)
        require(estimator.model_json_.encode() == run.model_bytes, f"{name}: the models differ")
        ours, peer = work.in_turns(lambda: seconds_of(fit), solving_and_a_pass, turns=11)
        yield time_row(f"`fit`, {name}", ours, "the command's solving and one pass", peer)
        ours, peer = work.in_turns(
            lambda: seconds_of(fit), lambda flags=flags: work.run(*flags, *IN_MEMORY).wall_seconds
        )
        yield time_row(f"`fit`, {name}", ours, "the whole command", peer)
        yield memory_row(
            f"`fit`, {name}, added memory", int(work.median(lambda: peak_growth(fit))), "the data", size
        )
