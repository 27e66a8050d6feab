"""The manual's examples for several machines, on hosts that have the names which it gives them."""

import shutil

import pytest
import yaml
from desk import Desk, patients
from program import Output

from examples import assert_shown, command_of, text_of

pytestmark = pytest.mark.uninstrumented

SITES = ["north", "south", "west"]


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path / "desk")


class Study:
    """The README's three sites, each with a folder, a host, its own key and its kit."""

    def __init__(self, desk, lan, parties):
        self.desk, self.parties = desk, parties
        self.hub = lan.add("hub.example.org")
        self.hosts = {site: lan.add(f"{site}.example.org") for site in SITES}
        keygen, init, self.serve = text_of("sites").split("\n\n")
        for number, site in enumerate(SITES):
            (desk.folder / site).mkdir()
            patients(number).to_csv(desk.folder / site / "rows.csv", index=False)
            desk.shell(keygen.replace("agent-0", f"agent-{number}") + "\ncp kit/*.csr ..", site)
        desk.write("hosts.txt", "".join(f"{host.name}\n" for host in self.hosts.values()))
        desk.shell(init, host=self.hub)
        for number, site in enumerate(SITES):
            shutil.copytree(desk.folder / f"kits/agent-{number}", self.kit(site), dirs_exist_ok=True)

    def kit(self, site):
        return self.desk.folder / site / "kit"

    def start(self, script, where, host):
        return self.parties.start(*self.desk.shell_words(script, where, host))

    def start_sites(self, script, where="", sites=SITES):
        return [self.start(script, site + where, self.hosts[site]) for site in sites]

    def start_coordinator(self, flags=""):
        coordinator = self.start("kits/coordinator/run " + flags, ".", self.hub)
        coordinator.says("listening on")
        return coordinator


@pytest.fixture
def study(desk, lan, parties):
    return Study(desk, lan, parties)


def test_sites_serve_the_coordinators_script_and_then_a_notebook(study, desk):
    pins = yaml.safe_load((study.kit("north") / "roster.yaml").read_text())
    assert desk.shell(text_of("fingerprint"), "north/kit").split()[0] == pins["agent-0"]
    assert "hessian" in desk.shell(text_of("checks of a kit"), "north")
    study.start_sites(study.serve)
    study.start_coordinator().ends_with(0)
    assert (
        Output(study.kit("west") / "state").model_bytes
        == Output(desk.folder / "kits/coordinator/out").model_bytes
    )
    assert "category-names" in desk.shell(text_of("audit"), "north/kit").split()

    printed = desk.python(text_of("notebook"), host=study.hub)
    assert len({line.split()[1] for line in printed.splitlines()[:3]}) == 3
    assert "stage=late" in printed
    assert Output(study.kit("west") / "state").model["problem"] == "glm"


def test_the_kits_scripts_with_flags(study, desk):
    at_sites, at_coordinator = text_of("many jobs").splitlines()
    for site in SITES:
        (study.kit(site) / "data").symlink_to("../rows.csv")
    study.start_sites(at_sites, "/kit", SITES[1:])
    shutil.copy(desk.folder / "new-patients.csv", desk.folder / "north/held-out.csv")
    (north,) = study.start_sites(text_of("own files").replace("/srv/study", ".."), "/kit", ["north"])
    desk.shell(at_coordinator, "kits/coordinator", study.hub)
    north.ends_with(0)
    result = Output(desk.folder / "kits/coordinator/out/r10").result
    assert (result["job"]["robustness"], result["test"]["rows"]) == (10, 120)


def test_checking_a_kit_and_the_health_of_the_parties(study, desk):
    study.start_coordinator()
    patients(0, count=412).to_csv(study.kit("north") / "data", index=False)
    policy = study.kit("north") / "policy.yaml"
    policy.write_text(yaml.safe_dump(yaml.safe_load(policy.read_text()) | {"min_rows": 500}))
    console = text_of("check")
    assert_shown(console, desk.shell(command_of(console), "north/kit", study.hosts["north"], status=2))

    (south,) = study.start_sites(study.serve.rstrip() + " --metrics-listen 127.0.0.1:7380", sites=["south"])
    study.parties.processes[0].says("agent 1 joined")
    desk.shell(text_of("health"), "south/kit", study.hosts["south"])
    assert south.popen.poll() is None


def test_a_proxy(study, desk, lan):
    desk.write("proxy.conf", "Port 3128\nBasicAuth site secret\nLogLevel Connect\n")
    desk.write("login", "site:secret\n")
    proxy = study.start("tinyproxy -d -c proxy.conf", ".", lan.add("proxy.example.org"))
    (study.kit("north") / "data").symlink_to("../rows.csv")
    study.start_sites(text_of("proxy").replace("/etc/dgdmax-login", "../../login"), "/kit", ["north"])
    study.start_sites(study.serve, sites=SITES[1:])
    study.start_coordinator().ends_with(0)
    proxy.says("CONNECT hub.example.org:7350")


def test_without_kits(desk, lan, parties):
    hub, north = lan.add("hub.example.org"), lan.add("north.example.org")
    desk.write("job.yaml", "label: ill\nagents: 1\n")
    desk.shell("dgdmax init --target keys --agents 1 --out keys && cp keys/ca/ca.crt .")
    for party in ("coordinator", "agent-0"):
        desk.shell(f"cp keys/{party}/tls.crt {party}.crt && cp keys/{party}/tls.key {party}.key")
    coordinator, agent = text_of("without kits").split("\ndgdmax agent")
    started = parties.start(*desk.shell_words(coordinator, host=hub))
    desk.shell("dgdmax agent" + agent, host=north)
    started.ends_with(0)


def test_the_file_of_hosts(desk):
    desk.write("hosts.txt", text_of("hosts"))
    desk.shell("dgdmax init --coordinator hub.example.org --hosts hosts.txt --out kits")
    scripts = [(desk.folder / f"kits/agent-{number}/run").read_text() for number in range(4)]
    for script, part in zip(
        scripts, ["north.example.org:7350", "192.0.2.17:9000", "2001:db8::5", "--outbound-only"], strict=True
    ):
        assert part in script
