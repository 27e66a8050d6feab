"""What users stored with commit f2e18ac still opens, and fixed steps still give its iterates."""

import csv
import json
import os
import shutil
import subprocess

import pytest
from data_files import predictions
from program import BUILD, ROOT, Output, dgdmax, free_port, run

STORED = ROOT / "tests/fixtures/release-f2e18ac"
INPUTS = STORED / "inputs"
ITERATES = json.loads((STORED / "iterates.json").read_text())
CHECKPOINTS = json.loads((STORED / "checkpoints.json").read_text())
JOB_FILES = ["sites", "table", "ranking", "theory"]
AGENTS = ["agent-0", "agent-1", "agent-2"]
COUNTS = ["round", "exchanges", "tree_passes", "x_gradients", "y_gradients"]
MEMORY = ["--transport", "memory"]


def close_to(expected, tolerance=1e-12):
    return pytest.approx(expected, rel=tolerance, abs=tolerance)


def coefficients(model):
    return [*model["weights"], model.get("intercept", 0)]


def counts_that_rounding_moves(flags):
    """The tight inner solver stops at rounding error, so it may take a step more or less."""
    if "quadratic" not in flags or "--inner-schedule paper" in flags:
        return []
    method = flags.partition("--method ")[2].split()[0]
    return {"dgdmax": ["y_gradients"], "gdmax": ["y_gradients", "tree_passes"]}.get(method, [])


def assert_same_iterates(out, stored):
    """The stored trace may be only the end of the run's."""
    assert coefficients(out.model) == close_to(coefficients(stored))
    rows = out.trace[-len(stored["trace"]["round"]) :]
    tolerances = dict.fromkeys(COUNTS, 0) | dict.fromkeys(counts_that_rounding_moves(stored["flags"]), 0.04)
    for column, expected in stored["trace"].items():
        assert [row[column] for row in rows] == close_to(expected, tolerances.get(column, 1e-12)), column


@pytest.mark.parametrize("name", ITERATES)
def test_fixed_steps_give_the_same_iterates(name, tmp_path):
    stored = ITERATES[name]
    assert_same_iterates(run(tmp_path, *stored["flags"].split(), *MEMORY, cwd=INPUTS, status=3), stored)


@pytest.fixture(scope="module")
def stopped_runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stopped")
    subprocess.run(["tar", "-xf", STORED / "checkpoints.tar.gz", "-C", folder], check=True)
    return folder


def resume(out, flags, status):
    """Fails if the run starts afresh, which would end at the same answer."""
    stopped_at = out.result["rounds"]
    words = [*flags.split(), *MEMORY, "--resume", "--out", out.folder]
    assert f"checkpoint of round {stopped_at}" in dgdmax("run", *words, cwd=INPUTS, status=status).stderr


@pytest.mark.parametrize("name", [name for name in CHECKPOINTS if name.endswith(".fixed")])
def test_checkpoint_with_fixed_steps_leads_to_the_same_iterates(name, stopped_runs):
    stored, out = CHECKPOINTS[name], Output(stopped_runs / name)
    resume(out, f"{stored['flags']} {stored['onward']}", status=3)
    assert_same_iterates(out, stored)


@pytest.mark.parametrize("name", [name for name in CHECKPOINTS if name.endswith(".automatic")])
def test_checkpoint_with_automatic_steps_leads_to_the_same_minimum(name, stopped_runs, tmp_path):
    stored, out = CHECKPOINTS[name], Output(stopped_runs / name)

    # A solver also converges from a misread point, so look at the point before it moves.
    unmoved = Output(shutil.copytree(out.folder, tmp_path / "unmoved"))
    (unmoved.folder / "model.json").unlink()
    resume(unmoved, f"{stored['flags']} --tol 0 --max-rounds {out.result['rounds']}", status=3)
    assert coefficients(unmoved.model) == close_to(coefficients(out.model))

    resume(out, f"{stored['flags']} {stored['onward']}", status=0)
    assert out.result["objective"] == close_to(stored["trace"]["objective"][-1], 1e-9)
    assert coefficients(out.model) == close_to(coefficients(stored), 1e-4)


def json_type(value):
    return "number" if type(value) in (int, float) else type(value).__name__


def members(value, path=""):
    """The path and the type of everything in a JSON value. A list's entries share one path."""
    found = {(path, json_type(value))}
    if isinstance(value, dict):
        found.update(*(members(entry, f"{path}.{name}") for name, entry in value.items()))
    elif isinstance(value, list):
        found.update(*(members(entry, f"{path}[]") for entry in value))
    return found


