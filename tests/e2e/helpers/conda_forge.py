"""The programs that scripts/install takes from conda-forge."""

import sys
from pathlib import Path

import pytest


def conda_program(name):
    """Skips the test if the program is absent."""
    program = Path(sys.prefix, "programs/bin", name)
    if not program.exists():
        pytest.skip(f"scripts/install has not installed {name} from conda-forge, which takes micromamba")
    return program
