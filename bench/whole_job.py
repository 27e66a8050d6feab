"""A masked glm as its users meet it: standing sites with kits, on relayed and delayed links."""

import csv
import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.datasets import load_svmlight_file

from bench import harness
from bench.delay import LOOPBACK, delaying_proxies
from bench.harness import DGDMAX, Row, answer, as_time, ask, require, speed_row, time_row
from bench.peers import glm
from bench.solving import running_flower
from bench.workload import Workload, median_turn

ROWS = 8000
DELAY = 0.02
JOB = ("--problem", "glm", "--label", "day30", "--secure-aggregation")
# A job comes to sites that have waited for it, and whose pauses between calls have grown.
IDLE_SECONDS = 2
# In standard errors.
AGREEMENT = 1e-4


@dataclass
class Job:
    """A finished job, with the time from the start of the coordinator's command to its end."""

    wall_seconds: float
    result: dict[str, Any]
    model_file: Path
    table: list[dict[str, str]]

    @property
    def total_seconds(self) -> float:
        return self.result["total_seconds"]

    def column(self, name: str) -> np.ndarray:
        return np.array([float(term[name]) for term in self.table])


def patients(work: Workload) -> tuple[str, list[str]]:
    """The header and the rows."""
    header, *rows = work.gusto.read_text().splitlines(keepends=True)
    return header, rows[:ROWS]


