"""Runs the built program and reads what it leaves."""

import csv
import json
import os
import socket
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("DGDMAX_BUILD", ROOT / "build")).resolve()
PROGRAM = BUILD / "dgdmax"
PACKAGES = BUILD / "python"


def dgdmax(*words, status=0, timeout=300, **options):
    """Runs a command to its end and asserts its exit status, unless that is None."""
    command = [PROGRAM, *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
    assert status is None or done.returncode == status, f"exit {done.returncode}\n{done.stderr[-4000:]}"
    return done


@dataclass
class Output:
    """The files in --out."""

    folder: Path

    @property
    def model_bytes(self):
        return (self.folder / "model.json").read_bytes()

    @property
    def model(self):
        return json.loads(self.model_bytes)

    @property
    def result(self):
        return json.loads((self.folder / "result.json").read_text())

    @property
    def trace(self):
        with open(self.folder / "trace.csv") as file:
            return [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file)]


def run(out, *flags, **options):
    dgdmax("run", *flags, "--out", out, **options)
    return Output(Path(out))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what, timeout=60):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value
