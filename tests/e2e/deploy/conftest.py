"""Fixtures for the tests of deployment and monitoring."""

from contextlib import closing

import pytest
from containers import Project, copy_clone, docker, require_base_image, unique_name
from hosts import Lan
from impostor import compile_protos
from parties import Parties, make_keys
from program import dgdmax, run
from site_files import data_flags


@pytest.fixture(scope="session")
def shards(tmp_path_factory):
    """The demo data for three agents."""
    folder = tmp_path_factory.mktemp("shards")
    dgdmax("split", "--agents", 3, "--out", folder)
    return [folder / f"agent-{id}.csv" for id in range(3)]


@pytest.fixture(scope="session")
def default_model(shards, tmp_path_factory):
    """The bytes of the default job's model on those shards."""
    flags = data_flags(shards)
    return run(tmp_path_factory.mktemp("default"), *flags, "--transport", "memory").model_bytes


@pytest.fixture(scope="session")
def keys(tmp_path_factory):
    return make_keys(tmp_path_factory.mktemp("keys"), agents=3)


@pytest.fixture(scope="session")
def protos(tmp_path_factory):
    return compile_protos(tmp_path_factory.mktemp("protos"))


@pytest.fixture
def parties(tmp_path, shards):
    with closing(Parties(tmp_path, shards)) as started:
        yield started


@pytest.fixture
def lan(tmp_path):
    with closing(Lan(tmp_path)) as made:
        yield made


@pytest.fixture(scope="session")
def base_image():
    return require_base_image()


@pytest.fixture(scope="session")
def image(base_image, tmp_path_factory):
    """The image of docker-compose.yml, around the program under test."""
    name = unique_name()
    clone = copy_clone(tmp_path_factory.mktemp("clone"))
    Project(clone, DGDMAX_IMAGE=name, DGDMAX_BASE_IMAGE=base_image, DGDMAX_PREBUILT=1)("build")
    yield name
    # The layers stay as a cache.
    docker("rmi", "--no-prune", name)
