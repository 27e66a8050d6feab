"""What may be misread draws one warning that lists its columns, and clean files draw none."""

import pytest
from data_files import HEADER, dry_run, people, predictions, refusal, save, save_sites, train
from program import dgdmax

ROWS = people(48)


def table(rows=ROWS, **columns):
    return [
        [*columns, *HEADER],
        *([*(cell(i) for cell in columns.values()), *row] for i, row in enumerate(rows)),
    ]


def warnings(folder, *flags):
    return [
        line.split("warning: ")[1] for line in dry_run(folder, *flags).splitlines() if "warning: " in line
    ]


def warnings_of(folder, content, *flags):
    return warnings(folder, "--data", save(folder, content), *flags)


def labelled(first, second):
    return [["x", "y"], *([i % 7, (first, second)[i % 2]] for i in range(12))]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        (lambda i: 9999 if i == 5 else 50 + i % 30, "--missing"),
        (lambda i: -9 if i % 9 == 0 else 100 + i % 30, "--missing"),
        (lambda i: [999.9, 99, 37.5, 40][i % 4], "--missing"),
        (lambda i: 998 if i == 7 else i % 5, "--missing"),
        (lambda i: 4155550000 + i * 7919 % 1000, "may be identifiers"),
        (lambda i: f"{i * 37 % 11 * 900 + 1000:05}", "may be identifiers"),
        (lambda i: 1700000000.5 + i * 7919 % 1000, "may hold dates"),
        (lambda i: 1700000000000 + i * 7919 % 1000, "may hold dates"),
        (lambda i: f"{7000 + i}-{'ABCD'[i % 4]}X", "like an identifier or free text"),
        (lambda i: f"{i + 1} {['High', 'Mill'][i % 2]} Street", "like an identifier or free text"),
        (lambda i: ["F", "Female", "M"][i % 3], "spell them the same way"),
        (lambda i: "", "no values"),
    ],
)
def test_one_warning_lists_the_columns(tmp_path, cell, expected):
    (warning,) = warnings_of(tmp_path, table(a=cell, b=lambda i: cell(47 - i)))
    assert "columns 'a', 'b'" in warning and expected in warning


def test_clean_columns_draw_none(tmp_path):
    columns = {
        "pulse": lambda i: 99 if i == 3 else 60 + i % 25,
        "change": lambda i: i % 19 - 9,
        "smokes": lambda i: ["0_no", "1_yes"][i % 2],
        "stage": lambda i: ["1 early", "2 late"][i % 2],
        "blood": lambda i: ["A", "AB", "B", "O"][i % 4],
        "phone": lambda i: i % 2,
        "budget": lambda i: (20 + i * 7 % 31) * 10**6,
        "gaps": lambda i: ["#NULL!", 1, 2, "'3'", ".a"][i % 5],
    }
    assert warnings_of(tmp_path, table(**columns)) == []


def test_code_at_one_site_is_a_number_if_another_comes_near(tmp_path):
    small, large = table(dose=lambda i: 999 if i == 0 else i % 9), table(dose=lambda i: 100 * (i % 9))
    assert warnings(tmp_path, *save_sites(tmp_path, small, large)) == []


@pytest.mark.parametrize(
    ("positive", "negative"),
    [
        ("case", "control"),
        ("Died", "Survived"),
        ("employed", "unemployed"),
        ("abnormal", "normal"),
        ("+", "-"),
    ],
)
def test_alphabet_picks_the_class_that_reads_as_negative(tmp_path, positive, negative):
    (warning,) = warnings_of(tmp_path, labelled(positive, negative))
    assert f"positive class is '{negative}'" in warning and f"--positive chooses '{positive}'" in warning


@pytest.mark.parametrize(
    "labels", [("yes", "no"), ("spam", "ham"), ("north", "east"), ("unwell", "ok"), "MF"]
)
def test_alphabet_picks_no_such_class(tmp_path, labels):
    assert warnings_of(tmp_path, labelled(*labels)) == []


@pytest.mark.parametrize("labels", [("'1'", "'-1'"), ("'+1'", "'-1'"), ("'10'", "'9'")])
def test_quoted_labels_are_numbers(tmp_path, labels):
    schema = train(tmp_path, "--data", save(tmp_path, labelled(*labels))).model["schema"]
    assert [*schema["positive"], *schema["negative"]] == [label.strip("'+") for label in labels]


@pytest.mark.parametrize("flags", [[], ["--secure-aggregation"]])
@pytest.mark.parametrize("camps", ["ab", "aabb", "ababa"])
def test_sites_that_spell_categories_in_two_ways(tmp_path, camps, flags):
    words = {"a": ["man", "woman", "man", "other"], "b": ["male", "female", "male", "other"]}
    camps += "a" * bool(flags)
    sites = save_sites(
        tmp_path, *(table(sex=lambda i, c=c: words[c][i % 4 if i < 24 else i % 2]) for c in camps)
    )
    (warning,) = warnings(tmp_path, *sites, *flags)
    assert "categories of column 'sex'" in warning


