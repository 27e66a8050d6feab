"""Runs a script that serves an objective, as its author would."""

import os
import subprocess
import sys
from pathlib import Path

from program import PROGRAM, ROOT

OBJECTIVES = Path(__file__).with_name("objectives.py")


def environment(kind):
    return os.environ | {"OBJECTIVE": kind, "PYTHONPATH": str(ROOT / "python"), "DGDMAX": str(PROGRAM)}


def script(kind, *words, status=0, path=OBJECTIVES):
    command = [sys.executable, path, *map(str, words)]
    done = subprocess.run(command, env=environment(kind), capture_output=True, text=True, timeout=300)
    assert done.returncode == status, done.stderr[-3000:]
    return done
