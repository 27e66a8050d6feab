"""The compose files on a real engine."""

import ipaddress
import itertools
import json
import os
import random
import shlex
from contextlib import closing

import pytest
from conda_forge import conda_program
from containers import Project, checked, copy_clone, docker, unique_name
from demo_data import stationarity_on
from desk import Desk
from parties import ENDLESS, NO_LIMIT, assert_same_as_undisturbed, fetch, wait_for_rounds
from program import ROOT, Output, dgdmax, free_port, wait_until

from examples import text_of

pytestmark = pytest.mark.uninstrumented

AGENTS = [f"agent-{id}" for id in range(4)]
UP = ["up", "--no-color", "--exit-code-from", "coordinator"]


@pytest.fixture(autouse=True, params=["system", "newer"])
def each_compose(request, monkeypatch):
    program = conda_program("docker-compose") if request.param == "newer" else ""
    monkeypatch.setenv("DGDMAX_COMPOSE", str(program))


def stationarity_on_demo_data(model, folder):
    dgdmax("split", "--agents", 1, "--out", folder)
    return stationarity_on((folder / "agent-0.csv").read_text(), model)


def is_healthy(compose, service):
    """Runs the container's health check now, and not at the engine's next interval."""
    kind, *words = compose.inspect(service)["Config"]["Healthcheck"]["Test"]
    shell = ["sh", "-c"] if kind == "CMD-SHELL" else []
    return docker("exec", compose.container(service), *shell, *words) == "ok\n"


def assert_isolated(containers):
    """Agents share no mount, and a network only along the ring; no party is root."""
    networks = {name: set(found["NetworkSettings"]["Networks"]) for name, found in containers.items()}
    linked = {(a[-1], b[-1]) for a, b in itertools.combinations(AGENTS, 2) if networks[a] & networks[b]}
    assert linked == {("0", "1"), ("1", "2"), ("2", "3"), ("0", "3")}
    sources = [mount["Source"] for found in containers.values() for mount in found["Mounts"]]
    assert len(sources) == len(set(sources)) == 2 * len(containers)
    assert {found["Config"]["User"] for found in containers.values()} == {"10001:10001"}


def words_after_program(example):
    program, *words = shlex.split(example, comments=True)
    assert program == "docker-compose"
    return words


def test_the_demo_converges_and_a_second_up_changes_nothing(image, tmp_path):
    clone = copy_clone(tmp_path / "clone")
    owner = 1234 if os.geteuid() == 0 else os.geteuid()
    checked("chown", "-R", owner, clone)
    out = Output(clone / "out/compose")
    with closing(Project(clone, DGDMAX_IMAGE=image, DGDMAX_STATUS_PORT=free_port())) as compose:
        assert "Made a new CA" in compose(*UP)
        assert out.result["status"] == "converged"
        assert stationarity_on_demo_data(out.model, tmp_path / "pooled") <= 1e-6
        assert_isolated({name: compose.inspect(name) for name in ["coordinator", *AGENTS]})
        assert (out.folder / "model.json").stat().st_mode & 0o004
        assert {path.stat().st_uid for path in clone.glob("out/**/")} == {owner}

        first = out.model_bytes
        assert "Kept the CA" in compose(
            *words_after_program(text_of("compose demo")), "--no-color", timeout=300
        )
        assert {compose.inspect(name)["State"]["ExitCode"] for name in ["coordinator", *AGENTS]} == {0}
        assert out.model_bytes == first


@pytest.fixture
def endless(image, shards, tmp_path):
    """A running job from `dgdmax init`, in containers."""
    prefix = f"10.213.{random.randrange(256)}"
    flags = ["--image", image, "--shards", shards[0].parent, "--subnet", f"{prefix}.0/24"]
    job = [*ENDLESS, *NO_LIMIT, "--heartbeat-timeout", 3]
    dgdmax("init", "--target", "compose", *flags, *job, "--out", tmp_path)
    with closing(Project(tmp_path)) as compose:
        compose.out = tmp_path / "results/coordinator"
        compose("up", "--detach")
        wait_for_rounds(compose.out)
        yield compose


def move_to_new_addresses(compose, service):
    """Docker hands out a subnet's addresses from its start, so those at its end are new."""
    container = compose.container(service)
    for network in compose.inspect(service)["NetworkSettings"]["Networks"]:
        subnet = json.loads(docker("network", "inspect", network))[0]["IPAM"]["Config"][0]["Subnet"]
        last = ipaddress.ip_network(subnet)[-3 if service == "coordinator" else -2]
        docker("network", "disconnect", network, container)
        docker("network", "connect", "--ip", last, "--alias", service, network, container)


def test_killed_containers_rejoin_and_the_model_is_the_same(endless, shards, tmp_path):
    assert is_healthy(endless, "agent-0") and is_healthy(endless, "coordinator")
    for service, moves in [("agent-0", False), ("agent-2", True), ("coordinator", True)]:
        docker("kill", endless.container(service))
        if moves:
            move_to_new_addresses(endless, service)
        docker("start", endless.container(service))
        wait_for_rounds(endless.out)

    crashed = endless.container("agent-1")
    docker("exec", crashed, "bash", "-c", "kill -KILL $(cat /proc/1/task/1/children)")
    wait_until(lambda: "starting it again" in endless("logs", "agent-1"), "the restart")
    wait_for_rounds(endless.out)

    docker("stop", endless.container("coordinator"))
    assert docker("wait", endless.container("coordinator"), crashed).split() == ["3", "3"]
    assert_same_as_undisturbed(endless.out, shards, ENDLESS, tmp_path)


