"""One file, however it was saved, is read as the clean file or refused with the place and cause."""

import bz2
import csv
import gzip
import random
import unicodedata

import pytest
from data_files import HEADER, as_csv, dry_run, people, refusal, reread, save, small_address_space
from program import dgdmax

ROWS = [HEADER, *people(12)]
CLEAN = as_csv(ROWS)
BODY = as_csv(ROWS[1:])


def with_income(spell, **dialect):
    return as_csv([HEADER, *([*row[:2], spell(row[2]), *row[3:]] for row in ROWS[1:])], **dialect)


def with_line(number, line, text=CLEAN):
    lines = text.splitlines()
    return "\n".join([*lines[: number - 1], line, *lines[number - 1 :]]) + "\n"


SAME_TABLE = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.encode("utf-16"),
    "utf16 big-endian without a mark": CLEAN.encode("utf-16-be"),
    "utf32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "one windows-1252 byte": CLEAN.encode().replace("ü".encode(), b"\xfc", 1),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "empty rows": with_line(4, "  \n\n,,,,") + ",,,,\n\n",
    "header again": with_line(4, ",".join(HEADER)),
    "comment": with_line(4, "# checked"),
    "quotes": as_csv(ROWS, quoting=csv.QUOTE_ALL),
    "spaces": CLEAN.replace(",", " , "),
    "no-break spaces and NUL": CLEAN.replace("Paris", "\u00a0Paris\0"),
    "separator at the end": CLEAN.replace("\n", ",\n"),
    "separator at the end of rows": as_csv([HEADER]) + BODY.replace("\n", ",\n"),
    "tabs": as_csv(ROWS, delimiter="\t"),
    "pipes": as_csv(ROWS, delimiter="|"),
    "blanks": as_csv(ROWS, delimiter=" "),
    "sep line": "sep=;\n" + as_csv(ROWS, delimiter=";"),
    "title": "Survey of 2024, final\n\n" + CLEAN,
    "padded title": "Survey,,,,\nRows:,12,,,\n,,,,\n" + CLEAN,
    "numpy header": "# " + CLEAN,
    "markdown fence": f"```csv\n{CLEAN}```\n",
    "row names": as_csv([HEADER, *([f"case {i}", *row] for i, row in enumerate(ROWS[1:]))], delimiter="\t"),
    "R's write.table": as_csv(
        [HEADER, *([90 - i, *row] for i, row in enumerate(ROWS[1:]))], delimiter=" ", quoting=csv.QUOTE_ALL
    ),
    "numbers in single quotes": with_income(lambda x: f"'{x}'"),
    "decimal commas": with_income(lambda x: x.replace(".", ","), delimiter=";"),
    "thousands points": with_income(lambda x: x[0] + "." + x[1:].replace(".", ","), delimiter=";"),
    "thousands commas": with_income(lambda x: x[0] + "," + x[1:]),
    "thousands spaces": with_income(lambda x: x[0] + "\u202f" + x[1:].replace(".", ","), delimiter=";"),
    "full-width digits": with_income(lambda x: "".join(chr(ord(c) + 0xFEE0) for c in x)),
    "gzip": gzip.compress(CLEAN.encode()),
    "two gzip members": gzip.compress(CLEAN[:70].encode()) + gzip.compress(CLEAN[70:].encode()),
    "two bzip2 streams": bz2.compress(CLEAN[:70].encode()) + bz2.compress(CLEAN[70:].encode()),
    "gzip of utf16": gzip.compress(CLEAN.encode("utf-16")),
}


@pytest.mark.parametrize("name", SAME_TABLE)
def test_table_reads_as_the_clean_file(tmp_path, name):
    assert reread(tmp_path, SAME_TABLE[name]) == CLEAN


WORDS = [["red", "round", "yes"], ["red", "flat", "no"], ["blue", "round", "yes"], ["blue", "flat", "no"]]


