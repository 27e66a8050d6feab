"""--batch-size and --estimator. The unit tests show that the estimates are unbiased."""

from dataclasses import replace

import pytest
from awkward_data import PLAIN, assert_certified, solve
from disturbed_runs import assert_same_run
from program import dgdmax, run
from site_files import data_flags

FORMS = [
    ["--method", method, "--estimator", name] for method in ("gt-gda", "dream") for name in ("spider", "saga")
]
IN_MEMORY = ["--transport", "memory"]
SHORT = ["--eta-x", 0.003, "--eta-y", 0.001, "--tol", 0, "--max-rounds", 60]
every_form = pytest.mark.parametrize("form", FORMS, ids=" ".join)


@every_form
@pytest.mark.parametrize("robustness", [0, 1])
def test_it_converges_to_a_certified_point_on_fewer_rows(tmp_path, form, robustness):
    problem = replace(PLAIN, robustness=robustness, l1=0.01)
    whole = solve(tmp_path, problem, *form[:2]).result["rows_touched"]
    out = solve(tmp_path, problem, *form, "--batch-size", 12, "--overwrite")
    assert_certified(out, problem)
    assert out.result["rows_touched"] < 0.7 * whole


@every_form
@pytest.mark.parametrize("problem", ["group-dro", "auc"])
def test_other_problems_reach_the_same_objective(tmp_path, sites, form, problem):
    flags = [*data_flags(sites), "--problem", problem, "--beta-x", 0, *IN_MEMORY]
    exact = run(tmp_path / "exact", *flags, "--method", "gdmax-newton").result["objective"]
    assert run(tmp_path / "out", *flags, *form, "--batch-size", 8).result["objective"] == pytest.approx(
        exact, abs=1e-9
    )


@every_form
def test_a_whole_batch_is_the_deterministic_method(tmp_path, sites, form):
    flags = [*data_flags(sites), *SHORT, *IN_MEMORY]
    plain = run(tmp_path / "plain", *flags, *form[:2], status=3)
    whole = run(tmp_path / "whole", *flags, *form, "--batch-size", 40, status=3)
    assert whole.model_bytes == plain.model_bytes
    assert whole.trace[-1]["rows_touched"] == plain.result["rows_touched"] == 61 * 160
    assert "rows_touched" not in plain.trace[-1]


@pytest.mark.parametrize("name, rows", [("saga", 40 + 60 * 5), ("spider", 8 * 40 + 53 * 2 * 5)])
def test_the_rows_that_were_touched_are_counted(tmp_path, sites, name, rows):
    flags = [*data_flags(sites), *SHORT, *IN_MEMORY, "--method", "gt-gda", "--estimator", name]
    assert run(tmp_path, *flags, "--batch-size", 5, status=3).result["rows_touched"] == 4 * rows


@every_form
def test_samples_depend_on_the_seed_and_not_on_a_restart_or_the_transport(tmp_path, sites, form):
    flags = [*data_flags(sites), *form, "--batch-size", 5]
    calm = run(tmp_path / "calm", *flags, *SHORT, *IN_MEMORY, status=3)
    run(tmp_path / "out", *flags, *SHORT[:-1], 30, status=3)
    assert_same_run(run(tmp_path / "out", *flags, *SHORT, "--resume", status=3), calm)
    assert (
        run(tmp_path / "other", *flags, *SHORT, *IN_MEMORY, "--seed", 1, status=3).model_bytes
        != calm.model_bytes
    )


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--batch-size 5", "--batch-size applies only to --method gt-gda and dream"),
        ("--method gda --batch-size 5", "--batch-size applies only"),
        ("--method dream --problem quadratic --batch-size 5", "--batch-size applies only"),
        ("--method dream --estimator saga", "--estimator needs --batch-size"),
        ("--method dream --batch-size 0", "--batch-size"),
    ],
)
def test_a_flag_that_would_be_ignored_is_refused(tmp_path, flags, cause):
    assert cause in dgdmax("run", *flags.split(), "--out", tmp_path, status=2).stderr


@pytest.mark.parametrize(
    "policy, rule", [("allow_resampling: false", "allow_resampling"), ("settings: []", "settings")]
)
def test_a_policy_can_forbid_samples(tmp_path, policy, rule):
    (tmp_path / "policy.yaml").write_text(policy)
    flags = ["--policy", tmp_path / "policy.yaml", "--problem", "auc", "--method", "dream"]
    dgdmax("disclose", *flags)
    assert f"({rule})" in dgdmax("disclose", *flags, "--batch-size", 1, status=2).stderr
