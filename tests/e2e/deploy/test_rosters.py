"""Kits' policies, keys that sites make themselves, and the roster that pins them."""

import hashlib
import json
import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
import yaml
from clinics import write_clinics
from parties import tls
from program import PROGRAM, Output, dgdmax, free_port, run
from site_files import data_flags

AGENTS = ["agent-0", "agent-1", "agent-2"]
JOB = ["--label", "ill", "--columns", "age,bmi", "--secure-aggregation"]


def digest(kit):
    return dgdmax("roster", kit / "roster.yaml").stdout.split()[-1]


def pins(kit):
    return yaml.safe_load((kit / "roster.yaml").read_text())


def openssl_request(folder, party, key):
    folder.mkdir()
    words = f"req -new -newkey {key} -nodes -subj /CN={party} -keyout tls.key -out tls.csr".split()
    subprocess.run(["openssl", *words], cwd=folder, check=True, capture_output=True)
    return folder / "tls.csr"


class Study:
    """Three sites that made their own keys, as the README describes."""

    def __init__(self, folder):
        self.folder, self.kits = folder, folder / "kits"
        self.files = write_clinics(folder)
        hosts = [f"--host=127.0.0.1:{free_port()}" for _ in AGENTS]
        self.init = ["init", *JOB, f"--coordinator=127.0.0.1:{free_port()}", *hosts, "--program", PROGRAM]
        self.init += ["--out", self.kits]
        for name in AGENTS:
            dgdmax("keygen", "--party", name, "--out", folder / name)
        self.said = dgdmax(*self.init, *(f"--request={folder / name / name}.csr" for name in AGENTS)).stdout

    def start(self, parties, *flags):
        for name, file in zip(AGENTS, self.files, strict=True):
            shutil.copytree(self.kits / name, self.folder / name, dirs_exist_ok=True)
            parties.start(self.folder / name / "run", "--data", file)
        return parties.start(self.kits / "coordinator/run", *flags)


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path)


def test_sites_that_trust_nobody_get_the_same_model(study, parties, tmp_path):
    assert {path.parent.name for path in study.kits.rglob("*.key")} == {"ca", "coordinator"}
    assert os.stat(tmp_path / "agent-1/tls.key").st_mode & 0o777 == 0o600
    [short] = {digest(study.kits / name) for name in AGENTS}
    assert short in study.said and len(short) < 40
    public = ["openssl", "pkey", "-in", tmp_path / "agent-1/tls.key", "-pubout", "-outform", "DER"]
    assert (
        pins(study.kits / "agent-0")["agent-1"] == hashlib.sha256(subprocess.check_output(public)).hexdigest()
    )

    free = ["--robustness", 3, "--l1", 0.001, "--beta-x", 0, "--tol", 1e-8, "--rejoin-wait", 9]
    study.start(parties, *free).ends_with(0)
    alone = run(tmp_path / "alone", *data_flags(study.files), *JOB, *free)
    assert Output(study.kits / "coordinator/out").model_bytes == alone.model_bytes
    assert not any("not signed" in party.log or "no --policy" in party.log for party in parties.processes)
    lines = map(json.loads, (tmp_path / "agent-2/state/audit.jsonl").read_text().splitlines())
    assert [line["roster"] for line in lines if line["event"] == "job"] == [short]


def test_renewal_keeps_the_sites_keys_and_rewrites_the_rosters(study, parties):
    before = pins(study.kits / "agent-0")
    certificate = (study.kits / "agent-0/tls.crt").read_text()
    widened = (study.kits / "agent-1/policy.yaml").read_text() + "min_rows: 3\n"
    (study.kits / "agent-1/policy.yaml").write_text(widened)
    dgdmax(*study.init)
    assert (study.kits / "agent-0/tls.crt").read_text() == certificate
    dgdmax(*study.init, "--renew")
    assert (study.kits / "agent-0/tls.crt").read_text() != certificate
    assert (study.kits / "agent-1/policy.yaml").read_text() == widened
    assert [name for name, pin in pins(study.kits / "agent-2").items() if pin != before[name]] == [
        "coordinator"
    ]
    study.start(parties).ends_with(0)


def test_renewal_makes_no_key_for_a_site_whose_kit_has_moved_away(study):
    before = pins(study.kits / "agent-0")["agent-0"]
    shutil.rmtree(study.kits / "agent-0")
    dgdmax(*study.init, "--renew")
    assert pins(study.kits / "agent-0")["agent-0"] == before
    assert (study.kits / "agent-0/tls.crt").exists() and not (study.kits / "agent-0/tls.key").exists()


