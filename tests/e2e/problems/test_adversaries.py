"""Each loss against each adversary, held to a direct convex solve on the pooled rows."""

import numpy as np
import pytest
from outcomes import LABELS, MASKED, SITES, fit, pooled_minimum, predicted, saved
from program import dgdmax

CONVEX = ("--beta-x", 0, "--tol", 1e-8)
NEWTON = ("--method", "gdmax-newton")
QUASI_NEWTON = ("--method", "gdmax-qn")
UNCERTAINTIES = ["chi-square", "kl", "cvar"]


def adversary(robustness, uncertainty, tail):
    return (
        "--robustness",
        robustness,
        "--uncertainty",
        uncertainty,
        *(("--tail", tail) if uncertainty == "cvar" else ()),
    )


@pytest.mark.parametrize("uncertainty", UNCERTAINTIES)
@pytest.mark.parametrize("loss", LABELS)
def test_weights_on_rows(tmp_path, outcomes, loss, uncertainty):
    table, path = outcomes
    best = pooled_minimum(table, loss, 2, uncertainty, 0.6)
    for number, method in enumerate([(), (*NEWTON, *MASKED), QUASI_NEWTON]):
        out = fit(tmp_path / str(number), path, loss, *adversary(2, uncertainty, 0.6), *CONVEX, *method)
        assert out.result["objective"] == pytest.approx(best, abs=1e-8), method


@pytest.mark.parametrize("uncertainty", UNCERTAINTIES)
@pytest.mark.parametrize(
    ("loss", "parts", "methods"),
    [
        ("logistic", "@site,@label", [(), NEWTON, (*NEWTON, *MASKED), MASKED]),
        ("softmax", "ward,@label", [NEWTON]),
        ("poisson", "@site,ward", [(*NEWTON, *MASKED)]),
        ("squared", "ward", [QUASI_NEWTON]),
    ],
)
def test_weights_on_groups(tmp_path, outcomes, loss, parts, methods, uncertainty):
    table, path = outcomes
    columns = [{"@site": "site", "@label": LABELS[loss]}.get(part, part) for part in parts.split(",")]
    groups = table[columns].astype(str).agg(" / ".join, axis=1)
    best = pooled_minimum(table, loss, 20, uncertainty, 0.8, groups=groups)
    for number, method in enumerate(methods):
        flags = ("--group-by", parts, *adversary(20, uncertainty, 0.8), "--min-cell", 1)
        result = fit(tmp_path / str(number), path, loss, *flags, *CONVEX, *method).result
        assert result["objective"] == pytest.approx(best, abs=1e-8), method
        named = {group["name"]: group["rows"] for group in result.get("groups", [])}
        assert named == ({} if MASKED[0] in method else groups.value_counts().to_dict())


@pytest.mark.parametrize("loss", LABELS)
def test_regret_subtracts_each_sites_own_loss_and_its_optimism(tmp_path, outcomes, loss):
    table, path = outcomes
    own = np.array([pooled_minimum(rows, loss, 0) for _, rows in table.groupby("site")])
    rows, features = np.array(list(SITES.values())), 10 if loss == "softmax" else 5
    dispersion = 2 * own * rows / (rows - features - 1) if loss == "squared" else 1
    baselines = own + features / (2 * rows) * dispersion
    flags = ("--regret", "--robustness", 30, *CONVEX, *NEWTON)
    told = fit(tmp_path / "told", path, loss, *flags).result
    assert [group["baseline"] for group in told["groups"]] == pytest.approx(baselines, abs=1e-7)
    best = pooled_minimum(table, loss, 30, groups=table.site, baselines=baselines)
    kept = fit(tmp_path / "kept", path, loss, *flags, *MASKED, "--min-cell", 1).result
    assert [told["objective"], kept["objective"]] == pytest.approx([best, best], abs=1e-7)
    assert "groups" not in kept


