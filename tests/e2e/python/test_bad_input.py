"""Errors and warnings as Python's own."""

import numpy as np
import pandas as pd
import pytest
from package import dgdmax
from sklearn.exceptions import ConvergenceWarning


@pytest.fixture
def table(outcomes):
    return outcomes[0]


def spoiled(values, row, value):
    changed = values.astype(object)
    changed.iloc[row] = value
    return changed


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: {"y": spoiled(t.vote, 7, None)}, "^X, row 7: the row's label is missing; drop_unlabelled"),
        (lambda t: {"y": t.weight}, "y is continuous"),
        (lambda t: {"y": spoiled(t.vote, 7, "Yes")}, r"\['Yes', 'yes'\] differ only in letter case"),
        (lambda t: {"y": spoiled(t.vote, 7, 1)}, "numbers or text, and not both"),
        (lambda t: {"y": t.ill[1:]}, r"y has the shape \(339,\), and X has 340 rows"),
        (lambda t: {"y": "absent"}, "X has no column of that name"),
        (
            lambda t: {"X": t[["a"]].assign(b=spoiled(t.b, 9, "tall"))},
            "^X, row 9: column 'b' holds numbers.*'tall'",
        ),
        (lambda t: {"X": t[["a"]].assign(b=spoiled(t.b, 9, np.inf).astype(float))}, "^X, row 9: column 'b'"),
        (lambda t: {"X": t[["a"]].assign(b=[[1]] * 340)}, "column 'b' must hold numbers or text"),
        (lambda t: {"X": t[["a"]] * 1j}, "complex numbers"),
        (lambda t: {"X": t[[]]}, "needs rows and columns"),
        (lambda t: {"X": np.full((340, 2), np.nan)}, "NaN"),
        (lambda t: {"sites": spoiled(t.site, 3, None)}, "^X, row 3: the value of split_by is missing"),
        (lambda t: {"sample_weight": spoiled(t.copies, 5, -1)}, "^X, row 5: the row's weight .* is negative"),
        (lambda t: {"X": t[["a"]].to_numpy(), "sample_weight": -t.index}, "^X, row .*is negative"),
    ],
)
def test_bad_rows(table, change, cause, capfd):
    with pytest.raises(ValueError, match=cause):
        dgdmax.RobustClassifier().fit(**{"X": table[["a", "b"]], "y": table.ill} | change(table))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"robustness": -1}, "robustness is '-1', but must be at least 0"),
        ({"robustness": object()}, "robustness takes text, numbers"),
        ({"eta_x": 0.1}, "^eta_x does not apply to method"),
        ({"loss": "squared"}, "belongs to RobustRegressor"),
        ({"data": "rows.csv"}, "a key of dgdmax.run"),
        ({"separator": "tab"}, "separator applies only to files"),
        ({"categorical": "1"}, "categorical has no meaning for arrays"),
        ({"label": "other"}, "y and the parameter label"),
    ],
)
def test_bad_parameters(table, keys, cause):
    with pytest.raises(ValueError, match=cause):
        dgdmax.RobustClassifier(**keys).fit(table[["a", "b"]].to_numpy(), table.ill)


def test_bad_rows_to_predict(table):
    fitted = dgdmax.RobustRegressor(site_intercepts=True).fit(table[["a", "ward"]], table.weight, table.site)
    with pytest.raises(ValueError, match="column 'ward' is missing"):
        fitted.predict(table[["a", "site"]])
    with pytest.raises(ValueError, match="an intercept for each site; name one with sites"):
        fitted.predict(table[["a", "ward"]])
    with pytest.raises(ValueError, match="X, row 1: the model has no intercept for the site 'moon'"):
        fitted.predict(table[:2], sites=["east", "moon"])
    with pytest.warns(dgdmax.DataWarning, match="'ward' has categories unseen in training"):
        fitted.predict(table.assign(ward="w9"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "not a model file"), (b"\xff{", "can't decode"), (b'{"format_version": 9}', "use a newer dgdmax")],
)
def test_a_bad_model_is_named(tmp_path, content, cause):
    (tmp_path / "model.json").write_bytes(content)
    with pytest.raises(ValueError, match=f"model.json: .*{cause}"):
        dgdmax.load(tmp_path / "model.json")


def test_a_warning_comes_once_and_points_to_the_caller(table):
    X = table[["a"]].assign(seen=pd.date_range("2024-01-01", periods=len(table)))
    with pytest.warns(dgdmax.DataWarning, match="'seen' holds dates .*; categorical keeps it") as caught:
        fitted = dgdmax.RobustClassifier().fit(X, table.ill)
    assert [warning.filename for warning in caught] == [__file__] and list(fitted.terms_) == ["a"]


@pytest.mark.parametrize("keys", [{}, {"columns": ["a", "b"]}, {"secure_aggregation": True}])
def test_a_warning_that_stays_at_its_site_reaches_python(table, keys):
    X = table[["a"]].assign(b=table.b.mask(table.site == "west"))
    with pytest.warns(dgdmax.DataWarning, match="column 'b' .*empty") as caught:
        dgdmax.RobustClassifier(**keys).fit(X, table.ill, sites=table.site)
    assert len(caught) == 1


def test_two_sites_in_one_process_need_no_masks(table):
    fitted = dgdmax.RobustClassifier().fit(table[["a", "b"]], table.ill, sites=table.site == "east")
    assert fitted.result_.warnings == []


def test_not_converging_is_a_warning_and_leaves_a_model(table):
    with pytest.warns(ConvergenceWarning, match="after 1 rounds"):
        fitted = dgdmax.RobustClassifier(max_rounds=1, calibrate=False).fit(table[["a", "b"]], table.ill)
    assert not fitted.result_.converged and fitted.predict(table).shape == (340,)


def test_diverging_is_a_runtime_error():
    with pytest.raises(RuntimeError, match="not finite|no longer finite"):
        dgdmax.run(problem="quadratic", eta_x=1e30, transport="memory")


@pytest.mark.parametrize("name", ["use --label", "--label", "it's X:3 --group", "5' --label"])
def test_an_error_names_keywords_and_leaves_the_users_names(name):
    rows = dgdmax.demo_data()
    with pytest.raises(ValueError, match="ignore") as caught:
        dgdmax.run(data={"X": rows}, ignore=name, transport="memory")
    assert f"'{name}'" in str(caught.value) and "--ignore" not in str(caught.value)


def test_an_error_leaves_the_users_cells_and_paths(tmp_path):
    X = pd.DataFrame({"a": [*range(59), "see X:3 and --label"]})
    with pytest.raises(ValueError, match=r"^X, row 59: .*'see X:3 and --label'"):
        dgdmax.RobustRegressor().fit(X, range(60))
    path = tmp_path / "rows --label.csv"
    with pytest.raises(ValueError, match=r"/rows --label\.csv"):
        dgdmax.run(data=path, transport="memory")
