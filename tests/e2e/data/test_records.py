"""Every record is a row or is named in a message, and `predict` writes a line for each."""

import csv
import io
import random
import re

import pytest
from data_files import HEADER, as_csv, dry_run, people, predictions, refusal, reread, save, train
from program import ROOT, dgdmax

MODEL = ROOT / "tests/fixtures/model_v1_csv.json"


def named_lines(log):
    """The lines that messages name, as "data.csv:4" or in "(lines 4, 7 to 9)"."""
    lines = set(map(int, re.findall(r"data\.csv:(\d+)", log)))
    for listed in re.findall(r"\(lines (.*?)\)", log):
        for first, last in re.findall(r"(\d+)(?: to (\d+))?", listed):
            lines.update(range(int(first), int(last or first) + 1))
    return lines


def damaged_table(draw):
    """Returns the text, and the line and key of each record. What is no row has the key None."""
    separator = draw.choice(",;\t|")
    place = draw.randrange(4)
    header = ["key", "age", "y"]
    header.insert(place, "note")
    text, records = separator.join(header) + "\n", []
    notes = ["ok", "late", "", '5" disk', "#3", '"one\ntwo"', f'"a{separator} b"', '"say ""no"""']
    notes += draw.choice([[], ['"'], ['"tall', 'wide"']])
    for i in range(draw.randint(6, 25)):
        cells = [f"k{i}", str(draw.randint(20, 80)), str(i % 2)]
        cells.insert(place, draw.choice(notes) if i > 1 else "ok")
        line, key = separator.join(cells), f"k{i}"
        if i > 1 and draw.random() < 0.2:
            line, key = draw.choice([separator * 3, separator.join(header), "#k99"]), None
        records.append((text.count("\n") + 1, key))
        text += line + draw.choice(["\n", "\n", "\n\n", "\n# checked\n"])
    return text, records


def test_every_record_is_a_row_or_is_named(tmp_path):
    outcomes = set()
    for seed in range(150):
        text, records = damaged_table(random.Random(seed))
        words = ["split", "--data", save(tmp_path, text), "--agents", 1, "--out", tmp_path / "parts"]
        done = dgdmax(*words, "--overwrite", status=None)
        outcomes.add(done.returncode)
        if done.returncode != 0:
            assert named_lines(done.stderr) & {line for line, _ in records}, (seed, done.stderr)
            continue
        with open(tmp_path / "parts/agent-0.csv") as part:
            keys = [row["key"] for row in csv.DictReader(part)]
        assert keys == [key for _, key in records if key], seed
        assert {line for line, key in records if not key} <= named_lines(done.stderr), seed
    assert outcomes == {0, 2}


def test_predict_writes_a_line_for_each_record(tmp_path):
    pool = [row[:4] for row in people(12)] + [[""] * 4, ["", "Paris", "", ""], ["NA", "?", "#NULL!", ""]]
    spelled = [[cell or "NA" for cell in row] for row in pool]
    alone = predictions(MODEL, save(tmp_path, [HEADER[:4], *spelled]))[0]
    for seed in range(60):
        draw = random.Random(seed)
        picks = draw.choices(range(len(pool)), weights=[1] * 12 + [6, 2, 2], k=draw.randint(1, 12))
        dialect = {
            "delimiter": draw.choice(",;\t"),
            "lineterminator": draw.choice(["\n", "\r\n", "\n\n"]),
            "quoting": draw.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
        }
        text = as_csv([HEADER[:4], *(pool[i] for i in picks)], **dialect)
        assert predictions(MODEL, save(tmp_path, text))[0] == [alone[i] for i in picks], seed


@pytest.mark.parametrize("gap", ["", '""', "#N/A", " "])
def test_one_column_with_missing_cells(tmp_path, gap):
    model = train(tmp_path, "--data", save(tmp_path, "dose,y\n1,0\n2,1\n3,0\n6,1\n")).folder / "model.json"
    expected = predictions(model, save(tmp_path, "dose\n3\n1.5\n3\n5\n"))[0]
    assert predictions(model, save(tmp_path, f"dose\n{gap}\n1,5\n{gap}\n5\n\n"))[0] == expected


