"""The built-in data."""

import io

import pandas as pd

from dgdmax import _native


def demo_data() -> pd.DataFrame:
    """Returns the command's demo data: 2000 simulated machines, with `plant`, six readings and `fails`."""
    return pd.read_csv(io.StringIO(_native.demo_csv()))