@pytest.mark.long
def test_a_frozen_container_and_a_restart_of_all(endless, shards, tmp_path):
    docker("pause", endless.container("agent-1"))
    wait_until(lambda: "silent for 3 s" in endless("logs", "coordinator"), "the loss")
    docker("unpause", endless.container("agent-1"))
    wait_for_rounds(endless.out)
    endless("kill")
    endless("down")
    endless("up", "--detach")
    wait_for_rounds(endless.out)
    endless("stop", "coordinator")
    assert_same_as_undisturbed(endless.out, shards, ENDLESS, tmp_path)


@pytest.mark.long
def test_the_demo_starts_anew_once_its_volumes_are_gone(image, tmp_path):
    out = Output(copy_clone(tmp_path) / "out/compose")
    with closing(Project(tmp_path, DGDMAX_IMAGE=image, DGDMAX_STATUS_PORT=free_port())) as compose:
        compose(*UP)
        first = out.model_bytes
        compose("down", "--volumes")
        assert "Made a new CA" in compose(*UP)
        assert out.model_bytes == first


@pytest.mark.long
@pytest.mark.parametrize("each_compose", ["system"], indirect=True)
def test_the_manuals_grid(base_image, tmp_path):
    build, split, init, up = text_of("any graph").splitlines()
    # A name of its own spares the developer's image. The test of a fresh clone compiles.
    image = unique_name()
    build = build.replace(
        "-t dgdmax", f"-t {image} --build-arg=BASE_IMAGE={base_image} --build-arg=PREBUILT=1"
    )
    checked("bash", "-c", build, cwd=copy_clone(tmp_path / "clone"))
    desk = Desk(tmp_path / "desk")
    desk.shell(f"{split}\n{init} --image {image}")
    with closing(Project(desk.folder / "kits")) as compose:
        compose(*words_after_program(up.removeprefix("cd kits && ")), "--no-color", timeout=600)
    docker("rmi", "--no-prune", image)
    result = Output(desk.folder / "kits/results/coordinator").result
    assert (result["status"], result["agents"]) == ("converged", 9)


@pytest.fixture
def prometheus_image(base_image):
    """Debian's Prometheus, started as the published image starts it."""
    name = unique_name()
    recipe = f"""
        FROM {base_image}
        RUN apt-get update -qq && apt-get install -qq prometheus
        CMD ["prometheus", "--config.file=/etc/prometheus/prometheus.yml"]
    """
    docker("build", "--tag", name, "-", input=recipe)
    yield name
    docker("rmi", "--no-prune", name)


@pytest.mark.long
def test_the_monitoring_profile_scrapes_the_demo(image, prometheus_image, tmp_path):
    copy_clone(tmp_path)
    with open(tmp_path / "deploy/demo/job.yaml", "a") as job:
        job.write("tol: 0\nmax_rounds: 1000000000\n")
    ports = {"DGDMAX_STATUS_PORT": free_port(), "PROMETHEUS_PORT": free_port()}
    with closing(
        Project(tmp_path, DGDMAX_IMAGE=image, PROMETHEUS_IMAGE=prometheus_image, **ports)
    ) as compose:
        assert "grafana" in compose("--profile", "monitoring", "config", "--services")
        compose(
            *words_after_program(text_of("monitoring profile")),
            "--detach",
            "coordinator",
            *AGENTS,
            "prometheus",
        )
        wait_until(lambda: "Server is ready" in compose("logs", "prometheus"), "Prometheus")
        query = f"127.0.0.1:{ports['PROMETHEUS_PORT']}", "/api/v1/query?query=dgdmax_agent_up==1"
        wait_until(lambda: len(json.loads(fetch(*query))["data"]["result"]) == 4, "a scrape")
        assert "agent 3: up" in fetch(f"127.0.0.1:{ports['DGDMAX_STATUS_PORT']}", "/")
        wait_until(lambda: compose.inspect("agent-2")["State"]["Health"]["Status"] == "healthy", "health")
        resolved = docker("exec", compose.container("agent-0"), "getent", "hosts", "agent-1", "coordinator")
        assert len(resolved.splitlines()) == 2


@pytest.mark.long
@pytest.mark.parametrize("each_compose", ["system"], indirect=True)
def test_a_fresh_clone_builds_from_source_runs_and_installs(base_image, tmp_path):
    clone = tmp_path / "clone"
    checked("git", "clone", "--quiet", ROOT.as_uri(), clone)
    name = unique_name()
    settings = {"DGDMAX_IMAGE": name, "DGDMAX_BASE_IMAGE": base_image, "DGDMAX_STATUS_PORT": free_port()}
    with closing(Project(clone, **settings)) as compose:
        compose(*UP, timeout=7200)
    assert stationarity_on_demo_data(Output(clone / "out/compose").model, tmp_path / "pooled") <= 1e-6

    # The first stage is that clone after scripts/build, on a Debian that had nothing else.
    arguments = [f"--build-arg=BASE_IMAGE={base_image}", "--target=build", f"--tag={name}-build"]
    docker("build", "--file", clone / "deploy/Dockerfile", *arguments, clone, timeout=7200)
    # The container's user is root.
    by_cmake, by_apt = (line.split("#")[0].replace("sudo ", "") for line in text_of("install").splitlines())
    for network, install in (
        ("none", f"scripts/demo && {by_cmake}"),
        ("bridge", f"apt-get install -qq dpkg-dev file && {by_apt} --yes"),
    ):
        script = f"{install} && cd / && rm -rf /src && dgdmax run --out /tmp/out"
        docker("run", "--rm", f"--network={network}", f"{name}-build", "sh", "-c", script, timeout=7200)
    docker("rmi", name, f"{name}-build")