@pytest.mark.parametrize(
    ("content", "rows", "column"),
    [
        (BODY, 12, "column5"),
        ("Survey\n" + BODY, 12, "column5"),
        ("1,5;2,5;0\n3,5;4;1\n", 2, "column3"),
        (WORDS, 4, "column3"),
        ("0,1,2,a\n5,6,7,a\n8,9,1,b\n", 3, "column4"),
        ("a,yes\nb,no\na,yes\n", 3, "column2"),
        ([["colour", "shape", "edible"], *WORDS], 4, "edible"),
        ("0,1,2,label\n5,6,7,a\n8,9,1,b\n", 2, "label"),
        ("0,1,2,3\n5,6,7,0\n8,9,1,1\n", 2, "3"),
        ("age,2019,2020,y\n50,6,7,0\n80,9,1,1\n", 2, "y"),
        ("?,?,?,0\n1,2,3,1\n4,5,6,0\n", 3, "column4"),
        ("5,2024-01-01 12:30,0\n6,2024-01-02 13:45,1\n", 2, "column3"),
        ("2024-01-01 12:30,5,0\n2024-01-02 13:45,6,1\n", 2, "column3"),
        ("1\t12:30\t0\n2\t13:45\t1\n", 2, "column3"),
    ],
)
def test_header_is_told_from_data(tmp_path, content, rows, column):
    shown = " ".join(dry_run(tmp_path, "--data", save(tmp_path, content), "--agents", 1).split())
    assert f"Rows: {rows} " in shown and f" {column} label" in shown


RUSSIAN = CLEAN.replace("Zürich", "Москва")
AMBIGUOUS = {
    "code page": (RUSSIAN.encode("cp1251"), ":2:", ["--encoding", "windows-1251"], RUSSIAN),
    "units": (with_line(2, "years,,EUR,,"), ":2:", ["--header-line", 1], CLEAN),
    "two header rows": ("who,who,money,habit,result\n" + CLEAN, ":2:", ["--header-line", 2], CLEAN),
    "1.234": ("a;y\n1.234;0\n2.500;1\n", ":2:", ["--decimal", "comma"], "a,y\n1234,0\n2500,1\n"),
    "1.234 between tabs": ("a\ty\n1.200\t0\n950\t1\n", ":2:", ["--decimal", "comma"], "a,y\n1200,0\n950,1\n"),
    "1,234": ('a,y\n"1,234",0\n7,1\n', ":2:", ["--decimal", "point"], "a,y\n1234,0\n7,1\n"),
    "both marks": ("a;y\n1.5;0\n2.5;0\n3,5;1\n", ":4:", ["--decimal", "point"], "a,y\n1.5,0\n2.5,0\n3.5,1\n"),
}


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_ambiguity_names_the_flag_that_settles_it(tmp_path, name):
    content, place, flags, meant = AMBIGUOUS[name]
    message = refusal(tmp_path, content)
    assert "data.csv" + place in message and flags[0] in message
    assert reread(tmp_path, content, *flags) == meant


def test_guesses_are_announced(tmp_path):
    shown = dry_run(tmp_path, "--data", save(tmp_path, ("Survey\n" + CLEAN).encode("cp1252")))
    assert "data.csv:1: skipped 1 line" in shown and "windows-1252" in shown


