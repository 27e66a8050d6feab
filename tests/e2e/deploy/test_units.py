"""The kits' units under a live systemd, in a container without a network."""

import json
import os

import pytest
from containers import docker, unique_name
from parties import ENDLESS, NO_LIMIT
from program import dgdmax, run, wait_until
from site_files import data_flags

pytestmark = [pytest.mark.long, pytest.mark.uninstrumented]

PARTIES = ["coordinator", "agent-0", "agent-1", "agent-2"]
RESULTS = "/var/lib/dgdmax/coordinator"
# Docker mounts the control groups read-only.
BOOT = """
for groups in /sys/fs/cgroup /sys/fs/cgroup/systemd; do mount -o remount,rw,bind $groups; done
mount --make-rshared /
exec /lib/systemd/systemd
"""


class Machine:
    def __init__(self, image):
        rights = [
            "--cap-add=SYS_ADMIN",
            "--security-opt=apparmor=unconfined",
            "--security-opt=seccomp=unconfined",
        ]
        places = ["--network=none", "--cgroupns=private", "--tmpfs=/run", "--env=container=docker"]
        start = ["--stop-signal=SIGRTMIN+3", "--entrypoint=sh", image, "-c", BOOT]
        self.name = docker("run", "--detach", *rights, *places, *start).strip()
        self.await_boot()

    def __call__(self, script):
        return docker("exec", self.name, "sh", "-c", script)

    def await_boot(self):
        wait_until(
            lambda: self("systemctl is-system-running || true").strip() in ("running", "degraded"), "systemd"
        )

    def show(self, party, name):
        return self(f"systemctl show --value -p {name} dgdmax-{party}").strip()

    def last_round(self):
        return int(self(f"grep -so '^[0-9]*,' {RESULTS}/trace.csv | tail -1").strip(",\n") or 0)

    def await_rounds(self):
        goal = self.last_round() + 200
        wait_until(lambda: self.last_round() >= goal, f"round {goal}", timeout=120)

    def await_ending(self):
        wait_until(
            lambda: self.show("coordinator", "ActiveState") == "inactive", "the job's end", timeout=120
        )
        return json.loads(self(f"cat {RESULTS}/result.json"))


@pytest.fixture
def machine(image):
    name = unique_name()
    recipe = f"""
        FROM {image}
        USER root
        HEALTHCHECK NONE
        RUN apt-get update -qq && apt-get install -qq systemd dbus
    """
    docker("build", "--tag", name, "-", input=recipe)
    started = Machine(name)
    yield started
    print(started("journalctl --no-pager -n 60 || true"))
    docker("rm", "--force", started.name)
    docker("rmi", "--no-prune", name)


def install(machine, kits):
    """As the units' first lines say."""
    docker("cp", kits, f"{machine.name}:/root")
    for party in PARTIES:
        lines = (kits / party / f"dgdmax-{party}.service").read_text().splitlines()
        commands = [line.removeprefix("#   ") for line in lines if line.startswith("#   ")]
        machine(" && ".join([f"umask 077 && cd /root/kits/{party}", *commands]))


def test_units_go_through_restarts_a_reboot_a_renewal_and_a_second_job(
    machine, shards, default_model, tmp_path
):
    docker("cp", shards[0].parent, f"{machine.name}:/srv/shards")
    machine("chmod -R a+rX /srv/shards")
    kits = tmp_path / "kits"
    places = ["--coordinator=localhost", *["--host=localhost"] * 3, "--outbound-only=1", "--outbound-only=2"]
    files = data_flags(f"/srv/shards/{shard.name}" for shard in shards)
    init = ["init", *places, "--relay", *files, "--out", kits]

    def secretive():
        os.umask(0o077)

    dgdmax(*init, *ENDLESS, *NO_LIMIT, preexec_fn=secretive)
    install(machine, kits)
    machine.await_rounds()
    for party in PARTIES:
        for command in ("restart", "kill --signal=KILL"):
            before = machine.show(party, "InvocationID")
            machine(f"systemctl {command} dgdmax-{party}")
            wait_until(
                lambda party=party, before=before: machine.show(party, "InvocationID") not in ("", before),
                party,
            )
            machine.await_rounds()
    docker("restart", machine.name)
    machine.await_boot()
    machine.await_rounds()

    machine("systemctl stop dgdmax-coordinator")
    rounds = machine.await_ending()["rounds"]
    flags = [*data_flags(shards), *ENDLESS, "--transport", "memory", "--max-rounds", rounds]
    assert (
        machine(f"cat {RESULTS}/model.json").encode() == run(tmp_path / "calm", *flags, status=3).model_bytes
    )

    # The agents get new keys while they run, and the coordinator a new job.
    machine("systemctl clean --what=state dgdmax-coordinator")
    dgdmax(*init, "--renew", "--overwrite", preexec_fn=secretive)
    install(machine, kits)
    assert machine.await_ending()["status"] == "converged"
    for folder in (RESULTS, "/var/lib/dgdmax/agent-1"):
        assert machine(f"cat {folder}/model.json").encode() == default_model

    docker("restart", machine.name)
    machine.await_boot()
    assert [machine.show(party, "ActiveState") for party in PARTIES] == ["inactive", *["active"] * 3]
    assert machine.show("coordinator", "ExecMainPID") == "0"
