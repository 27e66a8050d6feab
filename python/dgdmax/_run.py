"""`dgdmax run` and `dgdmax coordinator` as a function."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from dgdmax._fitted import Fitted
from dgdmax._keys import as_list
from dgdmax._kits import read_kit
from dgdmax._output import Result
from dgdmax._rows import Rows, Site, as_text, frame_of
from dgdmax._solve import solve
from dgdmax._wording import warn

_PATH = str | os.PathLike


def run(
    job: str | os.PathLike[str] | None = None,
    *,
    data: Any = None,
    test: Any = None,
    objective: Any = None,
    kit: str | os.PathLike[str] | None = None,
    listen: str | None = None,
    progress: bool = False,
    **keys: Any,
) -> Result:
    """Runs a job as `dgdmax run` does, or as the coordinator of agents that run elsewhere.

    Parameters
    ----------
    job : path, optional
        A job file, whose keys the others override.
    data, test : path, DataFrame, list of those, or dict of DataFrames by site
        One is dealt among the agents, and a list or dict has one for each.
    objective : Objective, or a function from Agent to Objective
        Your own problem. It runs in this process, on the calling thread, unless `transport="grpc"`.
        As text, it is the job key: the address of a service.
    kit : path, optional
        The coordinator's folder from `dgdmax init`. The job then runs on that deployment's agents,
        and starts from the kit's job file.
    listen : str, optional
        The HOST:PORT that agents dial, without a kit or in place of the kit's.
    progress : bool
        Whether to show a progress bar.
    **keys
        Any job key, such as `robustness=10`. A list repeats a key, and None leaves it out. Files are
        kept only with `out`.

    Raises
    ------
    ValueError
        If the job or the data is bad, or a site's policy refuses it.
    RuntimeError
        If the run diverges or fails.
    """
    if not isinstance(job, _PATH | None):
        raise ValueError(f"job is a {type(job).__name__}, and must be a job file's path; rows go in data=")
    if kit is not None or listen is not None:
        if any(each is not None for each in (data, test, objective)):
            raise ValueError(
                "with kit or listen, each agent has its own data, test and objective, so give none"
            )
        return _coordinate(job, kit, listen, progress, keys)
    file = os.fspath(job or "")
    if data is not None and not _by_site(data):
        raise ValueError(f"data is an empty {type(data).__name__}")
    sites = [] if _are_paths(data) and _are_paths(test) else _sites(data, test)
    if not sites:
        keys |= {"data": data, "test": test}
    if all(isinstance(each, str) for each in as_list(objective)):
        result = solve(keys | {"objective": objective}, _open_model, sites, file=file, progress=progress)
        if not sites and "rows" in (ending := result.result) and "data" not in ending["job"]:
            warn("no data is given, so the built-in demo data is used")
        return result

    from dgdmax._objectives import supplying

    with supplying(objective, keys) as (keys, objectives):
        return solve(keys, _open_model, sites, file=file, objectives=objectives, progress=progress)


def _open_model(fitted: Fitted, result: Result) -> Any:
    # The estimators import scikit-learn, which takes a second that most runs need not spend.
    from dgdmax._load import model_of

    return model_of(fitted, result)


def _coordinate(job: Any, kit: Any, listen: str | None, progress: bool, keys: dict[str, Any]) -> Result:
    if kit is not None:
        kits_job, kits_keys = read_kit(kit)
        kits_address = kits_keys.pop("listen")[-1]
        job, listen = job or kits_job, listen or kits_address
        keys = kits_keys | {name: value for name, value in keys.items() if value is not None}
    if not listen:
        raise ValueError("listen is empty, and must be HOST:PORT")
    return solve(keys, _open_model, file=os.fspath(job or ""), listen=listen, progress=progress)


def _are_paths(given: Any) -> bool:
    """Whether the job's key can take them. It would lose a dict's names."""
    return not isinstance(given, Mapping) and all(
        isinstance(rows, _PATH) for rows in _by_site(given).values()
    )


def _by_site(given: Any) -> dict[str, Any]:
    if isinstance(given, Mapping):
        named = {as_text(name): rows for name, rows in given.items()}
        if len(named) < len(given):
            raise ValueError(f"two of the sites {list(given)} have the same name as text")
        return named
    if isinstance(given, list | tuple):
        return {f"site {index}": rows for index, rows in enumerate(given)}
    return {} if given is None else {"": given}


def _rows(name: str, given: Any) -> Rows:
    if isinstance(given, pd.DataFrame):
        return frame_of(name, given)
    if isinstance(given, _PATH):
        return os.fspath(given)
    raise ValueError(
        f"{name} is a {type(given).__name__}, and must be a path or a DataFrame; "
        "RobustClassifier and RobustRegressor take arrays"
    )


def _sites(data: Any, test: Any) -> list[Site]:
    train, tests = _by_site(data), _by_site(test)
    if not train:
        raise ValueError("test rows in memory need data beside them")
    if list(train) == [""] and len(tests) <= 1:
        test_rows = _rows("test", *tests.values()) if tests else ""
        return [Site(_rows("data", *train.values()), test_rows, is_pooled=True)]
    if tests and tests.keys() != train.keys():
        raise ValueError(f"test must have rows for each site, as data has: {', '.join(train)}")
    return [
        Site(_rows(name, rows), _rows(f"the test rows of {name}", tests[name]) if tests else "")
        for name, rows in train.items()
    ]
