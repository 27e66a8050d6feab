"""Python's values as the text of a job's keys."""

import os
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from dgdmax._native import JOB_KEYS


def as_list(value: Any) -> list[Any]:
    """A key's values, whether it is given none, one or several."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]


def _text(name: str, value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    raise ValueError(f"{name} takes text, numbers, paths and switches, and got a {type(value).__name__}")


def _texts(name: str, value: Any) -> list[str]:
    if JOB_KEYS.get(name) is False and len(as_list(value)) > 1:
        raise ValueError(f"{name} is a job key that takes one value, and got {len(as_list(value))}")
    if not isinstance(value, Mapping):
        return [_text(name, each) for each in as_list(value)]
    by_column = {column: [_text(name, each) for each in as_list(given)] for column, given in value.items()}
    if name == "categories":
        return [f"{column}={'|'.join(texts)}" for column, texts in by_column.items()]
    return [f"{column}={text}" for column, texts in by_column.items() for text in texts]


def as_job_keys(keys: Mapping[str, Any]) -> list[tuple[str, str]]:
    """None is a key that is not given, a list repeats it, and a dict gives COLUMN=VALUE."""
    return [(name, text) for name, value in keys.items() for text in _texts(name, value)]