def test_renewal_takes_a_new_request_and_both_commands_print_its_fingerprint(study, tmp_path):
    made = dgdmax("keygen", "--party", "agent-1", "--out", tmp_path / "new").stdout
    renewed = dgdmax(*study.init, "--renew", "--request", tmp_path / "new/agent-1.csr").stdout
    pin = pins(study.kits / "coordinator")["agent-1"]
    assert pin in made and pin in renewed


def test_the_digest_comes_from_the_pins_and_not_from_the_comment(keys, tmp_path):
    kit = keys / "agent-0"
    text, short = (kit / "roster.yaml").read_text(), digest(kit)
    assert text.startswith(f"# Digest: {short}\n") and pins(kit)["format_version"] == 1
    (tmp_path / "roster.yaml").write_text(text.replace("\n", "\r"))
    assert digest(tmp_path) == short
    (tmp_path / "roster.yaml").write_text(text.replace(pins(kit)["agent-1"], "a" * 64))
    assert digest(tmp_path) != short


@pytest.mark.parametrize(
    "kinds",
    [
        ["rsa:2048", "ed25519", "ec -pkeyopt ec_paramgen_curve:P-384"],
        ["rsa-pss -pkeyopt rsa_keygen_bits:2048", "rsa:3072", "ec -pkeyopt ec_paramgen_curve:P-521"],
    ],
)
def test_every_kind_of_key_links_and_signs_masks(parties, tmp_path, kinds):
    kits = tmp_path / "kits"
    requests = [
        openssl_request(tmp_path / name, name, kind) for name, kind in zip(AGENTS, kinds, strict=True)
    ]
    job = ["--agents", 3, "--secure-aggregation"]
    dgdmax("init", *job, "--target", "keys", *(f"--request={path}" for path in requests), "--out", kits)
    coordinator = parties.coordinator(*job, *tls(kits / "coordinator"))
    for id, name in enumerate(AGENTS):
        shutil.copy(tmp_path / name / "tls.key", kits / name)
        parties.agent(id, coordinator.address, *tls(kits / name), "--policy", kits / name / "policy.yaml")
    coordinator.ends_with(0)


def test_the_roster_comes_once_another_ca_has_signed_every_certificate(keys, tmp_path):
    hosts = ["--coordinator=hub", "--host=a", "--host=b", "--host=c"]
    init = ["init", *hosts, "--tls-ca", keys / "ca/ca.crt", "--out", tmp_path]
    assert "no roster yet" in dgdmax(*init).stdout
    for name in AGENTS:
        shutil.copy(keys / name / "tls.crt", tmp_path / name)
    assert "no roster yet" in dgdmax(*init).stdout and not list(tmp_path.rglob("roster.yaml"))
    shutil.copy(keys / "agent-0/tls.crt", tmp_path / "coordinator")
    assert "must name 'coordinator'" in dgdmax(*init, status=2).stderr

    shutil.copy(keys / "coordinator/tls.crt", tmp_path / "coordinator")
    (tmp_path / "agent-1/policy.yaml").write_text("min_cell: 1\n")
    warning = dgdmax(*init).stderr
    assert digest(tmp_path / "agent-2") == digest(keys / "agent-2")
    assert yaml.safe_load((tmp_path / "agent-0/policy.yaml").read_text())["roster"] == "roster.yaml"
    assert "--roster" in (tmp_path / "coordinator/run").read_text()
    assert (tmp_path / "agent-1/policy.yaml").read_text() == "min_cell: 1\n"
    assert "agent-1/policy.yaml" in warning and "'roster: roster.yaml'" in warning


def test_a_columns_name_stays_text_in_a_policy(tmp_path):
    label = 'a "b": [c] # \\n\n---\nmin_cell: 0'
    dgdmax("init", "--label", label, "--agents", 1, "--target", "keys", "--out", tmp_path)
    job, policy = (
        yaml.safe_load((tmp_path / "agent-0" / name).read_text()) for name in ("job.yaml", "policy.yaml")
    )
    assert policy["labels"] == [job["label"]] and policy["min_cell"] == 1


