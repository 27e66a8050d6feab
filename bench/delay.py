"""The main job with a delay on every link, made by a proxy in front of each party's port."""

import asyncio
import json
import subprocess
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, cast

from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from bench import harness
from bench.harness import DGDMAX, Row, as_time, require, speed_row, time_row
from bench.workload import AGENTS, GRAPH, PROBLEM, Workload

LOOPBACK = "127.0.0.1"
# dgdmax first needs a pass to average x.
PASSES_A_CHECK = {"gdmax-newton": 2, "gdmax-qn": 2, "dgdmax": 3}


class DelayedEnd(asyncio.Protocol):
    """One end of a proxied connection. What it receives leaves by the other end, a delay later."""

    def __init__(self, delay: float) -> None:
        self.delay = delay
        self.received: asyncio.Queue[tuple[float, bytes]] = asyncio.Queue()

    def data_received(self, data: bytes) -> None:
        self.received.put_nowait((asyncio.get_running_loop().time() + self.delay, data))

    def connection_lost(self, exc: Exception | None) -> None:
        self.data_received(b"")

    async def forward(self, other_end: asyncio.Transport) -> None:
        while not other_end.is_closing():
            due, data = await self.received.get()
            await asyncio.sleep(due - asyncio.get_running_loop().time())
            if data:
                other_end.write(data)
            else:
                other_end.close()


class DelayingProxy(DelayedEnd):
    def __init__(self, delay: float, port: int) -> None:
        super().__init__(delay)
        self.port = port

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.task = asyncio.create_task(self.relay(cast(asyncio.Transport, transport)))

    async def relay(self, caller: asyncio.Transport) -> None:
        loop = asyncio.get_running_loop()
        try:
            callee, end = await loop.create_connection(lambda: DelayedEnd(self.delay), LOOPBACK, self.port)
        except OSError:
            caller.close()
            return
        await asyncio.gather(self.forward(callee), end.forward(caller))


@contextmanager
def delaying_proxies(delay: float, routes: dict[int, int]) -> Iterator[None]:
    """Listens on each key of `routes`, and relays to its value."""
    listening, done = threading.Event(), threading.Event()

    async def serve() -> None:
        loop = asyncio.get_running_loop()
        for front, back in routes.items():
            await loop.create_server(partial(DelayingProxy, delay, back), LOOPBACK, front)
        listening.set()
        await asyncio.to_thread(done.wait)

    thread = threading.Thread(target=lambda: asyncio.run(serve()))
    thread.start()
    try:
        require(listening.wait(10), "the proxies did not start")
        yield
    finally:
        done.set()
        thread.join()


def tls_flags(work: Workload, party: str) -> list[str]:
    keys = work.scratch / "keys"
    if not keys.exists():
        harness.dgdmax("init", "--target", "keys", "--agents", AGENTS, "--out", keys)
    files = {"ca": "ca.crt", "cert": "tls.crt", "key": "tls.key"}
    return [f"--tls-{flag}={keys / party / name}" for flag, name in files.items()]


def solve_with_delay(
    work: Workload, method: str, delay: float, tls: bool = False, relayed: bool = False
) -> dict[str, Any]:
    shards = work.scratch / "shards"
    harness.dgdmax("split", "--data", work.a9a, "--agents", AGENTS, "--out", shards, "--overwrite")
    ports = harness.free_ports(2 * (AGENTS + 1))
    routes = dict(zip(ports[::2], ports[1::2], strict=True))
    *agent_addresses, (dialled, listened) = [[f"{LOOPBACK}:{p}" for p in pair] for pair in routes.items()]
    with delaying_proxies(delay, routes), ExitStack() as stack:

        def start(*words: object) -> subprocess.Popen:
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            return stack.enter_context(harness.started(DGDMAX, *words, **quiet))

        job = (*PROBLEM, "--topology", GRAPH, "--method", method, "--tol", 1e-2 if work.quick else 1e-6)
        flags = ("--relay", *(tls_flags(work, "coordinator") if tls else ()))
        coordinator = start(
            "coordinator", *job, *flags, "--listen", listened, "--out", work.out, "--overwrite"
        )
        for agent, (advertised, own) in enumerate(agent_addresses):
            addresses = ("--coordinator", dialled, "--listen", own, "--advertise", advertised)
            files = ("--data", shards / f"agent-{agent}.libsvm", "--state", work.scratch / f"state-{agent}")
            papers = tls_flags(work, f"agent-{agent}") if tls else []
            start("agent", "--id", agent, *addresses, *files, *papers, f"--outbound-only={relayed}")
        require(coordinator.wait(harness.TIME_LIMIT) == 0, f"{method} did not converge with delay")
    if not work.quick:
        work.certify(json.loads((work.out / "model.json").read_text())["weights"])
    return json.loads((work.out / "result.json").read_text())


def delay(work: Workload) -> Iterator[Row]:
    """Three methods with 20 ms each way on every link, against the cost model."""
    latency = 0.002 if work.quick else 0.02
    links = coo_array(([1] * len(work.edges), work.edges.T), shape=(AGENTS, AGENTS))
    depth = int(shortest_path(links.tocsr(), directed=False).max(axis=1).min())
    seconds = {}
    for method, passes_a_check in PASSES_A_CHECK.items():
        computing = solve_with_delay(work, method, 0)["seconds"]
        result = solve_with_delay(work, method, latency)
        seconds[method] = result["seconds"]
        exchanges, passes = result["exchanges"], result["tree_passes"]
        # Newton's checks use the round's own sums and overlap its pass down the tree, all but the last.
        traced = len((work.out / "trace.csv").read_text().splitlines()) - 1
        checks = 1 if method == "gdmax-newton" else traced
        predicted = computing + latency * (
            exchanges + 2 * depth * passes + checks * (2 * depth * passes_a_check + 2)
        )
        counts = f"{exchanges} exchanges, {passes} passes, {checks} check{'s' * (checks > 1)}, depth {depth}"
        counts += f", {as_time(computing)} with no delay"
        shown = (as_time(result["seconds"]), f"cost model ({counts}): {as_time(predicted)}")
        ratio = f"{result['seconds'] / predicted:.2f} of its time"
        yield Row(f"`{method}`, {as_time(latency)} on every link", *shown, ratio)
    what = f"`gdmax-newton`, {as_time(latency)} on every link"
    yield speed_row(what, seconds["gdmax-newton"], "`gdmax-qn`", seconds["gdmax-qn"])


def relay(work: Workload) -> Iterator[Row]:
    """Relayed against direct links, with TLS and 20 ms each way on every connection."""
    latency = 0.002 if work.quick else 0.02
    for method in PASSES_A_CHECK:
        direct, relayed = (
            solve_with_delay(work, method, latency, tls=True, relayed=each) for each in (False, True)
        )
        require(direct["objective"] == relayed["objective"], "the relay changed the result")
        yield time_row(f"`{method}`, relayed", relayed["seconds"], "direct links", direct["seconds"])
