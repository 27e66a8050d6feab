"""The program's errors and warnings, in Python's terms."""

import inspect
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import takewhile
from types import FrameType

from dgdmax._native import JOB_KEYS, RefusedError

_KEYWORDS = {"--" + key.replace("_", "-"): key for key in JOB_KEYS} | {"--site": "sites"}


class DataWarning(UserWarning):
    """Something in the data or the job was guessed, left out or looks wrong."""


@dataclass
class Wording:
    """Words a message for Python, and leaves the user's own text in it as it is.

    Messages speak of flags and of lines, also those from agents of other releases on other machines.
    So they are read here from left to right, one quotation, place or word at a time.
    """

    # The names of the rows in memory, whose lines become positions from 0.
    names: Sequence[str] = ()
    # The paths and values that the user gave, which messages may show without quotes.
    given: Sequence[str] = ()

    def of(self, message: str) -> str:
        speaker, _, said = message.partition(": ")
        if speaker.removeprefix("agent ").isdigit() and any(said.startswith(f"{n}:") for n in self.names):
            message = said
        worded = ""
        while message:
            read, written = self._place(message) or self._users_text(message) or _word(message)
            worded, message = worded + written, message[len(read) :]
        return worded

    @contextmanager
    def of_errors(self) -> Iterator[None]:
        try:
            yield
        except RefusedError as error:
            raise ValueError(self.of(str(error))) from None

    def _place(self, rest: str) -> tuple[str, str] | None:
        for name in self.names:
            if rest.startswith(f"{name}:"):
                line = "".join(takewhile(str.isdecimal, rest[len(name) + 1 :]))
                return (f"{name}:{line}", f"{name}, row {int(line) - 1}") if line else (name, name)
        return None

    def _users_text(self, rest: str) -> tuple[str, str] | None:
        # Only text with a flag behind its start could be taken apart and changed.
        known = [text for text in (*self.names, *self.given) if "--" in text[1:]]
        found = [text for text in (*known, *(f"'{text}'" for text in known)) if rest.startswith(text)]
        text = max([*found, _quotation(rest)], key=len)
        return (text, text) if text else None


def _quotation(rest: str) -> str:
    """The quotation that `rest` starts with, if any. An apostrophe inside a word does not end it."""
    ends = (at + 1 for at in range(1, len(rest)) if rest[at] == "'" and not rest[at + 1 : at + 2].isalnum())
    return rest[: next(ends, 0)] if rest.startswith("'") else ""


def _word(rest: str) -> tuple[str, str]:
    """The first word or other character, and its wording. A path is one word."""
    word = "".join(takewhile(lambda letter: letter.isalnum() or letter in "-_/.'", rest)).rstrip(".")
    return word or rest[0], _KEYWORDS.get(word, word or rest[0])


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warns at the first line outside this package."""
    frame: FrameType | None = inspect.currentframe()
    level = 1
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
