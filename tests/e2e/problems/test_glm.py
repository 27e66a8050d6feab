"""--problem glm against statsmodels on the pooled rows."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from data_files import small_address_space
from outcomes import LABELS, MASKED, MEMORY, coefficients, fit, predicted, saved
from program import dgdmax, run

GLM = ("--problem", "glm")
FAMILIES = {"logistic": sm.families.Binomial, "squared": sm.families.Gaussian, "poisson": sm.families.Poisson}


def terms(table, columns, site=None):
    """The design under the names of coefficients.csv."""
    features = table[columns].fillna(table[columns].mean(numeric_only=True))
    features = pd.get_dummies(features, prefix_sep="=", drop_first=True, dtype=float)
    if site is None:
        return features.assign(**{"(intercept)": 1.0})
    return features.join(pd.get_dummies(table[site], prefix="(intercept)", prefix_sep=" ", dtype=float))


def pooled(loss, labels, design, covariance="model", **options):
    kind = {"model": "nonrobust", "sandwich": "HC0"}[covariance]
    if loss != "softmax":
        model = sm.GLM(labels, design, FAMILIES[loss](), **options)
        found = model.fit(cov_type=kind, tol=1e-12, use_t=loss == "squared" and covariance == "model")
        low, high = found.conf_int().T.to_numpy()
        return pd.DataFrame(
            {
                "estimate": found.params,
                "std_error": found.bse,
                "conf_low": low,
                "conf_high": high,
                "p_value": found.pvalues,
            }
        )
    found = sm.MNLogit(pd.factorize(labels, sort=True)[0], design).fit(cov_type=kind, disp=False)
    names = [f"{label}: {term}" for label in sorted(set(labels))[1:] for term in design]
    return pd.DataFrame(
        {"estimate": np.ravel(found.params, "F"), "std_error": np.ravel(found.bse, "F")}, names
    )


def assert_agree(ours, theirs):
    assert sorted(ours.index) == sorted(theirs.index)
    gaps = (ours[theirs.columns] - theirs).abs()
    assert gaps.notna().all(axis=None)
    assert gaps.drop(columns="p_value", errors="ignore").div(theirs.std_error, axis=0).max(axis=None) < 1e-5
    assert "p_value" not in gaps or gaps.p_value.max() < 1e-5


@pytest.mark.parametrize("covariance", ["model", "sandwich"])
@pytest.mark.parametrize("loss", LABELS)
def test_estimates_and_errors_with_an_intercept_for_each_site(tmp_path, outcomes, loss, covariance):
    table, path = outcomes
    flags = (*GLM, "--site-intercepts", "--covariance", covariance)
    theirs = pooled(loss, table[LABELS[loss]], terms(table, ["a", "b", "ward"], "site"), covariance)
    shared = fit(tmp_path / "shared", path, loss, *flags)
    assert_agree(coefficients(shared), theirs)

    kept = fit(tmp_path / "kept", path, loss, *flags, *MASKED)
    assert_agree(coefficients(kept), theirs[~theirs.index.str.contains("intercept")])
    assert kept.model["site_intercepts"] == []
    own = predicted(kept.folder / "state/agent-1/model.json", path).select_dtypes(float)
    north = predicted(shared.folder / "model.json", path, "--site", "north").select_dtypes(float)
    assert own.to_numpy() == pytest.approx(north.to_numpy(), rel=1e-6)
    assert (
        "kept its own intercept"
        in dgdmax("predict", "--model", kept.folder / "model.json", "--data", path, status=2).stderr
    )


@pytest.mark.parametrize("loss", FAMILIES)
@pytest.mark.parametrize(
    "flags",
    [("--covariance", "model", "--standardize"), ("--covariance", "sandwich", "--method", "gdmax-qn")],
)
def test_weights_are_frequencies_and_offsets_are_added(tmp_path, outcomes, loss, flags):
    table, path = outcomes
    out = fit(tmp_path, path, loss, *GLM, "--row-weight", "copies", "--offset", "shift", *flags)
    copies = table.loc[table.index.repeat(table.copies)].reset_index()
    theirs = pooled(
        loss, copies[LABELS[loss]], terms(copies, ["a", "b", "ward"]), flags[1], offset=copies["shift"]
    )
    assert_agree(coefficients(out), theirs)
    scores = terms(table, ["a", "b", "ward"]) @ theirs.estimate + table["shift"]
    means = FAMILIES[loss]().fitted(scores.to_numpy())
    assert predicted(out.folder / "model.json", path).iloc[:, -1].to_numpy() == pytest.approx(means, rel=1e-6)


def test_reference_levels_and_classes_can_be_chosen(tmp_path, outcomes):
    table, path = outcomes
    out = fit(tmp_path, path, "softmax", *GLM, "--reference", "ward=w2", "--reference", "vote=yes")
    renamed = table.replace({"w2": "a", "yes": "a"})
    assert_agree(coefficients(out), pooled("softmax", renamed.vote, terms(renamed, ["a", "b", "ward"])))
    assert list(predicted(tmp_path / "model.json", path)) == [
        "label",
        *(f"probability_{c}" for c in ("yes", "no", "void")),
    ]


@pytest.mark.parametrize("loss", ["logistic", "poisson"])
def test_aliased_and_separated_terms_get_no_interval_and_spoil_no_other(tmp_path, outcomes, loss):
    table = outcomes[0].assign(twice=lambda t: 2 * t.a - t.b + 1, same=7)
    rare = table.index[table[LABELS[loss]] == 0][:6]
    table.loc[rare, "ward"] = "w3"
    out = fit(
        tmp_path / "out", saved(table, tmp_path / "rows.csv"), loss, *GLM, columns="a,b,ward,twice,same"
    )
    assert out.result["inference"]["aliased"] == ["twice", "same"]
    assert out.result["inference"]["separated"] == ["ward=w3"]
    ours = coefficients(out)
    assert ours.loc[["twice", "same", "ward=w3"]].drop(columns="term").isna().all(axis=None)
    rest = table.drop(rare)
    assert_agree(ours.dropna(), pooled(loss, rest[LABELS[loss]], terms(rest, ["a", "b", "ward"])))
    assert dict(zip(out.model["feature_names"], out.model["weights"], strict=True))["twice"] == 0


@pytest.mark.parametrize("flags", [GLM, ("--robustness", 0, "--beta-x", 0)])
def test_separable_classes_are_named(tmp_path, flags):
    path = saved(pd.DataFrame({"age": range(30, 90, 5), "y": [0] * 6 + [1] * 6}), tmp_path / "rows.csv")
    done = dgdmax("run", "--data", path, *flags, *MEMORY, "--out", tmp_path / "out")
    assert "separable" in done.stderr
    assert flags != GLM or pd.read_csv(tmp_path / "out/coefficients.csv").std_error.isna().all()


def test_only_a_converged_plain_fit_has_standard_errors(tmp_path, outcomes):
    stopped = fit(tmp_path, outcomes[1], "poisson", *GLM, "--max-rounds", 1, status=3)
    assert coefficients(stopped).std_error.isna().all() and "not converged" in stopped.result["warnings"][-1]
    robust = fit(tmp_path, outcomes[1], "logistic", "--overwrite")
    assert "no standard errors, since the penalty" in robust.result["notes"][-1]
    assert not (tmp_path / "coefficients.csv").exists()
    for flags in [(*GLM, "--l1", 1), (*GLM, "--robustness", 1), ("--covariance", "sandwich")]:
        assert "penalty" in dgdmax("run", *flags, "--out", tmp_path, status=2).stderr


def test_names_stay_text_in_the_table_and_the_report(tmp_path, outcomes):
    path = saved(outcomes[0].rename(columns={"a": "=<b>x"}), tmp_path / "rows.csv")
    out = fit(tmp_path / "out", path, "logistic", *GLM, columns="=<b>x,b")
    assert list(coefficients(out).term) == ["(intercept)", "'=<b>x", "b"]
    report = (out.folder / "report.html").read_text()
    assert "=&lt;b&gt;x" in report and "<b>x" not in report and report.count("class='interval") == 2


@pytest.mark.parametrize(
    ("name", "site", "label", "loss", "columns"),
    [
        ("gusto", "regl", "day30", "logistic", "age,sex,Killip,sysbp,pulse,miloc,pmi,height,weight"),
        ("wine", "colour", "quality", "squared", "sugar,total_so2,density,pH,alcohol"),
        ("azpro", "hospital", "los", "poisson", "procedure,sex,age75,admit"),
        ("chile", "region", "vote", "softmax", "population,sex,age,income,statusquo"),
    ],
)
def test_public_sets(tmp_path, data, name, site, label, loss, columns):
    path = data / f"sites/{name}.csv"
    table = pd.read_csv(path).dropna(subset=label)
    job = ("--data", path, "--split-by", site, "--label", label, "--loss", loss, "--columns", columns)
    for covariance in ("model", "sandwich"):
        out = run(tmp_path / covariance, *job, *GLM, *MEMORY, "--drop-unlabelled", "--covariance", covariance)
        assert_agree(
            coefficients(out), pooled(loss, table[label], terms(table, columns.split(",")), covariance)
        )


def test_exposures_that_are_spread_out(tmp_path, outcomes):
    table = outcomes[0].assign(years=lambda t: np.where(t.site == "west", 1e7, 10))
    table["visits"] = np.random.default_rng(1).poisson(table.years * np.exp(table.a / 2 - 1))
    path = saved(table, tmp_path / "rows.csv")
    exact = fit(tmp_path / "glm", path, "poisson", *GLM, "--exposure", "years", columns="a")
    theirs = pooled("poisson", table.visits, terms(table, ["a"]), exposure=table.years)
    assert_agree(coefficients(exact), theirs)
    flags = ("--robustness", 0, "--beta-x", 0, "--method", "gdmax-qn", "--exposure", "years")
    plain = fit(tmp_path / "plain", path, "poisson", *flags, columns="a")
    assert plain.result["objective"] == pytest.approx(exact.result["objective"], rel=1e-3)


@pytest.mark.parametrize("loss", FAMILIES)
def test_a_feature_far_from_zero(tmp_path, outcomes, loss):
    table = outcomes[0].assign(time=lambda t: 1.7e9 + np.round(100 * t.a))
    out = fit(
        tmp_path / "out", saved(table, tmp_path / "rows.csv"), loss, *GLM, "--max-rounds", 30, columns="time"
    )
    theirs = pooled(loss, table[LABELS[loss]], terms(table.assign(time=table.time - 1.7e9), ["time"]))
    assert_agree(coefficients(out).loc[["time"]], theirs.loc[["time"]])


def test_a_nearly_aliased_column_leaves_the_others_their_errors(tmp_path, outcomes):
    year = 1990 + np.arange(len(outcomes[0])) % 31
    table = outcomes[0].assign(year=year, square=year**2, cube=year**3)
    out = fit(
        tmp_path / "out", saved(table, tmp_path / "rows.csv"), "poisson", *GLM, columns="a,year,square,cube"
    )
    assert coefficients(out).std_error["a"] > 0


def test_an_exact_fit_and_weights_that_are_shares_are_said(tmp_path, outcomes):
    table = outcomes[0].assign(weight=lambda t: 2 * t.a + 1, share=0.01)
    path = saved(table, tmp_path / "rows.csv")
    exact = fit(tmp_path / "exact", path, "squared", *GLM)
    assert coefficients(exact).std_error.isna().all()
    assert any("give the label exactly" in warning for warning in exact.result["warnings"])
    shares = fit(tmp_path / "shares", path, "poisson", *GLM, "--row-weight", "share")
    assert any("those of only 3.4 rows" in warning for warning in shares.result["warnings"])


@pytest.mark.uninstrumented
@pytest.mark.parametrize("method", ["auto", "gdmax-qn"])
@pytest.mark.parametrize("name", ["rows.csv", "rows.libsvm"])
def test_matrices_that_would_outgrow_memory_are_refused_beforehand(tmp_path, name, method):
    """Only the standard errors need matrices under gdmax-qn."""
    rows = np.random.default_rng(0).normal(size=(120, 1999)).round(2)
    if name.endswith("csv"):
        pd.DataFrame(rows).add_prefix("x").assign(y=np.arange(120) % 2).to_csv(tmp_path / name, index=False)
    else:
        (tmp_path / name).write_text("".join(f"{k % 2} 1:{row[0]} 1999:1\n" for k, row in enumerate(rows)))
    agents = 40 if method == "auto" else 60
    flags = ["--data", tmp_path / name, *GLM, *MEMORY, "--method", method, "--agents", agents]
    done = dgdmax("run", *flags, "--out", tmp_path / "out", status=2, preexec_fn=small_address_space)
    assert f"running {agents} agents on one machine" in done.stderr and "GiB can be had" in done.stderr
