"""Runs and measures processes, and describes the rows of the table."""

import json
import os
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("DGDMAX_BUILD", ROOT / "build"))
DGDMAX = BUILD / "dgdmax"
PROBE = BUILD / "bench" / "dgdmax_probe"
TIME_LIMIT = 600
STOPPED_AT_LIMIT = 3


@dataclass
class Row:
    what: str
    ours: str
    peer: str = ""
    ratio: str = ""


def as_time(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def as_memory(size: float) -> str:
    return f"{size / 2**20:.0f} MiB"


def time_row(what: str, ours: float, peer_name: str, peer: float) -> Row:
    return Row(what, as_time(ours), f"{peer_name}: {as_time(peer)}", f"{ours / peer:.2f} of its time")


def speed_row(what: str, ours: float, peer_name: str, peer: float) -> Row:
    return Row(what, as_time(ours), f"{peer_name}: {as_time(peer)}", f"{peer / ours:.1f} times as fast")


def memory_row(what: str, ours: int, peer_name: str, peer: int) -> Row:
    return Row(what, as_memory(ours), f"{peer_name}: {as_memory(peer)}", f"{ours / peer:.3g} of its memory")


def require(condition: Any, otherwise: str) -> None:
    """A figure means nothing unless both sides did the job."""
    if not condition:
        raise RuntimeError(otherwise)


@contextmanager
def started(*words: object, **options: Any) -> Iterator[subprocess.Popen]:
    """A process that does not outlive the block."""
    with subprocess.Popen([str(word) for word in words], text=True, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for member in family(process.pid):
                    with suppress(psutil.NoSuchProcess):
                        member.kill()


def ask(process: subprocess.Popen, *words: object) -> None:
    print(*words, file=process.stdin, flush=True)


def answer(process: subprocess.Popen) -> str:
    line = process.stdout.readline() if process.stdout else ""
    require(line, f"{process.args!r} ended early")
    return line.strip()


def family(pid: int) -> list[psutil.Process]:
    try:
        parent = psutil.Process(pid)
        return [parent, *parent.children(recursive=True)]
    except psutil.NoSuchProcess:
        return []


def proportional_memory(pids: list[int]) -> int:
    """The memory of the processes and their children, with each shared page counted once."""
    total = 0
    for member in (member for pid in pids for member in family(pid)):
        with suppress(psutil.Error):
            total += member.memory_full_info().pss
    return total


def free_ports(count: int) -> list[int]:
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [held.getsockname()[1] for held in sockets]
    for held in sockets:
        held.close()
    return ports


def dgdmax(*words: object) -> None:
    """Runs a command that prepares a benchmark."""
    done = subprocess.run([DGDMAX, *map(str, words)], capture_output=True, text=True, timeout=TIME_LIMIT)
    require(done.returncode == 0, f"dgdmax {words[0]} failed: {done.stderr[-2000:]}")


def probe_seconds(*words: object) -> float:
    return float(subprocess.check_output([PROBE, *map(str, words)], timeout=TIME_LIMIT))


@dataclass
class Run:
    """A finished `dgdmax run`."""

    result: dict[str, Any]
    model_bytes: bytes
    wall_seconds: float
    # Of its largest process.
    peak_memory: int

    @property
    def seconds(self) -> float:
        return self.result["seconds"]

    @property
    def rounds(self) -> int:
        return self.result["rounds"]

    @property
    def weights(self) -> list[float]:
        return json.loads(self.model_bytes)["weights"]

    @property
    def converged(self) -> bool:
        return self.result["status"] == "converged"

    def describe(self) -> str:
        ending = "converged" if self.converged else f"at {self.result['stationarity']:.1e}"
        return f"{ending} after {self.rounds} rounds, {as_time(self.seconds)}"


def run_dgdmax(program: Path, out: Path, *flags: object) -> Run:
    # A child of this process would inherit its peak memory; one of GNU time's does not.
    memory_file = out.with_suffix(".memory")
    timer = ("/usr/bin/time", "--quiet", "--format=%M", f"--output={memory_file}")
    began = time.perf_counter()
    command = (*timer, program, "run", *flags, "--out", out, "--overwrite")
    with started(*command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        log = process.communicate(timeout=TIME_LIMIT)[1]
    wall_seconds = time.perf_counter() - began
    require(process.returncode in (0, STOPPED_AT_LIMIT), f"dgdmax failed: {log[-2000:]}")
    return Run(
        result=json.loads((out / "result.json").read_text()),
        model_bytes=(out / "model.json").read_bytes(),
        wall_seconds=wall_seconds,
        peak_memory=int(memory_file.read_text()) * 1024,
    )


@contextmanager
def running_dgdmax(out: Path, *flags: object) -> Iterator[subprocess.Popen]:
    """A run with no end of its own, to be watched."""
    (out / "trace.csv").unlink(missing_ok=True)
    endless = ("--tol", 0, "--max-rounds", 10**7, "--out", out, "--overwrite")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with started(DGDMAX, "run", *flags, *endless, **quiet) as process:
        yield process
        process.terminate()
        process.wait(TIME_LIMIT)


def await_checks(process: subprocess.Popen, out: Path, checks: int) -> int:
    """Waits until the trace has this many checks, and returns how many it has."""
    trace, deadline = out / "trace.csv", time.monotonic() + TIME_LIMIT
    while (seen := trace.read_bytes().count(b"\n") - 1 if trace.exists() else 0) < checks:
        require(process.poll() is None and time.monotonic() < deadline, "dgdmax ended or stalled")
        time.sleep(0.002)
    return seen
