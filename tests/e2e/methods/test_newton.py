"""gdmax-newton, --method auto and --metric matrix. test_convergence.py tries them on awkward data."""

import os
import signal
from dataclasses import replace

import numpy as np
import pytest
from awkward_data import PLAIN, PROBLEMS, ROWS, SIGNS, assert_certified, solve
from clinics import JOB, audit, disclosed, kinds_sent, serve, write_clinics
from disturbed_runs import QUICK, assert_same_run, start_run
from drlr_oracle import Pooled, write_libsvm
from program import dgdmax, run
from regions import write_regions
from site_files import data_flags

NEWTON = ["--method", "gdmax-newton"]
METRIC = ["--metric", "matrix"]
IN_MEMORY = ["--transport", "memory"]
TERMS = ["l1:0.02", "elastic-net:0.01,0.1", "group-lasso:0.03,2", "box:-0.01,0.4", "non-negative"]
TERMS += ["l2-ball:0.3", "l1-ball:0.4", "simplex", "squared-l2:0.1"]


def wide(features):
    random = np.random.default_rng(1)
    return Pooled(random.normal(size=(12, features)), np.resize([1, -1], 12), beta_x=0, robustness=0)


@pytest.mark.parametrize(
    "name", [name for name in PROBLEMS if name not in ("outlying rows", "one mistyped cell")]
)
def test_awkward_data_takes_few_rounds(tmp_path, name):
    assert solve(tmp_path, PROBLEMS[name], *NEWTON, "--agents", 5).result["rounds"] <= 30


@pytest.mark.parametrize(
    "job",
    [
        *(f"--ignore region --prox-g {term}" for term in TERMS),
        "--ignore region --problem auc",
        "--ignore region --problem auc --no-intercept --prox-h box:-0.1,0.1 --l1 0.01",
        "--problem group-dro --group region --ignore region --robustness 0",
        "--problem group-dro --group region --ignore region --robustness 50",
        "--problem group-dro --group region --ignore region --robustness 5 --prox-h l2-ball:0.6",
        "--problem group-dro --group region --ignore region --robustness 5 --prox-h group-lasso:0.2,2",
        "--problem group-dro --split-by region --robustness 50",
        "--problem group-dro --split-by region --robustness 5 --prox-h group-lasso:0.2,2",
        "--problem group-dro --split-by region --robustness 50 --secure-aggregation",
        "--ignore region --robustness 30 --secure-aggregation",
    ],
)
def test_every_model_and_term_has_the_answer_of_gdmax_qn(tmp_path, job):
    table, *_ = write_regions(tmp_path / "rows.csv")
    flags = ["--data", table, *job.split(), "--standardize", "--beta-x", 0, "--tol", 1e-9, *IN_MEMORY]
    newton = run(tmp_path / "newton", *flags, *NEWTON, "--max-rounds", 30)
    quasi_newton = run(tmp_path / "qn", *flags, "--method", "gdmax-qn")
    assert newton.result["objective"] == pytest.approx(quasi_newton.result["objective"], abs=1e-11)
    assert newton.model["weights"] == pytest.approx(quasi_newton.model["weights"], rel=1e-5, abs=1e-8)
    assert [w == 0 for w in newton.model["weights"]] == [w == 0 for w in quasi_newton.model["weights"]]


def test_repeated_columns_share_their_weight_and_constant_ones_get_none(tmp_path):
    weights = solve(tmp_path, PROBLEMS["constant, empty and repeated columns"], *NEWTON).model["weights"]
    assert weights[8:11] == pytest.approx(weights[:3], abs=1e-3)
    assert weights[11:] == pytest.approx([0, 0, 0], abs=1e-3)


def test_a_round_is_one_pass_that_is_also_its_check(tmp_path):
    out = solve(tmp_path, replace(PLAIN, robustness=10), *NEWTON, "--agents", 5)
    rounds = out.result["rounds"]
    assert [line["round"] for line in out.trace] == list(range(rounds + 1))
    assert (out.result["tree_passes"], out.result["x_gradients"]) == (rounds, 5 * rounds)
    assert 1 <= out.result["figures"]["matrices"] < rounds
    # The last round sends no matrix: 14 numbers go up each of four edges, and 14 come down.
    assert out.trace[-1]["peer_bytes"] - out.trace[-2]["peer_bytes"] == 4 * 2 * 14 * 8
    assert "check_every" not in out.result["job"]


def test_only_a_small_model_has_a_hessian_at_nearly_every_step(tmp_path):
    def rounds_without_one(features):
        random = np.random.default_rng(3)
        rows = random.normal(size=(3000, features))
        signs = np.where(rows[:, 0] + random.logistic(size=3000) > 2.5, 1, -1)
        problem = Pooled(rows, signs, beta_x=0, robustness=0)
        result = solve(tmp_path, problem, *NEWTON, "--tol", 1e-9, "--overwrite").result
        return result["rounds"] - result["figures"]["matrices"]

    assert rounds_without_one(60) <= 3 < rounds_without_one(70)


