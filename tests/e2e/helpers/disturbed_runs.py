"""Starts a run that a test will disturb, and compares it with one that was left alone."""

from program import Output
from site_files import data_flags

QUICK = ["--checkpoint-every", 100, "--heartbeat-timeout", 1.5]


def assert_same_run(output, undisturbed):
    assert output.model_bytes == undisturbed.model_bytes
    assert [{**row, "seconds": 0} for row in output.trace] == [
        {**row, "seconds": 0} for row in undisturbed.trace
    ]


def start_run(processes, sites, *flags, until=250):
    output = Output(processes.folder / "out")
    process = processes.start("run", "run", *data_flags(sites), *flags, "--out", output.folder)
    process.wait_for_round(output.folder, until)
    return process, output
