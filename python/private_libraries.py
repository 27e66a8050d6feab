"""Gives the native module copies of gRPC, Protobuf and spdlog whose symbols no other module has.

Other packages, such as grpcio-tools and TensorFlow, bring other versions of them. The loader makes one
object of an inline function's static variable across all modules, so two versions would corrupt each
other's memory. Debian's archives cannot be linked into a module instead: they lack -fPIC.

Usage: private_libraries.py MODULE FOLDER
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

PRIVATE = re.compile(r"lib(address_sorting|gpr|grpc|protobuf|spdlog|upb)")
MARK = "dgdmax"


def output_of(*command: str | Path) -> str:
    return subprocess.check_output(command, text=True)


def libraries_of(module: Path) -> dict[str, Path]:
    found = re.findall(r"(\S+) => (/.*) \(0x", output_of("ldd", module))
    return {name: Path(path) for name, path in found}


def symbols_of(libraries: Iterable[Path]) -> set[str]:
    listing = output_of("nm", "--dynamic", "--defined-only", "--portability", "--", *libraries)
    return set(re.findall(r"^([^\s@]+)\S* [^A\s] ", listing, re.MULTILINE))


def find_patchelf() -> Path:
    """That of PyPI, since Debian 12's cannot rename symbols."""
    (program,) = (file for file in metadata.files("patchelf") or [] if file.name == "patchelf")
    return Path(program.locate())


def make_private(module: Path, folder: Path) -> None:
    libraries = libraries_of(module)
    copies = {
        name: folder / name.replace("lib", f"lib{MARK}-", 1) for name in libraries if PRIVATE.match(name)
    }
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    if not copies:
        return
    for name, copy in copies.items():
        shutil.copyfile(libraries.pop(name), copy)
    symbols = symbols_of(copies.values()) - symbols_of(libraries.values())

    patchelf = find_patchelf()
    needed = [word for name, copy in copies.items() for word in ("--replace-needed", name, copy.name)]
    with tempfile.NamedTemporaryFile("w") as renames:
        renames.writelines(f"{symbol} {symbol}.{MARK}\n" for symbol in sorted(symbols))
        renames.flush()
        for file in (module, *copies.values()):
            output_of(patchelf, "--rename-dynamic-symbols", renames.name, file)
            output_of(patchelf, *needed, file)
            # A RUNPATH would hide the interpreter's own OpenSSL and Expat, such as conda's, which its
            # modules need, and Debian's would be loaded in their place.
            search_path = f"$ORIGIN/{os.path.relpath(folder, file.parent)}"
            output_of(patchelf, "--force-rpath", "--add-rpath", search_path, file)
    for copy in copies.values():
        output_of(patchelf, "--set-soname", copy.name, copy)


if __name__ == "__main__":
    make_private(*map(Path, sys.argv[1:]))
