"""With fixed steps, the program is the paper's Algorithm 1."""

import numpy as np
import pytest
from drlr_oracle import MatrixForm, Pooled, write_libsvm, write_matrix
from program import Output, dgdmax, run

SHIFT = np.roll(np.eye(5), 1, axis=1)
SYMMETRIC = 0.5 * np.eye(5) + 0.25 * (SHIFT + SHIFT.T)
LOPSIDED = 0.5 * np.eye(5) + 0.4 * SHIFT + 0.1 * SHIFT.T


@pytest.fixture
def sample():
    random = np.random.default_rng(1)
    rows = random.normal(0.5, 1, (83, 7)) * (random.random((83, 7)) < 0.6)
    return rows, np.sign(rows @ random.normal(size=7) + random.normal(size=83))


def job_flags(folder, problem, mixing):
    data = write_libsvm(folder / "rows", problem.rows, problem.signs)
    graph = ["--agents", len(mixing), "--weights", write_matrix(folder / "mixing", mixing)]
    return ["--data", data, "--split", "contiguous", "--transport", "memory", *graph, *problem.flags()]


@pytest.mark.parametrize("mixing", [SYMMETRIC, LOPSIDED], ids=["symmetric", "lopsided"])
@pytest.mark.parametrize(
    ("dual", "l1", "intercept"), [("shared", 0, False), ("shared", 0.03, True), ("local", 0.03, True)]
)
def test_iterates_and_measures_match_the_matrix_form(tmp_path, sample, mixing, dual, l1, intercept):
    problem = Pooled(*sample, robustness=8, l1=l1, intercept=intercept)
    steps = ["--eta-x", 0.004, "--lipschitz", 3] + (["--eta-lambda", 2] if dual == "shared" else [])
    flags = [*job_flags(tmp_path, problem, mixing), *steps, "--dual", dual, "--tol", 0, "--max-rounds", 100]
    out = run(tmp_path / "out", *flags, status=3)

    oracle = MatrixForm(problem, mixing, lipschitz=3, local_dual=dual == "local")
    expected = oracle.run(100, eta_x=0.004, eta_lambda=2)
    assert np.abs(expected).max() > 0.01
    assert [*out.model["weights"], out.model["intercept"]] == pytest.approx(expected, abs=1e-12)
    last = out.trace[-1]
    assert {name: last[name] for name in oracle.measures()} == pytest.approx(oracle.measures(), rel=1e-7)
    assert (out.result["objective"], out.result["stationarity"]) == pytest.approx(
        problem.certify(out.model), rel=1e-11
    )
    assert last["exchanges"] == (200 if dual == "shared" else 100)
    assert (last["tree_passes"], last["x_gradients"]) == (0, 5 * 101)


def test_eta_lambda_defaults_to_half_its_stable_limit(tmp_path, sample):
    problem = Pooled(*sample)
    flags = [
        *job_flags(tmp_path, problem, SYMMETRIC),
        "--dual",
        "shared",
        "--eta-x",
        0.02,
        "--max-rounds",
        30,
    ]
    out = run(tmp_path / "out", *flags, status=3)
    eta_lambda = 4 * problem.beta_y / np.linalg.norm(SYMMETRIC - np.eye(5), 2) ** 2
    assert out.model["weights"] == pytest.approx(
        MatrixForm(problem, SYMMETRIC).run(30, 0.02, eta_lambda)[:-1], abs=1e-9
    )


def test_steps_that_are_too_long_end_with_advice(tmp_path, sample):
    flags = [*job_flags(tmp_path, Pooled(*sample), SYMMETRIC), "--eta-x", 1e6]
    done = dgdmax("run", *flags, "--out", tmp_path / "out", status=1)
    assert "smaller --eta-x" in done.stderr
    assert Output(tmp_path / "out").result["status"] == "diverged"


def test_a_random_start_follows_the_seed(tmp_path, sample):
    flags = [*job_flags(tmp_path, Pooled(*sample), SYMMETRIC), "--start", "random", "--max-rounds", 0]

    def start(name, *more):
        model = run(tmp_path / name, *flags, *more, status=3).model
        return [*model["weights"], model["intercept"]]

    first = start("first", "--seed", 1)
    assert all(first)
    assert start("fixed", "--seed", 1, "--eta-x", 0.1) == pytest.approx(first, abs=1e-14)
    assert start("other", "--seed", 2) != first


def test_bytes_of_the_local_dual_do_not_grow_with_the_rows(tmp_path, sample):
    def sent(copies, dual):
        problem = Pooled(np.tile(sample[0], (copies, 1)), np.tile(sample[1], copies))
        flags = [*job_flags(tmp_path, problem, SYMMETRIC), "--dual", dual, "--eta-x", 0.01]
        limits = ["--max-rounds", 50, "--check-every", 50]
        return run(tmp_path / f"{dual}{copies}", *flags, *limits, status=3).result["peer_bytes"]

    assert sent(20, "local") == sent(1, "local")
    assert sent(20, "shared") > 10 * sent(1, "shared")
