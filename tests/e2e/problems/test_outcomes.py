"""Labels, scores, calibration and folds of the linear models, and what they let leave a site."""

import json
import signal

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from clinics import audit, coordinator_knows, serve
from outcomes import LABELS, MASKED, MEMORY, SITES, fit, pooled_minimum, predicted, saved
from processes import Fleet, last_round
from program import dgdmax, wait_until
from scipy.special import logit
from sklearn import metrics

NEWTON = ("--method", "gdmax-newton")


def refusal(tmp_path, table, *flags):
    path = saved(table, tmp_path / "rows.csv")
    return dgdmax("run", "--data", path, *flags, *MEMORY, "--out", tmp_path / "out", status=2).stderr


def site_files(table, folder):
    return [saved(rows, folder / f"{site}.csv") for site, rows in table.groupby("site")]


@pytest.mark.parametrize(
    ("column", "cell", "flags", "cause"),
    [
        ("visits", -1, ("--loss", "poisson"), "negative"),
        ("visits", "many", ("--loss", "squared"), "not a finite number"),
        (
            "copies",
            -2,
            ("--loss", "poisson", "--row-weight", "copies"),
            "weight in column 'copies' is negative",
        ),
        ("shift", "", ("--loss", "poisson", "--offset", "shift"), "offset in column 'shift' is missing"),
        ("b", 0, ("--loss", "poisson", "--exposure", "b"), "not above 0"),
    ],
)
def test_a_cell_that_does_not_fit_is_refused_with_its_line(tmp_path, outcomes, column, cell, flags, cause):
    table = outcomes[0].astype({column: object})
    table.loc[[57, 300], column] = cell
    error = refusal(tmp_path, table, "--label", "visits", *flags)
    assert "rows.csv:59: " in error and cause in error


@pytest.mark.parametrize("loss", LABELS)
def test_a_label_with_one_value_is_refused(tmp_path, outcomes, loss):
    error = refusal(tmp_path, outcomes[0].assign(visits=3), "--loss", loss)
    assert "rows.csv:2: " in error and ("one class" in error or "one value" in error)


def test_groups_never_move_or_leak_the_label_in_silence(tmp_path, outcomes):
    table = outcomes[0].assign(
        cell=lambda t: t.site + t.ill.astype(str), grade=lambda t: 2 * t.ill + t.index % 2
    )
    last = table[["a", "b", "ill"]].assign(old=table.index % 2)
    assert "names the last column" in refusal(tmp_path, last, "--group-by", "old")
    dry = (*MEMORY, "--dry-run", "--problem", "group-dro")
    assert (
        "the label is 'ill'" in dgdmax("run", "--data", tmp_path / "rows.csv", "--group", "old", *dry).stderr
    )
    path = saved(table, tmp_path / "leaky.csv")
    out = fit(
        tmp_path / "leaky", path, "logistic", "--group-by", "ill", *NEWTON, columns="a,b,ward,cell,grade"
    )
    assert "ill" not in out.model["feature_names"]
    assert [text[:44] for text in out.result["warnings"] if "label away" in text] == [
        "columns 'cell', 'grade' give the label away,"
    ]


@pytest.mark.parametrize("loss", LABELS)
def test_scores_are_those_of_the_predictions(tmp_path, outcomes, loss):
    table, path = outcomes
    out = fit(tmp_path, path, loss, "--test", path, *NEWTON)
    labels, ours = table[LABELS[loss]], predicted(tmp_path / "model.json", path)
    if loss == "logistic":
        slope = sm.Logit(labels, sm.add_constant(logit(ours.probability))).fit(disp=False).params.iloc[1]
        expected = {
            "sensitivity": metrics.recall_score(labels, ours.label),
            "specificity": metrics.recall_score(labels, ours.label, pos_label=0),
            "mean_predicted": ours.probability.mean(),
            "observed_rate": labels.mean(),
            "calibration_slope": slope,
        }
    elif loss == "softmax":
        expected = {
            "accuracy": (labels == ours.label).mean(),
            "log_loss": metrics.log_loss(labels, ours.iloc[:, 1:]),
            "sensitivity": metrics.recall_score(labels, ours.label, average="macro"),
        }
    else:
        power, explained = (1, "deviance_explained") if loss == "poisson" else (0, "r_squared")
        expected = {
            "loss": metrics.mean_tweedie_deviance(labels, ours.prediction, power=power) / 2,
            "rmse": metrics.root_mean_squared_error(labels, ours.prediction),
            explained: metrics.d2_tweedie_score(labels, ours.prediction, power=power),
        }
    for scores in (out.result["training"], out.result["test"]):
        assert {key: scores[key] for key in expected} == pytest.approx(expected, rel=1e-6)
    assert out.model["format_version"] == (1 if loss == "logistic" else 2)


