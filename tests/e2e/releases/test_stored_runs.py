"""Fixed steps still give the iterates of earlier releases, and their checkpoints still resume."""

import shutil

import pytest
from program import Output, dgdmax, run
from stored import (
    RELEASES,
    assert_keeps,
    assert_same_predictor,
    assert_same_table,
    case,
    close_to,
    coefficients,
)

COUNTS = ["round", "exchanges", "tree_passes", "x_gradients", "y_gradients"]
MEMORY = ["--transport", "memory"]


def each_record(file, ending=""):
    cases = [
        case(release, name, stored)
        for release in RELEASES
        for name, stored in release.records(file).items()
        if name.endswith(ending)
    ]
    return pytest.mark.parametrize(("release", "name", "stored"), cases)


def counts_that_rounding_moves(flags):
    """The tight inner solver stops at rounding error, so it may take a step more or less."""
    if "quadratic" not in flags or "--inner-schedule paper" in flags:
        return []
    method = flags.partition("--method ")[2].split()[0]
    return {"dgdmax": ["y_gradients"], "gdmax": ["y_gradients", "tree_passes"]}.get(method, [])


def assert_same_iterates(out, stored):
    """The stored trace may be only the end of the run's."""
    assert coefficients(out.model) == close_to(coefficients(stored))
    rows = out.trace[-len(stored["trace"]["round"]) :]
    tolerances = dict.fromkeys(COUNTS, 0) | dict.fromkeys(counts_that_rounding_moves(stored["flags"]), 0.04)
    for column, expected in stored["trace"].items():
        assert [row[column] for row in rows] == close_to(expected, tolerances.get(column, 1e-12)), column


@each_record("iterates.json")
def test_fixed_steps_give_the_same_iterates(release, name, stored, tmp_path):
    out = run(tmp_path, *stored["flags"].split(), *MEMORY, cwd=release.inputs, status=3)
    assert_same_iterates(out, stored)


def resume(release, out, flags, status):
    """Fails if the run starts afresh, which would end at the same answer."""
    stopped_at = out.result["rounds"]
    words = [*flags.split(), *MEMORY, "--resume", "--out", out.folder]
    log = dgdmax("run", *words, cwd=release.inputs, status=status).stderr
    assert f"checkpoint of round {stopped_at}" in log


@each_record("checkpoints.json", ".fixed")
def test_checkpoint_with_fixed_steps_leads_to_the_same_iterates(release, name, stored, tmp_path):
    out = Output(release.unpack("checkpoints.tar.gz", name, tmp_path))
    lost = out.result.get("lost_agents", [])
    resume(release, out, f"{stored['flags']} {stored['onward']}", status=3)
    assert_same_iterates(out, stored)
    assert out.result["lost_agents"] == lost


@each_record("checkpoints.json", ".automatic")
def test_checkpoint_with_automatic_steps_leads_to_the_same_minimum(release, name, stored, tmp_path):
    out = Output(release.unpack("checkpoints.tar.gz", name, tmp_path))

    # A solver also converges from a misread point, so look at the point before it moves.
    unmoved = Output(shutil.copytree(out.folder, tmp_path / "unmoved"))
    (unmoved.folder / "model.json").unlink()
    resume(release, unmoved, f"{stored['flags']} --tol 0 --max-rounds {out.result['rounds']}", status=3)
    assert coefficients(unmoved.model) == close_to(coefficients(out.model))

    resume(release, out, f"{stored['flags']} {stored['onward']}", status=0)
    assert out.result["objective"] == close_to(stored["trace"]["objective"][-1], 1e-9)
    assert_same_predictor(out, stored, 1e-4)
    if "table" in stored:
        assert_same_table(out, stored["table"])
    if "cross_validation" in stored:
        assert_keeps(out.result["cross_validation"], stored["cross_validation"], 1e-4)
