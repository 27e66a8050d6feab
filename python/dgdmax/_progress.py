"""The progress bar."""

import math
import warnings
from collections.abc import Mapping

from tqdm import TqdmWarning

# A notebook without ipywidgets gets a bar of text, which needs no warning.
with warnings.catch_warnings():
    warnings.simplefilter("ignore", TqdmWarning)
    from tqdm.auto import tqdm


class ProgressBar:
    """Shows the share of the way to the tolerance, in orders of magnitude, or to the round limit."""

    def __init__(self) -> None:
        self._first: float | None = None
        self._bar = tqdm(total=100, bar_format="{percentage:3.0f}%|{bar}| {elapsed} {desc}")
        self._bar.set_description_str("waiting for the agents")

    def show(self, check: Mapping[str, float], tolerance: float, max_rounds: int) -> None:
        self._draw(check, self._share(check, tolerance, max_rounds))

    def finish(self, last_check: Mapping[str, float]) -> None:
        self._draw(last_check, 1)

    def close(self) -> None:
        self._bar.close()

    def _share(self, check: Mapping[str, float], tolerance: float, max_rounds: int) -> float:
        self._first = self._first or check["stationarity"]
        share = check["round"] / max(max_rounds, 1)
        if 0 < tolerance < check["stationarity"] < self._first:
            return max(share, math.log(self._first / check["stationarity"], self._first / tolerance))
        return share

    def _draw(self, check: Mapping[str, float], share: float) -> None:
        self._bar.n = max(self._bar.n, int(100 * min(share, 1)))
        self._bar.set_description_str(f"round {check['round']}, stationarity {check['stationarity']:.1e}")
