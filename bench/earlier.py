"""This tree against an earlier commit: the time to solve, and a first build."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from bench.harness import BUILD, DGDMAX, ROOT, Row, Run, require, time_row
from bench.workload import GRAPH, Workload, median_turn

RELEASE = "5bb9bcb"
TRANSPORTS = {"grpc": "over gRPC", "memory": "in memory"}


def export(commit: str) -> Path:
    """The commit's files. They stay in the build folder, so that a later run finds them built."""
    verify = ("git", "rev-parse", "--verify", "--end-of-options", f"{commit}^{{commit}}")
    full_name = subprocess.check_output(verify, cwd=ROOT, text=True).strip()
    source = BUILD / "earlier" / full_name
    if not source.exists():
        partial = source.with_suffix(".partial")
        partial.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(("git", "archive", full_name), cwd=ROOT)
        subprocess.run(("tar", "-x", "-C", partial), input=archive, check=True)
        partial.rename(source)
    return source


def run_script(source: Path, script: str, folder: Path) -> None:
    # A compiler cache would make a first build look like a later one.
    environment = os.environ | {"DGDMAX_BUILD": str(folder), "CCACHE_DISABLE": "1"}
    subprocess.run([source / "scripts" / script], env=environment, stdout=sys.stderr, check=True)


def earlier_program(commit: str) -> Path:
    if folder := os.environ.get("DGDMAX_EARLIER_BUILD"):
        program = Path(folder, "dgdmax")
        require(program.exists(), f"DGDMAX_EARLIER_BUILD names {folder}, which holds no dgdmax")
        return program
    source = export(commit)
    run_script(source, "build", source / "build")
    return source / "build/dgdmax"


def solve_glm(work: Workload, *flags: object, program: Path) -> Run:
    job = ("--data", work.gusto, "--problem", "glm", "--secure-aggregation", "--topology", GRAPH)
    run = work.run(*job, *flags, program=program)
    require(run.converged, f"{program} did not fit the glm")
    return run


def compare(work: Workload, earlier: Path, what: str, solve: Callable[..., Run]) -> Iterator[Row]:
    """Rounds, the time to solve and the command's whole time, from the same turns."""
    ours, theirs = solve(program=DGDMAX), solve(program=earlier)
    # A long run evens out the machine's noise by itself.
    count = work.size(5 if theirs.seconds > 1 else 11, 1)
    turns = [(ours, theirs), *((solve(program=DGDMAX), solve(program=earlier)) for _ in range(count - 1))]
    gap = abs(ours.result["objective"] - theirs.result["objective"])
    require(gap <= 1e-7, f"{what}: the two programs' objectives are {gap:.1e} apart")
    for part, pairs in (
        (f"{ours.rounds} rounds against {theirs.rounds}", [(a.seconds, b.seconds) for a, b in turns]),
        ("the whole command", [(a.wall_seconds, b.wall_seconds) for a, b in turns]),
    ):
        seconds, earlier_seconds = median_turn(pairs)
        yield time_row(f"{what}, {part}", seconds, work.earlier_commit, earlier_seconds)


def release(work: Workload) -> Iterator[Row]:
    """The time of three methods and of a masked glm against that of an earlier commit."""
    earlier = earlier_program(work.earlier_commit)
    jobs = {
        f"`{method}`": (method, partial(work.solve_main_job, "--method", method))
        for method in ("dgdmax", "gdmax-qn", "gdmax-newton")
    } | {"Masked `glm`": ("glm", partial(solve_glm, work))}
    earlier_help = subprocess.check_output((earlier, "run", "--help"), text=True)
    for name, (feature, solve) in jobs.items():
        if feature not in earlier_help:
            yield Row(name, f"not run: {work.earlier_commit} has no `{feature}`")
            continue
        for transport, where in TRANSPORTS.items():
            yield from compare(work, earlier, f"{name} {where}", partial(solve, "--transport", transport))


def first_build_seconds(source: Path, folder: Path) -> float:
    # Fetching packages is no part of the time.
    run_script(source, "install", folder)
    began = time.perf_counter()
    run_script(source, "build", folder)
    return time.perf_counter() - began


def build(work: Workload) -> Iterator[Row]:
    """The time of a first build against that of an earlier commit."""
    earlier = export(work.earlier_commit)
    with tempfile.TemporaryDirectory(dir=work.scratch) as empty:
        ours = first_build_seconds(ROOT, Path(empty, "ours"))
        theirs = first_build_seconds(earlier, Path(empty, "theirs"))
    yield time_row("A first build", ours, work.earlier_commit, theirs)
