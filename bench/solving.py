"""Time to solve the main job, against SciPy, Flower and NumPy."""

import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

from bench import harness
from bench.delay import delaying_proxies
from bench.harness import Row, as_time, memory_row, require, speed_row, time_row
from bench.peers import drlr, lbfgs, shared_dual
from bench.workload import AGENTS, IN_MEMORY, MATRIX_METRIC, NEWTON, QUASI_NEWTON, Workload


def pooled(work: Workload) -> Iterator[Row]:
    """dgdmax's methods against SciPy's L-BFGS on pooled data."""
    rows = work.signed_a9a
    start = np.zeros(rows.shape[1])
    # SciPy's default comes first.
    settings = [
        (partial(drlr.primal, rows), start, scale, memory)
        for scale in (np.ones_like(start), drlr.curvature_scale(rows))
        for memory in (10, 20, 50)
    ]
    solutions = [lbfgs.solve_often(*setting, work.size(7, 1)) for setting in settings]
    default = solutions[0]
    yield Row("Pooled SciPy, untuned", "", f"{default.evaluations} evaluations: {as_time(default.seconds)}")
    best, setting = min(zip(solutions, settings, strict=True), key=lambda pair: pair[0].seconds)

    def compare(what: str, flags: tuple[str, str]) -> Row:
        ours, peer = work.in_turns(
            lambda: work.solve_main_job(*flags).seconds, lambda: lbfgs.solve(*setting).seconds, 11
        )
        return time_row(what, ours, f"pooled SciPy, {best.evaluations} evaluations", peer)

    evaluations = work.solve_main_job(*QUASI_NEWTON).result["rounds"]
    yield Row("`gdmax-qn`, evaluations", str(evaluations))
    yield compare("`gdmax-qn` over gRPC", QUASI_NEWTON)
    yield compare("`gdmax-newton` over gRPC", NEWTON)
    yield compare("`dgdmax` in memory", IN_MEMORY)
    yield compare("`dgdmax` over gRPC", ("--transport", "grpc"))
    yield compare("`dgdmax --metric matrix` over gRPC", MATRIX_METRIC)


def await_listener(server: subprocess.Popen, port: int) -> None:
    while True:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        require(server.poll() is None, "Flower's server did not start")
        time.sleep(0.05)


@contextmanager
def running_flower(
    work: Workload, peer: str, clients: int, delay: float = 0
) -> Iterator[list[subprocess.Popen]]:
    """The server of a module of bench.peers, then its clients, on loopback and with telemetry off."""
    listened, delayed = harness.free_ports(2)
    settings = {
        "FLWR_TELEMETRY_ENABLED": "0",
        "FLWR_DISABLE_UPDATE_CHECK": "1",
        "FLWR_LOG_LEVEL": "ERROR",
        "FLWR_HOME": str(work.scratch),
        "no_grpc_proxy": "127.0.0.1",
    }
    with ExitStack() as stack:

        def start(role: str, port: int, number: int, **pipes: int) -> subprocess.Popen:
            words = (sys.executable, "-m", f"bench.peers.{peer}", role, work.scratch, f"127.0.0.1:{port}")
            environment = os.environ | settings
            return stack.enter_context(
                harness.started(*words, number, env=environment, cwd=harness.ROOT, **pipes)
            )

        server = start("server", listened, clients, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        await_listener(server, listened)
        if delay:
            stack.enter_context(delaying_proxies(delay, {delayed: listened}))
        yield [
            server,
            *(start("client", delayed if delay else listened, client) for client in range(clients)),
        ]


def deal_rows(work: Workload, clients: int) -> None:
    """Writes each client's rows of the main job, and what all parties know of them."""
    rows = work.signed_a9a
    np.savez(work.scratch / "facts", scale=drlr.curvature_scale(rows), rows=rows.shape[0])
    for client in range(clients):
        scipy.sparse.save_npz(work.scratch / f"rows-{client}", rows[client::clients])


def solve_with_flower(work: Workload, clients: int) -> tuple[dict[str, Any], int]:
    """Returns the server's report, and the memory of all processes."""
    deal_rows(work, clients)
    with running_flower(work, "flower", clients) as processes:
        server = processes[0]
        line = server.stdout.readline() if server.stdout else ""
        require(line, "Flower's server gave no result")
        memory = harness.proportional_memory([process.pid for process in processes])
        server.communicate(timeout=harness.TIME_LIMIT)
    return json.loads(line), memory


def peak_memory_in_all(work: Workload, *flags: object) -> int:
    """Taken in a run of its own, since sampling slows a run down."""
    command = (harness.DGDMAX, "run", *flags, "--out", work.out, "--overwrite")
    peak, most_processes = 0, 0
    with harness.started(*command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            most_processes = max(most_processes, len(harness.family(process.pid)))
            peak = max(peak, harness.proportional_memory([process.pid]))
    require(most_processes > AGENTS, "no sample saw all the agents")
    return peak


def flower(work: Workload) -> Iterator[Row]:
    """gdmax-qn against L-BFGS on Flower, in time and in memory."""
    clients = work.size(AGENTS, 3)
    report, peer_memory = solve_with_flower(work, clients)
    work.certify(report["point"])
    ours = work.median(lambda: work.solve_main_job(*QUASI_NEWTON).seconds, repeats=11)
    peer_name = f"Flower, {clients} clients, {report['evaluations']} evaluations"
    yield speed_row("`gdmax-qn` over gRPC", ours, peer_name, report["seconds"])
    memory = peak_memory_in_all(work, *work.main_job, *QUASI_NEWTON, "--tol", 1e-10)
    yield memory_row("`gdmax-qn`, memory of all processes", memory, "Flower", peer_memory)


def shared_round(work: Workload) -> Iterator[Row]:
    """A round of the paper's shared dual against the same round in NumPy."""
    rounds, eta_x, eta_lambda = work.size(300, 20), 0.005, 1000.0
    mixing = shared_dual.paper_weights(work.edges)
    in_numpy = partial(shared_dual.run_rounds, work.signed_a9a, mixing, eta_x, eta_lambda, rounds)
    weights = in_numpy()[0]
    steps = ("--dual", "shared", "--eta-x", eta_x, "--eta-lambda", eta_lambda, "--lipschitz", 1)
    length = ("--tol", 0, "--max-rounds", rounds, "--check-every", rounds)

    def seconds_a_round() -> float:
        run = work.run(*work.main_job, *steps, *length, "--split", "contiguous", "--transport", "memory")
        require(np.allclose(run.weights, weights, rtol=0, atol=1e-9), "NumPy's iterates differ")
        return run.seconds / rounds

    ours, peer = work.in_turns(seconds_a_round, lambda: in_numpy()[1], 5)
    yield speed_row("A round of the shared dual, in memory", ours, "NumPy", peer)
