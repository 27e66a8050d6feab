"""Runs benchmarks of dgdmax beside their peers, and prints a Markdown table."""

import argparse
import os
import sys
import tempfile
import time
import traceback
from pathlib import Path

from bench.delay import delay, relay
from bench.earlier import RELEASE, build, release
from bench.frameworks import flare_newton, flower_newton
from bench.harness import Row
from bench.kernels import gradient, reading
from bench.masks import masks, secagg
from bench.mixed import mixed
from bench.python_fit import python
from bench.ridge import ridge
from bench.robust import dro
from bench.rounds import rounds
from bench.scale import agents, coordinator, ring, rows, threads
from bench.solving import flower, pooled, shared_round
from bench.whole_job import flower_glm, whole_job
from bench.workload import Workload

PEERS = (pooled, ridge, flower, flower_newton, flare_newton, masks, secagg, shared_round, gradient, reading)
SCALE = (rounds, rows, mixed, threads, agents, coordinator, ring, delay, relay)
BENCHMARKS = {
    benchmark.__name__.replace("_", "-"): benchmark
    for benchmark in (whole_job, flower_glm, *PEERS, dro, python, *SCALE, release, build)
}
# `build` compiles the program twice, and `mixed` needs gigabytes of disk and of memory.
DEFAULT = [name for name in BENCHMARKS if name not in ("build", "mixed")]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="scripts/bench",
        description=__doc__,
        epilog="\n".join(f"  {name:15}{benchmark.__doc__}" for name, benchmark in BENCHMARKS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        default=DEFAULT,
        help="what to run (default: all but build and mixed)",
    )
    parser.add_argument(
        "--commit", default=RELEASE, help="what release and build compare with (default: %(default)s)"
    )
    parser.add_argument("--quick", action="store_true", help="small sizes, only to see that they work")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {unknown[0]!r}; choose from {', '.join(BENCHMARKS)}")
    arguments.data = Path(os.environ.get("DGDMAX_DATA", ""))
    if arguments.names != ["build"] and not (arguments.data / "a9a").exists():
        parser.error("DGDMAX_DATA must name a folder that holds a9a; see docs/development.md")
    return arguments


def print_row(name: str, row: Row) -> None:
    print("|", " | ".join([name, row.what, row.ours, row.peer, row.ratio]), "|", flush=True)


def main() -> int:
    """Fails if a benchmark could not be run."""
    arguments = parse_arguments()
    if arguments.quick:
        print("These are small sizes, so the figures mean nothing.\n")
    print("| Benchmark | What | dgdmax | Beside | Ratio |\n|---|---|---|---|---|")
    failed, durations = False, []
    with tempfile.TemporaryDirectory(prefix="dgdmax-bench-") as scratch:
        work = Workload(arguments.data, Path(scratch), arguments.quick, arguments.commit)
        for name in arguments.names:
            began = time.monotonic()
            try:
                for row in BENCHMARKS[name](work):
                    print_row(name, row)
            except Exception:
                traceback.print_exc()
                print_row(name, Row("**could not be run**", ""))
                failed = True
            durations.append(f"{name} {time.monotonic() - began:.0f} s")
    print("Took:", ", ".join(durations), file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
