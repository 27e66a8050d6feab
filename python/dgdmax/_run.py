"""`dgdmax run` and `dgdmax coordinator` as a function."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from dgdmax._keys import as_list
from dgdmax._kits import read_kit
from dgdmax._result import Result
from dgdmax._rows import Rows, Site, as_text, frame_of
from dgdmax._solve import solve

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
    if kit is not None:
        kits_job, kits_keys = read_kit(kit)
        kits_address = kits_keys.pop("listen")[-1]
        job, listen = job or kits_job, listen or kits_address
        keys = kits_keys | {name: value for name, value in keys.items() if value is not None}
    file = os.fspath(job or "")
    in_memory = any(
        not isinstance(rows, _PATH) for rows in (*_by_site(data).values(), *_by_site(test).values())
    )
    is_python = objective is not None and not all(isinstance(each, str) for each in as_list(objective))
    if listen and (in_memory or is_python):
        raise ValueError("with kit or listen, each agent has its own data and objective, so give none here")
    sites = _sites(data, test) if in_memory else []
    if not in_memory:
        keys |= {"data": list(_by_site(data).values()), "test": list(_by_site(test).values())}
    if not is_python:
        return solve(
            keys | {"objective": objective}, sites, file=file, listen=listen or "", progress=progress
        )

    from dgdmax._objectives import supplying

    with supplying(objective, keys) as (keys, objectives):
        return solve(keys, sites, file=file, objectives=objectives, progress=progress)


def _by_site(given: Any) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return {as_text(name): rows for name, rows in given.items()}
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
    if len(train) == 1 and len(tests) <= 1:
        test_rows = _rows("test", *tests.values()) if tests else ""
        return [Site(_rows("data", *train.values()), test_rows, is_pooled=True)]
    if tests and tests.keys() != train.keys():
        raise ValueError(f"test must have rows for each site, as data has: {', '.join(train)}")
    return [
        Site(_rows(name, rows), _rows(f"the test rows of {name}", tests[name]) if tests else "")
        for name, rows in train.items()
    ]
