"""The package in one process with modules that have other versions of its libraries."""

import os
import re
import subprocess
import sys
import sysconfig

import pytest
from conda_forge import conda_program
from package import dgdmax
from program import PACKAGES

OURS, THEIRS = "import dgdmax._native", "import grpc_tools.protoc"
SHARE_ALL = "import os, sys; sys.setdlopenflags(os.RTLD_NOW | os.RTLD_GLOBAL)"


@pytest.mark.parametrize("steps", [[OURS, THEIRS], [THEIRS, OURS], [SHARE_ALL, THEIRS, OURS]], ids="; ".join)
def test_no_symbol_of_protobuf_is_shared(steps, tmp_path):
    """Sharing one corrupts the heap, which crashes only now and then, so the loader's log decides."""
    script = "\n".join([*steps, "print(dgdmax.run(problem='quadratic').model_json, end='')"])
    settings = {"PYTHONPATH": str(PACKAGES), "LD_DEBUG": "bindings", "LD_DEBUG_OUTPUT": str(tmp_path / "log")}
    with subprocess.Popen(
        [sys.executable, "-c", script], env=os.environ | settings, stdout=subprocess.PIPE, text=True
    ) as python:
        printed = python.stdout.read()
    log = (tmp_path / f"log.{python.pid}").read_text()
    bindings = re.findall(r"binding file (\S+) \S+ to (\S+) .*symbol `(\S*protobuf\S*)'", log)
    in_theirs = {("grpc_tools" in user, "grpc_tools" in owner) for user, owner, _ in bindings}
    assert in_theirs == {(False, False), (True, True)}
    assert (python.returncode, printed) == (0, dgdmax.run(problem="quadratic").model_json)


def test_a_python_with_libraries_of_its_own_keeps_them():
    """Its modules need a newer OpenSSL and Expat than Debian's, and a process loads only one of each."""
    python = conda_program(f"python{sysconfig.get_python_version()}")
    script = f"{OURS}, pyexpat, ssl; print(dgdmax.run(problem='quadratic').model_json, end='')"
    settings = {"PYTHONPATH": os.pathsep.join([str(PACKAGES), sysconfig.get_path("platlib")])}
    printed = subprocess.check_output([python, "-c", script], env=os.environ | settings, text=True)
    assert printed == dgdmax.run(problem="quadratic").model_json
