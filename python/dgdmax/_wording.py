"""The program's errors and warnings, in Python's terms."""

import inspect
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FrameType

from dgdmax._native import JOB_KEYS, RefusedError

_FLAG = re.compile(r"(?<![\w'-])--([a-z][a-z0-9-]*)")
_ARGUMENTS = {"site": "sites"}


class DataWarning(UserWarning):
    """Something in the data or the job was guessed, left out or looks wrong."""


def reworded(message: str, names: Sequence[str]) -> str:
    """Flags become keys, and the lines of the rows in memory called `names` become positions from 0."""

    def as_key(flag: re.Match[str]) -> str:
        key = flag[1].replace("-", "_")
        return key if key in JOB_KEYS else _ARGUMENTS.get(key, flag[0])

    for name in map(re.escape, names):
        message = re.sub(rf"^agent \d+: (?={name}:)", "", message)
        message = re.sub(rf"(?<!\w)({name}):(\d+)", lambda at: f"{at[1]}, row {int(at[2]) - 1}", message)
    return _FLAG.sub(as_key, message)


@contextmanager
def rewording_errors(names: Sequence[str]) -> Iterator[None]:
    try:
        yield
    except RefusedError as error:
        raise ValueError(reworded(str(error), names)) from None


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warns at the first line outside this package."""
    frame: FrameType | None = inspect.currentframe()
    level = 1
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
