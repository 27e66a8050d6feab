"""Small generated tables of patients, one for each site, and agents that hold them."""

import json
import random
import re

from processes import Fleet
from program import dgdmax

# A job that sites with a policy on these tables accept.
JOB = "--label ill --columns age,bmi --min-cell 5"

HEADER = ["name", "age", "bmi", "hiv", "ward", "ill"]


def write_table(path, rows, header=HEADER):
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in [header, *rows]))
    return path


def patients(site, count=40, ward=lambda row: ["east", "west"][row // 2 % 2]):
    draw = random.Random(site)
    rows = []
    for row in range(count):
        age = draw.randint(20, 80)
        ill = "yes" if age + draw.gauss(0, 25) > 50 else "no"
        rows.append([f"person-{site}-{row}", age, round(draw.gauss(25, 4), 1), row % 2, ward(row), ill])
    return rows


def write_clinics(folder, sites=3, **options):
    return [write_table(folder / f"clinic-{site}.csv", patients(site, **options)) for site in range(sites)]


def serve(processes, files, job, policy=None, *agent_flags, status=0):
    """Runs a job on separately started agents, which all have the policy with this text."""
    if policy is not None:
        (processes.folder / "policy.yaml").write_text(policy)
        agent_flags = ("--policy", processes.folder / "policy.yaml", *agent_flags)
    fleet = Fleet(processes, files, *job.split(), "--overwrite").start(*agent_flags)
    fleet.coordinator.ends_with(status)
    return fleet


def audit(fleet, agent, event):
    lines = map(json.loads, (fleet.state(agent) / "audit.jsonl").read_text().splitlines())
    return [line for line in lines if line["event"] == event]


def coordinator_knows(fleet):
    """Its log and every file that it wrote."""
    files = (path for path in fleet.output.folder.rglob("*") if path.is_file())
    return fleet.coordinator.log + "".join(path.read_text(errors="replace") for path in files)


def kinds_sent(fleet, agent):
    return {line["kind"]: line["masked"] for line in audit(fleet, agent, "sent")}


def disclosed(*flags):
    rows = re.findall(
        r"^(\S+) +(?:neighbours|coordinator) +(yes|no) ", dgdmax("disclose", *flags).stdout, re.M
    )
    return {kind: masked == "yes" for kind, masked in rows}
