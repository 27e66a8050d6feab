"""The Python package of the build under test."""

import pytest

pytest.importorskip("dgdmax._native", reason="this build has no Python module; scripts/test makes one")
dgdmax = pytest.importorskip("dgdmax")