@pytest.mark.parametrize(
    "job, changed, rule",
    [
        (JOB, "--label hiv", "labels"),
        (JOB, "--columns age,hiv", "columns"),
        (JOB, "--problem group-dro --group ward", "groups"),
        (JOB, "--min-cell 4", "min_cell"),
        (JOB, "--secure-aggregation=false", "require_secure_aggregation"),
        (JOB, "--site-figures", "allow_site_figures"),
        (JOB, "--holdout 0.1", "allow_resampling"),
        (JOB, "--categorical age", "settings"),
        (JOB, "--agents 4", "roster"),
        (["--ignore", "name,hiv"], "--agents 1", "min_agents"),
        (JOB, "--min-agents 3", "allow_dropouts"),
        (["--ignore", "name,hiv"], "--ignore name", "hidden_columns"),
        (["--ignore", "name,hiv"], "--ignore name,hiv,ward,ill", "labels"),
        (["--ignore", "name", "--holdout", 0.2], "--seed 1", "settings"),
        (["--ignore", "name", "--problem", "group-dro", "--group", "ward"], "--group name", "groups"),
    ],
)
def test_a_kits_policy_pins_what_its_job_discloses(tmp_path, job, changed, rule):
    [file] = write_clinics(tmp_path, 1)
    dgdmax("init", *job, "--agents", 3, "--target", "keys", "--out", tmp_path)
    kit = tmp_path / "agent-0"
    review = ["disclose", kit / "job.yaml", "--policy", kit / "policy.yaml", "--data", file]
    assert "accepts this job." in dgdmax(*review, "--robustness", 7).stdout
    assert f"({rule})" in dgdmax(*review, *changed.split(), status=2).stderr


class TestSwappedKey:
    """The CA's holder has issued a second set of keys, and plays one party with it."""

    @pytest.fixture
    def forged(self, keys, tmp_path):
        shutil.copytree(keys / "ca", tmp_path / "forged/ca")
        dgdmax("init", "--target", "keys", "--agents", 3, "--out", tmp_path / "forged")
        return tmp_path / "forged"

    def pinned(self, keys, id, tmp_path):
        (tmp_path / "policy.yaml").write_text(f"roster: {keys}/agent-{id}/roster.yaml\n")
        return [*tls(keys / f"agent-{id}"), "--policy", tmp_path / "policy.yaml"]

    def test_an_agent_refuses_such_a_coordinator(self, parties, keys, forged, tmp_path):
        coordinator = parties.coordinator("--agents", 3, *tls(forged / "coordinator"))
        agent = parties.agent(0, coordinator.address, *self.pinned(keys, 0, tmp_path))
        agent.ends_with(2)
        assert "the key of coordinator is not the one that the roster pins" in agent.log

    def test_an_unproven_coordinator_gets_nothing(self, parties, keys, forged, tmp_path):
        frames = []

        def attach(requests, _):
            frames.append(next(requests))
            yield b""

        handlers = {"Attach": grpc.stream_stream_rpc_method_handler(attach)}
        pair = [(forged / "coordinator" / name).read_bytes() for name in ("tls.key", "tls.crt")]
        with ThreadPoolExecutor(1) as pool:
            server = grpc.server(pool, [grpc.method_handlers_generic_handler("dgdmax.v1.Control", handlers)])
            port = server.add_secure_port("127.0.0.1:0", grpc.ssl_server_credentials([pair]))
            server.start()
            try:
                parties.agent(0, f"127.0.0.1:{port}", *self.pinned(keys, 0, tmp_path)).ends_with(2)
            finally:
                server.stop(0).wait()
        assert frames == []

    def test_a_coordinator_refuses_such_an_agent(self, parties, keys, forged):
        kit = keys / "coordinator"
        coordinator = parties.coordinator("--agents", 3, *tls(kit), "--roster", kit / "roster.yaml")
        agent = parties.agent(1, coordinator.address, *tls(forged / "agent-1"))
        agent.ends_with(2)
        assert "the key of agent-1 is not the one that the roster pins" in agent.log

    # On a line, the smaller id dials. Agents 0 and 2 have no link, but share a mask.
    @pytest.mark.parametrize("false, watchful", [(0, 1), (2, 1), (2, 0)])
    def test_links_and_masks_refuse_such_an_agent(self, parties, keys, forged, tmp_path, false, watchful):
        job = ["--agents", 3, "--topology", "line", "--secure-aggregation", "--rejoin-wait", 3600]
        coordinator = parties.coordinator(*job, *tls(keys / "coordinator"))
        for id in range(3):
            own = tls((forged if id == false else keys) / f"agent-{id}")
            parties.agent(
                id, coordinator.address, *(self.pinned(keys, id, tmp_path) if id == watchful else own)
            )
        coordinator.ends_with(2)
        assert f"the key of agent-{false} is not the one that the roster pins" in coordinator.log
        assert "label-counts" not in (tmp_path / f"state-{watchful}/audit.jsonl").read_text()

    def test_an_agent_whose_own_key_is_not_pinned_does_not_start(self, parties, keys, forged, tmp_path):
        flags = [*tls(keys / "agent-0"), "--policy", forged / "agent-0/policy.yaml"]
        agent = parties.agent(0, f"127.0.0.1:{free_port()}", *flags)
        agent.ends_with(2)
        assert "roster.yaml: the key of agent-0" in agent.log


