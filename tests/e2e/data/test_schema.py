"""Agents agree on labels, columns, categories and means."""

import numpy as np
import pytest
from data_files import HEADER, dry_run, people, refusal, save, save_sites, train
from processes import Fleet

FIRST, SECOND = people(40, seed=1), people(40, seed=2)


def schema_of(folder, *flags):
    return train(folder, "--max-rounds", 0, *flags, status=3).model["schema"]


def columns_of(folder, *flags):
    return {column.pop("name"): column for column in schema_of(folder, *flags)["columns"]}


def labelled(labels):
    return [["x", "y"], *([i % 7, label] for i, label in enumerate(labels))]


def with_column(name, cell, rows=FIRST):
    return [[name, *HEADER], *([cell(i), *row] for i, row in enumerate(rows))]


@pytest.mark.parametrize(
    ("labels", "flags", "positive", "negative"),
    [
        (["10", "9", "+10.0"], [], ["10"], ["9"]),
        (["Yes", "no", "NO", "no", "Yes", "yes "], [], ["Yes"], ["no"]),
        (["<=50K", ">50K"], [], [">50K"], ["<=50K"]),
        (["sick", "well"], ["--positive", "SICK"], ["sick"], ["well"]),
        ("abc", ["--positive", "a", "--positive", "c"], ["a", "c"], ["b"]),
        ("0123", ["--positive", "2,3"], ["2", "3"], ["0", "1"]),
        ("abc", ["--negative", "b"], ["a", "c"], ["b"]),
        (["a,b", "a", "b"], ["--positive", "a,b"], ["a,b"], ["a", "b"]),
        ("0000123", [], ["1", "2", "3"], ["0"]),
    ],
)
def test_classes(tmp_path, labels, flags, positive, negative):
    schema = schema_of(tmp_path, "--data", save(tmp_path, labelled(2 * list(labels))), *flags)
    assert (schema["positive"], schema["negative"]) == (positive, negative)


def test_grades_are_announced(tmp_path):
    assert "0 is negative" in dry_run(tmp_path, "--data", save(tmp_path, labelled("0000123")))


@pytest.mark.parametrize(
    ("labels", "flags", "expected"),
    [
        ("012012", [], "3 different labels"),
        ("000013", [], "3 different labels"),
        (["yes", "no", "yes", "no", "yse"], [], "data.csv:6: this is the rarest"),
        ("1111", [], "one class"),
        ("0101", ["--positive", "2"], "no row has the label '2'"),
        ("0101", ["--positive", "0,1"], "one class"),
        ("0101", ["--positive", "1", "--negative", "1"], "both --positive and --negative"),
        ("01012", ["--positive", "1", "--negative", "0"], "data.csv:6: this label is neither"),
        ("0101x", ["--positive", "1"], "data.csv:6: this label is a word"),
        ("01?01", [], "data.csv:4: the row's label is missing"),
        (range(100), [], "more than 10 different labels"),
    ],
)
def test_labels_that_are_no_two_classes(tmp_path, labels, flags, expected):
    assert expected in refusal(tmp_path, labelled(labels), *flags)


@pytest.mark.parametrize(("header", "likelier"), [("Target,x,smoker\n", "Target"), ("", "column1")])
def test_a_label_that_may_be_the_first_column_is_a_warning(tmp_path, header, likelier):
    flags = ["--data", save(tmp_path, header + "0,5,1\n1,6,1\n1,7,0\n"), "--agents", 1]
    assert f"if it is '{likelier}', say so" in dry_run(tmp_path, *flags)
    assert "warning" not in dry_run(tmp_path, *flags, "--label", "last")


def test_unlabelled_rows_are_dropped_on_request(tmp_path):
    shown = dry_run(tmp_path, "--data", save(tmp_path, labelled("01?01?")), "--drop-unlabelled")
    assert "Rows:      4\n" in shown and "missing label: 2" in shown


def test_sites_that_code_labels_differently_are_refused(tmp_path):
    shifted = save_sites(tmp_path, labelled("0000001"), labelled("12"))
    assert "site1.csv:3: this is the rarest" in dry_run(tmp_path, *shifted, status=2)
    apart = save_sites(tmp_path, labelled("nyny"), labelled("fmfm"))
    assert "site1.csv: no other agent" in dry_run(tmp_path, *apart, "--positive", "y", status=2)
    assert schema_of(tmp_path, *apart, "--positive", "y,m", "--negative", "n,f")["positive"] == ["m", "y"]


def test_order_case_and_extra_columns_do_not_change_the_model(tmp_path):
    clean = train(tmp_path, *save_sites(tmp_path, [HEADER, *FIRST], [HEADER, *SECOND])).model_bytes
    other = [[name.upper() for name in HEADER[::-1]] + ["ward"], *([*row[::-1], "w"] for row in SECOND)]
    other[1] = [cell.upper() for cell in other[1]]
    sites = save_sites(tmp_path, [HEADER, *FIRST], other)
    assert train(tmp_path, *sites).model_bytes == clean
    assert "column 'ward' is left out" in dry_run(tmp_path, *sites)
    assert train(tmp_path, *save_sites(tmp_path, FIRST, [HEADER, *SECOND])).model_bytes == clean


