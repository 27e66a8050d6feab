"""What `dgdmax init` writes, and what it refuses."""

import base64
import itertools
import json
import shlex
import shutil
import subprocess

import kubernetes_validate
import pytest
import yaml
from containers import compose_program
from program import PROGRAM, dgdmax, free_port, run
from site_files import data_flags

AWKWARD = """a b'c"d$HOME ${x} $(id) `id` %h \\n;#: {{image}} é.csv"""
HOSTS = ["--coordinator", "hub", "--host", "a", "--host", "b"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_each_kit_has_its_own_secret_and_no_other(tmp_path):
    dgdmax("init", *HOSTS, "--robustness", 3, "--out", tmp_path)
    secrets = {path: text for path, text in contents(tmp_path).items() if b"PRIVATE KEY" in text}
    names = ["agent-0/tls.key", "agent-1/tls.key", "ca/ca.key", "coordinator/tls.key"]
    assert sorted(secrets) == [tmp_path / name for name in names]
    assert len(set(secrets.values())) == 4
    assert {path.stat().st_mode & 0o777 for path in secrets} == {0o600}
    assert yaml.safe_load((tmp_path / "agent-1/job.yaml").read_text()) == {"robustness": 3, "agents": 2}
    assert yaml.safe_load((tmp_path / "agent-1/kit.yaml").read_text())["format_version"] == 1
    verify = ["openssl", "verify", "-x509_strict", "-purpose", "sslclient", "-verify_hostname", "agent-1"]
    subprocess.run([*verify, "-CAfile", "ca/ca.crt", "agent-1/tls.crt"], cwd=tmp_path, check=True)


CLOSED_SITES = [*HOSTS, "--host", "c", "--relay", "--outbound-only", 1, "--outbound-only", 2]
ALL_RELAYED = [*CLOSED_SITES, "--outbound-only", 0]


def topology_of(kits):
    return yaml.safe_load((kits / "agent-1/job.yaml").read_text()).get("topology")


@pytest.mark.parametrize(
    "flags, topology",
    [
        ([*ALL_RELAYED, "--secure-aggregation"], "auto"),
        ([*ALL_RELAYED, "--secure-aggregation", "--topology", "ring"], "ring"),
        ([*CLOSED_SITES, "--secure-aggregation"], None),
        (ALL_RELAYED, None),
    ],
)
def test_masked_kits_whose_links_are_all_relayed_get_the_automatic_graph(tmp_path, flags, topology):
    for again in ([], ["--renew"]):
        dgdmax("init", *flags, *again, "--out", tmp_path)
        assert topology_of(tmp_path) == topology


def test_kits_on_the_default_graph_keep_it(tmp_path):
    dgdmax("init", *CLOSED_SITES, "--secure-aggregation", "--out", tmp_path)
    shutil.rmtree(tmp_path / "coordinator")
    dgdmax("init", *ALL_RELAYED, "--secure-aggregation", "--overwrite", "--out", tmp_path)
    assert topology_of(tmp_path) is None


def test_containers_on_the_automatic_graph_can_link_any_pair(tmp_path):
    dgdmax(
        "init",
        "--target",
        "compose",
        "--topology",
        "auto",
        "--problem",
        "quadratic",
        "--method",
        "gdmax-qn",
        "--out",
        tmp_path,
    )
    networks = yaml.safe_load((tmp_path / "docker-compose.yml").read_text())["networks"]
    assert {f"link-{i}-{j}" for i, j in itertools.combinations(range(4), 2)} <= set(networks)
    assert topology_of(tmp_path) == "auto"


def test_a_second_init_loses_nothing(tmp_path):
    dgdmax("init", *HOSTS, "--out", tmp_path)
    first = contents(tmp_path)
    keys = {path: text for path, text in first.items() if path.suffix in (".key", ".crt")}
    assert "Kept the CA" in dgdmax("init", *HOSTS, "--out", tmp_path).stdout
    assert "--overwrite" in dgdmax("init", *HOSTS, "--host", "c", "--out", tmp_path, status=2).stderr
    assert contents(tmp_path) == first

    grown = ["init", *HOSTS, "--host", "c", "--out", tmp_path]
    dgdmax(*grown, "--overwrite")
    assert keys.items() <= contents(tmp_path).items()
    assert (tmp_path / "agent-2/tls.key").exists()

    dgdmax(*grown, "--renew")
    assert {path.name for path in keys if path.read_bytes() != keys[path]} == {"tls.crt", "tls.key"}

    (tmp_path / "agent-0/kit.yaml").write_text("format_version: 2\n")
    assert "format 1" in dgdmax(*grown, "--overwrite", status=2).stderr
    shutil.rmtree(tmp_path / "ca")
    assert "a new CA would void" in dgdmax(*grown, "--overwrite", "--renew", status=2).stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
def test_a_file_of_hosts(tmp_path, encoding):
    hosts = tmp_path / "hosts"
    hosts.write_bytes(
        "\ufeff# sites\r\nhub\r\n\r\n fd77::2 \r\n[fd77::3]:9 # third\r\nHub:7351".encode(encoding)
    )
    listed = dgdmax("init", "--coordinator", "hub", "--hosts", hosts, "--out", tmp_path / "kits").stdout
    addresses = [line.split()[1] for line in listed.splitlines() if line.startswith("  ")]
    assert addresses == ["hub:7350", "hub:7352", "[fd77::2]:7350", "[fd77::3]:9", "hub:7351"]
    hosts.write_text("a\nb c\n")
    refused = dgdmax("init", "--coordinator", "hub", "--hosts", hosts, "--out", tmp_path / "more", status=2)
    assert f"{hosts}:2: 'b c'" in refused.stderr


@pytest.mark.parametrize(
    "flags, cause",
    [
        ([], "--coordinator"),
        (["--target", "swarm"], "systemd, compose, kubernetes or keys"),
        ([*HOSTS, "--agents", 3], "there are 2"),
        ([*HOSTS, "--host", "c:1", "--host", "c:1"], "two parties have the address c:1"),
        ([*HOSTS, "--host", "0.0.0.0"], "can dial"),
        ([*HOSTS, "--host", "c;reboot"], "is not HOST"),
        ([*HOSTS, "--data", "all.csv"], "dgdmax split"),
        ([*HOSTS, "--data", "a\nb", "--data", "c"], "printable"),
        ([*HOSTS, "--name", "Trial 1"], "--name"),
        ([*HOSTS, "--insecure"], "always use TLS"),
        ([*HOSTS, "--outbound-only", "hub"], "an agent's id or host"),
        (
            [*HOSTS, "--outbound-only", "all"],
            "the edge 0-1 cannot be dialled, since both of its hosts are outbound only: give --relay",
        ),
        ([*HOSTS, "--problem", "remote", "--objective", "far:1"], "--insecure allows that"),
        (
            ["--target", "compose", "--problem", "remote", "--objective", "localhost:1"],
            "inside the agent's container",
        ),
        (["--target", "kubernetes", "--storage", "1Gi}"], "--storage"),
        ([*HOSTS, "--image", "x"], "--image applies only"),
        ([*HOSTS, "--valid-days", 0], "--valid-days"),
        (["--target", "compose", "--host", "a"], "only to --target systemd"),
        (["--target", "compose", "--data", "absent-0", "--data", "absent-1"], "absent-0"),
        (["--target", "compose", "--subnet", "10.0.0.0/28"], "too small"),
        (["--target", "compose", "--subnet", "10.0.0.1/16"], "no IPv4 range"),
    ],
)
def test_bad_flags_write_nothing(tmp_path, flags, cause):
    assert cause in dgdmax("init", *flags, "--out", tmp_path / "kits", status=2).stderr
    assert not (tmp_path / "kits").exists()


def test_systemd_accepts_the_units_and_a_path_stays_text(tmp_path):
    path = tmp_path / AWKWARD
    dgdmax("init", *HOSTS, "--data", path, "--data", "b", "--program", PROGRAM, "--out", tmp_path)
    units = sorted(tmp_path.glob("*/*.service"))
    assert len(units) == 3
    checked = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    assert (checked.returncode, checked.stderr) == (0, "")

    # Its debug output has the command as systemd parsed it: in shell quotes, with "$$" still to become "$".
    debug = ["env", "SYSTEMD_LOG_LEVEL=debug", "systemd-analyze", "verify", units[0]]
    parsed = subprocess.run(debug, capture_output=True, text=True).stdout.split("Command Line: ")[1]
    words = shlex.split(parsed.splitlines()[0].replace("\\$", "$").replace("\\`", "`"))
    assert f"--data={path}".replace("$", "$$") in words

    started = subprocess.run([tmp_path / "agent-0/run"], capture_output=True, text=True)
    assert started.returncode == 2 and f"cannot read {path}: No such file" in started.stderr


def test_kits_carry_the_graphs_files_and_each_operator_brings_data(parties, shards, tmp_path):
    (tmp_path / "edges").write_text("0 2\n2 1\n")
    (tmp_path / "matrix").write_text("0.75 0 0.25\n0 0.75 0.25\n0.25 0.25 0.5\n")
    (tmp_path / "job.yaml").write_text("topology: edges\nweights: matrix\nrobustness: 2\n")
    expected = run(tmp_path / "expected", tmp_path / "job.yaml", *data_flags(shards)).model_bytes
    hosts = [f"--host=127.0.0.{id + 2}:{free_port()}" for id in range(3)]
    flags = [f"--coordinator=127.0.0.1:{free_port()}", *hosts, "--program", PROGRAM]
    kits = tmp_path / "kits"
    dgdmax("init", tmp_path / "job.yaml", *flags, "--out", kits)
    for name in ("edges", "matrix", "job.yaml"):
        (tmp_path / name).unlink()
    for id in (0, 1):
        (kits / f"agent-{id}/data").symlink_to(shards[id])
        parties.start(kits / f"agent-{id}/run")
    parties.start(kits / "agent-2/run", "--data", shards[2])
    parties.start(kits / "coordinator/run").ends_with(0)
    assert (kits / "coordinator/out/model.json").read_bytes() == expected


def test_a_compose_file_for_any_graph(tmp_path):
    edges = {(i, j) for i in range(9) for j in range(i + 1, 9) if (i + j) % 3}
    (tmp_path / "graph").write_text("".join(f"{i} {j}\n" for i, j in edges))
    files = [tmp_path / f"{id}{AWKWARD}" for id in range(9)]
    for file in files:
        file.touch()
    flags = ["--topology", tmp_path / "graph", *(f"--data={file}" for file in files)]
    dgdmax("init", "--target", "compose", *flags, "--out", tmp_path / "kits")
    shown = subprocess.run(
        [*compose_program(), "config"], cwd=tmp_path / "kits", capture_output=True, text=True
    )
    assert shown.returncode == 0, shown.stderr
    # What Compose prints is a compose file again, with "$" doubled.
    config = yaml.safe_load(shown.stdout.replace("$$", "$"))
    agents = [config["services"][f"agent-{id}"] for id in range(9)]
    pairs = itertools.combinations(range(9), 2)
    assert {(i, j) for i, j in pairs if set(agents[i]["networks"]) & set(agents[j]["networks"])} == edges
    assert len({json.dumps(network["ipam"]) for network in config["networks"].values()}) == len(edges) + 9
    assert f"--data=/data/{files[4].name}" in agents[4]["command"]
    assert str(files[4]) in [mount["source"] for mount in agents[4]["volumes"] if isinstance(mount, dict)]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_kubernetes_manifests_meet_the_schema(tmp_path):
    flags = [
        "--topology",
        "line",
        "--data",
        AWKWARD,
        "--data",
        "b",
        "--data",
        "c",
        "--name",
        "no",
        "--storage",
        "2Ti",
    ]
    dgdmax("init", "--target", "kubernetes", *flags, "--out", tmp_path)
    assert (tmp_path / "kubernetes.yaml").stat().st_mode & 0o777 == 0o600
    documents = yaml.safe_load_all((tmp_path / "kubernetes.yaml").read_text())
    objects = {(document["kind"], document["metadata"]["name"]): document for document in documents}
    assert len(objects) == 4 * 5
    for (_, name), document in objects.items():
        if name.startswith(("no-coordinator", "no-agent-0")):
            kubernetes_validate.validate(document, "1.31", strict=True)

    secret = objects["Secret", "no-agent-2"]["data"]
    kit = {path.name: text for path, text in contents(tmp_path / "agent-2").items()}
    assert {name: base64.b64decode(text) for name, text in secret.items()} == kit
    container = objects["Deployment", "no-agent-0"]["spec"]["template"]["spec"]["containers"][0]
    assert f"--data=/data/{AWKWARD}".replace("$", "$$") in container["args"]
    assert {"--coordinator=no-coordinator:7350", "--stay", "--metrics-listen=[::]:7380"} <= set(
        container["args"]
    )
    volumes = objects["Deployment", "no-agent-0"]["spec"]["template"]["spec"]["volumes"]
    assert volumes[-1] == {"name": "data", "persistentVolumeClaim": {"claimName": "no-agent-0-data"}}
    assert container["volumeMounts"][-1]["readOnly"]
    claim = objects["PersistentVolumeClaim", "no-agent-0-state"]
    assert claim["spec"]["resources"]["requests"]["storage"] == "2Ti"
    callers = objects["NetworkPolicy", "no-agent-2"]["spec"]["ingress"][1]["from"][0]["podSelector"]
    assert sorted(callers["matchExpressions"][0]["values"]) == ["agent-1", "agent-2"]

    container["imagePolicy"] = "a key that the schema lacks"
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(objects["Deployment", "no-agent-0"], "1.31", strict=True)


def kubernetes_objects(folder):
    documents = yaml.safe_load_all((folder / "kubernetes.yaml").read_text())
    return {(document["kind"], document["metadata"]["name"]): document for document in documents}


def test_renewed_kubernetes_secrets_hold_the_new_keys_and_an_edited_policy(tmp_path):
    init = ["init", "--target", "kubernetes", "--agents", 2, "--out", tmp_path]
    dgdmax(*init)
    key = (tmp_path / "agent-0/tls.key").read_bytes()
    (tmp_path / "agent-0/policy.yaml").write_text("min_rows: 7\n")
    assert "kubernetes.yaml would change" in dgdmax(*init, "--renew", "--image", "other", status=2).stderr
    dgdmax(*init, "--renew")
    secret = kubernetes_objects(tmp_path)["Secret", "dgdmax-agent-0"]["data"]
    kit = {path.name: text for path, text in contents(tmp_path / "agent-0").items()}
    assert {name: base64.b64decode(text) for name, text in secret.items()} == kit
    assert kit["policy.yaml"] == b"min_rows: 7\n" and kit["tls.key"] != key


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_pod_takes_its_own_key_from_a_secret_of_its_own(tmp_path):
    dgdmax("keygen", "--party", "agent-1", "--out", tmp_path / "site")
    flags = ["--agents", 2, "--request", tmp_path / "site/agent-1.csr", "--out", tmp_path]
    assert "secret generic dgdmax-agent-1-key" in dgdmax("init", "--target", "kubernetes", *flags).stdout
    objects = kubernetes_objects(tmp_path)
    assert "tls.key" not in objects["Secret", "dgdmax-agent-1"]["data"]
    agent = objects["Deployment", "dgdmax-agent-1"]
    kubernetes_validate.validate(agent, "1.31", strict=True)
    sources = agent["spec"]["template"]["spec"]["volumes"][0]["projected"]["sources"]
    assert [source["secret"]["name"] for source in sources] == ["dgdmax-agent-1", "dgdmax-agent-1-key"]


def test_hosts_are_marked_outbound_only_in_the_file_or_by_flag(tmp_path):
    (tmp_path / "hosts").write_text("a\tOutbound-Only  # a bank\nb:9\nc\nd\n")
    flags = ["--hosts", tmp_path / "hosts", "--outbound-only", "b", "--outbound-only", 3, "--relay"]
    dgdmax("init", "--coordinator", "hub", *flags, "--out", tmp_path)
    for name in ("run", "*.service"):
        texts = [next(tmp_path.glob(f"agent-{id}/{name}")).read_text() for id in range(4)]
        assert ["--outbound-only" in text for text in texts] == [True, True, False, True]
        assert ["--listen" in text for text in texts] == [False, False, True, False]
        assert all(("--stay" in text) == (name != "run") for text in texts)
    assert yaml.safe_load((tmp_path / "coordinator/job.yaml").read_text())["relay"]


@pytest.mark.parametrize("marks", [[], ["--outbound-only", "all", "--relay"]])
def test_a_key_that_goes_to_another_host_is_announced(tmp_path, marks):
    dgdmax("init", *HOSTS, "--host", "c", *marks, "--out", tmp_path)
    fewer = [
        "init",
        "--coordinator",
        "hub",
        "--host",
        "a",
        "--host",
        "c",
        *marks,
        "--overwrite",
        "--out",
        tmp_path,
    ]
    warnings = dgdmax(*fewer).stderr
    assert "agent-1 is now for c:7350, and keeps the key" in warnings and "agent-0 is now" not in warnings
    assert "keeps the key" not in dgdmax(*fewer).stderr


def test_a_loopback_host_among_others_is_pointed_out(tmp_path):
    warnings = dgdmax("init", *HOSTS, "--host", "localhost", "--out", tmp_path).stderr
    assert "agent-2 would --listen on and --advertise the loopback address" in warnings


def test_an_objective_on_another_machine_takes_insecure(tmp_path):
    dgdmax(
        "init",
        "--target",
        "compose",
        "--problem",
        "remote",
        "--objective",
        "far:1",
        "--insecure",
        "--out",
        tmp_path,
    )
    command = yaml.safe_load((tmp_path / "docker-compose.yml").read_text())["services"]["agent-0"]["command"]
    assert {"--objective=far:1", "--insecure", "--tls-key=/kit/tls.key"} <= set(command)


def test_no_certificate_outlives_the_ca_and_its_end_is_announced(tmp_path):
    def end_of(name):
        return subprocess.check_output(["openssl", "x509", "-noout", "-enddate", "-in", name], cwd=tmp_path)

    (tmp_path / "ca").mkdir()
    new_ca = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=old -days 3 -keyout ca/ca.key -out ca/ca.crt"
    subprocess.run(new_ca.split(), cwd=tmp_path, check=True, capture_output=True)
    assert "the CA expires on" in dgdmax("init", *HOSTS, "--program", PROGRAM, "--out", tmp_path).stderr
    assert end_of("agent-0/tls.crt") == end_of("ca/ca.crt")

    # Another issuer may not be so careful.
    (tmp_path / "names").write_text("subjectAltName=DNS:agent-0\n")
    reissue = "openssl req -new -key agent-0/tls.key -subj /CN=agent-0"
    reissue += " | openssl x509 -req -CA ca/ca.crt -CAkey ca/ca.key -days 99 -extfile names"
    (tmp_path / "agent-0/tls.crt").write_bytes(subprocess.check_output(reissue, shell=True, cwd=tmp_path))
    started = subprocess.run([tmp_path / "agent-0/run"], capture_output=True, text=True)
    assert "ca.crt: the CA's certificate expires on" in started.stderr


def test_manifests_whose_agents_are_jobs_get_only_new_keys(tmp_path):
    init = ["init", "--target", "kubernetes", "--agents", 2, "--out", tmp_path]
    dgdmax(*init)
    manifests = tmp_path / "kubernetes.yaml"
    manifests.write_text(manifests.read_text().replace("kind: Deployment", "kind: Job"))
    assert "--overwrite gives them --stay" in dgdmax(*init, "--renew").stderr
    objects = kubernetes_objects(tmp_path)
    assert ("Job", "dgdmax-agent-1") in objects
    assert (
        base64.b64decode(objects["Secret", "dgdmax-agent-1"]["data"]["tls.key"])
        == (tmp_path / "agent-1/tls.key").read_bytes()
    )
