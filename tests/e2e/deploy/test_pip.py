"""The Python package as pip installs it: from the source, and as a wheel where there is no compiler."""

import json
import subprocess
import sys
import zipfile

import pytest
from containers import checked, docker, require_base_image, unique_name
from program import ROOT, Output, run

from examples import ordinary_examples, text_of

pytestmark = [pytest.mark.long, pytest.mark.uninstrumented]

FIRST_EXAMPLE = next(each.text for each in ordinary_examples("README.md") if each.language == "python")
HOUR = 3600


def assert_installed(venv, folder):
    checked(venv / "bin/python", "-c", FIRST_EXAMPLE + "import dgdmax_objective", cwd=folder, env={})
    checked(venv / "bin/dgdmax", "run", "--out", "out", cwd=folder, env={})
    assert Output(folder / "out").model_bytes == run(folder / "built").model_bytes


def test_pip_installs_a_clone_as_the_manual_says(tmp_path):
    checked("git", "clone", "--quiet", ROOT.as_uri(), tmp_path / "clone")
    checked("bash", "-ec", text_of("pip"), cwd=tmp_path / "clone", timeout=HOUR)
    assert_installed(tmp_path / "clone/.venv", tmp_path)


def test_pip_installs_from_a_url(tmp_path):
    checked(sys.executable, "-m", "venv", tmp_path / "venv")
    checked(tmp_path / "venv/bin/pip", "install", f"git+{ROOT.as_uri()}", timeout=HOUR)
    assert_installed(tmp_path / "venv", tmp_path)


@pytest.fixture(scope="module")
def wheels(tmp_path_factory):
    """A folder with the wheel, and those of its dependencies and of building it."""
    folder = tmp_path_factory.mktemp("wheels")
    checked(ROOT / "scripts/build-wheel", folder, timeout=HOUR)
    (wheel,) = folder.glob("dgdmax-*manylinux*.whl")
    tools = ["nanobind", "patchelf", "scikit-build-core", "cmake", "ninja"]
    checked(sys.executable, "-m", "pip", "download", "--dest", folder, wheel, *tools)
    return folder


@pytest.fixture(scope="module")
def python_image():
    """Debian with Python and no compiler."""
    name = unique_name()
    recipe = f"FROM {require_base_image()}\nRUN apt-get update -qq && apt-get install -qq python3-venv\n"
    docker(
        "build", "--tag", name, "-", input=recipe + "RUN python3 -m venv /venv\nENV PATH=/venv/bin:$PATH\n"
    )
    yield name
    docker("rmi", "--no-prune", name)


def in_container(image, wheels, mounts, script):
    volumes = [f"--volume={source}:{place}" for source, place in {wheels: "/wheels:ro", **mounts}.items()]
    settings = ["--env=PIP_NO_INDEX=1", "--env=PIP_FIND_LINKS=/wheels", "--network=none"]
    command = ["docker", "run", "--rm", *volumes, *settings, image, "bash", "-ec", script]
    return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=HOUR)


def test_the_wheel_runs_the_main_job_over_grpc_without_a_compiler(python_image, wheels, data, tmp_path):
    graph = ROOT / "examples/paper/graph.edges"
    job = {"data": str(data / "a9a"), "topology": str(graph), "robustness": 10, "no_intercept": True}
    (tmp_path / "job.yaml").write_text(json.dumps(job))
    (tmp_path / "example.py").write_text(FIRST_EXAMPLE)
    script = """
        if command -v cc c++ gcc g++ clang; then exit 1; fi
        pip install --quiet dgdmax
        python /given/example.py
        dgdmax run /given/job.yaml --out /tmp/command
        python -c 'import dgdmax; dgdmax.run("/given/job.yaml", out="/tmp/python")'
        cmp /tmp/command/model.json /tmp/python/model.json
        cp /tmp/python/*.json /given
    """
    mounts = {tmp_path: "/given", data / "a9a": f"{data / 'a9a'}:ro", graph: f"{graph}:ro"}
    done = in_container(python_image, wheels, mounts, script)
    assert done.returncode == 0, done.stdout
    result = Output(tmp_path).result
    assert (result["status"], result["agents"], result["job"]["transport"]) == ("converged", 20, "grpc")
    assert result["objective"] == pytest.approx(0.6336753, abs=1e-7)


def test_the_wheel_is_typed_and_credits_its_libraries(wheels):
    with zipfile.ZipFile(next(wheels.glob("dgdmax-*.whl"))) as wheel:
        names = wheel.namelist()
    assert {"dgdmax/py.typed", "dgdmax/_native.pyi", "dgdmax_objective/py.typed"} <= set(names)
    assert any("/licenses/libssl3" in name for name in names)


def test_without_system_packages_the_error_names_the_command(python_image, wheels):
    done = in_container(python_image, wheels, {ROOT: "/source:ro"}, "pip install /source")
    (advice,) = {line.strip() for line in done.stdout.splitlines() if "sudo apt-get install" in line}
    assert done.returncode == 1 and {"g++", "libgrpc++-dev", "python3-dev"} <= set(advice.split())
