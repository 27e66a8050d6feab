"""Fixtures for tests that drive the built program."""

import os
import sys
from pathlib import Path, PosixPath

import pytest
from outcomes import make_table, saved
from processes import Processes
from program import PACKAGES
from site_files import write_sites

# The package with its native module, ahead of the sources in python/.
sys.path.insert(0, str(PACKAGES))


class DataFolder(PosixPath):
    def __truediv__(self, name):
        """Skips a test whose data set is absent, since few users have them all."""
        path = Path(self, name)
        if not path.exists():
            pytest.skip(f"DGDMAX_DATA has no {name}")
        return path


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets that docs/development.md lists."""
    folder = os.environ.get("DGDMAX_DATA")
    if not folder:
        pytest.skip("DGDMAX_DATA does not name the folder of public data sets")
    return DataFolder(folder).resolve()


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started


@pytest.fixture(scope="session")
def sites(tmp_path_factory):
    return write_sites(tmp_path_factory.mktemp("sites"))


@pytest.fixture(scope="session")
def outcomes(tmp_path_factory):
    """The table of outcomes.py, and its file."""
    table = make_table()
    return table, saved(table, tmp_path_factory.mktemp("outcomes") / "rows.csv")
