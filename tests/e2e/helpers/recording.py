"""What the generators in tests/fixtures/ share: they record what a release writes, for later ones to open."""

import contextlib
import json
import re
import shutil
import tarfile
import tempfile
from pathlib import Path

from program import Output, dgdmax

SECRETS = shutil.ignore_patterns("ca", "*.key", "*.crt")


def command(words, status=0):
    return dgdmax(*words.split(), status=status).stdout


@contextlib.contextmanager
def among_copies_of(inputs):
    """Works in a scratch folder, since relative paths keep this machine's folders out of the files."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copytree(inputs, ".", dirs_exist_ok=True)
        yield


def answer(folder, checks=slice(None)):
    """A run's model, and the part of its trace that does not depend on the machine."""
    out = Output(Path(folder))
    names = [name for name in out.trace[0] if name not in ("peer_bytes", "seconds")]
    trace = {name: [row[name] for row in out.trace[checks]] for name in names}
    numbers = ("weights", "intercept", "intercepts", "site_intercepts")
    return {name: out.model[name] for name in numbers if name in out.model} | {"trace": trace}


def write_by_lines(path, records):
    lines = (f"{json.dumps(key)}: {json.dumps(record)}" for key, record in records.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record_iterates(path, jobs):
    records = {}
    for name, job in jobs:
        flags = f"{job.strip()} --tol 0 --max-rounds 40 --check-every 20"
        command(f"run {flags} --transport memory --out out --overwrite", status=3)
        records[name] = {"flags": flags, **answer("out")}
    write_by_lines(path, records)


def anonymous(member):
    if member.name.endswith("report.html"):
        return None
    member.uid, member.gid, member.uname, member.gname, member.mtime = 0, 0, "", "", 0
    return member


def stop(name, flags, rounds):
    command(f"run {flags} --transport memory --out {name} --tol 0 --max-rounds {rounds}", status=3)


def record_checkpoints(home, stopped_runs):
    """Takes the folder of each stopped run, its flags, and the flags to go on with."""
    records = {}
    with tarfile.open(home / "checkpoints.tar.gz", "w:gz") as archive:
        for name, flags, onward in stopped_runs:
            archive.add(name, filter=anonymous)
            status = 3 if name.endswith(".fixed") else 0
            command(f"run {flags} {onward} --transport memory --out {name} --resume", status)
            records[name] = {"flags": flags, "onward": onward, **answer(name, checks=slice(-1, None))}
            if Path(name, "coefficients.csv").exists():
                records[name]["table"] = Path(name, "coefficients.csv").read_text()
            if folds := Output(Path(name)).result.get("cross_validation"):
                records[name]["cross_validation"] = folds
    write_by_lines(home / "checkpoints.json", records)


def keep_output(folder, kept, rows=None):
    """With the model's predictions for the file `rows`."""
    kept.mkdir(parents=True, exist_ok=True)
    for name in ("result.json", "model.json", "coefficients.csv"):
        if Path(folder, name).exists():
            shutil.copy(Path(folder, name), kept)
    if rows:
        (kept / "predictions.csv").write_text(command(f"predict --model {folder}/model.json --data {rows}"))


def policy_verdict(words, folder):
    """The rule by which `disclose` refuses a job, or else its error, or "accepted"."""
    done = dgdmax("disclose", *words.split(), cwd=folder, status=None)
    rule = re.search(r"refuses the job \((\w+)\)", done.stderr)
    return "accepted" if done.returncode == 0 else rule[1] if rule else done.stderr
