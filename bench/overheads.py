"""What dgdmax adds to gRPC itself."""

import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack

from bench import harness
from bench.harness import BARE_GRPC, Row, require, slower_row
from bench.workload import AGENTS, PROBLEM, Workload


def ping_pong_cpu_seconds(size: int, trips: int) -> float:
    """Of both ends, start-up included."""
    before = harness.children_cpu_seconds()
    with harness.started(BARE_GRPC, "echo", stdout=subprocess.PIPE) as server:
        port = server.stdout.readline().strip() if server.stdout else ""
        ping = [str(word) for word in (BARE_GRPC, "ping", port, size, trips)]
        subprocess.run(ping, check=True, timeout=harness.TIME_LIMIT)
        require(server.wait(harness.TIME_LIMIT) == 0, "the echo server failed")
    return harness.children_cpu_seconds() - before


def messages(work: Workload) -> Iterator[Row]:
    """CPU per message against a bare gRPC ping-pong."""
    # With two rows an agent, nearly all the work is messages. A short run takes start-up off.
    short, long = 10, work.size(1010, 110)
    data = ("--data", work.a9a_rows(2 * AGENTS), "--features", 123, *PROBLEM)
    job = (*data, "--topology", work.graph, "--eta-x", 1e-3, "--tol", 0, "--check-every", long)
    count = (long - short) * 2 * len(work.edges)
    sizes = []

    def our_cpu_seconds() -> float:
        first, second = (work.run(*job, "--max-rounds", rounds) for rounds in (short, long))
        sizes.append(round((second.result["peer_bytes"] - first.result["peer_bytes"]) / count))
        return (second.cpu_seconds - first.cpu_seconds) / count

    def bare_cpu_seconds() -> float:
        trips = work.size(20000, 2000)
        first, second = (ping_pong_cpu_seconds(sizes[0], short + more) for more in (0, trips))
        return (second - first) / (2 * trips)

    ours, peer = work.in_turns(our_cpu_seconds, bare_cpu_seconds, 3)
    yield slower_row(f"CPU per message of {sizes[0]} bytes", ours, "bare ping-pong", peer, at_most=1.5)


def launch(work: Workload) -> Iterator[Row]:
    """From the command to round 1, against starting and stopping as many bare gRPC servers."""

    def our_seconds() -> float:
        began = time.perf_counter()
        with harness.running_dgdmax(work.out, *work.main_job, "--check-every", 1) as process:
            harness.await_checks(process, work.out, 2)
            return time.perf_counter() - began

    def bare_seconds() -> float:
        began = time.perf_counter()
        with ExitStack() as stack:
            servers = [stack.enter_context(harness.started(BARE_GRPC, "start")) for _ in range(AGENTS)]
            require(all(server.wait() == 0 for server in servers), "a bare server failed")
        return time.perf_counter() - began

    ours, peer = work.in_turns(our_seconds, bare_seconds)
    what = f"Launching {AGENTS} agents, to round 1, with reading the data"
    yield slower_row(what, ours, f"{AGENTS} bare servers", peer, at_most=3)
