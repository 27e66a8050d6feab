"""The baselines against their equations and against D-GDMax; the theory's steps; the sweep."""

import csv
import math
from xml.etree import ElementTree

import numpy as np
import pytest
from drlr_oracle import onto_simplex, shrink, write_libsvm
from program import dgdmax, run
from scipy.special import expit
from scipy.stats import kstest

MEMORY = ("--transport", "memory", "--threads", 1)
BASELINES = ["gdmax", "gda", "gt-gda", "dream"]
AGENTS, ROWS, BETA_Y, L1 = 4, 40, 20.0, 0.02
RING = 0.6 * np.eye(AGENTS) + 0.2 * (np.roll(np.eye(AGENTS), 1, 0) + np.roll(np.eye(AGENTS), -1, 0))


@pytest.fixture(scope="module")
def convex(tmp_path_factory):
    """The flags of a small convex job, and its rows times their signs."""
    random = np.random.default_rng(2)
    rows = random.normal(size=(ROWS, 3))
    signs = np.where(rows @ [1, -1, 0] + random.logistic(size=ROWS) > 0, 1, -1)
    path = write_libsvm(tmp_path_factory.mktemp("convex") / "rows", rows, signs)
    flags = ("--data", path, "--split", "contiguous", "--beta-y", BETA_Y, "--beta-x", 0, "--l1", L1)
    return (*flags, "--no-intercept"), rows * signs[:, None]