def test_quoted_cells_keep_their_content_and_later_lines_their_numbers(tmp_path):
    text = 'a,note,y\n1,"two\nlines, ""quoted""",0\n2,5" disk,1\n'
    assert list(csv.reader(reread(tmp_path, text).splitlines(True))) == list(
        csv.reader(text.splitlines(True))
    )
    assert "data.csv:5:" in refusal(tmp_path, text + "3,x\n")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (with_line(5, "40,Paris,12,true"), ":5: this line has 4 cells"),
        (with_line(5, "40,Paris,12,5,true,no"), ":5: this line has 6 cells"),
        (with_line(1, "40,Paris,12", BODY), ":1: this line has 3 cells"),
        (as_csv([HEADER[1:]]) + BODY, ":1: this line has 4 cells"),
        ("dose,y\n1,5,0\n3,25,1\n2,5,1\n", ":1: this line has 2 cells"),
        (
            "a,y,\n1,0,\n2,1,\n3,0,see note\n4,1,\n",
            ":4: this line has a cell in the last column, which has no name",
        ),
        (with_line(5, '40,"Paris,12,true,no'), ":5: a quote is opened and never closed"),
        (with_line(5, '40,"Pa"ris,12,true,no'), ":5: text follows a closing quote"),
        (with_line(5, "forty,Paris,12,true,no"), ":5: column 'age' holds numbers"),
        (with_line(1, "forty,Paris,12,true,no", BODY), ":1: column 'column1' holds numbers"),
        ("forty,a,no\n1,a,no\n2,b,yes\n", ":1: column 'column1' holds numbers"),
        (with_line(5, "40,Paris,inf,true,no"), ":5: column 'income' holds numbers"),
        (with_line(5, "40,Paris,#DIV/0!,true,no"), ":5: column 'income' holds numbers"),
        (with_income(lambda x: "$" + x), ":2: column 'income' holds numbers with a unit"),
        (as_csv([HEADER]), "no rows"),
        ("", "no rows"),
        (gzip.compress(CLEAN.encode())[:-12], "gzip data is truncated"),
        (gzip.compress(CLEAN.encode())[:-8] + bytes(8), "gzip data is damaged"),
        (bz2.compress(CLEAN.encode())[:-12], "bzip2 data is truncated"),
        (CLEAN.encode("utf-16")[:-1], "UTF-16LE text is damaged"),
        (b"PK\x03\x04" + bytes(50), "workbook"),
        (bytes(range(256)), "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "file",
)
def test_bad_table_is_refused(tmp_path, content, expected):
    assert expected in refusal(tmp_path, content)


LIBSVM = "1 1:0.5 3:-2\n-1\n-1 2:1e-07 3:0\n"


@pytest.mark.parametrize(
    "content",
    [
        LIBSVM,
        "# made today\n+1.0 qid:7 3:-2.0\t1:+.5 # first\n\n-1 qid:7\n -1 2:1E-7   3:0 ",
        LIBSVM.replace("\n", "\r\n").encode("utf-16"),
        bz2.compress(LIBSVM.replace("\n", "\r").encode()),
    ],
)
def test_libsvm_reads_as_the_clean_file(tmp_path, content):
    assert reread(tmp_path, content) == LIBSVM


def test_lines_that_cross_the_readers_blocks_are_whole(tmp_path):
    text = "".join(
        f"{i % 2} " + " ".join(f"{j}:{i}.5" for j in range(1, 2 + i % 40)) + "\n" for i in range(4000)
    )
    text += "1 " + " ".join(f"{j}:1" for j in range(1, 60000)) + "\n"
    assert reread(tmp_path, text.replace("\n", "\r\n")) == text
    assert "data.csv:4002:" in refusal(tmp_path, text.replace("\n", "\r\n") + "1 2:")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1 2:", "no value"),
        ("1 2: 3:1", "no value"),
        ("1 2:1 3", "colon is missing"),
        ("1 2:nan", "not finite"),
        ("1 2:-inf", "not finite"),
        ("1 2:1e999", "not finite"),
        ("1 2:1,5", "not a number"),
        ("1 2:1:3", "not a number"),
        ("1 -2:1", "negative"),
        ("1 2.5:1", "not a whole number"),
        ("1 4000000000:1", "too large"),
        ("1 99999999999999999999999:1", "too large"),
        ("1 2:1 2:1", "repeated"),
        ("1 2:1 1:1 2:3", "repeated"),
        ("1,2 2:1", "several labels"),
        ("2:1 3:1", "label is missing"),
        ("-1:0.5 3:1", "label:weight"),
        ("1:0.5 3:1", "label:weight"),
        ("nan 2:1", "label is missing"),
        ("oops 2:1", "label is a word"),
        ("7 2:1", "3 different labels"),
    ],
)
def test_bad_libsvm_line_is_refused(tmp_path, line, cause):
    message = refusal(tmp_path, with_line(4, line, 2 * LIBSVM))
    assert "data.csv:4: " in message and cause in message


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: gzip.compress(b"\n" * (1 << 20)) * 2000, "limit of 200 times"),
        (lambda: "1 1:1\n0 49000000:1\n", ":2: this line has the largest index"),
        (lambda: "a" + ",a" * 1_000_000 + "\n", ":1: more than the limit of 1000000 columns"),
    ],
)
@pytest.mark.uninstrumented
def test_limits(tmp_path, make, expected):
    flags = ["--data", save(tmp_path, make()), "--agents", 1]
    assert expected in dry_run(tmp_path, *flags, status=2, preexec_fn=small_address_space)


