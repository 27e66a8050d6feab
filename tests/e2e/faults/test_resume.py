"""What --out keeps, and what --resume accepts."""

import shutil
import subprocess

import pytest
from program import ROOT, Output, dgdmax, run
from site_files import data_flags, write_sites

MEMORY = ["--transport", "memory"]


@pytest.fixture(scope="module")
def finished(sites, tmp_path_factory):
    return run(tmp_path_factory.mktemp("finished"), *data_flags(sites), *MEMORY)


@pytest.fixture
def stopped(sites, tmp_path):
    """A run with checkpoints at rounds 20 and 25."""
    return run(
        tmp_path / "out", *data_flags(sites), *MEMORY, "--max-rounds", 25, "--checkpoint-every", 10, status=3
    )


def resume(output, sites, *flags, status=0):
    return dgdmax("run", *data_flags(sites), *flags, "--resume", "--out", output.folder, status=status).stderr


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != "audit.jsonl")
    return {path: path.read_bytes() for path in files}


def test_new_limit_and_tolerance_are_accepted_on_either_transport(sites, stopped, finished):
    assert stopped.result["status"] == "round_limit"
    assert "checkpoint of round 25" in resume(stopped, sites, "--tol", 1e-3)
    assert 25 < stopped.result["rounds"] < finished.result["rounds"]
    resume(stopped, sites, *MEMORY)
    assert stopped.model_bytes == finished.model_bytes
    resume(stopped, sites, *MEMORY)
    assert stopped.model_bytes == finished.model_bytes
    assert stopped.result["x_gradients"] == finished.result["x_gradients"]


def test_resume_starts_where_there_is_no_checkpoint(sites, finished, tmp_path):
    assert run(tmp_path, *data_flags(sites), *MEMORY, "--resume").model_bytes == finished.model_bytes


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        (["--robustness", 2], "--robustness was 1 and is now 2"),
        (["--method", "gdmax-qn"], "--method"),
        (["--topology", "star"], "--topology"),
        (["--weights", "metropolis"], "--weights"),
    ],
)
def test_changed_problem_is_refused(sites, stopped, flags, says):
    before = contents(stopped.folder)
    assert says in resume(stopped, sites, *flags, status=2)
    assert contents(stopped.folder) == before


def test_changed_data_is_refused(sites, stopped, tmp_path):
    before = contents(stopped.folder)
    changed = tmp_path / "changed"
    changed.write_text(sites[2].read_text().replace("1:", "1:1", 1).replace("1:1-", "1:-1"))
    assert "agent 2: its data has changed" in resume(stopped, [*sites[:2], changed, sites[3]], status=2)
    assert contents(stopped.folder) == before


def test_earlier_results_are_replaced_only_on_request(sites, stopped, finished, tmp_path):
    before = contents(stopped.folder)
    refusal = dgdmax("run", *data_flags(sites), "--out", stopped.folder, status=2).stderr
    assert "--resume" in refusal and "--overwrite" in refusal
    broken = tmp_path / "broken"
    broken.write_text("1 1:1\n-1 1:\n")
    run(stopped.folder, *data_flags([*sites[:3], broken]), "--overwrite", status=2)
    assert contents(stopped.folder) == before
    assert run(stopped.folder, *data_flags(sites), "--overwrite").model_bytes == finished.model_bytes
    assert len({path.name.split(".")[1] for path in stopped.folder.rglob("*.checkpoint")}) == 1


def test_folder_in_use_is_refused(processes, sites, tmp_path):
    out = tmp_path / "out"
    first = processes.start(
        "first", "run", *data_flags(sites), "--tol", 0, "--max-rounds", 10**9, "--out", out
    )
    first.wait_for_round(out, 0)
    assert "still going" in resume(Output(out), sites, status=2)


@pytest.mark.parametrize(
    ("pattern", "says"),
    [
        ("agent-1/*25.checkpoint", "checkpoint of round 20"),
        ("coordinator*25.checkpoint", "skipping a damaged checkpoint"),
        ("agent-1/*.checkpoint", "agent 1 holds no sound checkpoint"),
    ],
)
def test_damaged_checkpoint_falls_back(sites, stopped, finished, pattern, says):
    for path in (stopped.folder / "state").glob(pattern):
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 1
        path.write_bytes(content)
    log = resume(stopped, sites, *MEMORY)
    assert says in log and "checksum" in log
    assert stopped.model_bytes == finished.model_bytes


def test_divergence_names_round_and_agent_and_writes_no_model(tmp_path):
    flags = ["--problem", "quadratic", "--method", "gt-gda", "--eta-x", 1e3, "--eta-y", 1e3]
    log = dgdmax("run", *flags, "--prox-g", "zero", "--prox-h", "zero", "--out", tmp_path, status=1).stderr
    error = log.splitlines()[-1]
    assert "agent " in error and "round " in error and "step" in error
    assert Output(tmp_path).result["status"] == "diverged"
    assert not (tmp_path / "model.json").exists()


def test_full_disk_is_a_clear_error_and_loses_nothing(sites, tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=200k", "tmpfs", disk], capture_output=True
    ).returncode:
        pytest.skip("mounting a small file system needs root")
    job = [*data_flags(sites), *MEMORY, "--eta-x", 1e-4, "--tol", 0, "--max-rounds", 3000, "--check-every", 1]
    try:
        log = dgdmax("run", *job, "--checkpoint-every", 100, "--out", disk, status=1).stderr
        assert "No space left on device" in log and str(disk) in log
        subprocess.run(["mount", "-o", "remount,size=10m", disk], check=True)
        resumed = run(disk, *job, "--resume", status=3).model_bytes
    finally:
        subprocess.run(["umount", disk], check=True)
    assert resumed == run(tmp_path / "roomy", *job, status=3).model_bytes


STORED = ROOT / "tests/fixtures/checkpoints-v1"


@pytest.mark.parametrize(
    ("name", "stopped_at"), [("automatic", 15), ("fixed-steps", 15), ("quasi-newton", 4)]
)
def test_checkpoints_of_format_version_1_resume(name, stopped_at, tmp_path):
    """The stored runs stay as they are, whatever the format becomes."""
    job = [STORED / name / "job.yaml", *data_flags(write_sites(tmp_path, sites=2, rows=10, features=2))]
    shutil.copytree(STORED / name / "state", tmp_path / "old/state")
    log = dgdmax("run", *job, *MEMORY, "--resume", "--out", tmp_path / "old").stderr
    assert f"checkpoint of round {stopped_at}" in log
    fresh = run(tmp_path / "new", *job, *MEMORY)
    assert Output(tmp_path / "old").model["weights"] == pytest.approx(fresh.model["weights"], abs=1e-4)


@pytest.mark.parametrize("method, links", [("gdmax-qn", 5), ("dgdmax", 12)])
def test_the_automatic_graph_suits_the_method_and_resumes_without_its_hub(tmp_path, method, links):
    job = ["--topology", "auto", "--agents", 6, "--without", 0, "--method", method, "--tol", 0]
    job += ["--transport", "memory", "--resume"]
    first = dgdmax("run", *job, "--max-rounds", 2, "--out", tmp_path / "out", status=3)
    assert f"agents: 6, links: {links}," in first.stderr
    resumed = run(tmp_path / "out", *job, "--max-rounds", 5, status=3)
    assert resumed.model_bytes == run(tmp_path / "whole", *job, "--max-rounds", 5, status=3).model_bytes