def test_means_and_categories_are_network_wide(tmp_path):
    first = "x,c,y\n1,b,0\n?,NA,1\n-9,b,1\n"
    second = "x,c,y\n4,a,0\n7,None,1\nNone,a,1\n"
    columns = columns_of(tmp_path, *save_sites(tmp_path, first, second), "--missing", "-9.0")
    assert columns["x"] == {"type": "numeric", "mean": 4}
    assert columns["c"] == {"type": "categorical", "categories": ["a", "b", "None", ""]}


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ([["years", *HEADER[1:]], *SECOND], "site1.csv: column 'age' is missing, and agent 0 has it"),
        ([row[1:] for row in SECOND], "site1.csv: it has 4 columns and agent 0 has 5"),
        ([HEADER, *([*r[:3], i % 2, r[4]] for i, r in enumerate(SECOND[:9]))], "site1.csv: column 'smoker'"),
        ([HEADER, *(["old", *row[1:]] for row in SECOND[:9])], "site1.csv:2: column 'age' has words here"),
        ("1 1:1\n0 2:1\n", "site1.csv: it is LIBSVM, and agent 0 has a table"),
    ],
)
def test_differences_that_cannot_be_settled(tmp_path, second, expected):
    message = dry_run(tmp_path, *save_sites(tmp_path, [HEADER, *FIRST], second), status=2)
    assert expected in message and "agent 1" in message


def test_a_bad_cell_stays_in_its_own_agents_log(tmp_path, processes):
    bad = [HEADER, *SECOND, ["secret", *SECOND[0][1:]]]
    fleet = Fleet(processes, save_sites(tmp_path, [HEADER, *FIRST], bad)[1::2]).start()
    fleet.coordinator.ends_with(2)
    for agent in fleet.agents.values():
        agent.popen.wait(120)
    assert "agent 1" in fleet.coordinator.log and "site1.csv:42: column 'age'" in fleet.coordinator.log
    assert "secret" in fleet.agents[1].log and "secret" not in fleet.coordinator.log + fleet.agents[0].log


def test_categories_that_no_other_site_has_are_a_warning(tmp_path):
    second = [HEADER, *([*row[:3], row[3][0], row[4]] for row in SECOND)]
    assert "categories of column 'smoker'" in dry_run(
        tmp_path, *save_sites(tmp_path, [HEADER, *FIRST], second)
    )


@pytest.mark.parametrize(
    ("name", "cell", "keep"),
    [
        ("name", lambda i: f"person {i}", "--categorical"),
        ("visit", lambda i: f"2024-01-{i % 5 + 1:02}", "--categorical"),
        ("visit", lambda i: f"{i % 5 + 1} Jan 2024", "--categorical"),
        ("PatientID", lambda i: 7919 * i % 1000, "--numeric"),
        ("", lambda i: i, "--numeric"),
    ],
)
def test_identifiers_and_dates_are_left_out(tmp_path, name, cell, keep):
    flags = ["--data", save(tmp_path, with_column(name, cell)), "--agents", 3]
    assert f"is left out; {keep} keeps it" in dry_run(tmp_path, *flags)
    assert schema_of(tmp_path, *flags)["columns"][0]["type"] == "ignored"
    assert schema_of(tmp_path, *flags, keep, 1)["columns"][0]["type"] == keep[2:]


@pytest.mark.parametrize("first", [45322, 20240101])
def test_dates_written_as_numbers_are_a_warning(tmp_path, first):
    path = save(tmp_path, with_column("seen", lambda i: first + i % 9))
    assert "column 'seen' may hold dates" in dry_run(tmp_path, "--data", path)


def test_small_shards_do_not_make_categories_look_like_identifiers(tmp_path):
    path = save(tmp_path, with_column("ward", lambda i: "abcdefghij"[i % 10]))
    assert len(columns_of(tmp_path, "--data", path, "--agents", 20)["ward"]["categories"]) == 10


def test_measurements_that_are_mostly_a_word_are_no_categories(tmp_path):
    table = with_column("dose", lambda i: "untested" if i % 3 else i / 7)
    assert "data.csv:3: column 'dose' mixes numbers" in refusal(tmp_path, table)
    flags = ["--data", tmp_path / "data.csv", "--missing", "untested"]
    assert columns_of(tmp_path, *flags)["dose"]["type"] == "numeric"


