"""--normalize-rows, in training and wherever the model is used."""

import json

import numpy as np
import pytest
from data_files import HEADER, dry_run, people, predictions, save, train
from program import dgdmax
from scipy.special import expit
from sklearn.metrics import log_loss
from sklearn.preprocessing import normalize

SOLVE = ["--method", "gdmax-qn", "--tol", 1e-9, "--beta-x", 0.01, "--alpha", 0.1]


def draw(seed, count=80):
    """Rows of very different lengths, among them one of stored zeros, and their labels."""
    random = np.random.default_rng(seed)
    rows = random.normal(size=(count, 4))
    labels = np.where(rows @ [1, -1, 0.5, 0] + random.normal(size=count) > 0, 1, -1)
    rows[3] = 0
    return rows * 10.0 ** random.integers(-3, 4, size=(count, 1)), labels


def libsvm(rows, labels):
    pairs = (" ".join(f"{j + 1}:{value!r}" for j, value in enumerate(row)) for row in rows.tolist())
    return "".join(f"{label} {line}\n" for label, line in zip(labels, pairs, strict=True))


def probabilities(model, data):
    return [probability for _, probability in predictions(model, data)[0]]


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("normalized")
    files = [
        "--data",
        save(folder, libsvm(*draw(0)), "train"),
        "--test",
        save(folder, libsvm(*draw(1)), "test"),
    ]
    return train(folder, *files, "--normalize-rows", *SOLVE)


def expected(fitted, rows):
    return expit(normalize(rows) @ fitted.model["weights"] + fitted.model["intercept"])


@pytest.mark.parametrize("flags", [[], ["--standardize"], ["--holdout", 0.25]])
def test_training_equals_that_on_rows_scaled_beforehand(tmp_path, flags):
    rows, labels = draw(0)
    scaled = train(tmp_path, "--data", save(tmp_path, libsvm(normalize(rows), labels)), *SOLVE, *flags).model
    raw = save(tmp_path, libsvm(rows, labels))
    model = train(tmp_path, "--data", raw, "--normalize-rows", *SOLVE, *flags).model
    assert model["weights"] == pytest.approx(scaled["weights"], abs=1e-6)
    # A program that knows only version 1 must refuse the one and still read the other.
    assert (model["format_version"], model["schema"]["normalize_rows"]) == (2, True)
    assert scaled["format_version"] == 1 and "normalize_rows" not in scaled["schema"]


def test_test_rows_and_predictions_are_scaled(tmp_path, fitted):
    rows, labels = draw(1)
    predicted = probabilities(fitted.folder / "model.json", save(tmp_path, libsvm(rows, labels)))
    assert predicted == pytest.approx(expected(fitted, rows), rel=1e-12)
    assert fitted.result["test"]["log_loss"] == pytest.approx(log_loss(labels, predicted))


def test_only_a_rows_direction_among_the_models_features_counts(tmp_path, fitted):
    lines = "1:1 2:-1\n1:1.7e308 2:-1.7e308\n1:1e-300 2:-1e-300\n1:5e-324 2:-5e-324\n1:1 2:-1 9:1000\n9:1\n"
    predicted = probabilities(fitted.folder / "model.json", save(tmp_path, lines))
    assert predicted == pytest.approx(expected(fitted, [*5 * [[1, -1, 0, 0]], [0, 0, 0, 0]]), rel=1e-12)


def test_a_table_is_scaled_after_it_is_encoded(tmp_path):
    out = train(tmp_path, "--data", save(tmp_path, [HEADER, *people()]), "--normalize-rows", *SOLVE)
    row = {"age": out.model["schema"]["columns"][0]["mean"], "income": 30, "town=Paris": 1, "smoker=true": 1}
    features = [row.get(name, 0) for name in out.model["feature_names"]]
    new = save(tmp_path, [HEADER[:4], ["", "Paris", 30, "true"]], "new.csv")
    assert probabilities(out.folder / "model.json", new) == pytest.approx(
        expected(out, [features]), rel=1e-12
    )


def test_export_scales_the_rows_and_says_that_the_model_cannot(tmp_path, fitted):
    rows, labels = draw(1)
    export = ["export", "--model", fitted.folder / "model.json"]
    assert "cannot say that this model scales each row" in dgdmax(*export).stderr
    lines = dgdmax(*export, "--data", save(tmp_path, libsvm(rows, labels))).stdout.splitlines()
    written = np.zeros_like(rows)
    for row, line in zip(written, lines, strict=True):
        for index, value in (pair.split(":") for pair in line.split()[1:]):
            row[int(index) - 1] = float(value)
    assert written == pytest.approx(normalize(rows), rel=1e-14)


def test_a_setting_that_is_no_switch_is_refused(tmp_path, fitted):
    model = fitted.model
    model["schema"]["normalize_rows"] = "l1"
    path = save(tmp_path, json.dumps(model), "model.json")
    done = dgdmax("predict", "--model", path, "--data", save(tmp_path, "1:1\n"), status=2)
    assert "not a model file" in done.stderr


def test_a_run_cannot_resume_with_the_other_setting(tmp_path):
    flags = ["run", "--transport", "memory", "--max-rounds", 10, "--out", tmp_path, "--resume"]
    dgdmax(*flags, status=3)
    assert "normalize" in dgdmax(*flags, "--normalize-rows", status=2).stderr


def test_a_problem_without_rows_refuses_it(tmp_path):
    log = dry_run(tmp_path, "--problem", "quadratic", "--normalize-rows", status=2)
    assert "--normalize-rows applies only to" in log
