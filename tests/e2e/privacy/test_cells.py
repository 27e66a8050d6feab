"""--columns, --min-cell, and the scores that are too small to show."""

import csv
import io

import pytest
from clinics import HEADER, coordinator_knows, patients, serve, write_clinics, write_table
from program import dgdmax, run
from site_files import data_flags

FEATURES = ["--label", "ill", "--columns", "age,ward"]


def with_wards(folder, *wards):
    """A site for each list, whose first rows are in these wards and the rest in "main"."""
    return [
        write_table(
            folder / f"{site}.csv", patients(site, ward=lambda row, own=own: [*own, *["main"] * 40][row])
        )
        for site, own in enumerate(wards)
    ]


def column(output, name):
    return next(column for column in output.model["schema"]["columns"] if column["name"] == name)


def test_columns_gives_the_model_of_ignore_and_names_no_other(processes, tmp_path):
    files = write_clinics(tmp_path)
    write_table(files[1], [[*row[::-1], 7] for row in patients(1)], [*HEADER[::-1], "salary"])
    fleet = serve(processes, files, " ".join(FEATURES))
    for name in ("hiv", "bmi", "salary"):
        assert name not in coordinator_knows(fleet) + fleet.agents[2].log
    ignoring = run(tmp_path / "out", *data_flags(files), "--label", "ill", "--ignore", "name,bmi,hiv")
    assert fleet.output.model["weights"] == ignoring.model["weights"]


@pytest.mark.parametrize("masks", [[], ["--secure-aggregation"]])
def test_rare_categories_are_one_other_in_training_and_in_predict(tmp_path, masks):
    rare = [["burns"] * 5 + ["leprosy"] * 4, ["Burns", "leprosy", "plague"], ["rabies"] * 2]
    out = run(tmp_path / "out", *data_flags(with_wards(tmp_path, *rare)), *FEATURES, "--min-cell", 5, *masks)
    assert column(out, "ward")["categories"] == ["burns", "main"] and column(out, "ward")["other"]
    assert not any(b"leprosy" in path.read_bytes() for path in out.folder.iterdir() if path.is_file())

    merged = [["zzz" if ward.lower() != "burns" else "burns" for ward in site] for site in rare]
    by_hand = run(tmp_path / "by-hand", *data_flags(with_wards(tmp_path, *merged)), *FEATURES)
    assert out.model["weights"] == pytest.approx(by_hand.model["weights"], abs=1e-3)

    def scores(output, *wards):
        new = write_table(tmp_path / "new.csv", [[50, ward] for ward in wards], ["age", "ward"])
        text = dgdmax("predict", "--model", output.folder / "model.json", "--data", new).stdout
        return [float(row["probability"]) for row in csv.DictReader(io.StringIO(text))]

    expected = scores(by_hand, "zzz", "zzz", "burns")
    assert scores(out, "plague", "never seen", "burns") == pytest.approx(expected, abs=1e-3)
    assert abs(expected[0] - expected[2]) > 0.01


def test_rare_groups_are_one_group(tmp_path):
    files = with_wards(tmp_path, ["a"] * 6 + ["b"] * 3, ["a", "c", "c"], ["d"] * 4)
    out = run(
        tmp_path / "out",
        *data_flags(files),
        *FEATURES,
        "--problem",
        "group-dro",
        "--group",
        "ward",
        "--min-cell",
        5,
    )
    assert {group["name"]: group["rows"] for group in out.result["groups"]} == {
        "a": 7,
        "main": 104,
        "(other)": 9,
    }


def test_a_label_that_no_site_may_name_must_be_listed(processes, tmp_path):
    files = [
        write_table(
            tmp_path / f"{site}.csv",
            [[*row[:-1], "dead" if i < 2 else "alive"] for i, row in enumerate(patients(site))],
        )
        for site in range(3)
    ]
    job = "--label ill --columns age --min-cell 5"
    refused = serve(processes, files, job, status=2)
    assert "--positive" in refused.coordinator.log and "dead" not in coordinator_knows(refused)
    assert ".csv:2" not in refused.coordinator.log
    assert "positive ('dead') in 6" in serve(processes, files, job + " --positive dead").coordinator.log


@pytest.mark.parametrize("sizes", [(2, 20, 30), (1, 2, 20, 30), (4, 6), (3, 3, 20), (20, 30, 40)])
@pytest.mark.parametrize("min_cell", [1, 10])
def test_no_score_of_a_few_rows_follows_by_subtraction(tmp_path, sizes, min_cell):
    flags = data_flags(write_clinics(tmp_path, len(sizes)))
    for site, size in enumerate(sizes):
        rows = patients(10 + site, size, ward=lambda row, site=site: f"w{site}")
        flags += ["--test", write_table(tmp_path / f"test-{site}.csv", rows)]
        write_table(tmp_path / f"clinic-{site}.csv", patients(site, ward=lambda row, site=site: f"w{site}"))
    job = ["--problem", "group-dro", "--group", "ward", "--min-cell", min_cell, "--transport", "memory"]
    scores = run(tmp_path / "out", *flags, *FEATURES, *job).result["test"]
    least = max(5, min_cell)
    for kind in ("sites", "groups"):
        shown = [part["rows"] for part in scores.get(kind, [])]
        assert all(rows >= least for rows in shown)
        assert not 0 < scores["rows"] - sum(shown) < least
        assert len(shown) == len(sizes) or min(sizes) < least


def test_many_sites_with_the_same_rare_categories_keep_the_column(tmp_path):
    rows = patients(
        0, 8000, ward=lambda row: f"rare-{row % 80}" if row % 80 < 15 else ["east", "west"][row % 2]
    )
    flags = ["--agents", 100, "--split", "contiguous", "--transport", "memory", "--method", "gdmax-qn"]
    out = run(tmp_path / "out", "--data", write_table(tmp_path / "all.csv", rows), *flags, "--min-cell", 5)
    assert column(out, "ward")["categories"] == ["east", "west"]
    assert column(out, "name")["type"] == "ignored"


def test_no_groups_loss_or_columns_mean_is_that_of_a_few_rows(tmp_path):
    rows = patients(0, 60, ward=lambda row: ["burns", "", *["a"] * 8, *["main"] * 50][row])
    for row in rows[1:]:
        row[HEADER.index("bmi")] = ""
    flags = ["--agents", 1, "--columns", "age,bmi", "--problem", "group-dro", "--group", "ward"]
    out = run(tmp_path / "out", "--data", write_table(tmp_path / "all.csv", rows), *flags, "--min-cell", 5)
    assert {group["name"]: group["rows"] for group in out.result["groups"]} == {
        "main": 50,
        "a and (other)": 10,
    }
    assert column(out, "bmi") == {"name": "bmi", "type": "ignored"}