def by_the_equations(method, signed, eta_x, eta_y, rounds, exchanges):
    """Row i of z is agent i's (x, y). Returns the average x."""
    owned = AGENTS * (np.arange(ROWS) * AGENTS // ROWS == np.arange(AGENTS)[:, None])
    root = math.sqrt(1 - np.linalg.eigvalsh(RING)[-2] ** 2)
    momentum = (1 - root) / (1 + root)

    def gradients(z):
        margins, y = z[:, :3] @ signed.T, z[:, 3:]
        in_y = owned * np.logaddexp(0, -margins) - BETA_Y * (y - 1 / ROWS)
        return np.hstack([-(owned * y * expit(-margins)) @ signed, in_y])

    def step(z, direction):
        x, y = z[:, :3] - eta_x * direction[:, :3], z[:, 3:] + eta_y * direction[:, 3:]
        return np.hstack([shrink(x, eta_x * L1), [onto_simplex(row) for row in y]])

    def fast_mix(now):
        before = now
        for _ in range(exchanges):
            now, before = (1 + momentum) * RING @ now - momentum * before, now
        return now

    z = np.hstack([np.zeros((AGENTS, 3)), np.full((AGENTS, ROWS), 1 / ROWS)])
    tracker = gradients(z)
    for _ in range(rounds):
        if method == "gdmax":
            z[:, 3:] = onto_simplex(np.logaddexp(0, -signed @ z[0, :3]) / BETA_Y)
        old = gradients(z)
        if method == "gt-gda":
            z = step(RING @ z, tracker)
            tracker = RING @ tracker + gradients(z) - old
        elif method == "dream":
            z = fast_mix(step(z, tracker))
            tracker = fast_mix(tracker + gradients(z) - old)
        else:
            z = step(z, old.mean(0, keepdims=True))
    return z[:, :3].mean(0)


@pytest.mark.parametrize(("method", "exchanges"), [("gdmax", 0), ("gda", 0), ("gt-gda", 1), ("dream", 6)])
def test_fixed_steps_follow_the_equations(tmp_path, convex, method, exchanges):
    flags, signed = convex
    steps = ["--eta-x", 0.1] + ["--eta-y", 0.01] * (method != "gdmax")
    steps += ["--mixing-rounds", 3] * (method == "dream")
    out = run(tmp_path, *flags, *MEMORY, "--method", method, *steps, "--max-rounds", 25, status=3)
    assert out.model["weights"] == pytest.approx(
        by_the_equations(method, signed, 0.1, 0.01, 25, 3), abs=1e-12
    )
    assert out.trace[-1]["exchanges"] == 25 * exchanges
    assert out.trace[-1]["x_gradients"] == 26 * AGENTS


@pytest.mark.parametrize("method", BASELINES)
@pytest.mark.parametrize("problem", ["drlr", "group-dro", "quadratic"])
def test_default_steps_reach_the_point_that_dgdmax_does(tmp_path, convex, method, problem):
    flags = ("--problem", problem, *(() if problem == "quadratic" else convex[0]), "--tol", 1e-8, *MEMORY)
    expected = run(tmp_path / "dgdmax", *flags).model["weights"]
    assert run(tmp_path / method, *flags, "--method", method).model["weights"] == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize("method", ["dgdmax", *BASELINES])
def test_a_resumed_run_over_grpc_equals_a_whole_one_in_memory(tmp_path, method):
    flags = ("--problem", "quadratic", "--method", method, "--tol", 0, "--agents", 3)
    whole = run(tmp_path / "whole", *flags, *MEMORY, "--max-rounds", 40, status=3)
    run(tmp_path / "parts", *flags, "--max-rounds", 20, status=3)
    parts = run(tmp_path / "parts", *flags, "--max-rounds", 40, "--resume", status=3)
    assert parts.model_bytes == whole.model_bytes
    assert parts.trace[-1]["y_gradients"] == whole.trace[-1]["y_gradients"]


def test_dream_refuses_a_matrix_that_is_not_symmetric(tmp_path):
    np.savetxt(tmp_path / "w", [[0.5, 0.4, 0.1], [0.1, 0.5, 0.4], [0.4, 0.1, 0.5]])
    flags = ("--method", "dream", "--agents", 3, "--weights", tmp_path / "w", "--out", tmp_path / "out")
    assert "symmetric" in dgdmax("run", *flags, *MEMORY, status=2).stderr


def test_theory_gives_the_papers_steps_and_bound(tmp_path):
    flags = ("--problem", "quadratic", "--tol", 0.001, *MEMORY)
    theory = run(tmp_path / "theory", *flags, "--steps", "theory", "--max-rounds", 200, status=3)
    figures = theory.result["figures"]
    lipschitz, kappa, gap = 7, 14, 0.4
    assert figures["eta_x"] == pytest.approx(gap**2 / (5 * lipschitz * math.sqrt(1 + 6 * kappa**2)))
    assert figures["eta_lambda"] == pytest.approx(gap**2 / (lipschitz * (9 * kappa + 2)))
    optimum = run(tmp_path / "automatic", *flags).result["objective"]
    assert (
        optimum < theory.result["objective"] < theory.trace[0]["objective"] < optimum + figures["initial_gap"]
    )
    bound = 64 * (10 * lipschitz * kappa * (figures["initial_gap"] + 1) + 1) / (gap * 0.001) ** 2
    assert figures["theorem_rounds"] == pytest.approx(bound)
    steps = ("--eta-x", figures["eta_x"], "--eta-lambda", figures["eta_lambda"])
    given = run(tmp_path / "given", *flags, *steps, "--max-rounds", 200, status=3)
    assert given.model_bytes == theory.model_bytes


def test_theory_bounds_the_smoothness_of_drlr_itself(tmp_path, convex):
    out = run(tmp_path, *convex[0], *MEMORY, "--steps", "theory", "--max-rounds", 50, status=3)
    # At zero, agent 0's mixed second derivative is m/2 times its rows.
    assert out.result["figures"]["lipschitz"] > max(BETA_Y, AGENTS / 2 * np.linalg.norm(convex[1][:10], 2))
    assert out.trace[-1]["objective"] < out.trace[0]["objective"]


def test_the_random_iterate_is_the_run_stopped_at_a_seeded_round(tmp_path):
    flags = ("--problem", "quadratic", "--steps", "theory", *MEMORY)
    draw = ("--random-iterate", "--max-rounds", 200)
    runs = [run(tmp_path / str(seed), *flags, *draw, "--seed", seed, status=3) for seed in range(5)]
    rounds = [out.result["rounds"] for out in runs]
    assert len(set(rounds)) > 3 and max(rounds) < 200
    plain = run(tmp_path / "plain", *flags, "--max-rounds", rounds[0], status=3)
    assert plain.model_bytes == runs[0].model_bytes


@pytest.mark.parametrize("method", ["gdmax", "dgdmax", "dream"])
def test_a_normal_start_is_standard_normal_and_depends_on_the_seed_alone(tmp_path, method):
    features = 4000
    data = tmp_path / "wide"
    data.write_text(4 * f"1 1:50 {features}:1\n-1 2:50\n")

    def start(seed, agents):
        flags = ["--data", data, "--no-intercept", "--method", method, "--eta-x", 0.1, "--max-rounds", 0]
        flags += ["--start", "normal", "--seed", seed, "--agents", agents, "--transport", "memory"]
        return np.array(run(tmp_path / f"{seed}-{agents}", *flags, status=3).model["weights"])

    drawn = start(1, 1)
    assert len(drawn) == features and kstest(drawn, "norm").pvalue > 0.001
    assert start(1, 4) == pytest.approx(drawn, rel=1e-14)
    assert abs(np.corrcoef(drawn, start(2, 1))[0, 1]) < 0.1


def sweep_table(folder):
    with open(folder / "sweep.csv") as file:
        return {row["run"]: row for row in csv.DictReader(file)}


def test_a_sweep_survives_divergence_and_draws_the_best_runs(tmp_path):
    grid = ("--method", "gdmax,gda", "--eta-x", "auto,50,0.1", "--eta-y=0.5,1", "--and", "--method", "dgdmax")
    command = ("sweep", "--problem", "quadratic", *grid, "--max-rounds", 1000, *MEMORY, "--out", tmp_path)
    dgdmax(*command)
    table = sweep_table(tmp_path)
    assert len(table) == 3 + 5 + 1
    assert table["gdmax eta_x=50"]["status"] == table["gda eta_x=50 eta_y=1"]["status"] == "diverged"
    alone = run(tmp_path / "alone", "--problem", "quadratic", "--method", "gdmax", "--eta-x", 0.1, *MEMORY)
    assert int(table["gdmax eta_x=0.1"]["rounds"]) == alone.result["rounds"]
    assert float(table["gdmax eta_x=0.1"]["objective"]) == alone.result["objective"]

    best = [name for name, row in table.items() if row["best"] == "1"]
    assert len(best) == 5 and all(table[name]["status"] == "converged" for name in best)
    plot = ElementTree.parse(tmp_path / "sweep.svg")
    assert sorted(title.text for title in plot.findall(".//{*}title")) == sorted(3 * best)

    assert "--overwrite" in dgdmax(*command, status=2).stderr
    dgdmax(*command, "--resume")
    assert sweep_table(tmp_path)["dgdmax automatic"]["objective"] == table["dgdmax automatic"]["objective"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--method", "gdmax,gda", "--mixing-rounds", "2"), "--mixing-rounds has no effect"),
        (("--eta-x", "0.1,-1"), "--eta-x"),
        (("--method", "gda,sgd"), "sgd"),
        (("--method", "gda", "--and"), "--and must stand between"),
        (("--data", "no-such-file"), "no-such-file"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(tmp_path, flags, cause):
    assert cause in dgdmax("sweep", *flags, "--out", tmp_path, status=2).stderr
    assert not list(tmp_path.iterdir())