@pytest.mark.parametrize(
    ("loss", "flags"), [("logistic", ()), ("logistic", ("--site-intercepts",)), ("softmax", MASKED)]
)
def test_calibration_repairs_probabilities_that_are_off(tmp_path, outcomes, loss, flags):
    job = (outcomes[1], loss, "--robustness", 10, *NEWTON, *flags)
    note = fit(tmp_path / "raw", *job).result["notes"][0]
    assert "clearly off" in note and "--calibrate" in note and "glm" in note
    out = fit(tmp_path / "calibrated", *job, "--calibrate")
    training = out.result["training"]
    assert training["calibration_slope"] == pytest.approx(1, abs=1e-6)
    assert "clearly off" not in out.result["notes"][0]
    assert sum(entry["rows"] for entry in training["calibration_bins"]) == len(outcomes[0])
    rates = outcomes[0][LABELS[loss]].value_counts(normalize=True).sort_index()
    means = predicted(out.folder / "model.json", outcomes[1]).iloc[:, 1:].mean()
    assert list(means) == pytest.approx(list(rates)[-len(means) :], abs=1e-7)


@pytest.mark.parametrize(("min_cell", "told"), [(5, True), (30, False)])
def test_a_small_class_at_one_site_keeps_all_from_telling_rates(tmp_path, outcomes, min_cell, told):
    path = outcomes[1]
    scores = fit(
        tmp_path, path, "logistic", "--test", path, "--min-cell", min_cell, *NEWTON, columns="a,b"
    ).result["test"]
    assert [site["sensitivity"] is not None for site in scores["sites"]] == [told] * len(SITES)
    for entry in scores["calibration_bins"]:
        events = round(entry["rows"] * entry["observed_rate"])
        assert not 0 < min(events, entry["rows"] - events) < min_cell


def test_folds_score_rows_that_the_fit_did_not_see_and_leave_the_model_alone(tmp_path, outcomes):
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(len(outcomes[0]), 60))).add_prefix("n")
    path = saved(outcomes[0].join(noise), tmp_path / "rows.csv")
    job, columns = (path, "squared", "--problem", "glm"), ",".join(["a", "b", *noise])
    folded = fit(tmp_path / "folded", *job, "--folds", 10, columns=columns)
    assert folded.model_bytes == fit(tmp_path / "plain", *job, columns=columns).model_bytes
    # Leaving one row out has a closed form.
    design = sm.add_constant(outcomes[0][["a", "b"]].join(noise))
    left_out = np.mean(sm.OLS(outcomes[0].weight, design).fit().get_influence().resid_press ** 2) / 2
    loss = folded.result["cross_validation"]["loss"]
    assert loss["mean"] == pytest.approx(left_out, rel=0.1) and loss["std"] > 0
    assert loss["mean"] > 1.3 * folded.result["training"]["loss"]


