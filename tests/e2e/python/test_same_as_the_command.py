"""Fits and predictions in Python are those of the command on a file of the same rows."""

import numpy as np
import pandas as pd
import pytest
from outcomes import LABELS, coefficients, predicted, saved
from package import dgdmax
from program import ROOT, run
from scipy import sparse
from sklearn.datasets import load_svmlight_file

FASTEST = ("--method", "auto", "--transport", "memory")
FIXTURES = ROOT / "tests/fixtures"


def estimator_for(loss, **keys):
    if loss in ("logistic", "softmax"):
        return dgdmax.RobustClassifier(**keys), ("--loss", loss, "--calibrate", *FASTEST)
    return dgdmax.RobustRegressor(loss=loss, **keys), ("--loss", loss, *FASTEST)


@pytest.fixture
def table(outcomes):
    """With missing numbers and categories, and a column of booleans."""
    rows = outcomes[0].assign(tall=lambda rows: rows.b > 210)
    return rows.assign(a=rows.a.mask(rows.index % 11 == 0), ward=rows.ward.mask(rows.index % 13 == 0))


@pytest.mark.parametrize("loss", LABELS)
def test_a_frame_is_its_csv_file(table, tmp_path, loss):
    X, y = table[["a", "b", "ward", "tall"]], table[LABELS[loss]]
    path = saved(X.join(y), tmp_path / "rows.csv")
    estimator, flags = estimator_for(loss, seed=5)
    out = run(tmp_path / "out", "--data", path, "--seed", 5, *flags)
    assert estimator.fit(X, y).model_json_.encode() == out.model_bytes

    expected = predicted(out.folder / "model.json", path)
    for model in (estimator, dgdmax.load(out.folder)):
        shuffled = table[table.columns[::-1]]
        if "prediction" in expected:
            assert model.predict(shuffled) == pytest.approx(expected.prediction, rel=1e-14)
            continue
        assert list(model.predict(shuffled)) == list(expected.label)
        assert model.predict_proba(shuffled)[:, -1] == pytest.approx(expected.iloc[:, -1], rel=1e-14)


@pytest.mark.parametrize("transport", ["memory", "grpc"])
def test_sites_groups_and_weights_by_name_and_as_vectors(table, tmp_path, transport):
    rows = table[["site", "a", "ill", "b", "ward", "copies"]]
    roles = ("--label", "ill", "--split-by", "site", "--group-by", "ward", "--row-weight", "copies")
    estimator, flags = estimator_for("logistic", transport=transport, holdout=0.2)
    out = run(
        tmp_path / "out", "--data", saved(rows, tmp_path / "rows.csv"), *roles, "--holdout", 0.2, *flags
    )
    estimator.fit(rows, "ill", sites="site", groups="ward", sample_weight="copies")
    assert estimator.model_json_.encode() == out.model_bytes
    estimator.fit(rows[["a", "b", "ward"]], rows.ill, list(rows.site), rows.ward, rows.copies.to_numpy())
    assert list(estimator.coef_[0]) == out.model["weights"]
    assert estimator.result_.result["test"] == out.result["test"]


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csr_array, sparse.coo_matrix])
def test_a_matrix_is_its_libsvm_file(sites, tmp_path, form):
    X, y = load_svmlight_file(sites[0])
    estimator, flags = estimator_for("logistic")
    out = run(tmp_path / "out", "--data", sites[0], *flags)
    assert estimator.fit(form(X.toarray()), y).model_json_.encode() == out.model_bytes
    assert estimator.decision_function(X) == pytest.approx(X @ estimator.coef_[0] + estimator.intercept_)


@pytest.mark.parametrize("transport", ["memory", "grpc"])
def test_a_sparse_matrix_takes_sites_groups_and_weights(table, transport):
    X = table[["shift", "b"]]
    roles = {"sites": table.site, "groups": table.tall, "sample_weight": table.copies}
    estimator = dgdmax.RobustClassifier(
        group_by="@label", site_intercepts=True, holdout=0.2, transport=transport
    )
    expected = estimator.fit(X, table.vote, **roles).predict_proba(X, sites=table.site)
    scores = estimator.result_.result["test"]
    matrix = sparse.csr_array(X)
    assert np.array_equal(
        estimator.fit(matrix, table.vote, **roles).predict_proba(matrix, table.site), expected
    )
    assert estimator.result_.result["test"] == scores and len(estimator.result_.result["groups"]) == 6
    assert np.array_equal(estimator.predict_proba(matrix[:3], sites="east"), expected[:3])


def test_entries_of_a_sparse_matrix_may_be_unsorted_and_repeated():
    dense = np.array([[3.0, 1], [0, 2], [1, 0], [1, 1]] * 5)
    values, indices, starts = (
        [1.0, 2, 1, 2, 1, 1, 1] * 5,
        [1, 0, 0, 1, 0, 1, 0] * 5,
        np.cumsum([0] + [3, 1, 1, 2] * 5),
    )
    untidy, y = sparse.csr_array((values, indices, starts)), np.arange(20) % 7
    assert np.array_equal(*(dgdmax.RobustRegressor().fit(X, y).coef_ for X in (untidy, dense)))
    assert list(untidy.indices) == indices


