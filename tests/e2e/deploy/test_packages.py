"""The program, installed away from the checkout."""

import os
import subprocess

import pytest
from conda_forge import conda_program
from containers import checked, docker
from program import BUILD, ROOT, Output

pytestmark = pytest.mark.uninstrumented


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    checked("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder)
    (deb,) = folder.glob("dgdmax_*.deb")
    return deb


def assert_runs(prefix, folder):
    checked("dgdmax", "run", "--out", "out", cwd=folder, env={"PATH": f"{prefix}/bin"})
    assert Output(folder / "out").result["status"] == "converged"
    assert (prefix / "share/dgdmax/prometheus/alerts.yml").exists()


def test_cmake_install(tmp_path):
    checked("cmake", "--install", BUILD, "--component", "runtime", "--prefix", tmp_path / "prefix")
    assert_runs(tmp_path / "prefix", tmp_path)


def test_cmake_names_a_library_that_is_too_old(tmp_path):
    (tmp_path / "gRPCConfig.cmake").write_text("set(gRPC_VERSION 1.30.2)")
    command = ["cmake", "-S", ROOT, "-B", tmp_path / "build", "-G", "Ninja", f"-DgRPC_DIR={tmp_path}"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert "dgdmax needs gRPC 1.51 or later, and found 1.30.2" in done.stderr


def test_cmake_names_the_command_that_installs_what_is_missing(tmp_path):
    # It stands for a system that has every package but one.
    dpkg = tmp_path / "dpkg-query"
    dpkg.write_text('#!/bin/sh\n[ "$3" = libeigen3-dev ] || echo installed\n')
    dpkg.chmod(0o755)
    command = ["cmake", "-S", ROOT, "-B", tmp_path / "build", "-DCMAKE_DISABLE_FIND_PACKAGE_Eigen3=ON"]
    path = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | path)
    assert done.returncode == 1 and "  sudo apt-get install libeigen3-dev\n" in done.stderr


@pytest.mark.parametrize("is_named", [False, True])
def test_cmake_takes_a_conda_environments_grpc_only_when_told(is_named, tmp_path):
    prefix = conda_program("grpc_cpp_plugin").parents[1]
    active = {"PATH": f"{prefix}/bin:{os.environ['PATH']}", "CONDA_PREFIX": str(prefix)}
    named = [f"-DCMAKE_PREFIX_PATH={prefix}"] if is_named else []
    checked("cmake", "-S", ROOT, "-B", tmp_path, "-G", "Ninja", *named, env=os.environ | active)
    assert (str(prefix) in (tmp_path / "build.ninja").read_text()) == is_named


def test_the_debian_package(package, tmp_path):
    assert "libssl3" in checked("dpkg-deb", "--field", package, "Depends")
    checked("dpkg-deb", "--extract", package, tmp_path / "root")
    assert_runs(tmp_path / "root/usr", tmp_path)


@pytest.mark.long
def test_apt_installs_the_package_on_a_bare_debian(package, base_image):
    script = f"apt-get update -qq && apt-get install -qq /build/{package.name} && dgdmax run --out /tmp/out"
    docker("run", "--rm", "-v", f"{package}:/build/{package.name}:ro", base_image, "sh", "-c", script)
