"""Runs the parties of a folder of kits, by their own scripts."""

import os

from program import BUILD, free_port


def run_kits(processes, kits, *job_flags, status=0):
    environment = os.environ | {"PATH": f"{BUILD}{os.pathsep}{os.environ['PATH']}"}

    def start(kit, *flags):
        return processes.start(kit.name, *flags, program=kit / "run", env=environment)

    # Later flags win over a script's own, whose ports may be taken.
    hub = f"127.0.0.1:{free_port()}"
    parties = [start(kits / "coordinator", "--listen", hub, *job_flags)]
    for kit in sorted(kits.glob("agent-*")):
        own = f"127.0.0.1:{free_port()}"
        listens = "--listen" in (kit / "run").read_text()
        parties.append(start(kit, "--coordinator", hub, *(["--listen", own, "--advertise", own] * listens)))
    for party in parties:
        party.ends_with(status)