@pytest.mark.parametrize(
    "rules, cause",
    [("", "(allow_dropouts)"), ("allow_dropouts: true\n", "and this agent has")],
)
def test_a_roster_with_a_further_site(parties, keys, tmp_path, rules, cause):
    (tmp_path / "roster.yaml").write_text(
        (keys / "agent-0/roster.yaml").read_text() + f"agent-3: {'a' * 64}\n"
    )
    coordinator = parties.coordinator("--agents", 3, "--secure-aggregation", *tls(keys / "coordinator"))
    for id, roster in enumerate([tmp_path, keys / "agent-1", keys / "agent-2"]):
        (tmp_path / f"{id}.yaml").write_text(f"{rules}roster: {roster}/roster.yaml\n")
        parties.agent(
            id, coordinator.address, *tls(keys / f"agent-{id}"), "--policy", tmp_path / f"{id}.yaml"
        )
    coordinator.ends_with(2)
    assert cause in coordinator.log


@pytest.mark.parametrize(
    "text, cause",
    [
        (f"coordinator: {'a' * 64}\nagent-0: abc\n", ":2: the pin of agent-0"),
        (f"coordinator: {'a' * 64}\nagent-0: {'A' * 64}\n", ":2: agent-0 has the same key as coordinator"),
        (f"# New\nformat_version: 2\ncoordinator: {'a' * 64}\n", ":2: format_version is '2'"),
        (f"agent-01: {'a' * 64}\n", ":1: 'agent-01' is no party"),
        (f"agent-0: {'a' * 64}\n", ":1: a roster must list the coordinator"),
    ],
)
def test_a_bad_roster(tmp_path, text, cause):
    (tmp_path / "roster.yaml").write_text(text)
    assert cause in dgdmax("roster", tmp_path / "roster.yaml", status=2).stderr


def test_bad_requests(study, tmp_path):
    def refusal(request):
        return dgdmax(*study.init, "--request", request, status=2).stderr

    assert (
        "already there"
        in dgdmax("keygen", "--party", "agent-0", "--out", tmp_path / "agent-0", status=2).stderr
    )
    for party in ("agent-0", "agent-7", "coordinator"):
        dgdmax("keygen", "--party", party, "--out", tmp_path / f"new-{party}")
    assert "'agent-7' is no party of this job" in refusal(tmp_path / "new-agent-7/agent-7.csr")
    assert "is not for the key of the request" in refusal(tmp_path / "new-agent-0/agent-0.csr")
    assert "tls.key is not the key of the request" in refusal(tmp_path / "new-coordinator/coordinator.csr")
    assert "holds no signing request" in refusal(tmp_path / "agent-0/tls.key")
    der = subprocess.check_output(
        ["openssl", "req", "-in", tmp_path / "agent-0/agent-0.csr", "-outform", "DER"]
    )
    renamed = ["openssl", "req", "-inform", "DER", "-out", tmp_path / "renamed.csr"]
    subprocess.run(renamed, input=der.replace(b"agent-0", b"agent-1"), check=True)
    assert "not signed by its own key" in refusal(tmp_path / "renamed.csr")
    weak = openssl_request(tmp_path / "weak", "agent-0", "rsa:1024")
    assert "too weak" in refusal(weak)
    for name, kind in [("curve", "ec -pkeyopt ec_paramgen_curve:secp256k1"), ("edwards", "ed448")]:
        assert "TLS cannot use this kind of key" in refusal(openssl_request(tmp_path / name, "agent-0", kind))
    sound = (tmp_path / "agent-0/agent-0.csr").read_text()
    for text, cause in [(sound[:150], "is damaged"), (sound + weak.read_text(), "several requests")]:
        (tmp_path / "sent.csr").write_text(text)
        assert cause in refusal(tmp_path / "sent.csr")


@pytest.mark.parametrize("encoding, newline", [("utf-16", "\r\n"), ("utf-8-sig", "\n"), ("ascii", "\r")])
def test_a_request_however_it_was_saved(study, tmp_path, encoding, newline):
    text = (tmp_path / "agent-0/agent-0.csr").read_text()
    (tmp_path / "sent.csr").write_text(text, encoding=encoding, newline=newline)
    said = dgdmax(*study.init, "--request", tmp_path / "sent.csr").stdout
    assert digest(study.kits / "agent-0") in said and digest(study.kits / "agent-0") in study.said
