"""predict, export, split and the test scores."""

import json
import math
import shutil
import subprocess

import numpy as np
import pytest
from data_files import HEADER, dry_run, people, predictions, save, save_sites, train
from program import ROOT, dgdmax
from sklearn import metrics

CSV_MODEL = ROOT / "tests/fixtures/model_v1_csv.json"
LIBSVM_MODEL = ROOT / "tests/fixtures/model_v1_libsvm.json"
ROWS = people(9, seed=5)


def sigmoid(score):
    return 1 / (1 + math.exp(-score))


def by_hand(row):
    model = json.loads(CSV_MODEL.read_text())
    weight = dict(zip(model["feature_names"], model["weights"], strict=True))
    score = model["intercept"] + weight["age"] * float(row[0]) + weight["income"] * float(row[2])
    probability = sigmoid(score + weight.get(f"town={row[1]}", 0) + weight[f"smoker={row[3]}"])
    return ("yes" if probability > 0.5 else "no", pytest.approx(probability, rel=1e-12))


@pytest.mark.parametrize(
    "table",
    [
        [HEADER, *ROWS],
        [row[:4] for row in [HEADER, *ROWS]],
        [["extra", *(cell.upper() for cell in row[::-1])] for row in [HEADER, *ROWS]],
        ROWS,
        [row[:4] for row in ROWS],
    ],
    ids=["as trained", "no label", "other order and case", "no header", "neither"],
)
def test_predict_takes_raw_tables(tmp_path, table):
    predicted, log = predictions(CSV_MODEL, save(tmp_path, table))
    assert predicted == [by_hand(row) for row in ROWS]
    assert ("accuracy" in log) == (len(table[0]) > 4)


def test_predict_on_one_row_without_a_header(tmp_path):
    assert predictions(CSV_MODEL, save(tmp_path, ROWS[:1]))[0] == [by_hand(ROWS[0])]


def test_predict_copes_with_what_training_did_not_see(tmp_path):
    mean_age = json.loads(CSV_MODEL.read_text())["schema"]["columns"][0]["mean"]
    predicted, log = predictions(CSV_MODEL, save(tmp_path, [HEADER, ["", "Oslo", 10, "true", "maybe"]]))
    assert predicted == [by_hand([mean_age, "Oslo", 10, "true"])]
    assert "column 'town' has categories unseen" in log and "label 'maybe'" in log


@pytest.mark.parametrize(
    ("model", "content", "expected"),
    [
        (CSV_MODEL, [row[1:] for row in [HEADER, *ROWS]], "column 'age' is missing"),
        (CSV_MODEL, [row[:3] for row in ROWS], "cannot be matched by position"),
        (CSV_MODEL, [HEADER, *ROWS, ["old", *ROWS[0][1:]]], "data.csv:11: column 'age'"),
        (CSV_MODEL, "1 1:1\n", "it is LIBSVM"),
        (LIBSVM_MODEL, [HEADER, *ROWS], "it is a table"),
        (LIBSVM_MODEL, "1 1:1\n1 0:1\n", "data.csv:2: there is an index 0"),
    ],
)
def test_predict_refuses_rows_that_do_not_fit(tmp_path, model, content, expected):
    done = dgdmax("predict", "--model", model, "--data", save(tmp_path, content), status=2)
    assert expected in done.stderr and done.stdout == ""


def test_predict_takes_libsvm_with_fewer_or_more_columns_and_no_labels(tmp_path):
    model = json.loads(LIBSVM_MODEL.read_text())
    (first, _, third), intercept = model["weights"], model["intercept"]
    predicted, log = predictions(LIBSVM_MODEL, save(tmp_path, "1:2\n3:-1 9:5\n"))
    expected = [sigmoid(intercept + 2 * first), sigmoid(intercept - third)]
    assert [probability for _, probability in predicted] == pytest.approx(expected, rel=1e-12)
    assert "beyond the model's 3 features" in log and "accuracy" not in log


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"format_version": 3, "weights": {}}, "use a newer dgdmax"),
        ({"weights": [1]}, "1 weights for 7 features"),
        ({"weights": ["NaN"] * 7}, "not a model file"),
        ({"schema": None}, "not a model file"),
    ],
)
def test_bad_model_is_refused(tmp_path, change, expected):
    model = save(tmp_path, json.dumps(json.loads(CSV_MODEL.read_text()) | change), "model.json")
    done = dgdmax("predict", "--model", model, "--data", save(tmp_path, ROWS), status=2)
    assert expected in done.stderr