@pytest.mark.parametrize("rounds", [1, 2, 3, 5])
def test_the_check_that_ends_a_run_is_exact_and_the_estimate_is_near_it(tmp_path, rounds):
    problem = replace(PLAIN, robustness=10)
    estimate = solve(tmp_path, problem, *NEWTON).trace[rounds]
    out = solve(tmp_path, problem, *NEWTON, "--max-rounds", rounds, "--overwrite", status=3)
    objective, stationarity = problem.certify(out.model)
    assert (out.result["objective"], out.result["stationarity"]) == pytest.approx(
        (objective, stationarity), rel=1e-9
    )
    assert estimate["objective"] == pytest.approx(objective, rel=1e-2)
    assert estimate["stationarity"] == pytest.approx(stationarity, rel=0.5)
    for name in ("prox_gradient", "dual_residual", "peer_bytes", "x_gradients"):
        assert estimate[name] == pytest.approx(out.result[name], abs=1e-12), name


def test_a_hessian_beyond_the_first_bound_is_sent_again(tmp_path):
    """One group of two rows, which alone have a feature, counts as much as 4000 others."""
    random = np.random.default_rng(2)
    lines = [f"{random.normal()},0,big,{row % 2}" for row in range(4000)] + ["1,1,small,0", "2,3,small,1"]
    (tmp_path / "rows.csv").write_text("\n".join(["a,b,group,y", *lines]))
    flags = ["--data", tmp_path / "rows.csv", "--problem", "group-dro", "--group", "group", "--beta-x", 0]
    out = run(tmp_path / "out", *flags, "--prox-g", "squared-l2:0.1", *NEWTON, *IN_MEMORY, "--max-rounds", 15)
    assert out.trace[2]["objective"] == out.trace[0]["objective"] > out.trace[3]["objective"]


@pytest.mark.parametrize("method", [NEWTON, METRIC])
def test_the_bytes_depend_on_neither_transport_nor_threads(tmp_path, sites, method):
    flags = [*data_flags(sites), *method, "--l1", 0.01 if method == NEWTON else 0]
    over_grpc = run(tmp_path / "grpc", *flags)
    assert_same_run(run(tmp_path / "memory", *flags, *IN_MEMORY, "--threads", 1), over_grpc)


@pytest.mark.parametrize("method", [NEWTON, METRIC])
def test_a_killed_agent_changes_no_byte(processes, tmp_path, sites, method):
    job = [*method, "--tol", 0, "--max-rounds", 1500]
    calm = run(tmp_path / "calm", *data_flags(sites), *job, *IN_MEMORY, status=3)
    process, output = start_run(processes, sites, *job, *QUICK, until=150)
    os.kill(process.agents()[2], signal.SIGKILL)
    process.ends_with(3)
    assert output.result["recoveries"] >= 1
    assert_same_run(output, calm)


def test_a_stopped_run_resumes_to_the_same_model(tmp_path, sites):
    flags = [*data_flags(sites), *NEWTON, "--robustness", 10]
    run(tmp_path / "out", *flags, "--max-rounds", 3, status=3)
    assert_same_run(run(tmp_path / "out", *flags, "--resume"), run(tmp_path / "whole", *flags))


def test_a_sweep_sums_matrices_only_where_its_grid_asks(tmp_path, sites):
    def runs(*grid):
        lines = dgdmax("sweep", *data_flags(sites), *grid, "--out", tmp_path, "--dry-run").stdout
        return lines.count("gdmax-newton"), lines.count("metric=matrix")

    assert runs() == (0, 0)
    assert runs("--method", "gdmax-newton,gdmax-qn,gda", *METRIC) == (1, 1)


