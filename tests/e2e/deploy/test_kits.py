"""Kits in their operators' hands: checked, renewed, run again and run without a site."""

import shutil
import subprocess

import pytest
from clinics import write_clinics
from program import PROGRAM, Output, dgdmax, free_port, run
from site_files import data_flags

JOB = ["--ignore", "name", "--label", "ill", "--method", "gdmax-qn"]


class Kits:
    def __init__(self, parties, *job, sites=3):
        self.parties, self.folder = parties, parties.folder / "kits"
        self.files = write_clinics(parties.folder, sites)
        hosts = [f"--host=127.0.0.1:{free_port()}" for _ in self.files]
        self.init = ["init", f"--coordinator=127.0.0.1:{free_port()}", *hosts, *JOB, *job]
        self.init += ["--program", PROGRAM, "--out", self.folder]
        dgdmax(*self.init)
        for id, file in enumerate(self.files):
            shutil.copy(file, self.folder / f"agent-{id}/data")
        self.output = Output(self.folder / "coordinator/out")

    def agent(self, id, *flags):
        return self.parties.start(self.folder / f"agent-{id}/run", *flags)

    def coordinator(self, *flags):
        return self.parties.start(self.folder / "coordinator/run", *flags)

    def check(self, *flags, before=()):
        """The exit status, and each topic's line."""
        done = subprocess.run(
            [*before, self.folder / "agent-0/run", "--check", *flags], capture_output=True, text=True
        )
        return done.returncode, {line.split()[0]: line for line in done.stdout.splitlines()}

    def expire(self, id, seconds):
        """Gives the agent's key a certificate that ends so soon."""
        kit = self.folder / f"agent-{id}"
        (kit / "index").touch()
        (kit / "ca.cnf").write_text(
            "[ca]\ndefault_ca=c\n[c]\ndatabase=index\nrand_serial=yes\nnew_certs_dir=.\ndefault_md=sha256\npolicy=p\n"
            "[p]\ncommonName=supplied\n"
        )
        script = f"""
            openssl req -new -key tls.key -subj /CN=agent-{id} -out request &&
            openssl ca -batch -notext -config ca.cnf -cert ../ca/ca.crt -keyfile ../ca/ca.key -in request \
              -out tls.crt -enddate $(date -u -d '{seconds} sec' +%y%m%d%H%M%SZ)"""
        subprocess.run(script, shell=True, cwd=kit, check=True, capture_output=True)


def to_mend(lines):
    return {topic for topic, line in lines.items() if line.split()[1] == "MEND"}


def test_a_check_passes_on_a_sound_kit_and_joins_no_job(parties):
    kits = Kits(parties)
    status, lines = kits.check()
    assert (status, to_mend(lines)) == (1, {"coordinator"}) and "is it started?" in lines["coordinator"]
    coordinator = kits.coordinator()
    coordinator.says("listening on")
    status, lines = kits.check()
    assert (status, [line.split()[1] for line in lines.values()]) == (0, ["ok"] * 8)
    assert "has 40 rows" in lines["data"]
    assert "agent 0 has checked its way" in coordinator.log and "joined" not in coordinator.log


@pytest.mark.parametrize(
    "file, damage, topic, cause",
    [
        ("data", lambda text: text + "1,2\n", "data", "data:42"),
        ("data", lambda text: text.replace(",ill", ",sick"), "data", "'ill'"),
        ("policy.yaml", lambda text: text + "min_rows: 99\n", "policy", "(min_rows)"),
        ("policy.yaml", lambda text: text + "min_row: 1\n", "policy", "unknown key"),
        ("tls.key", lambda text: "", "certificate", "holds no private key"),
    ],
)
def test_a_check_says_what_to_mend(parties, file, damage, topic, cause):
    kits = Kits(parties)
    kits.coordinator().says("listening on")
    path = kits.folder / "agent-0" / file
    path.write_text(damage(path.read_text()))
    status, lines = kits.check()
    assert (status, to_mend(lines)) == (2, {topic}) and cause in lines[topic]