@pytest.mark.parametrize("flags", [NEWTON, MASKED])
def test_the_robustness_is_chosen_inside_a_run_that_resumes(tmp_path, outcomes, flags):
    job = (outcomes[1], "logistic", "--group-by", "@site,@label", *flags)
    choosing = (*job, "--choose-robustness", "--folds", 2)
    whole = fit(tmp_path / "whole", *choosing)
    folds = whole.result["cross_validation"]
    best = min(folds["candidates"], key=lambda candidate: candidate["worst_group_loss"])
    assert folds["chosen_robustness"] == best["robustness"] > 0
    assert ("worst_group" in best) == (flags != MASKED)
    assert whole.model_bytes == fit(tmp_path / "given", *job, "--robustness", best["robustness"]).model_bytes
    assert "The worst group against the average" in (whole.folder / "report.html").read_text()

    stopped = fit(tmp_path / "parts", *choosing, "--max-rounds", whole.result["rounds"] // 2, status=3)
    assert "on part of the rows" in stopped.result["warnings"][-1]
    resumed = fit(tmp_path / "parts", *choosing, "--resume")
    assert (resumed.model_bytes, resumed.result["cross_validation"]) == (whole.model_bytes, folds)


def test_masked_sites_keep_their_intercepts_and_send_only_what_is_listed(processes, tmp_path, outcomes):
    job = "--label ill --columns a,b --regret --site-intercepts --calibrate --folds 2 --secure-aggregation"
    fleet = serve(processes, site_files(outcomes[0], tmp_path), job)
    promised = dgdmax("disclose", *job.split()).stdout
    intercepts = set()
    for agent in fleet.agents:
        own = json.loads((fleet.state(agent) / "model.json").read_text())
        assert own["weights"] == fleet.output.model["weights"]
        assert repr(own["intercept"]) not in coordinator_knows(fleet)
        intercepts.add(own["intercept"])
        sent = {line["kind"]: line["masked"] for line in audit(fleet, agent, "sent")}
        assert sent["calibration"] and sent["worst-loss"] and all(f"\n{kind} " in promised for kind in sent)
    assert len(intercepts) == len(SITES)


@pytest.mark.parametrize(
    ("job", "policy"),
    [
        ("--problem glm --method gdmax-qn", "allow_matrices: false"),
        ("--folds 3", "allow_resampling: false"),
        ("--choose-robustness", "settings: []"),
        ("--row-weight copies", "columns: [a]"),
        ("--offset shift", "hidden_columns: [shift]"),
        ("--group-by @site,ward", "groups: []"),
        ("--group-by @site,@label", "groups: [ward]"),
    ],
)
def test_a_policy_refuses(tmp_path, outcomes, job, policy):
    (tmp_path / "policy.yaml").write_text(policy)
    site = (
        "disclose",
        "--policy",
        tmp_path / "policy.yaml",
        "--data",
        outcomes[1],
        "--label",
        "ill",
        "--columns",
        "a",
    )
    dgdmax(*site)
    assert f"({policy.split(':')[0]})" in dgdmax(*site, *job.split(), status=2).stderr


def test_softmax_with_sites_intercepts_goes_on_from_its_model_without_a_site(processes, tmp_path, outcomes):
    table = outcomes[0].copy()
    table.loc[table.index[-4:], "vote"] = "absent"
    job = "--label vote --columns a,b,ward --loss softmax --site-intercepts --beta-x 0 --method gdmax"
    waits = "--tol 0 --max-rounds 100000000 --min-agents 3 --rejoin-wait 1 --checkpoint-every 10"
    fleet = Fleet(processes, site_files(table, tmp_path), *job.split(), *waits.split()).start()
    fleet.wait_for_round(100)
    fleet.agents[3].kill()
    wait_until(
        lambda: "going on from the model" in fleet.coordinator.log or "without" in fleet.coordinator.log,
        "the loss",
    )
    fleet.wait_for_round(last_round(fleet.output.folder) + 200)
    fleet.coordinator.signal(signal.SIGINT)
    fleet.coordinator.ends_with(3)
    model, result = fleet.output.model, fleet.output.result
    assert model["schema"]["classes"] == ["no", "void", "yes"] and len(model["site_intercepts"]) == 3
    best = pooled_minimum(table[table.site != "west"], "softmax", 1, by_site=True)
    first = next(row for row in fleet.output.trace if row["round"] == result["lost_agents"][0]["round"])
    assert first["objective"] - best < (np.log(3) - best) / 4
    assert result["objective"] == pytest.approx(best, abs=1e-4)