def run_job(kit: Path, port: int) -> Job:
    time.sleep(IDLE_SECONDS)
    out = Path(tempfile.mkdtemp(dir=kit))
    command = (kit / "run", "--listen", f"{LOOPBACK}:{port}", "--out", out)
    began = time.perf_counter()
    with harness.started(*command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as coordinator:
        log = coordinator.communicate(timeout=harness.TIME_LIMIT)[1]
    wall_seconds = time.perf_counter() - began
    require(coordinator.returncode == 0, f"the job failed: {log[-2000:]}")
    result = json.loads((out / "result.json").read_text())
    require(
        result["rows"] == ROWS and result["recoveries"] == 0, f"the job lost rows or links: {log[-2000:]}"
    )
    with (out / "coefficients.csv").open(newline="") as file:
        return Job(wall_seconds, result, out / "model.json", list(csv.DictReader(file)))


@contextmanager
def standing_sites(work: Workload, count: int, topology: str, delay: float) -> Iterator[Callable[[], Job]]:
    """Gives a function that runs one job. Each site has one connection, which a proxy delays."""
    kits = Path(tempfile.mkdtemp(dir=work.scratch))
    dialled, listened = harness.free_ports(2)
    places = ("--coordinator", f"{LOOPBACK}:{dialled}", *("--host", LOOPBACK) * count)
    links = ("--outbound-only", "all", "--relay", "--topology", topology)
    harness.dgdmax("init", *JOB, *places, *links, "--program", DGDMAX.resolve(), "--out", kits)
    header, rows = patients(work)
    with delaying_proxies(delay, {dialled: listened}), ExitStack() as stack:
        for site in range(count):
            kit = kits / f"agent-{site}"
            (kit / "data").write_text(header + "".join(rows[site::count]))
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            stack.enter_context(harness.started(kit / "run", "--stay", **quiet))
        yield lambda: run_job(kits / "coordinator", listened)


def deal_encoded_rows(work: Workload, job: Job, sites: int) -> None:
    """Gives the peer the job's own terms, since which rare values are merged depends on the sites."""
    header, rows = patients(work)
    table, encoded = work.scratch / "patients.csv", Path(tempfile.mkdtemp(dir=work.scratch), "rows")
    table.write_text(header + "".join(rows))
    harness.dgdmax("export", "--model", job.model_file, "--data", table, "--out", encoded)
    names = json.loads(job.model_file.read_text())["feature_names"]
    features, labels = load_svmlight_file(str(encoded), n_features=len(names), zero_based=False)
    terms = [names.index(term["term"]) for term in job.table[1:]]
    glm.deal(work.scratch, features.toarray()[:, terms], (labels > labels.min()).astype(float), sites)


def distance(job: Job, fit: dict[str, Any]) -> float:
    """The largest difference between two tables' estimates or errors, in standard errors."""
    errors = job.column("std_error")
    gaps = np.array([job.column("estimate") - fit["estimates"], errors - fit["errors"]])
    gap = float(np.abs(gaps / errors).max())
    require(gap <= AGREEMENT, f"the tables are {gap:.1e} of a standard error apart")
    return gap


def check_on_pooled_rows(work: Workload, job: Job) -> None:
    deal_encoded_rows(work, job, 1)
    distance(job, glm.fit(glm.Site(work.scratch, 0).sums, dict(np.load(work.scratch / glm.FACTS))))


def time_jobs(work: Workload, count: int, topology: str, delay: float, repeats: int) -> list[Job]:
    with standing_sites(work, count, topology, delay) as run:
        jobs = [run() for _ in range(work.size(repeats, 1))]
    check_on_pooled_rows(work, jobs[-1])
    return jobs


def whole_job(work: Workload) -> Iterator[Row]:
    """A masked glm on standing, relayed sites with 20 ms on every link: passes, time and delays."""
    delay = DELAY / work.size(1, 10)
    # A ring's job is long, so that one run of it says enough.
    for sites, topology, repeats in ((8, "auto", 3), (20, "auto", 3), (8, "ring", 1)):
        count = work.size(sites, sites // 2)
        jobs = time_jobs(work, count, topology, delay, repeats)
        [slower] = time_jobs(work, count, topology, 2 * delay, 1)
        wall = statistics.median(job.wall_seconds for job in jobs)
        total = statistics.median(job.total_seconds for job in jobs)
        what, result = f"{count} sites, `{topology}`", jobs[0].result
        yield Row(f"{what}, passes", f"{result['total_passes']}, with {result['rounds']} rounds")
        yield Row(f"{what}, the whole command", f"{as_time(wall)}, or {wall / delay:.0f} times the delay")
        delays = (slower.total_seconds - total) / delay
        yield Row(f"{what}, from joining", f"{as_time(total)}, with {delays:.0f} one-way delays")


def flower_glm(work: Workload) -> Iterator[Row]:
    """That job on 20 sites against Newton's method on Flower, with its SecAgg+ and without masks."""
    count, delay = work.size(20, 4), DELAY / work.size(1, 10)
    with standing_sites(work, count, "auto", delay) as run:
        first = run()
        deal_encoded_rows(work, first, count)
        with running_flower(work, "flower_glm", count, delay) as (server, *_):

            def peer_fit(shares: int) -> dict[str, Any]:
                ask(server, shares)
                fit = json.loads(answer(server))
                return fit | {"distance": distance(first, fit)}

            # The first fit loads code.
            peer_fit(3)
            turns = [(run(), peer_fit(3), peer_fit(0)) for _ in range(work.size(3, 1))]
            # Three shares are Flower's fastest. With one for each client, all pairs share masks, as here.
            all_pairs = peer_fit(count)
            server.communicate(timeout=harness.TIME_LIMIT)

    what = f"{count} sites, from joining to the table, {first.result['rounds']} rounds"
    _, masked, unmasked = turns[-1]
    ours, peer = median_turn([(job.total_seconds, fit["seconds"]) for job, fit, _ in turns])
    yield speed_row(what, ours, f"Flower's SecAgg+, 3 shares, {masked['rounds']} rounds", peer)
    name = f"Flower's SecAgg+, {count} shares, {all_pairs['rounds']} rounds"
    yield speed_row(what, turns[-1][0].total_seconds, name, all_pairs["seconds"])
    ours, peer = median_turn([(job.total_seconds, fit["seconds"]) for job, _, fit in turns])
    yield time_row(what, ours, f"Flower without masks, {unmasked['rounds']} rounds", peer)
    gaps = f"Flower's SecAgg+: {masked['distance']:.1e}; without masks: {unmasked['distance']:.1e}"
    yield Row("The largest difference from our estimates and errors, in standard errors", "", gaps)