@pytest.mark.parametrize(
    ("limit", "flags", "expected"),
    [
        (100_000, ["--label", "y", "--categorical", "name"], "limit of 100000 different values"),
        (
            10_000,
            ["--label", "y", "--problem", "group-dro", "--group", "name"],
            "limit of 10000 different values",
        ),
        (1000, ["--label", "name", "--positive", "n0"], "more than 1000 different labels"),
    ],
    ids=["categories", "groups", "labels"],
)
def test_limit_on_different_values_is_exact(tmp_path, limit, flags, expected):
    rows = [["x", "name", "y"], *([i % 7, f"n{i}", i % 2] for i in range(limit + 1))]
    assert expected in refusal(tmp_path, rows, "--agents", 1, *flags)
    dry_run(tmp_path, "--data", save(tmp_path, rows[:-1]), "--agents", 1, *flags)


def test_limit_on_a_category_s_length_is_exact(tmp_path):
    def table(length):
        return [["town", "y"], *[["a", 0], ["b", 1]] * 4, ["c" * length, 0]]

    assert ":10: column 'town' has a value longer than" in refusal(tmp_path, table(1001), "--agents", 1)
    dry_run(tmp_path, "--data", save(tmp_path, table(1000)), "--agents", 1)


@pytest.mark.long
@pytest.mark.uninstrumented
def test_limit_on_the_decompressed_size(tmp_path):
    # A comment of 1 MiB, with enough noise to stay within the limit on the ratio.
    comment = gzip.compress(
        (b"# " + random.Random(0).randbytes(5000).hex().encode()).ljust(1 << 20, b"x") + b"\n"
    )
    with open(tmp_path / "huge", "wb") as file:
        file.write(gzip.compress(b"1 1:1\n0 2:1\n" * 100_000))
        file.writelines([comment] * (1 << 16))
    flags = ["--data", tmp_path / "huge", "--agents", 1]
    log = dry_run(tmp_path, *flags, status=2, preexec_fn=small_address_space, timeout=900)
    assert "more than the limit of 64 GiB" in log


@pytest.mark.uninstrumented
def test_endless_line_is_refused(tmp_path):
    with open(tmp_path / "long", "wb") as file:
        file.write(b"1 1:1\n" * 1000)
        file.truncate(5 << 30)
    words = ["split", "--data", tmp_path / "long", "--out", tmp_path / "parts"]
    done = dgdmax(*words, status=2, preexec_fn=small_address_space)
    assert "long:1001: the line is longer than the limit" in done.stderr


@pytest.mark.parametrize(
    ("name", "flags", "status", "expected"),
    [
        ("agaricus.txt.train", [], 0, "6513"),
        ("lightgbm_binary.test", [], 2, "such as 'column1'"),
        ("lightgbm_binary.test", ["--label", 1], 0, "Features:  28"),
        ("lightgbm_rank.test", [], 2, "5 different labels"),
        ("svmlight_classification.txt", [], 2, "4 different labels"),
        ("svmlight_classification.txt", ["--positive", "1,2"], 0, "Features:  21"),
        ("svmlight_invalid.txt", [], 2, "invalid.txt:1:"),
        ("svmlight_invalid_order.txt", [], 2, "one class"),
        ("svmlight_multilabel.txt", [], 2, "multilabel.txt:2:"),
    ],
)
def test_other_readers_samples(tmp_path, data, name, flags, status, expected):
    assert expected in dry_run(tmp_path, "--data", data / "format" / name, *flags, status=status)
