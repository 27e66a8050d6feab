"""The product's version rises with each release, and the protocol's with each change to what is sent."""

import json
import shutil
import subprocess

import pytest
from program import ROOT, dgdmax
from protocol_digest import digest, protocol_version, recorded

RELEASES = sorted((ROOT / "tests/fixtures").glob("release-*"))


def numbers(version):
    return [int(part) for part in version.split(".")]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_the_version_is_above_each_releases(release):
    version = (ROOT / "version.txt").read_text().strip()
    assert dgdmax("--version").stdout == f"dgdmax {version}\n"
    [earlier] = {
        json.loads(path.read_text())["dgdmax_version"] for path in release.glob("outputs/*/result.json")
    }
    assert numbers(version) > numbers(earlier), "raise the number in version.txt"


def test_the_protocol_is_the_one_that_its_number_stands_for():
    assert recorded().get(protocol_version(ROOT)) == digest(ROOT), (
        f"The protos or the purposes are not those recorded for protocol version {protocol_version(ROOT)}. "
        "If a release has that version, raise kProtocolVersion in common/version.h. "
        "Then run: build/venv/bin/python tests/e2e/helpers/protocol_digest.py"
    )


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_released_protocol_keeps_its_digest(release, tmp_path):
    commit = release.name.removeprefix("release-")
    archive = subprocess.run(
        ["git", "archive", commit, "proto", "common", "agent"], cwd=ROOT, capture_output=True
    )
    if archive.returncode != 0:
        pytest.skip(f"this clone's history lacks {commit}")
    subprocess.run(["tar", "-x", "-C", tmp_path], input=archive.stdout, check=True)
    number = protocol_version(tmp_path)
    assert protocol_version(ROOT) >= number
    assert recorded()[number] == digest(tmp_path), (
        f"Protocol {number} was released in {commit}. Put its digest back, and raise kProtocolVersion."
    )


@pytest.mark.parametrize(
    "path, old, new, matters",
    [
        ("proto/job.proto", "message Task {", "message Task { optional int32 more = 900;", True),
        ("proto/job.proto", "default = 20000", "default = 2", True),
        ("proto/loss.proto", "POISSON = 3;", "POISSON = 3; LOSS_KIND_MORE = 90;", True),
        ("proto/peer.proto", "fixed64 tunnel", "uint64 tunnel", True),
        ("proto/streams.proto", "rpc Link", "rpc Join", True),
        ("common/base/purposes.h", 'kMerge, "mask-keys"', 'kSum, "mask-keys"', True),
        ("common/base/purposes.h", "ROW(kChecks,", 'ROW(kMore, kSum, "more", "") ROW(kChecks,', True),
        ("common/base/purposes.h", "A public key", "One public key", False),
        ("proto/job.proto", "Seeds every", "Decides every", False),
        ("proto/control.proto", "// ", "// Note: ", False),
    ],
)
def test_the_digest_follows_what_is_sent_and_not_its_description(tmp_path, path, old, new, matters):
    for folder in ("proto", "common/base"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    text = (tmp_path / path).read_text()
    assert old in text
    (tmp_path / path).write_text(text.replace(old, new))
    assert (digest(tmp_path) != digest(ROOT)) == matters
