"""The one way into the native Solve."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from dgdmax import _native
from dgdmax._keys import as_job_keys
from dgdmax._output import ModelOpener, Result
from dgdmax._program import PROGRAM
from dgdmax._progress import ProgressBar
from dgdmax._rows import Site
from dgdmax._wording import Wording, warn

if TYPE_CHECKING:
    from dgdmax._objectives import InProcess


def solve(
    keys: Mapping[str, Any],
    open_model: ModelOpener,
    sites: Sequence[Site] = (),
    *,
    file: str = "",
    listen: str = "",
    objectives: "InProcess | None" = None,
    progress: bool = False,
) -> Result:
    """Runs the job, and gives its warnings to Python."""
    names = [rows.name for site in sites for rows in (site.data, site.test) if not isinstance(rows, str)]
    texts = as_job_keys(keys)
    paths = [rows for site in sites for rows in (site.data, site.test) if isinstance(rows, str)]
    wording = Wording(names, [file, *paths, *(text for _, text in texts)])
    bar = ProgressBar() if progress else None
    try:
        with wording.of_errors():
            ended = _native.solve(
                texts, file, list(sites), listen, PROGRAM, objectives, bar.show if bar else None
            )
        if bar and (trace := ended.trace()):
            bar.finish(trace[-1])
    finally:
        if bar:
            bar.close()
    result = Result(ended, list(map(wording.of, ended.warnings)), open_model)
    for warning in result.warnings:
        warn(warning)
    if result.status == "round_limit":
        _warn_of_round_limit(result.result)
    return result


def _warn_of_round_limit(ending: Mapping[str, Any]) -> None:
    from sklearn.exceptions import ConvergenceWarning

    warn(
        f"dgdmax did not converge: after {ending['rounds']} rounds the stationarity is "
        f"{ending['stationarity']:.2g}, and tol is {ending['job']['tol']:g}; see max_rounds and method",
        ConvergenceWarning,
    )
