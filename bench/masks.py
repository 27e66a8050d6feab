"""What --secure-aggregation costs, against unmasked sums and against Flower's SecAgg+."""

import json
import math
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack
from fractions import Fraction
from functools import partial

import numpy as np

from bench import harness
from bench.harness import Row, answer, ask, require, speed_row, time_row
from bench.peers import drlr
from bench.solving import running_flower
from bench.workload import AGENTS, PROBLEM, QUASI_NEWTON, Workload

MASKED = (*QUASI_NEWTON, "--secure-aggregation")


def masks(work: Workload) -> Iterator[Row]:
    """gdmax-qn with masked sums against the same without, and 1000 masked agents in memory."""
    masked, unmasked = work.in_turns(
        lambda: work.solve_main_job(*MASKED).seconds, lambda: work.solve_main_job(*QUASI_NEWTON).seconds, 11
    )
    yield time_row("Masked `gdmax-qn` over gRPC", masked, "unmasked", unmasked)
    count = work.size(1000, 50)
    crew = ("--agents", count, "--topology", "erdos-renyi", "--transport", "memory")
    run = work.run("--data", work.a9a, *PROBLEM, *crew, *MASKED)
    require(run.converged, f"{count} masked agents did not converge")
    work.certify(run.weights)
    yield Row(f"Masked `gdmax-qn`, {count} agents, `--transport memory`", run.describe())


def write_gradients(work: Workload, count: int) -> np.ndarray:
    """Each agent's part of a gradient of the main job, for both sides to read."""
    rows = work.signed_a9a
    # At zero, all losses would be the same.
    point = np.append(np.random.default_rng(0).normal(0, 0.1, rows.shape[1]), np.log(2))
    terms = np.array([drlr.local_sums(rows[i::count], rows.shape[0], point)[:-1] for i in range(count)])
    for agent, own in enumerate(terms):
        own.tofile(work.scratch / f"terms-{agent}")
    return terms


def largest_error(sums: list[float], terms: np.ndarray) -> float:
    """Against the exact sums, as a share of the largest of them."""
    exact = [sum(map(Fraction, column), Fraction()) for column in terms.T.tolist()]
    error = max(abs(Fraction(value) - truth) for value, truth in zip(sums, exact, strict=True))
    return float(error / max(abs(truth) for truth in exact))


def masked_sum(work: Workload, terms: np.ndarray, probe: str) -> float:
    """The seconds of a round at the slowest of the agents' processes."""
    command = (harness.PROBE, probe, work.scratch, work.size(101, 3))
    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        agents = [stack.enter_context(harness.started(*command, **pipes)) for _ in terms]
        addresses = [answer(agent) for agent in agents]
        for identity, agent in enumerate(agents):
            ask(agent, identity, len(agents), *addresses)
        for agent in agents:
            answer(agent)
        seconds = max(float(agent.communicate(timeout=harness.TIME_LIMIT)[0]) for agent in agents)
    nearest = [math.fsum(column) for column in terms.T]
    for identity in range(len(terms)):
        sums = np.fromfile(work.scratch / f"sum-{identity}").tolist()
        require(sums == nearest, f"agent {identity} does not have the doubles nearest to the exact sums")
    return seconds


def secagg(work: Workload) -> Iterator[Row]:
    """One masked sum of gradients against a round of Flower's SecAgg+, in time and in error."""
    count = work.size(AGENTS, 4)
    terms = write_gradients(work, count)
    edges = [(i, i + 1) for i in range(count - 1)] if work.quick else work.edges
    np.savetxt(work.scratch / "graph.edges", edges, fmt="%d")
    peer_errors = []
    with running_flower(work, "secagg", count) as (server, *_):

        def peer_round(shares: int) -> float:
            ask(server, shares)
            report = json.loads(answer(server))
            require(len(report["sum"]) == terms.shape[1], "SecAgg+ gave no sum")
            peer_errors.append(largest_error(report["sum"], terms))
            require(peer_errors[-1] < 1e-6, f"SecAgg+ has an error of {peer_errors[-1]:.1e}")
            return report["seconds"]

        # The first round loads code.
        peer_round(3)
        # Three shares are Flower's fastest. With one for each client, all pairs share masks, as here.
        for what, probe, shares in (
            ("A masked sum", "sum", 3),
            ("A masked sum with new keys", "keyed-sum", 3),
            ("A masked sum with new keys", "keyed-sum", count),
        ):
            ours, peer = work.in_turns(
                partial(masked_sum, work, terms, probe), partial(peer_round, shares), 5
            )
            yield speed_row(f"{what}, {count} agents", ours, f"Flower's SecAgg+, {shares} shares", peer)
        server.communicate(timeout=harness.TIME_LIMIT)
    error = largest_error(np.fromfile(work.scratch / "sum-0").tolist(), terms)
    peer_error = float(np.median(peer_errors))
    shown = (f"{error:.1e}", f"Flower's SecAgg+: {peer_error:.1e}", f"{error / peer_error:.1e} of its error")
    yield Row(f"Error of a sum of {terms.shape[1]} numbers", *shown)