def test_column_flags(tmp_path):
    flags = ["--data", save(tmp_path, [HEADER, *FIRST]), "--label", "Smoker", "--ignore", "town,3"]
    types = [column["type"] for column in schema_of(tmp_path, *flags, "--categorical", "age")["columns"]]
    assert types == ["categorical", "ignored", "ignored", "label", "categorical"]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--label", "nope"], "--label 'nope' is no column"),
        (["--label", 0], "position from 1 to 5"),
        (["--ignore", "nope"], "--ignore 'nope' is no column"),
        (["--numeric", "town"], "data.csv:2: column 'town'"),
        (["--ignore", "age", "--numeric", "age"], "named by another flag"),
        (["--ignore", "1,2,3,4"], "no column is left as a feature"),
        (["--index-base", 0], "--index-base has no meaning"),
        (["--encoding", "nope"], "--encoding 'nope' is not known"),
        (["--categories", "town=Paris|Zürich"], "data.csv:3: column 'town' has a value that --categories"),
        (["--fixed-schema"], "--positive and --negative"),
        (["--fixed-schema", "--positive", "yes", "--negative", "no"], "column 'town' needs --categories"),
    ],
)
def test_flags_that_do_not_fit_the_table(tmp_path, flags, expected):
    assert expected in refusal(tmp_path, [HEADER, *FIRST], *flags)


def test_fixed_schema_has_the_jobs_own_names(tmp_path):
    flags = ["--data", save(tmp_path, [HEADER, *FIRST]), "--fixed-schema", "--ignore", "smoker"]
    flags += ["--positive", "YES", "--negative", "NO", "--categories", "town=PARIS|ZÜRICH|OSLO|NEW YORK"]
    schema = schema_of(tmp_path, *flags)
    assert schema["positive"] == ["YES"]
    assert schema["columns"][1]["categories"] == ["PARIS", "ZÜRICH", "OSLO", "NEW YORK"]


def test_index_base_and_features_are_one_decision(tmp_path):
    sites = save_sites(tmp_path, "1 2:1\n1 7:1\n", "0 0:1\n0 3:1\n")
    model = train(tmp_path, *sites, "--no-intercept").model
    assert model["schema"]["index_base"] == 0
    assert list(np.sign(model["weights"])) == [-1, 0, 1, -1, 0, 0, 0, 1]
    assert len(train(tmp_path, *sites, "--features", 12).model["weights"]) == 12
    assert "site1.csv:1: index 0" in dry_run(tmp_path, *sites, "--index-base", 1, status=2)
    assert "site0.csv:2: an index is too large" in dry_run(tmp_path, *sites, "--features", 7, status=2)


def test_sites_that_seem_to_count_from_0_and_from_1_are_a_warning(tmp_path):
    sites = save_sites(tmp_path, "1 0:1 2:1\n", "0 1:1 3:1\n")
    assert "site1.csv: its indices may count from 1" in dry_run(tmp_path, *sites)


def test_a_stray_index_is_a_warning(tmp_path):
    path = save(tmp_path, "1 1:1\n0 200000:1\n")
    assert "data.csv:2: an index here makes 200000" in dry_run(tmp_path, "--data", path, "--agents", 1)


def test_more_agents_than_rows(tmp_path):
    flags = ["--data", save(tmp_path, "1 1:1\n0 1:0.2\n1 1:-0.5\n"), "--tol", 1e-9]
    alone = train(tmp_path, *flags, "--agents", 1).model
    assert train(tmp_path, *flags, "--agents", 5).model["weights"] == pytest.approx(
        alone["weights"], abs=1e-5
    )


def test_standardized_weights_are_for_the_users_own_numbers(tmp_path):
    raw = np.array([[row[0], row[2]] for row in FIRST], dtype=float)
    labels = [row[4] for row in FIRST]

    def fit(numbers, *flags):
        rows = [
            ["a", "b", "same", "y"],
            *([*row, 0.1, y] for row, y in zip(numbers.tolist(), labels, strict=True)),
        ]
        return train(tmp_path, "--data", save(tmp_path, rows), "--tol", 1e-10, "--beta-x", 0.01, *flags).model

    model, by_hand = fit(raw, "--standardize"), fit((raw - raw.mean(0)) / raw.std(0))
    weights = np.array(by_hand["weights"][:2]) / raw.std(0)
    assert model["weights"] == pytest.approx([*weights, 0], rel=1e-5, abs=1e-7)
    assert model["intercept"] == pytest.approx(by_hand["intercept"] - weights @ raw.mean(0), rel=1e-5)


def test_four_hospitals_as_files_and_as_one_table(tmp_path, data):
    files = [word for path in sorted((data / "heart4").iterdir()) for word in ("--data", path)]
    apart = train(tmp_path, *files, "--problem", "group-dro").model
    table = ["--data", data / "heart4.csv", "--split-by", "hospital"]
    joined = train(tmp_path, *table, "--problem", "group-dro")
    assert joined.model["weights"] == apart["weights"] and len(apart["weights"]) == 13
    groups = {group["name"]: group["rows"] for group in joined.result["groups"]}
    assert groups == {"cleveland": 303, "hungarian": 294, "switzerland": 123, "va": 200}


def test_adult_by_race(tmp_path, data):
    flags = ["--data", data / "adult.csv", "--label", "income", "--problem", "group-dro", "--group", "race"]
    result = train(tmp_path, *flags).result
    assert result["objective"] == pytest.approx(0.2708, abs=1e-3) and len(result["groups"]) == 5
