"""Runs clang-tidy on C++ files, many at a time: most of its time goes on the headers that they share.

Usage: tidy.py BUILD_FOLDER JOBS FILE...
"""

import json
import re
import shlex
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# Files that cannot share a unit: entry points, and those that include themselves once per CPU type.
STANDS_ALONE = re.compile(r"^int main\(|LLVMFuzzerTestOneInput|foreach_target\.h", re.MULTILINE)


def compiler_flags(build: Path) -> list[str]:
    """Every include folder and definition that any target of the project's own has."""
    flags: dict[tuple[str, ...], None] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        if "/nanobind/src/" in entry["file"]:
            continue
        words = shlex.split(entry["command"])
        for word, following in zip(words, words[1:], strict=False):
            if word == "-isystem":
                flags[word, following] = None
            elif word.startswith(("-I", "-D")):
                flags[(word,)] = None
    # The top comes first, so that a header has its own path and not one of the build folder's links.
    return ["-std=c++20", f"-I{ROOT}", *(word for flag in flags for word in flag)]


def part_of(file: Path) -> Path:
    """The top-level folder or, in the largest, the folder below it."""
    folders = file.relative_to(ROOT).parts[:-1]
    return ROOT.joinpath(*folders[: 2 if folders[0] == "agent" else 1])


def group_into_units(files: list[Path]) -> list[list[Path]]:
    """The largest units come first, so that no core is left with one at the end."""
    units = defaultdict(list)
    for file in sorted(files, key=lambda file: (file.suffix != ".cc", file)):
        units[file if STANDS_ALONE.search(file.read_text()) else part_of(file)].append(file)
    return sorted(units.values(), key=lambda unit: -sum(file.stat().st_size for file in unit))


def find_faults(unit: list[Path], flags: list[str]) -> str:
    """Returns clang-tidy's report on the unit's own files, or nothing if they are clean."""
    own_files = "|".join(re.escape(str(file)) for file in unit)
    with tempfile.NamedTemporaryFile("w", suffix=".cc") as joined:
        # A header that is meant to be included several times is checked where it is used.
        included = [file for file in unit if file.suffix == ".cc" or "#pragma once" in file.read_text()]
        joined.writelines(f'#include "{file}"\n' for file in included)
        joined.flush()
        options = ["--quiet", f"--config-file={ROOT / '.clang-tidy'}", f"--header-filter=^({own_files})$"]
        command = ["clang-tidy", *options, joined.name, "--", *flags]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode == 0:
        return ""
    return done.stdout or f"clang-tidy ended with {done.returncode} on {unit[0].parent}\n{done.stderr}"


def reports_planted_fault(flags: list[str]) -> bool:
    """Joined files count as headers, about which a wrong filter would keep clang-tidy silent."""
    with tempfile.TemporaryDirectory() as folder:
        planted = Path(folder) / "planted.cc"
        planted.write_text("int* Nothing() { return 0; }\n")
        return "modernize-use-nullptr" in find_faults([planted], flags)


def main() -> int:
    build, jobs, *names = sys.argv[1:]
    flags = compiler_flags(Path(build))
    if not reports_planted_fault(flags):
        print("clang-tidy did not report a planted fault", file=sys.stderr)
        return 1
    units = group_into_units([ROOT / name for name in names])
    faulty = 0
    with ThreadPoolExecutor(int(jobs)) as pool:
        for report in pool.map(lambda unit: find_faults(unit, flags), units):
            print(report, end="", flush=True)
            faulty += bool(report)
    print(f"{len(names)} files in {len(units)} units, {faulty} with faults")
    return 1 if faulty else 0


if __name__ == "__main__":
    sys.exit(main())
