"""Long and large runs."""

import os
import resource
import time
from pathlib import Path

import pytest
from processes import last_round
from program import Output, dgdmax, run
from site_files import data_flags


def cap_address_space():
    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))


def write_wide_file(path, features, rows=8):
    path.write_text("".join(f"{(-1) ** row} 1:{row % 3} {features - row % 2}:1\n" for row in range(rows)))
    return path


@pytest.mark.uninstrumented
@pytest.mark.parametrize("features", [600_000, pytest.param(5_000_000, marks=pytest.mark.long)])
def test_model_above_the_grpc_message_cap_crosses(tmp_path, features):
    job = [
        "--data",
        write_wide_file(tmp_path / "wide", features),
        "--agents",
        2,
        "--tol",
        0,
        "--max-rounds",
        12,
    ]
    output = run(tmp_path / "grpc", *job, status=3, preexec_fn=cap_address_space)
    weights = output.model["weights"]
    assert len(weights) == features and weights[-1] > 0 > weights[-2]
    assert output.model_bytes == run(tmp_path / "memory", *job, "--transport", "memory", status=3).model_bytes


@pytest.mark.uninstrumented
def test_job_that_cannot_fit_is_refused_before_it_allocates(tmp_path):
    job = ["--data", write_wide_file(tmp_path / "wide", 5_000_000), "--agents", 8, "--transport", "memory"]
    done = dgdmax("run", *job, "--out", tmp_path / "out", status=2, preexec_fn=cap_address_space)
    assert "running 8 agents on one machine" in done.stderr and "GiB of memory" in done.stderr


@pytest.mark.uninstrumented
def test_agents_that_fit_one_by_one_but_not_together_are_refused(tmp_path):
    features = 5_000_000
    agents = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // (128 * features) + 2
    if agents > 120:
        pytest.skip("this machine has too much memory to fill")
    job = ["--data", write_wide_file(tmp_path / "wide", features, rows=agents), "--agents", agents]
    done = dgdmax("run", *job, "--out", tmp_path / "out", status=2)
    assert f"running {agents} agents on one machine, with 5000000 features, needs about" in done.stderr


def footprint(pid):
    status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    files = len(list(Path(f"/proc/{pid}/fd").iterdir()))
    return {"kib": int(status["VmRSS"].split()[0]), "threads": int(status["Threads"]), "files": files}


@pytest.mark.long
@pytest.mark.uninstrumented
def test_soak_keeps_memory_threads_and_files_flat(processes, sites, tmp_path):
    rounds, out = 200_000, tmp_path / "out"
    process = processes.start(
        "run", "run", *data_flags(sites), "--tol", 0, "--max-rounds", rounds, "--out", out
    )
    samples = []
    for mark in (rounds // 10, rounds * 19 // 20):
        while last_round(out) < mark:
            assert process.popen.poll() is None, process.log[-2000:]
            time.sleep(0.3)
        samples.append([footprint(pid) for pid in (process.pid, *process.agents().values())])
    process.ends_with(3, timeout=600)
    for early, late in zip(*samples, strict=True):
        print(early, late)
        assert late["kib"] - early["kib"] < 1024
        assert late["threads"] <= early["threads"]
        # A checkpoint may be open.
        assert late["files"] <= early["files"] + 1
    result = Output(out).result
    print({name: result[name] for name in ("seconds", "checkpoints", "checkpoint_seconds")})
    assert result["recoveries"] == 0 and result["stationarity"] < 1e-9
    assert len(list(out.rglob("*.checkpoint"))) == 2 * 5