@pytest.mark.parametrize(
    ("loss", "flags"),
    [
        ("softmax", ("--robustness", 1)),
        ("poisson", ("--robustness", 3, "--problem", "group-dro", *MASKED)),
        ("logistic", ("--robustness", 3, "--problem", "group-dro", *MASKED, *NEWTON, "--site-figures")),
    ],
)
def test_sites_intercepts_in_robust_fits(tmp_path, outcomes, loss, flags):
    table, path = outcomes
    best = pooled_minimum(
        table, loss, flags[1], groups=table.site if "group-dro" in flags else None, by_site=True
    )
    out = fit(tmp_path, path, loss, *flags, "--site-intercepts", *CONVEX)
    assert out.result["objective"] == pytest.approx(best, abs=1e-8)


@pytest.mark.parametrize(
    ("loss", "flags"),
    [
        ("softmax", ("--dual", "shared")),
        ("softmax", ("--method", "gt-gda", "--batch-size", 30, "--estimator", "saga", "--uncertainty", "kl")),
        ("squared", ("--method", "gdmax", "--site-intercepts")),
        ("poisson", ("--metric", "matrix", "--offset", "shift")),
        (
            "poisson",
            ("--method", "gda", "--problem", "group-dro", "--regret", "--uncertainty", "cvar", "--tail", 0.9),
        ),
    ],
)
def test_other_methods_agree_with_newton(tmp_path, outcomes, loss, flags):
    of_method = {"--method", "--batch-size", "--estimator", "--metric", "--dual"}
    problem = [
        word for before, word in zip(("", *flags), flags, strict=False) if not {before, word} & of_method
    ]
    common = ("--robustness", 0.5, "--prox-g", "squared-l2:0.1", "--standardize", "--tol", 1e-5)
    best = fit(tmp_path / "newton", outcomes[1], loss, *problem, *common, *NEWTON).result["objective"]
    assert fit(tmp_path / "other", outcomes[1], loss, *flags, *common).result["objective"] == pytest.approx(
        best, abs=1e-7
    )


@pytest.mark.parametrize(
    "flags",
    [("--uncertainty", "kl"), ("--uncertainty", "cvar", "--tail", 0.7), ("--group-by", "@site,@label")],
)
def test_a_weighted_row_is_so_many_copies(tmp_path, outcomes, flags):
    table = outcomes[0].assign(a=lambda t: t.a.mask(t.index % 9 == 0))
    copies = saved(table.loc[table.index.repeat(table.copies)], tmp_path / "copies.csv")
    path = saved(table, tmp_path / "rows.csv")
    job = ("logistic", *flags, "--standardize", "--tol", 1e-9, *NEWTON)
    repeated = fit(tmp_path / "repeated", copies, *job)
    weighted = fit(tmp_path / "weighted", path, *job, "--row-weight", "copies")
    assert weighted.model["format_version"] == 1
    for key in ("log_loss", "sensitivity", "calibration_slope"):
        assert weighted.result["training"][key] == pytest.approx(repeated.result["training"][key])
    first, second = (predicted(out.folder / "model.json", path).probability for out in (repeated, weighted))
    assert (first - second).abs().max() < 1e-7


@pytest.mark.parametrize("uncertainty", UNCERTAINTIES)
def test_a_strong_adversary_on_large_labels_stays_finite(tmp_path, outcomes, uncertainty):
    table, path = outcomes
    best = pooled_minimum(table, "squared", 100, uncertainty, 0.1)
    large = saved(table.assign(weight=1000 * table.weight), tmp_path / "large.csv")
    out = fit(tmp_path / "out", large, "squared", *adversary(1e-4, uncertainty, 0.1), "--beta-x", 0, *NEWTON)
    assert out.result["objective"] == pytest.approx(1e6 * best, rel=1e-6)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--site-intercepts", *MASKED), "each site must fit its part of --site-intercepts alone"),
        (("--uncertainty", "kl", "--dual", "shared"), "the paper's form"),
        (("--problem", "group-dro", "--uncertainty", "kl", "--method", "gda"), "no bounded slope"),
        (("--regret", "--group-by", "@label"), "with sites as groups"),
        (("--tail", 0.5), "only to --uncertainty cvar"),
        (("--loss", "squared", "--group-by", "@label"), "needs classes"),
        (("--loss", "softmax", "--offset", "a"), "several scores"),
    ],
)
def test_what_no_model_serves_is_refused(tmp_path, flags, cause):
    assert cause in dgdmax("run", *flags, "--out", tmp_path, status=2).stderr
