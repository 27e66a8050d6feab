"""What a coordinator's kit says about starting it."""

import codecs
import os
import subprocess
from pathlib import Path

# The script starts in the kit's folder.
_PATHS = ("tls_ca", "tls_cert", "tls_key", "roster")
# Those would let the kit run one job only.
_LEFT_OUT = ("out", "resume")
# With these lines in front, a script prints its command's words in place of starting it.
_PRINT_COMMAND = r"""exec 9>&1 >/dev/null
print_command() { [ $# = 0 ] || { printf '%s\0' "$@" >&9; exit; }; }
alias exec=print_command dgdmax=print_command
"""


def _read(path: Path) -> str:
    try:
        is_wide = path.read_bytes().startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return path.read_text(encoding="utf-16" if is_wide else "utf-8-sig", errors="replace")
    except OSError as error:
        raise ValueError(
            f"cannot read {path}: {error.strerror}; kit is the folder coordinator of 'dgdmax init --hosts'"
        ) from None


def _check_kit(path: Path) -> None:
    lines = (line.partition("#")[0].partition(":") for line in _read(path).splitlines())
    facts = {name.strip(): value.strip().strip("\"'") for name, _, value in lines}
    if facts.get("format_version") != "1":
        raise ValueError(f"{path}: this version of dgdmax knows only kits of format 1")
    if facts.get("party") != "coordinator":
        raise ValueError(f"{path}: it is the kit of {facts.get('party')}, and the coordinator's is needed")


def _flags(script: Path) -> list[str]:
    """The shell works them out, so they are those of the script as its operator has edited it."""
    # An editor may leave blanks behind the backslash that continues a line.
    lines = [line.rstrip() for line in _read(script).split("\n")]
    text = "\n".join(lines)
    if "\0" in text:
        raise ValueError(f"{script}: it holds a NUL byte, so it is no script")
    words = []
    if any(line.lstrip().startswith(("exec ", "dgdmax ")) for line in lines):
        # Should the script start the program in some other way, --help keeps that from running a job.
        command = [b"/bin/sh", b"-c", (_PRINT_COMMAND + text).encode(), bytes(script.absolute()), b"--help"]
        shell = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        if shell.returncode != 0:
            raise ValueError(f"{script}: the shell cannot run it: {os.fsdecode(shell.stderr).strip()}")
        words = os.fsdecode(shell.stdout).split("\0")[:-1]
    if "./job.yaml" not in words:
        raise ValueError(f"{script}: it does not exec the coordinator on ./job.yaml")
    flags = [word for word in words[words.index("./job.yaml") + 1 :] if word != "--help"]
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
