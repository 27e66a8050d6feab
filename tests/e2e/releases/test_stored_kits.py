"""The kits of earlier releases still run, with their policies, rosters, checkpoints and audit logs."""

import json
import re
import shutil

import pytest
from kit_runs import run_kits, start_agents
from program import ROOT, Output, dgdmax, free_port
from recording import policy_verdict
from stored import FIRST, SECOND, assert_same_answer, close_to, coefficients, members

AGENTS = ["agent-0", "agent-1", "agent-2"]
PIN = re.compile(r"^(agent-\d+|coordinator): \w+$", re.MULTILINE)
each_kit = pytest.mark.parametrize("name", ["relayed", "direct"])


def with_new_keys(stored, kits):
    """The repository holds no keys. So each stored roster gets the new keys' pins, and keeps its form."""
    dgdmax("init", "--target", "keys", "--agents", len(AGENTS), "--out", kits)
    pins = {line[1]: line[0] for line in PIN.finditer((kits / "coordinator/roster.yaml").read_text())}
    for name in ("policy.yaml", "roster.yaml"):
        for newer in kits.rglob(name):
            newer.unlink()
    shutil.copytree(stored, kits, dirs_exist_ok=True)
    for roster in kits.rglob("roster.yaml"):
        roster.write_text(PIN.sub(lambda line: pins[line[1]], roster.read_text()))
    return kits


def give_rows(kits, release, suffix):
    for number, agent in enumerate(AGENTS):
        shutil.copy(release.inputs / f"site-{number}.{suffix}", kits / agent / "data")


def kits_with_policies(name, tmp_path):
    kits = with_new_keys(SECOND.folder / "kits" / name, tmp_path / name)
    give_rows(kits, SECOND, "csv")
    return kits


def renew(kits, job, *flags):
    hosts = [f"--host=127.0.0.1:{7351 + number}" for number in range(len(AGENTS))]
    dgdmax("init", job, "--coordinator", "127.0.0.1:7350", *hosts, "--renew", *flags, "--out", kits)


def test_kits_without_policies_run_to_the_same_model(processes, tmp_path):
    kits = with_new_keys(FIRST.folder / "kits", tmp_path / "kits")
    give_rows(kits, FIRST, "libsvm")
    run_kits(processes, kits)
    model, stored = Output(kits / "coordinator/out").model, FIRST.output("deployed").model
    assert coefficients(model) == close_to(coefficients(stored), 1e-6)


@pytest.mark.parametrize("overwrite", [[], ["--overwrite"]])
def test_init_renews_the_keys_of_kits_without_policies(tmp_path, overwrite):
    kits = with_new_keys(FIRST.folder / "kits", tmp_path / "kits")

    def read(*names):
        return [(kits / name).read_bytes() for name in names]

    authority, key = read("ca/ca.crt", "agent-1/tls.key")
    renew(kits, FIRST.inputs / "deployed.yaml", *overwrite)
    assert read("ca/ca.crt", "agent-1/ca.crt") == [authority, authority]
    assert read("agent-1/tls.key") != [key]
    assert (kits / "agent-1/policy.yaml").exists() == bool(overwrite)
    assert (b"--policy" in read("agent-1/run")[0]) == bool(overwrite)


@each_kit
def test_kits_with_policies_run_to_the_same_answer(processes, tmp_path, name):
    kits = kits_with_policies(name, tmp_path)
    run_kits(processes, kits)
    assert_same_answer(Output(kits / "coordinator/out"), SECOND.output(name))


@each_kit
@pytest.mark.filterwarnings("ignore:.*missing:UserWarning")
def test_python_coordinates_from_a_stored_kit(processes, tmp_path, name):
    pytest.importorskip("dgdmax._native", reason="this build has no Python module")
    kits, hub = kits_with_policies(name, tmp_path), f"127.0.0.1:{free_port()}"
    start_agents(processes, kits, hub)
    pytest.importorskip("dgdmax").run(kit=kits / "coordinator", listen=hub, out=tmp_path / "out")
    assert_same_answer(Output(tmp_path / "out"), SECOND.output(name))


@each_kit
def test_renewed_kits_go_on_from_their_checkpoints_and_audit_logs(processes, tmp_path, name):
    kits = kits_with_policies(name, tmp_path)
    SECOND.unpack("kit-states.tar.gz", name, tmp_path)
    logs = {path: path.read_text() for path in (kits / agent / "state/audit.jsonl" for agent in AGENTS)}
    key = (kits / "agent-1/tls.key").read_bytes()
    renew(kits, SECOND.inputs / f"{name}.yaml", *(["--outbound-only", "all"] if name == "relayed" else []))
    assert (kits / "agent-1/tls.key").read_bytes() != key

    run_kits(processes, kits)
    assert "checkpoint of round 2" in (tmp_path / "coordinator.log").read_text()
    assert_same_answer(Output(kits / "coordinator/out"), SECOND.output(name))
    for path, stored in logs.items():
        assert path.read_text().startswith(stored)
        added = path.read_text().removeprefix(stored)
        assert_log_goes_on(*([json.loads(line) for line in text.splitlines()] for text in (stored, added)))


def assert_log_goes_on(stored, added):
    assert members(stored) - members(added) == set()
    assert {line["run"] for line in added} == {line["run"] for line in stored}
    before, after = (
        {line["kind"]: line["masked"] for line in log if "kind" in line} for log in (stored, added)
    )
    assert {kind for kind, masked in after.items() if before.get(kind) and not masked} == set()
    # Whoever reads an old log must find each of its kinds in today's manual.
    manual = (ROOT / "docs/security.md").read_text()
    assert {kind for kind in before if f"`{kind}`" not in manual} == set()


@each_kit
def test_roster_has_the_same_digest(name):
    roster = SECOND.folder / "kits" / name / "agent-0/roster.yaml"
    digest = re.search(r"Digest: \S+", roster.read_text())[0]
    assert digest in dgdmax("roster", roster).stdout


@pytest.mark.parametrize(
    ("job", "verdicts"), SECOND.records("verdicts.json").items(), ids=["relayed", "direct", "own"]
)
def test_policy_accepts_and_refuses_the_same_jobs(job, verdicts):
    assert {flags: policy_verdict(f"{job} {flags}", SECOND.folder) for flags in verdicts} == verdicts