def test_column_that_one_file_leaves_empty(tmp_path):
    empty = [HEADER, *(["", "NA", *row[2:]] for row in ROWS)]
    sites = save_sites(tmp_path, [HEADER, *ROWS], empty)
    (warning,) = warnings(tmp_path, *sites)
    assert "site1.csv: columns 'age', 'town' are empty" in warning
    log = predictions(train(tmp_path, *sites).folder / "model.json", sites[3])[1]
    assert "site1.csv: columns 'age', 'town' are empty" in log


def test_missing_for_one_column(tmp_path):
    def doses(gap):
        return [["dose", "ward", "y"], *([i % 4 or gap, i % 3, i // 2 % 2] for i in range(24))]

    expected = train(tmp_path, "--data", save(tmp_path, doses("NA"))).model
    path = save(tmp_path, doses("0.0"))
    out = train(tmp_path, "--data", path, "--missing", "Dose=0")
    assert out.model["weights"] == expected["weights"]
    assert (expected["format_version"], out.model["format_version"]) == (1, 2)
    model = out.folder / "model.json"
    assert predictions(model, path)[0] == predictions(model, save(tmp_path, doses(""), "new.csv"))[0]
    assert "COLUMN=VALUE" in refusal(tmp_path, doses(0), "--missing", 0)
    idle = ["--missing", "dose=0", "--missing", "dos=0", "--missing", "ward=3", "--missing", -9]
    (warning,) = warnings(tmp_path, "--data", path, *idle)
    assert "--missing 'dos=0', 'ward=3', '-9' match no cell" in warning


@pytest.mark.parametrize(
    ("header", "columns", "flags", "features"),
    [
        ("a,b,A,y", (0, 1, 0, 3), [], ["a", "b"]),
        ("a,b,a,y", (0, 1, 2, 3), [], ["a", "b", "a#2"]),
        ("a,b,a,y", (0, 1, 2, 3), ["--ignore", "a"], ["b"]),
        ("a,b,a,y", (0, 1, 2, 3), ["--ignore", 3], ["a", "b"]),
        ("y,a,b,y", (3, 0, 1, 3), [], ["a", "b"]),
        ("a,a,y,b", (0, 0, 3, 1), ["--label", 3], ["a", "b"]),
    ],
)
def test_repeated_name(tmp_path, header, columns, flags, features):
    rows = [header.split(","), *([(i % 5, i % 3, i % 7, i % 2)[j] for j in columns] for i in range(24))]
    path = save(tmp_path, rows)
    assert sum("duplicate" in warning for warning in warnings(tmp_path, "--data", path, *flags)) == 1
    out = train(tmp_path, "--data", path, *flags)
    assert out.model["feature_names"] == features
    assert len(predictions(out.folder / "model.json", path)[0]) == 24


def test_repeated_name_does_not_get_around_a_policy(tmp_path):
    path = save(tmp_path, "pay,age,pay,y\n1,2,3,0\n4,5,6,1\n")
    policy = save(tmp_path, "hidden_columns: pay", "policy.yaml")
    words = ["disclose", "--policy", policy, "--data", path, "--ignore"]
    assert "hidden_columns" in dgdmax(*words, 1, status=2).stderr
    dgdmax(*words, "pay")


def test_points_that_may_mark_thousands_between_commas(tmp_path):
    content = "pay,y\n" + "1.200,0\n950,1\n" * 4
    (warning,) = warnings_of(tmp_path, content)
    assert "--decimal comma" in warning
    assert "mean 1075" in dry_run(tmp_path, "--data", save(tmp_path, content), "--decimal", "comma")


def test_demo_data_is_announced(tmp_path):
    assert "demo data" in dry_run(tmp_path, save(tmp_path, "", "job.yaml"))
    assert "demo data" not in dry_run(tmp_path, "--data", save(tmp_path, table()))


@pytest.mark.parametrize(
    "job",
    [
        "agents: 3\rseed: 1\r",
        "agents:\u00a03\nseed\u00a0: 1\u00a0\nignore:\n\u00a0\u00a0-\u00a0plant\n",
        "\ufeff```yaml\r\nagents: 3\r\nseed: 1\r\n```\r\n",
    ],
    ids=["cr", "no-break spaces", "fence"],
)
def test_job_file_as_it_was_pasted(tmp_path, job):
    shown = dry_run(tmp_path, save(tmp_path, job, "job.yaml"))
    assert "agent 2 (" in shown and "agent 3 (" not in shown


@pytest.mark.parametrize("transport", ["memory", "grpc"])
def test_data_error_prints_once(tmp_path, transport):
    path = save(tmp_path, table(dose=lambda i: "lots" if i % 9 == 4 else i))
    log = dgdmax("run", "--data", path, "--transport", transport, "--out", tmp_path / "out", status=2).stderr
    assert log.count("error:") == 1 and "data.csv:6: column 'dose'" in log and "'lots'" in log
    assert not any(b"lots" in file.read_bytes() for file in (tmp_path / "out").rglob("*") if file.is_file())
