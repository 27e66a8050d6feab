"""What a coordinator's kit says about starting it."""

import codecs
import os
import re
import shlex
from pathlib import Path

# The script starts in the kit's folder.
_PATHS = ("tls_ca", "tls_cert", "tls_key", "roster")
# Those would let the kit run one job only.
_LEFT_OUT = ("out", "resume")


def _read(path: Path) -> str:
    try:
        is_wide = path.read_bytes().startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return path.read_text(encoding="utf-16" if is_wide else "utf-8-sig", errors="replace")
    except OSError as error:
        raise ValueError(
            f"cannot read {path}: {error.strerror}; kit is the folder coordinator of 'dgdmax init --hosts'"
        ) from None


def _check_kit(path: Path) -> None:
    facts = dict(re.findall(r"^\s*(\w+)\s*:\s*[\"']?([\w-]*)", _read(path), re.MULTILINE))
    if facts.get("format_version") != "1":
        raise ValueError(f"{path}: this version of dgdmax knows only kits of format 1")
    if facts.get("party") != "coordinator":
        raise ValueError(f"{path}: it is the kit of {facts.get('party')}, and the coordinator's is needed")


def _flags(script: Path) -> list[str]:
    try:
        words = shlex.split(re.sub(r"\\[ \t]*\n", " ", _read(script)), comments=True)
    except ValueError as error:
        raise ValueError(f"{script}: {error}") from None
    if "./job.yaml" not in words:
        raise ValueError(f"{script}: it does not start the coordinator on ./job.yaml")
    flags = [word for word in words[words.index("./job.yaml") + 1 :] if word != "$@"]
    if strays := [word for word in flags if not word.startswith("--")]:
        raise ValueError(f"{script}: {strays[0]!r} is no flag; write each as --NAME=VALUE")
    return flags


def read_kit(kit: str | os.PathLike[str]) -> tuple[Path, dict[str, list[str]]]:
    """Returns the job file, and the keys that the script `run` adds to it, with "listen" among them."""
    folder = Path(kit)
    _check_kit(folder / "kit.yaml")
    keys: dict[str, list[str]] = {}
    for flag in _flags(folder / "run"):
        name, equals, value = flag.removeprefix("--").partition("=")
        name = name.replace("-", "_")
        if name not in _LEFT_OUT:
            keys.setdefault(name, []).append(
                str(folder / value) if name in _PATHS else value if equals else "true"
            )
    if "listen" not in keys:
        raise ValueError(f"{folder / 'run'}: it has no --listen=HOST:PORT")
    return folder / "job.yaml", keys
