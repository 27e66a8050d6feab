"""A guess that changes what a model means is said aloud."""

import pytest
from data_files import dry_run, predictions, refusal, reread, save, train
from program import dgdmax


def write_table(path, columns, positive="yes", negative="no", rows=30):
    def cell(name, row):
        return {"age": 30 + row * 7 % 23, "smoker": row // 3 % 2, "ill": positive if row % 3 else negative}[
            name
        ]

    lines = [columns, *([str(cell(name, row)) for name in columns] for row in range(rows))]
    path.write_text("".join(",".join(line) + "\n" for line in lines))
    return path


def test_sites_whose_last_columns_differ(tmp_path):
    first = write_table(tmp_path / "a.csv", ["ill", "age", "smoker"])
    second = write_table(tmp_path / "b.csv", ["age", "smoker", "ill"])
    log = dgdmax("run", "--data", first, "--data", second, "--out", tmp_path / "out").stderr
    assert "the label 'smoker' is positive ('1') in 30" in log
    assert "b.csv: its last column is 'ill', but the label is 'smoker'" in log
    assert (
        "last column"
        not in dgdmax("run", "--data", first, "--data", second, "--label", "ill", "--dry-run").stderr
    )


def test_positive_class_that_sounds_negative(tmp_path):
    table = write_table(tmp_path / "a.csv", ["age", "ill"], positive="Fraud", negative="Non-fraud")
    assert "--positive chooses 'Fraud'" in dgdmax("run", "--data", table, "--dry-run").stderr


def test_site_too_small_to_score_takes_only_the_next_ones_line(tmp_path):
    large = write_table(tmp_path / "large.csv", ["age", "ill"], rows=60)
    small = write_table(tmp_path / "small.csv", ["age", "ill"], rows=9)
    middle = write_table(tmp_path / "middle.csv", ["age", "ill"], rows=30)
    files = ["--data", large, "--data", small, "--data", middle]
    summary = dgdmax("run", *files, "--holdout", 0.3, "--out", tmp_path / "out").stdout
    assert "large.csv" in summary and "small.csv" not in summary and "middle.csv" not in summary


def test_a_ditto_mark_between_blanks_joins_no_rows(tmp_path):
    rows = [[20 + i, '"' if i in (4, 7) else ["east", "west"][i % 2], i % 2] for i in range(20)]
    text = "age ward y\n" + "".join(" ".join(map(str, row)) + "\n" for row in rows)
    assert "stray quotes" in refusal(tmp_path, text)


def test_adjacent_ditto_marks_beside_a_word_for_a_number(tmp_path):
    rows = [f"{20 + i},{['east', 'west'][i % 2]},{i % 2}\n" for i in range(20)]
    rows[5:7] = ['25,",1\n', 'unknown,",0\n']
    assert "stray quotes" in refusal(tmp_path, "age,ward,y\n" + "".join(rows))


def test_three_decimals_throughout_are_no_thousands(tmp_path):
    assert reread(tmp_path, "a\ty\n2.646\t1\n41.464\t0\n") == "a,y\n2.646,1\n41.464,0\n"


def test_a_word_that_starts_with_no_reads_as_negative(tmp_path):
    rows = [["x", "y"], *([i, ["cvd", "noevent"][i % 2]] for i in range(12))]
    assert "--positive" in dry_run(tmp_path, "--data", save(tmp_path, rows)).split("warning")[1]


def test_a_unit_of_two_words_is_no_street(tmp_path):
    rows = [["pressure", "y"], *([f"{110 + i % 5 * 10} mm Hg", i % 2] for i in range(20))]
    assert "'pressure' has numbers among its words" in dry_run(tmp_path, "--data", save(tmp_path, rows))


@pytest.mark.parametrize(
    "cells, odd, plain",
    [
        (["950,5", "1.400,5"], "1.200\n950", "1200\n950"),
        (["New York", "San Jose"], "New York\n" * 9, '"New York"\n' * 9),
    ],
)
def test_one_column_is_read_as_in_training(tmp_path, cells, odd, plain):
    table = "x;y\n" + "".join(f"{cells[i % 2]};{int(i % 2 or i == 0)}\n" for i in range(12))
    model = train(tmp_path, "--data", save(tmp_path, table)).folder / "model.json"
    scores = [predictions(model, save(tmp_path, f"x\n{text}", "new.csv"))[0] for text in (odd, plain)]
    assert scores[0] == scores[1]
