"""Runs the parties of a folder of kits, by their own scripts."""

import os

from program import BUILD, free_port


def start(processes, kit, *flags):
    environment = os.environ | {"PATH": f"{BUILD}{os.pathsep}{os.environ['PATH']}"}
    return processes.start(kit.name, *flags, program=kit / "run", env=environment)


def start_agents(processes, kits, hub):
    # Later flags win over a script's own, whose ports may be taken.
    parties = []
    for kit in sorted(kits.glob("agent-*")):
        own = f"127.0.0.1:{free_port()}"
        listens = "--listen" in (kit / "run").read_text()
        parties.append(
            start(processes, kit, "--coordinator", hub, *(["--listen", own, "--advertise", own] * listens))
        )
    return parties


def run_kits(processes, kits, *job_flags, status=0):
    hub = f"127.0.0.1:{free_port()}"
    coordinator = start(processes, kits / "coordinator", "--listen", hub, *job_flags)
    for party in [coordinator, *start_agents(processes, kits, hub)]:
        party.ends_with(status)
