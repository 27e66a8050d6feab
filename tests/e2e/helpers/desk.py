"""A folder with the files that the manual's examples name, and the programs on its search path."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from program import PACKAGES, PROGRAM, ROOT, run
from site_files import write_sites

from examples import text_of


def patients(seed, count=120):
    random = np.random.default_rng(seed)
    age = random.integers(20, 80, count)
    relapsed = np.where(age + random.normal(0, 25, count) > 50, "yes", "no")
    return pd.DataFrame(
        {
            "age": age,
            "bmi": random.normal(25, 4, count).round(1),
            "stage": random.choice(["early", "late"], count),
            "relapsed": relapsed,
        }
    )


class Desk:
    def __init__(self, folder):
        self.folder = folder
        (folder / "build").mkdir(parents=True)
        (folder / "build/dgdmax").symlink_to(PROGRAM)
        (folder / "examples").symlink_to(ROOT / "examples")
        programs = [folder / "build", Path(sys.executable).parent, os.environ["PATH"]]
        self.environment = {
            "PATH": os.pathsep.join(map(str, programs)),
            "PYTHONPATH": str(PACKAGES),
            "PYTHONWARNINGS": "error::UserWarning",
        }
        self._write_files()

    def _write_files(self):
        rows = patients(0)
        tables = {
            name: patients(seed) for seed, name in enumerate(["north", "south", "west", "new-patients"])
        }
        tables["rows"] = rows.assign(ill=rows.relapsed, relapsed=patients(9).relapsed)
        tables["new"] = rows.assign(patient_id=range(len(rows)))
        tables["adult"] = rows.rename(columns={"stage": "race"})
        tables["stays"] = rows.assign(
            hospital=list("abc") * 40, days=np.random.default_rng(1).poisson(3, 120)
        )
        for name, table in tables.items():
            table.to_csv(self.folder / f"{name}.csv", index=False)
        (libsvm,) = write_sites(self.folder, sites=1, rows=80, features=3)
        for name in ("a9a", "heart_scale"):
            (self.folder / name).symlink_to(libsvm)
        self.write("job.yaml", "label: ill\ncolumns: [age, bmi]\nsecure_aggregation: true\n")
        for name, example in (("hosts.txt", "hosts"), ("policy.yaml", "policy"), ("mine.py", "objective")):
            self.write(name, text_of(example))

    def train(self):
        run(
            self.folder / "out",
            "--data",
            self.folder / "north.csv",
            "--method",
            "auto",
            "--transport",
            "memory",
        )

    def write(self, name, text):
        (self.folder / name).write_text(text)

    def shell_words(self, script, where=".", host=None):
        """The command that runs the script in a folder of this one, and on a host of a Lan."""
        settings = [f"{name}={self.environment[name]}" for name in ("PATH", "PYTHONPATH", "PYTHONWARNINGS")]
        enter = host.enter if host else []
        return [
            *enter,
            "env",
            "--chdir",
            self.folder / where,
            *settings,
            "bash",
            "-e",
            "-o",
            "pipefail",
            "-c",
            script,
        ]

    def shell(self, script, where=".", host=None, status=0, timeout=600):
        """Returns both outputs."""
        words = list(map(str, self.shell_words(script, where, host)))
        done = subprocess.run(
            words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=timeout
        )
        assert done.returncode == status, f"{script}\nended with {done.returncode}:\n{done.stdout[-4000:]}"
        return done.stdout

    def python(self, code, **options):
        self.write("example.py", code)
        return self.shell("python example.py", **options)
