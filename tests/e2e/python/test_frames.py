"""What a frame can hold that a file cannot."""

import re

import numpy as np
import pandas as pd
import pytest
from package import dgdmax


@pytest.fixture
def table(outcomes):
    return outcomes[0]


@pytest.mark.filterwarnings("ignore:.*duplicate name")
@pytest.mark.parametrize("names", [[2, 1, 0], ["t", "T", "u"], ["", "b", "c"]])
def test_columns_are_found_by_their_exact_names(table, names):
    X = table[["a", "b", "shift"]].set_axis(names, axis="columns")
    fitted = dgdmax.RobustRegressor().fit(
        pd.concat([table.weight, X], axis=1) if "" in names else X, "weight" if "" in names else table.weight
    )
    others = X[names[::-1]].copy()
    others.insert(0, "U", 0.0)
    assert fitted.predict(others) == pytest.approx(X.to_numpy() @ fitted.coef_ + fitted.intercept_)


@pytest.mark.parametrize(("trained", "predicted"), [(bool, float), (int, bool)])
def test_booleans_and_numbers_stand_for_each_other(table, trained, predicted):
    X = table[["b"]].assign(tall=(table.a > 0).astype(trained))
    fitted = dgdmax.RobustRegressor().fit(X, table.weight)
    assert np.array_equal(fitted.predict(X.astype({"tall": predicted})), fitted.predict(X))


def test_a_duration_is_its_seconds(table):
    seconds = table[["visits"]] * 60
    durations = seconds.apply(pd.to_timedelta, unit="s")
    assert np.array_equal(
        *(dgdmax.RobustRegressor().fit(X, table.weight).coef_ for X in (seconds, durations))
    )


def test_codes_beyond_a_floats_digits_stay_apart(table):
    X = table[["a"]].assign(site=2**60 + table.index % 3)
    assert dgdmax.RobustClassifier().fit(X, table.ill, sites="site").result_.result["agents"] == 3


def test_categories_that_are_equal_as_numbers_draw_a_warning(table):
    codes = np.array(["250.0", "250.00", "251"])[table.index % 3]
    for X, groups in (
        (table[["a"]].assign(code=pd.Categorical(codes)), None),
        (table[["a"]].to_numpy(), codes),
    ):
        with pytest.warns(dgdmax.DataWarning, match="equal as numbers"):
            dgdmax.RobustClassifier().fit(X, table.ill, groups=groups)


def test_an_index_in_another_order_draws_a_warning(table):
    with pytest.warns(dgdmax.DataWarning, match="y has the index of X in another order") as caught:
        dgdmax.RobustClassifier().fit(table[["a", "b"]][::-1], table.ill)
    assert len(caught) == 1


def test_a_column_of_the_frame_as_sites(table):
    X = table[["a", "site"]]
    fitted = dgdmax.RobustClassifier(site_intercepts=True, random_state=3).fit(X, table.ill, sites=X.site)
    assert list(fitted.terms_) == ["a"] and fitted.result_.result["job"]["seed"] == 3
    renamed = X.rename(columns={"site": "clinic"})
    accuracy = fitted.result_.result["training"]["accuracy"]
    assert (
        fitted.score(X, table.ill)
        == fitted.score(renamed, table.ill, sites="clinic")
        == pytest.approx(accuracy)
    )


def test_the_summary_names_its_class_where_that_is_the_first(table):
    fitted = dgdmax.RobustClassifier(problem="glm", positive=0).fit(table[["a"]], table.ill)
    row = fitted.summary().iloc[1]
    assert (row["class"], row.estimate) == (0, -fitted.coef_[0, 0])


@pytest.mark.parametrize("gap", [None, "NA", "unknown"])
def test_score_takes_the_rows_and_names_that_fit_takes(table, gap):
    rows = table[["a", "b", "copies"]].assign(vote=table.vote.mask(table.index % 7 == 3, gap))
    fitted = dgdmax.RobustClassifier(drop_unlabelled=True, missing=["unknown"] if gap == "unknown" else None)
    with pytest.warns(dgdmax.DataWarning):
        fitted.fit(rows, "vote", sample_weight="copies")
    accuracy = fitted.result_.result["training"]["accuracy"]
    assert fitted.score(rows, "vote", "copies") == pytest.approx(accuracy)
    assert fitted.score(rows, list(rows.vote), rows.copies) == pytest.approx(accuracy)
    with pytest.raises(ValueError, match="y, row 3: the label is missing"):
        fitted.set_params(drop_unlabelled=False).score(rows, "vote")


def test_a_regressor_warns_if_the_default_robustness_spoils_it(table):
    X, stays = table[["a", "b"]], 2 * table.visits
    with pytest.warns(dgdmax.DataWarning, match="worse than their mean") as caught:
        assert dgdmax.RobustRegressor().fit(X, stays).score(X, stays) < 0
    advised = float(re.search(r"try robustness ([\d.]+) ", str(caught[0].message))[1])
    assert dgdmax.RobustRegressor(robustness=advised).fit(X, stays).score(X, stays) > 0
