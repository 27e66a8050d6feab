"""Docker and Compose, for tests that leave no container, network or volume behind."""

import json
import os
import platform
import secrets
import shutil
import subprocess

import pytest
from program import PROGRAM, ROOT

# Made once on a machine, and kept for later runs.
BASE_IMAGE = os.environ.get("DGDMAX_BASE_IMAGE", "dgdmax-base:bookworm")


def checked(*command, status=0, timeout=1200, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=timeout, **options)
    assert done.returncode == status, f"{command}\n{done.stdout[-6000:]}\n{done.stderr[-3000:]}"
    return done.stdout


def docker(*words, **options):
    return checked("docker", *words, **options)


def compose_program():
    if chosen := os.environ.get("DGDMAX_COMPOSE"):
        return [chosen]
    return ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]


def require_engine():
    if not shutil.which("docker") or subprocess.run(["docker", "info"], capture_output=True).returncode != 0:
        pytest.skip("no Docker engine answers")


def require_base_image():
    require_engine()
    if platform.freedesktop_os_release().get("VERSION_CODENAME") != "bookworm":
        pytest.skip("the test images are Debian 12, and need this machine's apt sources and program")
    checked(ROOT / "deploy/make-base-image", BASE_IMAGE)
    return BASE_IMAGE


def unique_name():
    return f"dgdmax-test-{secrets.token_hex(4)}"


def copy_clone(folder):
    """The files that the compose file needs, with the built program."""
    for name in ("deploy", "scripts"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("docker-compose.yml", ".dockerignore"):
        shutil.copy(ROOT / name, folder)
    (folder / "build").mkdir()
    checked("strip", "-o", folder / "build/dgdmax", PROGRAM)
    return folder


class Project:
    """The compose file in a folder."""

    def __init__(self, folder, **variables):
        self.folder = folder
        self.environment = os.environ | {"COMPOSE_PROJECT_NAME": unique_name(), "COMPOSE_HTTP_TIMEOUT": "300"}
        self.environment |= {name: str(value) for name, value in variables.items()}

    def __call__(self, *words, **options):
        return checked(*compose_program(), *words, cwd=self.folder, env=self.environment, **options)

    def container(self, service):
        labels = {"project": self.environment["COMPOSE_PROJECT_NAME"], "service": service}
        filters = [f"--filter=label=com.docker.compose.{key}={value}" for key, value in labels.items()]
        return docker("ps", "--all", "--quiet", *filters).strip()

    def inspect(self, service):
        return json.loads(docker("inspect", self.container(service)))[0]

    def close(self):
        print(self("logs", "--no-color", "--tail", 30))
        self("--profile", "monitoring", "down", "--volumes", "--timeout", 1)
