"""The estimators among scikit-learn's tools."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sklearn
from package import dgdmax
from program import ROOT
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks


@pytest.fixture
def table(outcomes):
    return outcomes[0]


def exceptions(estimator):
    cause = "its 15 rows of 30 features are separable, so there is no minimum for two fits to share"
    names = [f"check_sample_weight_equivalence_on_{kind}_data" for kind in ("dense", "sparse")]
    return dict.fromkeys(names, cause) if isinstance(estimator, dgdmax.RobustClassifier) else {}


@pytest.mark.parametrize("label", ["ill", "vote"])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_weights_are_copies_where_there_is_a_minimum(table, label, form):
    X, copies = table[["a", "b"]].to_numpy(), table.loc[table.index.repeat(table.copies)]
    weighted = dgdmax.RobustClassifier(tol=1e-12).fit(form(X), table[label], sample_weight=table.copies)
    repeated = dgdmax.RobustClassifier(tol=1e-12).fit(form(X[copies.index]), copies[label])
    assert weighted.predict_proba(X) == pytest.approx(repeated.predict_proba(X), rel=1e-7)


# Their data is tiny, and often separable.
@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(
    [dgdmax.RobustClassifier(), dgdmax.RobustRegressor()],
    expected_failed_checks=exceptions,
    xfail_strict=True,
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_any_job_key_is_a_parameter(table):
    estimator = clone(dgdmax.RobustClassifier(l1=0.5).set_params(agents=3))
    assert repr(estimator) == "RobustClassifier(agents=3, l1=0.5)"
    estimator.fit(table[["a", "b"]], table.ill)
    assert estimator.result_.result["agents"] == 3 and estimator.coef_[0, 0] == 0
    with pytest.raises(ValueError, match="Invalid parameter 'robustnes'"):
        estimator.set_params(robustnes=1)
    with pytest.raises(ValueError, match="did you mean robustness"):
        dgdmax.RobustClassifier(robustnes=1).fit(table[["a"]], table.ill)


def test_a_search_over_a_pipeline_in_other_processes(table):
    pipeline = make_pipeline(StandardScaler(), dgdmax.RobustRegressor(problem="group-dro"))
    search = GridSearchCV(pipeline, {"robustregressor__l1": [0, 100]}, n_jobs=2, error_score="raise")
    rows = table.sample(frac=1, random_state=0)
    search.fit(rows[["a", "b"]], rows.weight, robustregressor__sites=rows.site)
    assert search.best_params_ == {"robustregressor__l1": 0}
    assert len(search.best_estimator_[-1].result_.result["groups"]) == 4


def test_sites_are_routed_as_metadata(table):
    with sklearn.config_context(enable_metadata_routing=True):
        estimator = dgdmax.RobustClassifier(agents=3).set_fit_request(sites=True, groups=False)
        estimator.set_score_request(sites=True)
        routed = {"sites": table.site, "groups": table.site}
        scores = cross_val_score(estimator, table[["a", "b"]], table.ill, cv=GroupKFold(4), params=routed)
    assert scores.mean() > 0.5


def test_a_pickle_keeps_the_model_and_its_result(table):
    X = table[["a", "b", "ward"]]
    fitted = dgdmax.RobustClassifier(problem="glm").fit(X, table.vote)
    again = pickle.loads(pickle.dumps(fitted))
    assert np.array_equal(again.predict_proba(X), fitted.predict_proba(X))
    assert again.summary().equals(fitted.summary()) and again.result_.trace.equals(fitted.result_.trace)
    assert again.result_.report_html == fitted.result_.report_html


def test_a_result_that_an_earlier_release_pickled_still_opens(table):
    fitted = dgdmax.RobustClassifier(problem="glm").fit(table[["a", "b"]], table.ill)
    rows = [("", *row) for row in fitted.summary().itertuples(index=False)]
    parts = {"coefficients": rows, "model_json": fitted.model_json_, "result_json": '{"rounds": 7}'}
    state = {"status": "converged", "warnings": [], "_ended": None, "_model": None, "_parts": parts}
    # The class by its name, an instance of it, and then that state.
    result = pickle.loads(b"cdgdmax._result\nResult\n)\x81" + pickle.dumps(state, 0)[:-1] + b"b.")
    assert isinstance(result, dgdmax.Result) and result.total_seconds is None
    assert result.coefficients.equals(fitted.summary())
    assert np.array_equal(result.model.coef_, fitted.coef_)


def test_both_estimators_document_every_parameter():
    for estimator in (dgdmax.RobustClassifier(), dgdmax.RobustRegressor()):
        heads = [line.partition(" : ")[0] for line in estimator.__doc__.splitlines() if " : " in line]
        assert set(estimator.get_params()) <= set(", ".join(heads).split(", "))


def test_fits_on_several_threads_keep_apart(table):
    def fit(robustness):
        return dgdmax.RobustClassifier(robustness=robustness).fit(table[["a", "b"]], table.ill).model_json_

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(fit, range(8))) == [fit(robustness) for robustness in range(8)]


def test_a_failed_fit_leaves_no_model(table):
    estimator = dgdmax.RobustClassifier().fit(table[["a", "b"]], table.ill)
    with pytest.raises(ValueError, match="one class"):
        estimator.fit(table[["a"]], np.ones(len(table)))
    with pytest.raises(NotFittedError):
        estimator.predict(table[["a"]])


def test_the_public_names_have_docstrings_and_the_version_is_the_programs():
    public = [getattr(dgdmax, name) for name in dgdmax.__all__ if name != "__version__"]
    assert all(each.__doc__ for each in public)
    assert dgdmax.__version__ == (ROOT / "version.txt").read_text().strip()
