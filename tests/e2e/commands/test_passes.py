"""Bounds on a whole job's passes along the tree, which set its time on slow links."""

import pytest
from outcomes import MASKED, MEMORY
from program import run
from site_files import data_flags

TABLE = "--split-by site --columns a,b,ward"
ILL = f"{TABLE} --label ill"
GLM = "--problem glm"
AUTO = "--method auto"

# A job's flags, and the most passes that it may take without masks and with them.
JOBS = {
    "glm, logistic": (f"{ILL} {GLM}", 26, 25),
    "glm, softmax": (f"{TABLE} {GLM} --loss softmax --label vote", 29, 28),
    "glm, squared": (f"{TABLE} {GLM} --loss squared --label weight", 23, 22),
    "glm, poisson": (f"{TABLE} {GLM} --loss poisson --label visits --offset shift", 27, 26),
    "glm, sandwich errors": (f"{ILL} {GLM} --covariance sandwich", 26, 25),
    "glm, site intercepts": (f"{ILL} {GLM} --site-intercepts", 28, 27),
    "glm, row weights": (f"{ILL} {GLM} --row-weight copies", 26, 25),
    "glm, holdout": (f"{ILL} {GLM} --holdout 0.2", 27, 26),
    # A dry run writes no result.json. This job agrees on the data as that does, and then scores.
    "glm, no rounds": (f"{ILL} {GLM} --max-rounds 0", 20, 19),
    "drlr, the default method": (ILL, 88, 50),
    "drlr": (f"{ILL} {AUTO}", 31, 30),
    "drlr, standardize": (f"{ILL} {AUTO} --standardize", 35, 34),
    "drlr, calibrate": (f"{ILL} {AUTO} --calibrate", 35, 34),
    "drlr, folds": (f"{ILL} {AUTO} --folds 3", 191, 189),
    "drlr, LIBSVM": (AUTO, 29, 28),
    "group-dro over sites": (f"{ILL} {AUTO} --problem group-dro", 34, 30),
    "group-dro over a column": (f"{ILL} {AUTO} --group-by vote", 37, 36),
    "auc": (f"{ILL} {AUTO} --problem auc", 27, 26),
    "an objective": ("--problem quadratic --method gdmax-qn", 822, 825),
}


def run_job(folder, flags, masked, table, sites):
    rows = ["--data", table] if "--split-by" in flags else [] if "quadratic" in flags else data_flags(sites)
    status = 3 if "--max-rounds" in flags else 0
    return run(folder, *rows, *flags.split(), *MEMORY, *MASKED * masked, status=status)


def assert_at_most(out, bound):
    """`tree_passes` counts only the method's own, so a total that is no larger has missed the rest."""
    assert out.result["tree_passes"] < out.result["total_passes"] <= bound


@pytest.mark.parametrize("masked", [False, True], ids=["unmasked", "masked"])
@pytest.mark.parametrize("name", JOBS)
def test_each_kind_of_job(tmp_path, outcomes, sites, name, masked):
    flags, *bounds = JOBS[name]
    assert_at_most(run_job(tmp_path, flags, masked, outcomes[1], sites), bounds[masked])


def test_the_sandwichs_matrix_counts_as_a_pass(tmp_path, outcomes, sites):
    plain, sandwich = (
        run_job(tmp_path / kind, f"{ILL} {GLM} --covariance {kind}", True, outcomes[1], sites).result
        for kind in ("model", "sandwich")
    )
    assert sandwich["total_passes"] == plain["total_passes"] + 1


@pytest.mark.parametrize("agents", [8, 20])
def test_a_masked_glm_on_8000_patients(tmp_path, data, agents):
    lines = (data / "sites/gusto.csv").read_text().splitlines(keepends=True)
    (tmp_path / "rows.csv").write_text("".join(lines[:8001]))
    job = ["--data", tmp_path / "rows.csv", *GLM.split(), "--agents", agents]
    assert_at_most(run(tmp_path / "out", *job, *MEMORY, *MASKED), 28)