def test_the_main_job_on_a9a(data, tmp_path):
    graph = ROOT / "examples/paper/graph.edges"
    estimator, flags = estimator_for("logistic", robustness=10, topology=graph)
    out = run(tmp_path / "out", "--data", data / "a9a", "--robustness", 10, "--topology", graph, *flags)
    X, y = load_svmlight_file(data / "a9a")
    assert estimator.fit(X, y).model_json_.encode() == out.model_bytes
    assert estimator.predict_proba(X)[:, 1].mean() == pytest.approx((y > 0).mean(), abs=1e-6)


def test_parquet_with_its_own_types(table, tmp_path):
    typed = pd.DataFrame(
        {
            "a": table.a.astype("Float64"),
            "visits": table.visits.astype("Int16").mask(table.index % 7 == 0),
            "code": pd.Categorical(table.copies),
            "ward": table.ward.astype("string[pyarrow]"),
            "tall": table.tall.astype("boolean").mask(table.index % 5 == 0),
            "ill": table.ill.astype("Int8"),
        }
    )
    typed.to_parquet(tmp_path / "rows.parquet")
    estimator, flags = estimator_for("logistic")
    out = run(
        tmp_path / "out", "--data", saved(typed, tmp_path / "rows.csv"), "--categorical", "code", *flags
    )
    read = pd.read_parquet(tmp_path / "rows.parquet").astype({"code": "category"})
    assert estimator.fit(read, "ill").model_json_.encode() == out.model_bytes
    assert "code=3" in estimator.terms_


@pytest.mark.parametrize("loss", ["softmax", "poisson"])
def test_the_table_of_coefficients(outcomes, tmp_path, loss):
    rows = outcomes[0][["a", "b", "ward", LABELS[loss]]].rename(columns={"a": "=a"})
    out = run(
        tmp_path / "out", "--data", saved(rows, tmp_path / "rows.csv"), "--problem", "glm", "--loss", loss
    )
    table = estimator_for(loss, problem="glm")[0].fit(rows, LABELS[loss]).summary()
    expected = coefficients(out).reset_index(drop=True).replace("'=a", "=a")
    pd.testing.assert_frame_equal(table, expected, rtol=1e-13)
    estimates = dgdmax.load(out.folder).summary().set_index(list(table.columns[:-6])).estimate
    assert estimates.iloc[-1] == table.estimate.iloc[-1]


@pytest.mark.parametrize(
    ("labels", "keys"),
    [
        (["Yes", "no"], {}),
        (["10", "9"], {}),
        ([False, True], {}),
        ([0, 1], {"positive": 0}),
        ([0, 1], {"loss": "softmax"}),
    ],
)
def test_the_classes_are_sorted_whichever_is_positive(table, labels, keys):
    X = table[["b", "shift"]].to_numpy()
    plain = dgdmax.RobustClassifier(robustness=0, beta_x=0, tol=1e-10).fit(X, table.ill)
    fitted = dgdmax.RobustClassifier(robustness=0, beta_x=0, tol=1e-10, **keys).fit(
        X, np.array(labels)[table.ill]
    )
    assert list(fitted.classes_) == labels
    assert fitted.coef_ == pytest.approx(plain.coef_, abs=1e-6)
    assert fitted.decision_function(X) == pytest.approx(plain.decision_function(X), abs=1e-6)
    assert fitted.predict_proba(X) == pytest.approx(plain.predict_proba(X), abs=1e-6)
    assert np.array_equal(fitted.predict(X), np.array(labels)[plain.predict(X)])


def test_a_class_of_several_labels(table):
    X = table[["b", "shift"]]
    fitted = dgdmax.RobustClassifier(positive="yes", negative=["no", "void"]).fit(X, table.vote)
    assert list(fitted.classes_) == ["no|void", "yes"]
    assert fitted.score(X, table.vote) == pytest.approx(fitted.result_.result["training"]["accuracy"])


@pytest.mark.filterwarnings("ignore:X.*unseen")
@pytest.mark.parametrize(
    ("name", "rows"), [("table", "table.csv"), ("sites", "site-1.libsvm"), ("ranking", "table.csv")]
)
def test_the_first_releases_models(name, rows):
    release = FIXTURES / "release-f2e18ac"
    path = release / "inputs" / rows
    model = dgdmax.load(release / "outputs" / name / "model.json")
    X = pd.read_csv(path) if rows.endswith(".csv") else load_svmlight_file(path, n_features=5)[0]
    expected = pd.read_csv(release / "outputs" / name / "predictions.csv")
    assert list(model.predict(X)) == list(expected.label)
    assert model.predict_proba(X)[:, 1] == pytest.approx(expected.probability, rel=1e-12)


def test_every_stored_model_opens():
    paths = [*FIXTURES.glob("model_*.json"), *FIXTURES.rglob("model.json")]
    kinds = {type(dgdmax.load(path)).__name__ for path in paths}
    assert kinds == {"RobustClassifier", "RobustRegressor", "Solution"}