def test_a_check_beside_the_running_agent(parties):
    kits = Kits(parties)
    kits.coordinator()
    kits.agent(0, "--stay").says("reached the coordinator")
    status, lines = kits.check()
    assert status == 0 and "in use by a running agent" in lines["state"]


def test_a_check_finds_a_wrong_clock(parties):
    if not shutil.which("faketime"):
        pytest.skip("faketime is not installed")
    kits = Kits(parties)
    kits.coordinator().says("listening on")
    status, lines = kits.check(before=["faketime", "--exclude-monotonic", "-f", "+1h"])
    assert (status, to_mend(lines)) == (1, {"clock"}) and "s ahead of the coordinator's" in lines["clock"]
    lines = kits.check(before=["faketime", "--exclude-monotonic", "-f", "-3d"])[1]
    assert "is this machine's clock right?" in lines["certificate"]


def test_an_agent_whose_certificate_expires_says_so(parties):
    kits = Kits(parties)
    kits.expire(0, 3)
    agent = kits.agent(0)
    agent.ends_with(2)
    assert "listening on" in agent.log and "own certificate has expired" in agent.log


def test_standing_agents_take_up_renewed_keys_and_an_edited_policy(parties):
    kits = Kits(parties)
    kits.expire(1, 3)
    agents = [kits.agent(id, "--stay") for id in range(3)]
    agents[1].says("own certificate has expired")
    dgdmax(*kits.init, "--renew")
    kits.coordinator().ends_with(0)
    with open(kits.folder / "agent-2/policy.yaml", "a") as policy:
        policy.write("min_rows: 99\n")
    refused = kits.coordinator("--overwrite")
    refused.ends_with(2)
    assert "agent 2: its policy refuses the job (min_rows)" in refused.log
    assert all(agent.popen.poll() is None for agent in agents)


def test_the_advice_after_changed_rows_works_in_a_kit(parties):
    kits = Kits(parties)
    for id in range(3):
        kits.agent(id, "--stay")
    kits.coordinator().ends_with(0)
    shutil.copy(kits.files[0], kits.folder / "agent-1/data")
    refused = kits.coordinator()
    refused.ends_with(2)
    assert "agent 1: its data has changed" in refused.log and "--overwrite" in refused.log
    elsewhere = kits.coordinator("--out", "second", "--dry-run")
    elsewhere.ends_with(0)
    assert "more than once" not in elsewhere.log
    kits.coordinator("--overwrite").ends_with(0)
    assert len({path.name.split(".")[1] for path in kits.folder.glob("agent-1/state/*.checkpoint")}) == 1


def test_the_other_kits_go_on_without_a_site_that_has_withdrawn(parties):
    kits = Kits(parties)
    agents = [kits.agent(id) for id in (0, 2)]
    kits.coordinator("--without", 1).ends_with(0)
    for agent in agents:
        agent.ends_with(0)
    assert (
        kits.output.model_bytes
        == run(parties.folder / "fresh", *JOB, *data_flags(kits.files[::2])).model_bytes
    )


def test_under_masks_the_roster_shows_an_absent_site_that_never_agreed(parties):
    kits = Kits(parties, "--secure-aggregation", "--min-agents", 3, sites=4)
    policy = kits.folder / "agent-3/policy.yaml"
    policy.write_text(policy.read_text().replace("allow_dropouts: true", "allow_dropouts: false"))
    agents = [kits.agent(id, "--stay") for id in range(4)]
    job = kits.folder / "coordinator/job.yaml"
    job.write_text(job.read_text().replace("min_agents: 3\n", ""))
    kits.coordinator().ends_with(0)
    agents[3].kill()
    # This coordinator does not say that it leaves anyone out.
    refused = kits.coordinator("--overwrite", "--agents", 3)
    refused.ends_with(2)
    assert "(allow_dropouts): agent 3 is left out" in refused.log