def test_users_text_is_no_formula(tmp_path):
    path = save(tmp_path, [["x", "y"], *3 * [[1, '=HYPERLINK("a,b")'], [-1, "-2+3"]]])
    predicted, log = predictions(train(tmp_path, "--data", path).folder / "model.json", path)
    assert [label for label, _ in predicted[:2]] == ['\'=HYPERLINK("a,b")', "'-2+3"]
    assert "accuracy 1.0000" in log
    dgdmax("split", "--data", path, "--agents", 1, "--out", tmp_path / "parts")
    assert "-1,'-2+3\n" in (tmp_path / "parts/agent-0.csv").read_text()
    assert "negative '-2+3'" in dry_run(tmp_path, "--data", tmp_path / "parts/agent-0.csv")


def assert_scores(scores, model, path, rows, auc_error):
    probabilities = np.array(
        [probability for _, probability in predictions(model, save(path, [HEADER, *rows]))[0]]
    )
    truth = [row[4] == "yes" for row in rows]
    assert scores["rows"] == len(rows)
    assert scores["accuracy"] == pytest.approx(metrics.accuracy_score(truth, probabilities > 0.5))
    assert scores["log_loss"] == pytest.approx(metrics.log_loss(truth, probabilities))
    assert scores["auc"] == pytest.approx(metrics.roc_auc_score(truth, probabilities), abs=auc_error)


@pytest.mark.parametrize("flags", [["--standardize"], ["--robustness", 1000, "--no-intercept"]])
def test_scores_by_site_agree_with_scikit_learn(tmp_path, flags):
    sites = save_sites(tmp_path, [HEADER, *people(seed=1)], [HEADER, *people(seed=2)])
    tests = [people(150, seed=3), people(90, seed=4)]
    for i, rows in enumerate(tests):
        sites += ["--test", save(tmp_path, [HEADER, *rows], f"test{i}.csv")]
    out = train(tmp_path, *sites, *flags)
    model, scores = out.folder / "model.json", out.result["test"]
    assert_scores(scores, model, tmp_path, tests[0] + tests[1], 2e-3)
    for site, rows in zip(scores["sites"], tests, strict=True):
        assert_scores(site, model, tmp_path, rows, 1e-12)
    assert scores["worst_site"] == max(scores["sites"], key=lambda site: site["log_loss"])
    largest = max(zip(out.model["feature_names"], out.model["weights"], strict=True), key=lambda x: abs(x[1]))
    assert tuple(out.result["largest_weights"][0].values()) == largest


@pytest.mark.parametrize(("flag", "part"), [("--group", "groups"), ("--split-by", "sites")])
def test_scores_by_a_columns_values(tmp_path, flag, part):
    rows = people(300, seed=3)
    files = [
        "--data",
        save(tmp_path, [HEADER, *people()]),
        "--test",
        save(tmp_path, [HEADER, *rows], "test.csv"),
    ]
    out = train(tmp_path, *files, "--problem", "group-dro", flag, "town")
    assert [scores["name"] for scores in out.result["test"][part]] == ["New York", "Paris", "Zürich"]
    for scores in out.result["test"][part]:
        own = [row for row in rows if row[1] == scores["name"]]
        assert_scores(scores, out.folder / "model.json", tmp_path, own, 5e-3)


def test_held_out_rows_are_not_trained_on(tmp_path):
    path = save(tmp_path, "".join(f"{i % 2} {i + 1}:1\n" for i in range(40)))
    out = train(tmp_path, "--data", path, "--holdout", 0.25, "--agents", 2, "--no-intercept")
    assert out.model["weights"].count(0) == out.result["test"]["rows"] == 10
    assert out.result["test"]["log_loss"] == pytest.approx(math.log(2))


def test_a_site_with_few_test_rows_has_no_scores_even_by_subtraction(tmp_path):
    sites = save_sites(tmp_path, [HEADER, *people(100)], [HEADER, *people(10)])
    scores = train(tmp_path, *sites, "--holdout", 0.1).result["test"]
    assert scores["rows"] == 11 and "sites" not in scores


def test_unknown_test_label_is_refused(tmp_path):
    files = ["--data", save(tmp_path, "1 1:1\n-1 2:1\n"), "--test", save(tmp_path, "1 1:1\n0 2:1\n", "test")]
    assert "test:2: no training row has this label" in dry_run(tmp_path, *files, status=2)


