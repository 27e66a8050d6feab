"""The methods that choose their steps reach a certified solution on awkward data and graphs."""

from dataclasses import replace

import numpy as np
import pytest
from awkward_data import PLAIN, PROBLEMS, ROWS, SIGNS, assert_certified, solve
from drlr_oracle import Pooled, write_libsvm, write_matrix
from program import dgdmax, run

METHODS = {
    "local": ["--method", "dgdmax"],
    "shared": ["--method", "dgdmax", "--dual", "shared"],
    "gdmax-qn": ["--method", "gdmax-qn"],
    "gdmax-newton": ["--method", "gdmax-newton"],
    "matrix": ["--metric", "matrix"],
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", PROBLEMS)
def test_awkward_data(tmp_path, name, method):
    out = solve(tmp_path, PROBLEMS[name], *METHODS[method], "--agents", 5, "--max-rounds", 6000)
    assert_certified(out, PROBLEMS[name])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "flags",
    [["--agents", 1], ["--agents", 6, "--split", "by-label"], ["--start", "random"]],
    ids=["one agent", "one class each", "random start"],
)
def test_splits_and_starts(tmp_path, flags, method):
    problem = replace(PLAIN, rows=ROWS * 1000, robustness=10)
    assert_certified(solve(tmp_path, problem, *METHODS[method], *flags, "--max-rounds", 1500), problem)


@pytest.mark.parametrize("method", ["local", "shared", "gdmax-qn", "gdmax-newton"])
def test_a_far_start_against_a_strong_adversary_goes_by_stages(tmp_path, method):
    problem = replace(PLAIN, robustness=1e5)
    flags = [*METHODS[method], "--start", "normal", "--max-rounds"]
    rounds = 50 if method == "gdmax-newton" else 1000
    assert_certified(solve(tmp_path, problem, *flags, rounds), problem)
    whole = (tmp_path / "out/model.json").read_bytes()
    # Within an easier stage, a check still measures the problem itself.
    early = solve(tmp_path, problem, *flags, 5 if method == "gdmax-newton" else 150, "--overwrite", status=3)
    assert early.result["objective"] == pytest.approx(problem.certify(early.model)[0], rel=1e-9)
    assert solve(tmp_path, problem, *flags, rounds, "--resume").model_bytes == whole


@pytest.mark.parametrize("method", METHODS)
def test_one_agent_with_nearly_all_the_rows(tmp_path, method):
    flags = []
    for agent, (begin, end) in enumerate([(0, 1), (1, 290), (290, 291), (291, 292), (292, 300)]):
        flags += ["--data", write_libsvm(tmp_path / f"rows{agent}", ROWS[begin:end], SIGNS[begin:end])]
    assert_certified(run(tmp_path / "out", *flags, *METHODS[method], "--transport", "memory"), PLAIN)


@pytest.mark.parametrize("method", METHODS)
def test_agents_with_no_rows(tmp_path, method):
    problem = Pooled(ROWS[:10, :2], SIGNS[:10])
    assert_certified(solve(tmp_path, problem, *METHODS[method], "--agents", 16), problem)


@pytest.mark.parametrize("method", ["local", "shared"])
@pytest.mark.parametrize("weights", ["laplacian", "metropolis"])
@pytest.mark.parametrize("topology", ["ring", "line", "star", "grid", "complete", "erdos-renyi"])
def test_every_graph(tmp_path, topology, weights, method):
    graph = ["--topology", topology, "--weights", weights, "--agents", 12]
    assert_certified(solve(tmp_path, PLAIN, *METHODS[method], *graph, "--max-rounds", 1500), PLAIN)


@pytest.mark.parametrize("method", ["local", "shared"])
@pytest.mark.parametrize("shares", [(0, 0.05, 0.95), (0.49, 0.02, 0.49)], ids=["one-way", "nearly periodic"])
def test_awkward_mixing_matrices(tmp_path, shares, method):
    mixing = sum(share * np.roll(np.eye(6), k - 1, axis=1) for k, share in enumerate(shares))
    graph = ["--agents", 6, "--weights", write_matrix(tmp_path / "mixing", mixing)]
    assert_certified(solve(tmp_path, PLAIN, *METHODS[method], *graph, "--max-rounds", 3000), PLAIN)


def test_a_ring_of_100_needs_few_exchanges(tmp_path):
    out = solve(tmp_path, PLAIN, "--agents", 100, "--split", "by-label")
    assert_certified(out, PLAIN)
    assert out.trace[-1]["exchanges"] <= 1000


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["plain", "l1", "separable", "constant, empty and repeated columns"])
def test_a_run_past_machine_precision_stays_at_the_solution(tmp_path, name, method):
    flags = ["--agents", 3, "--tol", 0, "--max-rounds", 6000, "--check-every", 47]
    out = solve(tmp_path, PROBLEMS[name], *METHODS[method], *flags, status=3)
    assert_certified(out, PROBLEMS[name], tol=1e-11)
    assert max(line["stationarity"] for line in out.trace if line["round"] > 3000) < 1e-11


def test_a_round_of_gdmax_qn_is_one_gradient_and_one_pass(tmp_path):
    last = solve(tmp_path, PLAIN, "--method", "gdmax-qn", "--agents", 5).trace[-1]
    assert 10 < last["round"] <= 40
    assert (last["tree_passes"], last["x_gradients"], last["exchanges"]) == (
        last["round"],
        5 * last["round"],
        0,
    )


@pytest.mark.parametrize(
    "term", ["l2-ball:0.3", "l1-ball:0.5", "box:0.1,0.2", "non-negative", "elastic-net:0.02,1"]
)
def test_both_methods_agree_under_any_g(tmp_path, term):
    flags = [
        "--data",
        write_libsvm(tmp_path / "rows", ROWS, -SIGNS),
        "--prox-g",
        term,
        "--beta-x",
        0,
        "--tol",
        1e-9,
    ]
    first, second = (
        run(tmp_path / name, *flags, *METHODS[name], "--transport", "memory")
        for name in ["local", "gdmax-qn"]
    )
    assert first.model["weights"] == pytest.approx(second.model["weights"], abs=1e-6)
    assert any(first.model["weights"])


def test_the_model_does_not_depend_on_the_threads(tmp_path):
    # Enough entries for an agent to cut its rows into parts.
    data = write_libsvm(tmp_path / "rows", np.tile(ROWS.round(1), (120, 1)), np.tile(SIGNS, 120))
    flags = ["--data", data, "--agents", 1, "--method", "gdmax-qn"]
    one, three = (run(tmp_path / f"out{count}", *flags, "--threads", count) for count in (1, 3))
    assert one.model_bytes == three.model_bytes


def test_values_too_large_to_square_are_refused(tmp_path):
    data = write_libsvm(tmp_path / "rows", ROWS * [1, 1, 1e200, 1, 1, 1, 1, 1], SIGNS)
    done = dgdmax("run", "--data", data, "--transport", "memory", "--out", tmp_path / "out", status=2)
    assert "feature number 3" in done.stderr
