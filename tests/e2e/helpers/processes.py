"""Runs that go on in the background while a test interferes with their processes."""

import contextlib
import os
import signal
import subprocess
from pathlib import Path

from program import PROGRAM, Output, free_port, wait_until


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def last_round(out):
    """The last round in trace.csv, or -1."""
    try:
        lines = (Path(out) / "trace.csv").read_text().split("\n")[1:-1]
    except FileNotFoundError:
        return -1
    return int(lines[-1].split(",")[0]) if lines else -1


class Process:
    def __init__(self, log, *words, program=PROGRAM, **options):
        self.log_path = Path(log)
        with open(log, "a") as file:
            command = [program, *map(str, words)]
            self.popen = subprocess.Popen(
                command, stdout=file, stderr=file, start_new_session=True, **options
            )
        self.pid = self.popen.pid

    @property
    def log(self):
        return self.log_path.read_text()

    def signal(self, number):
        os.kill(self.pid, number)

    def ends_with(self, status, timeout=120):
        assert self.popen.wait(timeout) == status, self.log[-4000:]

    def kill(self):
        if self.popen.poll() is None:
            os.killpg(self.pid, signal.SIGKILL)
        self.popen.wait()

    def wait_for_round(self, out, number):
        def reached():
            assert self.popen.poll() is None, self.log[-4000:]
            return last_round(out) >= number

        wait_until(reached, f"round {number}")

    def agents(self):
        """The children that are agents, by id."""
        found = {}
        for pid in Path(f"/proc/{self.pid}/task/{self.pid}/children").read_text().split():
            with contextlib.suppress(OSError, ValueError):
                words = Path(f"/proc/{pid}/cmdline").read_text().split("\0")
                found[int(words[words.index("--id") + 1])] = int(pid)
        return found


class Processes(contextlib.ExitStack):
    """Starts processes that end with the test."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder

    def start(self, name, *words, **options):
        process = Process(self.folder / f"{name}.log", *words, **options)
        self.callback(process.kill)
        return process


class Fleet:
    """A coordinator and agents that are started one by one, as on separate machines."""

    def __init__(self, processes, files, *flags):
        self.processes, self.files, self.flags = processes, files, flags
        self.address = f"127.0.0.1:{free_port()}"
        self.output = Output(processes.folder / "fleet")
        self.coordinator = None
        self.agents = {}

    def start_coordinator(self, *flags):
        self.coordinator = self.processes.start(
            "coordinator", "coordinator", "--listen", self.address, "--agents", len(self.files),
            "--out", self.output.folder, *self.flags, *flags,
        )  # fmt: skip

    def start_agent(self, number, *flags, **options):
        self.agents[number] = self.processes.start(
            f"agent-{number}", "agent", "--id", number, "--coordinator", self.address,
            "--listen", "127.0.0.1:0", "--data", self.files[number], "--state", self.state(number),
            *flags, **options,
        )  # fmt: skip

    def state(self, number):
        return self.processes.folder / f"state-{number}"

    def start(self, *agent_flags):
        self.start_coordinator()
        for number in range(len(self.files)):
            self.start_agent(number, *agent_flags)
        return self

    def wait_for_round(self, number):
        self.coordinator.wait_for_round(self.output.folder, number)

    def ends_with(self, status):
        for process in (self.coordinator, *self.agents.values()):
            process.ends_with(status)
