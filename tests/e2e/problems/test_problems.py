"""group-dro, auc and quadratic on automatic steps, each held to a solution found on pooled data."""

import csv
import io
import re

import numpy as np
import pytest
from program import ROOT, dgdmax, run
from regions import GROUP_ROWS, write_regions
from scipy.optimize import brentq, minimize
from scipy.special import expit

MEMORY = ("--transport", "memory", "--threads", 1)
CONVEX = ("--beta-x", 0)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return write_regions(tmp_path_factory.mktemp("table") / "rows.csv")


def pooled_minimum(objective, rows):
    """Minimises objective(scores) over linear scores, in standardised coordinates."""
    mean, spread = rows.mean(0), rows.std(0)
    standard = (rows - mean) / spread
    best = minimize(lambda x: objective(standard @ x[:3] + x[3]), np.zeros(4), jac="3-point", tol=1e-10)
    return best.fun, best.x[:3] / spread


def worst_case(losses, robustness):
    beta = len(losses) / robustness
    level = brentq(lambda t: np.maximum(losses - t, 0).sum() - beta, -1e3, losses.max(), xtol=1e-15)
    weights = np.maximum(losses - level, 0) / beta
    return weights @ losses - beta / 2 * np.sum((weights - 1 / len(losses)) ** 2), weights


@pytest.mark.parametrize("robustness", [0, 1, 50])
def test_group_dro_finds_the_pooled_solution_and_reports_each_group(tmp_path, table, robustness):
    path, rows, signs, group = table

    def losses_of(scores):
        return np.bincount(group, np.logaddexp(0, -signs * scores)) / np.bincount(group)

    def saddle(scores):
        losses = losses_of(scores)
        return worst_case(losses, robustness) if robustness else (losses.mean(), np.full(4, 0.25))

    flags = ("--data", path, "--split-by", "region", "--problem", "group-dro", "--robustness", robustness)
    out = run(tmp_path, *flags, *CONVEX, *MEMORY, "--tol", 1e-9)

    objective, weights = pooled_minimum(lambda scores: saddle(scores)[0], rows)
    assert out.result["objective"] == pytest.approx(objective, abs=1e-10)
    assert out.model["weights"] == pytest.approx(weights, rel=1e-4)
    scores = rows @ out.model["weights"] + out.model["intercept"]
    groups = out.result["groups"]
    assert [int(entry["rows"]) for entry in groups] == list(GROUP_ROWS.values())
    assert [entry["loss"] for entry in groups] == pytest.approx(losses_of(scores))
    assert [entry["weight"] for entry in groups] == pytest.approx(saddle(scores)[1], abs=1e-9)


def test_groups_from_a_column_give_one_answer_however_the_rows_are_split(tmp_path, table):
    flags = ("--data", table[0], "--problem", "group-dro", "--group", "region", *CONVEX, *MEMORY)
    alone = run(tmp_path / "alone", *flags, "--agents", 1).result
    spread = run(tmp_path / "spread", *flags, "--agents", 5, "--split", "by-label").result
    assert {entry["name"]: int(entry["rows"]) for entry in spread["groups"]} == GROUP_ROWS
    assert spread["objective"] == pytest.approx(alone["objective"], abs=1e-8)


@pytest.mark.parametrize("flags", [(), ("--no-intercept",)])
def test_auc_minimises_the_loss_over_all_pairs(tmp_path, table, flags):
    path, rows, signs, _ = table
    job = ("--data", path, "--split-by", "region", "--problem", "auc", "--tol", 1e-9)
    out = run(tmp_path, *job, *CONVEX, *MEMORY, *flags)

    def pair_loss(scores):
        return np.mean((1 - scores[signs > 0, None] + scores[None, signs < 0]) ** 2)

    objective, weights = pooled_minimum(pair_loss, rows)
    assert out.result["objective"] == pytest.approx(objective, abs=1e-10)
    assert out.model["weights"] == pytest.approx(weights, rel=1e-4)
    scores = rows @ out.model["weights"]
    midpoint = (scores[signs > 0].mean() + scores[signs < 0].mean()) / 2
    assert out.model["intercept"] == (0 if flags else pytest.approx(-midpoint))
    printed = dgdmax("predict", "--model", tmp_path / "model.json", "--data", path).stdout
    probabilities = [float(row["probability"]) for row in csv.DictReader(io.StringIO(printed))]
    assert probabilities == pytest.approx(expit(scores + out.model["intercept"]), abs=1e-5)


@pytest.mark.parametrize(
    ("g", "h"),
    [
        ("l1:0.25", "l1:0.5"),
        ("zero", "squared-l2:2"),
        ("squared-l2:1", "elastic-net:0.1,1"),
        ("elastic-net:0.3,1", "group-lasso:1,4"),
        ("group-lasso:2,3", "box:-0.2,1"),
        ("box:-1,0.1", "non-negative"),
        ("non-negative", "l2-ball:1"),
        ("l2-ball:2", "l1-ball:1"),
        ("l1-ball:3", "simplex"),
        ("simplex", "zero"),
    ],
)
def test_quadratic_reaches_its_known_solution_under_every_term(tmp_path, g, h):
    out = run(tmp_path, "--problem", "quadratic", "--prox-g", g, "--prox-h", h, "--tol", 1e-8, *MEMORY)
    assert out.result["figures"]["distance_to_solution"] < 1e-6


def test_the_papers_inner_schedule_saves_gradients_in_y(tmp_path):
    flags = ("--problem", "quadratic", "--eta-x", 0.02, "--tol", 1e-3, *MEMORY)
    tight = run(tmp_path / "tight", *flags).trace[-1]
    paper = run(tmp_path / "paper", *flags, "--inner-schedule", "paper").trace[-1]
    assert paper["x_gradients"] == 4 * (paper["round"] + 1)
    assert paper["x_gradients"] < paper["y_gradients"] < tight["y_gradients"] / 2


def test_a_bad_term_is_refused_with_its_flag(tmp_path):
    done = dgdmax("run", "--problem", "auc", "--prox-h", "box:1", "--out", tmp_path, *MEMORY, status=2)
    assert "--prox-h" in done.stderr and "box:LOWER,UPPER" in done.stderr


@pytest.mark.parametrize(
    "flags",
    [
        ("--prox-h", "l1:1"),
        ("--data", "rows", "--problem", "quadratic"),
        ("--test", "rows", "--problem", "remote"),
    ],
)
def test_a_flag_that_the_problem_would_ignore_is_refused(tmp_path, flags):
    assert re.search(
        f"{flags[0]} (applies only|does not apply)", dgdmax("run", *flags, "--out", tmp_path, status=2).stderr
    )


def test_group_dro_on_the_census_by_race(tmp_path, data):
    graph = ROOT / "examples/paper/graph.edges"
    flags = ("--data", data / "adult.csv", "--group", "race", "--topology", graph)
    result = run(tmp_path, "--problem", "group-dro", *flags, *MEMORY, "--max-rounds", 1200).result
    assert len(result["groups"]) == 5
    assert result["objective"] == pytest.approx(0.2706, abs=5e-4)
