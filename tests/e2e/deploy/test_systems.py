"""A clone of HEAD on other systems: Debian 13, and arm64 under qemu."""

import json
import os
import subprocess
from contextlib import contextmanager

import pytest
from containers import checked, docker, require_engine, unique_name
from demo_data import stationarity_on
from program import ROOT

from examples import text_of

pytestmark = pytest.mark.long

IMAGE = "dgdmax-base:trixie"
KEEP = bool(os.environ.get("DGDMAX_KEEP_CONTAINERS"))
DEMO, TEST = (line.split("#")[0].strip() for line in text_of("two commands").splitlines())
CMAKE_SETTINGS = {
    "static": "DGDMAX_CMAKE_ARGS=-DDGDMAX_STATIC_GRPC=ON",
    "shared": "DGDMAX_CMAKE_ARGS=-DDGDMAX_STATIC_GRPC=OFF",
}
TESTS_OF_GRPC = "tests/e2e/{commands/test_run,problems/test_remote,deploy/test_trust,deploy/test_packages}.py"
# Without the kernel's binfmt_misc, `dgdmax run` cannot start emulated agents, so the shell does.
DEMO_UNDER_QEMU = """
    dgdmax() { timeout 1200 qemu-aarch64 build/arm64/dgdmax "$@"; }
    rm -rf out
    dgdmax split --agents 4 --out out/shards
    dgdmax run --transport memory --out out/memory --data=out/shards/agent-{0,1,2,3}.csv
    for id in 0 1 2 3; do
      dgdmax agent --id $id --coordinator 127.0.0.1:7350 --listen 127.0.0.1:0 \\
        --data out/shards/agent-$id.csv --state out/state-$id &
    done
    dgdmax coordinator --agents 4 --listen 127.0.0.1:7350 --out out/grpc
    wait
"""


class System:
    """A running container, with the clone in /src."""

    def __init__(self, name):
        self.command = ["docker", "exec", "--interactive", name, "bash", "-euc"]

    def run(self, script, given=b""):
        subprocess.run([*self.command, script], input=given, check=True, timeout=7200)

    def output(self, script):
        return checked(*self.command, script, input="")

    def check_out_head(self):
        bundle = subprocess.check_output(["git", "bundle", "create", "--quiet", "-", "HEAD"], cwd=ROOT)
        self.run("command -v git || { apt-get update -qq && apt-get install -qq git; }")
        self.run("cat >/tmp/bundle && git init -q && git fetch -q /tmp/bundle HEAD", given=bundle)
        self.run("git checkout -q --force FETCH_HEAD")

    def assert_demo_is_solved(self, out, program):
        assert json.loads(self.output(f"cat {out}/result.json"))["status"] == "converged"
        model = json.loads(self.output(f"cat {out}/model.json"))
        self.run(f"{program} split --agents 1 --out out/pooled")
        assert stationarity_on(self.output("cat out/pooled/agent-0.csv"), model) <= 1e-6


def settings_of_this_machine():
    """Docker's flags for where pip finds packages, whom it trusts, and the public data sets."""
    flags = ["--env=PIP_INDEX_URL", "--env=DGDMAX_JOBS"]
    for name, inside in (("PIP_CERT", "/pip.crt"), ("DGDMAX_DATA", "/data")):
        if path := os.environ.get(name):
            flags += [f"--volume={os.path.abspath(path)}:{inside}:ro", f"--env={name}={inside}"]
    return flags


@contextmanager
def debian_13(purpose):
    require_engine()
    checked(ROOT / "deploy/make-base-image", IMAGE, "trixie")
    name = f"dgdmax-kept-{purpose}" if KEEP else unique_name()
    if not docker("ps", "--all", "--quiet", f"--filter=name=^{name}$"):
        # Some engines' layered file systems make installing and compiling several times slower.
        busy = ["/src", "/tmp", "/usr/aarch64-linux-gnu", "/usr/include", "/usr/lib", "/usr/share", "/var"]
        volumes = [f"--volume={folder}" for folder in busy]
        flags = ["--init", "--workdir=/src", *volumes, *settings_of_this_machine()]
        docker("create", "--name", name, *flags, IMAGE, "sleep", "infinity")
    try:
        docker("start", name)
        system = System(name)
        system.check_out_head()
        yield system
    finally:
        docker(*(["stop"] if KEEP else ["rm", "--force", "--volumes"]), name)


@pytest.fixture(scope="module")
def debian():
    with debian_13("debian") as system:
        yield system


@pytest.mark.parametrize("linking", CMAKE_SETTINGS)
def test_the_demo_on_debian_13(debian, linking):
    debian.run(f"rm -rf out && {CMAKE_SETTINGS[linking]} {DEMO}")
    assert ("libgrpc++.so" in debian.output("ldd build/dgdmax")) == (linking == "shared")
    debian.assert_demo_is_solved("out/demo", "build/dgdmax")


@pytest.mark.parametrize("linking, files", [("static", ""), ("shared", TESTS_OF_GRPC)], ids=CMAKE_SETTINGS)
def test_the_tests_on_debian_13(debian, linking, files):
    debian.run(f"{CMAKE_SETTINGS[linking]} {TEST} {files}")


def test_the_tools_install_on_debian_13(debian):
    debian.run("scripts/install lint sanitize")
    debian.run("echo 'int main() {}' | clang -fsanitize=address,undefined -x c -o /tmp/empty - && /tmp/empty")
    assert "mypy" in debian.output("build/venv/bin/mypy --version")


def test_the_demo_on_arm64():
    with debian_13("arm64") as system:
        system.run("dpkg --add-architecture arm64 && scripts/build-arm64 && apt-get install -qq qemu-user")
        system.run(DEMO_UNDER_QEMU)
        system.assert_demo_is_solved("out/grpc", "qemu-aarch64 build/arm64/dgdmax")
        assert system.output("cat out/grpc/model.json") == system.output("cat out/memory/model.json")
