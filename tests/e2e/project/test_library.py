"""The library as a user meets it: from a project outside the tree."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from program import BUILD, ROOT, Output, run

from examples import text_of

EXAMPLE = ROOT / "examples/policy_evaluation"


def call(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def build_example(source, *options):
    call("cmake", "-S", source, "-B", source / "build", "-G", "Ninja", *options)
    call("cmake", "--build", source / "build", "--parallel", os.cpu_count())
    return source / "build/policy_evaluation"


def check_example(program, out):
    """The solution is the fixed point of temporal-difference learning on the mean reward."""
    call(program, "run", "--agents", 3, "--tol", 1e-10, "--out", out)
    angle = 2 * np.pi * np.arange(12) / 12
    features = np.c_[np.ones(12), np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)]
    moves = 0.7 * np.roll(np.eye(12), 1, 1) + 0.3 * np.roll(np.eye(12), -1, 1)
    reward = (np.arange(12) < 3) / 3
    expected = np.linalg.solve(features.T @ (features - 0.9 * moves @ features), features.T @ reward)
    assert Output(out).model["weights"] == pytest.approx(expected, abs=1e-7)
    assert "gradient in x: ok" in call(program, "check-gradient")


@pytest.mark.uninstrumented
def test_find_package(tmp_path):
    call("cmake", "--install", BUILD, "--component", "development", "--prefix", tmp_path / "installed")
    # A package must not remember where it was installed.
    prefix = (tmp_path / "installed").rename(tmp_path / "moved")
    source = shutil.copytree(EXAMPLE, tmp_path / "project")
    check_example(build_example(source, f"-DCMAKE_PREFIX_PATH={prefix}"), tmp_path / "out")


def build_the_manuals(code, folder):
    call("cmake", "--install", BUILD, "--component", "development", "--prefix", folder / "installed")
    (folder / "CMakeLists.txt").write_text(text_of("find_package"))
    (folder / "mine.cc").write_text(code)
    return build_example(folder, f"-DCMAKE_PREFIX_PATH={folder / 'installed'}").with_name("mine")


@pytest.mark.uninstrumented
def test_the_manuals_objective(tmp_path):
    call(
        build_the_manuals(text_of("C++ objective"), tmp_path), "run", "--agents", 4, "--out", tmp_path / "out"
    )
    assert Output(tmp_path / "out").model["weights"] == pytest.approx([1.25], abs=1e-5)


@pytest.mark.uninstrumented
def test_the_manuals_call_of_solve_gives_the_commands_model(tmp_path):
    printed = call(build_the_manuals(text_of("solve"), tmp_path))
    (tmp_path / "north").write_text("0 1:1 2:2\n1 1:2 2:1\n0 1:3 2:4\n1 1:4 2:3\n")
    (tmp_path / "south").write_text("1 1:1 2:1\n0 1:2 2:3\n0 1:5 2:2\n")
    files = ["--data", tmp_path / "north", "--data", tmp_path / "south"]
    out = run(tmp_path / "out", *files, "--problem", "group-dro", "--method", "gdmax-qn")
    assert json.loads(printed) == out.model


@pytest.mark.long
def test_fetch_content(tmp_path):
    source = shutil.copytree(EXAMPLE, tmp_path / "project")
    fetch = text_of("FetchContent").replace("/path/to/dgdmax", f'"{ROOT}"')
    lists = source / "CMakeLists.txt"
    lists.write_text(lists.read_text().replace("find_package(dgdmax 0.1 REQUIRED)", fetch))
    check_example(build_example(source, "-DCMAKE_UNITY_BUILD=ON"), tmp_path / "out")


@pytest.mark.long
def test_the_python_helper_installs_with_pip(tmp_path):
    call(sys.executable, "-m", "venv", tmp_path / "venv")
    python = tmp_path / "venv/bin/python"
    call(python, "-m", "pip", "install", shutil.copytree(ROOT / "python", tmp_path / "source"))
    example = ROOT / "examples/robust_regression/robust_regression.py"
    report = call(python, example, "check-gradient", env=os.environ | {"DGDMAX": str(BUILD / "dgdmax")})
    assert "gradient in x: ok" in report