class TestChoice:
    @pytest.mark.parametrize("features, method", [(512, "gdmax-newton"), (513, "gdmax-qn")])
    def test_auto_goes_by_the_size_and_says_which(self, tmp_path, features, method):
        data = write_libsvm(tmp_path / "rows", wide(features).rows, wide(features).signs)
        flags = ["--data", data, "--prox-g", "squared-l2:1", *IN_MEMORY]
        log = dgdmax("run", *flags, "--method", "auto", "--out", tmp_path / "auto").stderr
        assert f"--method auto chose {method} for {features} features" in log
        named = run(tmp_path / "named", *flags, "--method", method)
        assert (tmp_path / "auto/model.json").read_bytes() == named.model_bytes

    def test_an_objective_has_no_matrices(self, tmp_path):
        flags = ["--problem", "quadratic", *IN_MEMORY]
        assert run(tmp_path / "auto", *flags, "--method", "auto").result["method"] == "gdmax-qn"
        assert "use --method gdmax-qn" in dgdmax("run", *flags, *NEWTON, "--out", tmp_path, status=2).stderr
        assert "has no effect" in dgdmax("run", *flags, *METRIC, "--out", tmp_path / "metric").stderr

    @pytest.mark.parametrize("name", ["rows.libsvm", "rows.csv"])
    def test_too_many_features_are_refused(self, tmp_path, name):
        cells = ",".join(["0.5"] * 2049)
        header = ",".join(f"c{k}" for k in range(2050))
        text = f"{header}\n{cells},0\n{cells},1\n" if "csv" in name else "1 1:1\n-1 900000:1\n"
        (tmp_path / name).write_text(text)
        flags = ["--data", tmp_path / name, "--agents", 1, "--out", tmp_path / "out"]
        assert "takes 2048; use --method gdmax-qn" in dgdmax("run", *flags, *NEWTON, status=2).stderr

    @pytest.mark.parametrize("flags", [[*METRIC, "--eta-x", 1], [*METRIC, *NEWTON], [*NEWTON, "--eta-x", 1]])
    def test_a_flag_that_would_be_ignored_is_refused(self, tmp_path, flags):
        assert "appl" in dgdmax("run", *flags, "--out", tmp_path, status=2).stderr

    @pytest.mark.parametrize("problem", [replace(PLAIN, l1=0.01), wide(513)], ids=["l1", "wide"])
    def test_a_metric_that_cannot_serve_stays_diagonal(self, tmp_path, problem):
        plain = solve(tmp_path, problem).model_bytes
        out = solve(tmp_path, problem, *METRIC, "--overwrite")
        assert out.model_bytes == plain and "matrices" not in out.result["figures"]
        assert any("the metric is diagonal" in warning for warning in out.result["warnings"])


@pytest.mark.parametrize("method", ["dgdmax", "gdmax-qn"])
def test_the_matrix_metric_undoes_correlation(tmp_path, method):
    problem = Pooled(ROWS @ (np.eye(8) + np.tri(8) * 3), SIGNS, beta_x=0)
    flags = ["--method", method, "--check-every", 1, "--overwrite"]
    diagonal = solve(tmp_path, problem, *flags).result["rounds"]
    out = solve(tmp_path, problem, *flags, *METRIC)
    assert_certified(out, problem)
    assert out.result["rounds"] < diagonal / 1.5 and out.result["figures"]["matrices"] == 1


class TestPrivacy:
    @pytest.mark.parametrize("sites", [2, 3])
    @pytest.mark.parametrize(
        "flags, kind",
        [
            ("--method gdmax-newton", "hessian"),
            ("--method auto", "hessian"),
            ("--metric matrix", "second-moments"),
        ],
    )
    def test_matrices_are_masked_among_three_and_the_run_says_if_not(
        self, processes, tmp_path, sites, flags, kind
    ):
        fleet = serve(processes, write_clinics(tmp_path, sites), f"{JOB} {flags}")
        promised = disclosed(*f"{JOB} {flags} --agents {sites}".split())
        for agent in fleet.agents:
            sent = kinds_sent(fleet, agent)
            assert sent[kind] == ("mask-keys" in sent) == (sites == 3)
            assert not sent["gradient"] and sent.items() <= promised.items()
        assert ("matrices cannot be masked" in fleet.coordinator.log) == (sites == 2)

    @pytest.mark.parametrize("flags", ["--method gdmax-newton", "--method auto", "--metric matrix"])
    def test_a_policy_can_forbid_them(self, processes, tmp_path, flags):
        fleet = serve(processes, write_clinics(tmp_path), f"{JOB} {flags}", "allow_matrices: false", status=2)
        assert "refuses the job (allow_matrices)" in fleet.coordinator.log
        for agent, process in fleet.agents.items():
            process.ends_with(2)
            assert {line["kind"] for line in audit(fleet, agent, "sent")} <= {"presence", "errors"}

    @pytest.mark.parametrize("method", ["dgdmax", "gdmax-qn"])
    def test_other_jobs_may_send_none(self, method):
        assert not {"hessian", "second-moments", "metric"} & set(disclosed("--method", method))

    @pytest.mark.parametrize("flags, allowed", [([], "false"), (NEWTON, "true")])
    def test_a_kit_allows_them_only_if_its_job_asks(self, tmp_path, flags, allowed):
        (tmp_path / "hosts").write_text("a.example\nb.example\nc.example\n")
        places = ["--coordinator", "hub.example", "--hosts", tmp_path / "hosts", "--out", tmp_path / "kits"]
        dgdmax("init", *flags, *places)
        assert f"allow_matrices: {allowed}" in (tmp_path / "kits/agent-0/policy.yaml").read_text()
