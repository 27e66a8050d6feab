"""A guess that changes what a model means is said aloud."""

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