@pytest.mark.skipif(not shutil.which("liblinear-predict"), reason="liblinear-tools is not installed")
@pytest.mark.parametrize(
    ("content", "flags", "names"),
    [
        ([HEADER, *people()], [], {"1": "yes", "-1": "no"}),
        ("2 1:1 3:2\n4 2:1\n2 1:-1\n4 3:0.5\n", ["--no-intercept"], {"4": "4", "2": "2"}),
        ("1 0:1 3:2\n0 2:1\n1 1:-1\n0 3:0.5\n0\n", [], {"1": "1", "0": "0"}),
    ],
    ids=["csv", "libsvm", "libsvm from 0"],
)
def test_liblinear_agrees_with_predict(tmp_path, content, flags, names):
    path = rows = save(tmp_path, content)
    model = train(tmp_path, "--data", path, *flags).folder / "model.json"
    dgdmax("export", "--model", model, "--out", tmp_path / "exported")
    if not flags:
        rows = save(tmp_path, dgdmax("export", "--model", model, "--data", path).stdout, "rows")
    command = ["liblinear-predict", "-b", "1", rows, tmp_path / "exported", tmp_path / "theirs"]
    subprocess.run(command, check=True, capture_output=True)
    _, *lines = map(str.split, (tmp_path / "theirs").read_text().splitlines())
    theirs = [(names[label], pytest.approx(float(probability), abs=1e-6)) for label, probability, _ in lines]
    assert predictions(model, path)[0] == theirs
    assert (
        "--overwrite" in dgdmax("export", "--model", model, "--out", tmp_path / "exported", status=2).stderr
    )


def split_rows(folder, labels, *flags):
    """Which rows, counted from 0, each agent gets."""
    path = save(folder, "".join(f"{label} 1:{i}\n" for i, label in enumerate(labels)))
    dgdmax("split", "--data", path, "--agents", 3, "--out", folder / "parts", "--overwrite", *flags)
    parts = sorted((folder / "parts").iterdir())
    return [[int(line.split(":")[1]) for line in part.read_text().splitlines()] for part in parts]


def test_rows_are_dealt_as_documented(tmp_path):
    labels = [10, 9, 9, 10, 10, 9, 10, 9]
    assert split_rows(tmp_path, labels, "--split", "contiguous") == [[0, 1], [2, 3, 4], [5, 6, 7]]
    assert split_rows(tmp_path, labels, "--split", "by-label") == [[1, 2], [5, 7, 0], [3, 4, 6]]
    random = split_rows(tmp_path, labels)
    assert sorted(sum(random, [])) == list(range(8)) and list(map(len, random)) == [2, 3, 3]
    assert random == split_rows(tmp_path, labels) != split_rows(tmp_path, labels, "--seed", 1)


@pytest.mark.parametrize("flags", [["--seed", 3], ["--split", "by-label"]])
def test_parts_of_the_demo_data_give_the_model_of_run(tmp_path, flags):
    dgdmax("split", "--out", tmp_path / "parts", *flags)
    files = [word for i in range(4) for word in ("--data", tmp_path / f"parts/agent-{i}.csv")]
    assert train(tmp_path, *files).model_bytes == train(tmp_path, *flags).model_bytes


def test_split_loses_nothing(tmp_path):
    parts = tmp_path / "parts"
    dgdmax("split", "--out", parts)
    before = (parts / "agent-0.csv").read_bytes()
    assert "--overwrite" in dgdmax("split", "--out", parts, "--agents", 2, status=2).stderr
    again = ["split", "--out", parts, "--overwrite"]
    assert "is the input" in dgdmax(*again, "--data", parts / "agent-0.csv", status=2).stderr
    assert "without any" in dgdmax(*again, "--agents", 2001, status=2).stderr
    assert (parts / "agent-0.csv").read_bytes() == before
    dgdmax(*again, "--agents", 2)
    assert sorted(path.name for path in parts.iterdir()) == ["agent-0.csv", "agent-1.csv"]


def test_robustness_helps_the_demo_datas_odd_plant(tmp_path):
    def losses(robustness):
        flags = ["--problem", "group-dro", "--split-by", "plant", "--robustness", robustness]
        return {group["name"]: group["loss"] for group in train(tmp_path, *flags).result["groups"]}

    plain, robust = losses(0), losses(30)
    assert max(plain, key=plain.get) == "coast" and robust["coast"] < plain["coast"] - 0.05
