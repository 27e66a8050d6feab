"""The files that earlier releases wrote, and how closely today's program must agree with them."""

import io
import json
import subprocess
from dataclasses import dataclass

import pandas as pd
import pytest
from program import ROOT, Output


@dataclass(frozen=True)
class Release:
    """A folder of tests/fixtures/, whose generate.py says what it holds."""

    commit: str

    @property
    def folder(self):
        return ROOT / f"tests/fixtures/release-{self.commit}"

    @property
    def inputs(self):
        return self.folder / "inputs"

    def output(self, name):
        return Output(self.folder / "outputs" / name)

    def records(self, file):
        return json.loads((self.folder / file).read_text())

    def unpack(self, archive, member, folder):
        subprocess.run(["tar", "-xf", self.folder / archive, "-C", folder, member], check=True)
        return folder / member


FIRST, SECOND = RELEASES = Release("f2e18ac"), Release("5bb9bcb")


def case(release, name, *more):
    return pytest.param(release, name, *more, id=f"{release.commit}-{name}")


def close_to(expected, tolerance=1e-12):
    """Numbers may differ by the tolerance, and text not at all."""
    if isinstance(expected, dict):
        return {key: close_to(entry, tolerance) for key, entry in expected.items()}
    if isinstance(expected, list):
        return [close_to(entry, tolerance) for entry in expected]
    if not isinstance(expected, int | float):
        return expected
    return pytest.approx(expected, rel=tolerance, abs=tolerance)


def leaves(value, path=""):
    """Every number and text in a JSON value, by its path."""
    if not isinstance(value, dict | list):
        return {path: value}
    entries = value.items() if isinstance(value, dict) else enumerate(value)
    return {key: leaf for name, entry in entries for key, leaf in leaves(entry, f"{path}/{name}").items()}


def coefficients(model):
    names = ("weights", "intercept", "intercepts", "site_intercepts")
    return {"/intercept": 0} | leaves({name: model[name] for name in names if name in model})


def up_to_ties(model, names):
    """The coefficients less what no prediction depends on, in which Newton's steps drift by rounding:
    a shift of all intercepts under softmax, or of all of a column's categories against the intercept."""
    found = coefficients(model)
    if intercepts := model.get("intercepts"):
        return found | {f"/intercepts/{k}": value - intercepts[0] for k, value in enumerate(intercepts)}
    firsts = {}
    for place, name in enumerate(names):
        if "=" in name:
            found[f"/weights/{place}"] -= firsts.setdefault(name.partition("=")[0], model["weights"][place])
    found["/intercept"] += sum(firsts.values())
    return found


def assert_same_predictor(out, stored_model, tolerance):
    newton = out.result["method"] == "gdmax-newton"
    names = out.model.get("feature_names", [])
    found, expected = (up_to_ties(m, names) if newton else coefficients(m) for m in (out.model, stored_model))
    assert found == close_to(expected, tolerance)


def assert_keeps(value, stored, tolerance):
    """Everything in the stored JSON value is there still. More may have been added."""
    expected, found = leaves(stored), leaves(value)
    assert {path: found.get(path) for path in expected} == close_to(expected, tolerance)


def assert_same_table(out, stored_text):
    """glm's estimates agree to 1e-4 of a standard error, and its errors to 1e-5 of themselves."""
    table, stored = pd.read_csv(out.folder / "coefficients.csv"), pd.read_csv(io.StringIO(stored_text))
    assert list(table)[: stored.shape[1]] == list(stored)
    names = [name for name in ("class", "term") if name in stored]
    assert table[names].equals(stored[names])
    for column, tolerance in {
        "estimate": 1e-4,
        "std_error": 1e-5,
        "conf_low": 2e-4,
        "conf_high": 2e-4,
    }.items():
        assert ((table[column] - stored[column]).abs() <= tolerance * stored.std_error).all(), column
    for column in ("statistic", "p_value"):
        assert list(table[column]) == close_to(list(stored[column]), 2e-4), column


def assert_same_answer(out, stored, tolerance=1e-5):
    assert out.result["status"] == stored.result["status"]
    assert out.result["objective"] == close_to(stored.result["objective"], 1e-9)
    if (table := stored.folder / "coefficients.csv").exists():
        assert_same_table(out, table.read_text())
        # The standard errors of these jobs are about 1 at most.
        tolerance = 1e-4
    assert_same_predictor(out, stored.model, tolerance)


def json_type(value):
    return "number" if type(value) in (int, float) else type(value).__name__


def members(value, path=""):
    """The path and the type of everything in a JSON value. A list's entries share one path."""
    found = {(path, json_type(value))}
    if isinstance(value, dict):
        found.update(*(members(entry, f"{path}.{name}") for name, entry in value.items()))
    elif isinstance(value, list):
        found.update(*(members(entry, f"{path}[]") for entry in value))
    return found