def test_libsvm_row_without_label_or_feature_gets_its_line(tmp_path):
    model = ROOT / "tests/fixtures/model_v1_libsvm.json"
    expected = predictions(model, save(tmp_path, "1 1:2\n1\n1 3:1\n"))[0]
    assert predictions(model, save(tmp_path, "1:2\n\n3:1\n\n"))[0] == expected


@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize(("opens", "closes"), [(1, 2), (0, 7), (3, 6)])
def test_stray_quotes_are_refused_without_their_rows(tmp_path, place, opens, closes):
    rows = [["dose", "y"], *([str(900 + i), str(i % 2)] for i in range(8))]
    for i, row in enumerate(rows):
        row.insert(place, "note" if i == 0 else '"' if i - 1 in (opens, closes) else "same")
    message = refusal(tmp_path, "".join(",".join(row) + "\n" for row in rows), "--label", "y")
    assert f"data.csv:{opens + 2}: a quote here and one on line {closes + 2}" in message
    assert "same" not in message


def test_stray_quotes_in_one_column(tmp_path):
    assert "data.csv:4: a quote here and one on line 6" in refusal(tmp_path, 'dose\n1\n2\n"\n3\n"\n4\n')


def test_prose_of_several_lines_is_one_cell(tmp_path):
    notes = ["4 Elm St, Flat 3\nLeeds, UK", "one, two, three\nfour, five, six\nseven, eight, nine", "ok"]
    table = [["age", "note", "y"], *([str(30 + i), notes[i % 3], str(i % 2)] for i in range(9))]
    assert reread(tmp_path, table) == as_csv(table)


def test_kept_columns_are_copied_as_text(tmp_path):
    keys = ["007", "1.234,5", "=1+1", 'a "b"', "2,5", "1,5", ""]
    rows = [[key, "x", *row[:4]] for key, row in zip(keys, people(7), strict=True)]
    path = save(tmp_path, [["Case", "label", *HEADER[:4]], *rows])
    done = dgdmax("predict", "--model", MODEL, "--data", path, "--keep", "case,2", "--keep", "age")
    header, *lines = csv.reader(io.StringIO(done.stdout))
    assert header == ["Case", "input_label", "age", "label", "probability"]
    assert [line[0] for line in lines] == [key.replace("=", "'=") for key in keys]
    assert [line[2] for line in lines] == [row[2] for row in rows]
    assert [(line[3], float(line[4])) for line in lines] == predictions(MODEL, path)[0]
    refused = dgdmax("predict", "--model", MODEL, "--data", path, "--keep", "nope", status=2)
    assert "--keep 'nope' is no column" in refused.stderr


@pytest.mark.parametrize(("mark", "meant"), [(",", "2500"), (".", "2.5")])
def test_training_datas_decimal_mark_settles_predict(tmp_path, mark, meant):
    table = "a;b;y\n" + "".join(f"{i % 5}{mark}5;{i % 3};{i % 2}\n" for i in range(12))
    model = train(tmp_path, "--data", save(tmp_path, table)).folder / "model.json"
    expected = predictions(model, save(tmp_path, f"a,b\n{meant},1\n"))[0]
    assert predictions(model, save(tmp_path, "a;b\n2.500;1\n"))[0] == expected


def test_model_without_a_mark_settles_nothing_against_its_mean(tmp_path):
    path = save(tmp_path, "age;town;income;smoker\n40;Paris;2.500;true\n")
    assert "ambiguous" in dgdmax("predict", "--model", MODEL, "--data", path, status=2).stderr


@pytest.mark.parametrize("transport", ["memory", "grpc"])
def test_standard_input_is_a_file_like_any(tmp_path, transport):
    text = as_csv([HEADER, *people()])
    path = save(tmp_path, text)
    for others in ([], ["--data", path]):
        expected = train(tmp_path, *others, "--data", path).model_bytes
        job = save(tmp_path, f"data: [{path}, '-']" if others else "data: '-'", "job.yaml")
        dgdmax("run", job, "--transport", transport, "--out", tmp_path / "piped", "--overwrite", input=text)
        assert (tmp_path / "piped/model.json").read_bytes() == expected
    piped = dgdmax("predict", "--model", MODEL, "--data", "-", input=text).stdout
    assert piped == dgdmax("predict", "--model", MODEL, "--data", path).stdout
    assert "only one" in dry_run(tmp_path, "--data", "-", "--test", "-", input=text, status=2)