def assert_same_answer(out, stored):
    assert out.result["status"] == stored.result["status"]
    assert out.result["objective"] == close_to(stored.result["objective"], 1e-9)
    assert coefficients(out.model) == close_to(coefficients(stored.model), 1e-5)


@pytest.fixture(scope="module", params=JOB_FILES)
def job_outputs(request, tmp_path_factory):
    """What a stored job file gives now, and what it gave."""
    stored = Output(STORED / "outputs" / request.param)
    status = 0 if stored.result["status"] == "converged" else 3
    return run(tmp_path_factory.mktemp("job"), f"{request.param}.yaml", cwd=INPUTS, status=status), stored


def test_job_file_means_the_same(job_outputs):
    out, stored = job_outputs
    assert (stored.result["job"] | {"out": str(out.folder)}).items() <= out.result["job"].items()
    assert_same_answer(out, stored)


def test_result_and_model_keep_their_members(job_outputs):
    out, stored = job_outputs
    result = stored.result
    scores = result.get("test", {})
    if 0 < scores.get("rows", 0) - sum(group["rows"] for group in scores.get("groups", [])) < 5:
        # That line gave away the scores of the few other rows.
        del scores["groups"]
    assert members(result) - members(out.result) == set()
    assert members(stored.model) - members(out.model) == set()


@pytest.mark.parametrize("name", JOB_FILES)
def test_job_in_a_stored_result_runs_again(name, tmp_path):
    stored = Output(STORED / "outputs" / name)
    folder = shutil.copytree(INPUTS, tmp_path / "inputs")
    (folder / "again.yaml").write_text(json.dumps(stored.result["job"]))
    status = 0 if stored.result["status"] == "converged" else 3
    assert_same_answer(run(tmp_path / "out", "again.yaml", cwd=folder, status=status), stored)


@pytest.mark.parametrize(
    ("name", "rows"), [("sites", "site-1.libsvm"), ("table", "table.csv"), ("ranking", "table.csv")]
)
def test_model_predicts_the_same(name, rows):
    folder = STORED / "outputs" / name
    with open(folder / "predictions.csv") as file:
        expected = [(row["label"], close_to(float(row["probability"]))) for row in csv.DictReader(file)]
    assert predictions(folder / "model.json", INPUTS / rows)[0] == expected


@pytest.fixture
def kits(tmp_path):
    """The stored kits, with new keys, since the repository holds none."""
    dgdmax("init", "--target", "keys", "--agents", len(AGENTS), "--out", tmp_path / "kits")
    for name in ("policy.yaml", "roster.yaml"):
        for newer in tmp_path.rglob(name):
            newer.unlink()
    return shutil.copytree(STORED / "kits", tmp_path / "kits", dirs_exist_ok=True)


def test_kits_run_to_the_same_model(kits, processes):
    environment = os.environ | {"PATH": f"{BUILD}{os.pathsep}{os.environ['PATH']}"}

    def start(party, *flags):
        return processes.start(party, *flags, program=kits / party / "run", env=environment)

    # Later flags win over a script's own, whose ports may be taken.
    hub = f"127.0.0.1:{free_port()}"
    parties = [start("coordinator", "--listen", hub)]
    for number, agent in enumerate(AGENTS):
        shutil.copy(INPUTS / f"site-{number}.libsvm", kits / agent / "data")
        own = f"127.0.0.1:{free_port()}"
        parties.append(start(agent, "--coordinator", hub, "--listen", own, "--advertise", own))
    for party in parties:
        party.ends_with(0)
    model, stored = Output(kits / "coordinator/out").model, Output(STORED / "outputs/deployed").model
    assert coefficients(model) == close_to(coefficients(stored), 1e-6)


@pytest.mark.parametrize("overwrite", [[], ["--overwrite"]])
def test_init_renews_the_keys_of_stored_kits(kits, overwrite):
    def read(*names):
        return [(kits / name).read_bytes() for name in names]

    authority, key = read("ca/ca.crt", "agent-1/tls.key")
    hosts = [f"--host=127.0.0.1:{7351 + number}" for number in range(len(AGENTS))]
    flags = [INPUTS / "deployed.yaml", "--coordinator", "127.0.0.1:7350", *hosts]
    dgdmax("init", *flags, "--renew", *overwrite, "--out", kits)
    assert read("ca/ca.crt", "agent-1/ca.crt") == [authority, authority]
    assert read("agent-1/tls.key") != [key]
    assert (kits / "agent-1/policy.yaml").exists() == bool(overwrite)
    assert (b"--policy" in read("agent-1/run")[0]) == bool(overwrite)
