"""A table gives one model, whichever program wrote it and however it is packed."""

import bz2
import gzip
import io
import lzma
import subprocess
import tarfile
import zipfile
from dataclasses import replace

import pytest
from data_files import (
    HEADER,
    as_csv,
    dry_run,
    people,
    predictions,
    refusal,
    reread,
    save,
    save_sites,
    small_address_space,
    train,
)
from program import PROGRAM, dgdmax
from statistics_files import DOUBLE, FLOAT, INT32, KINDS, STRING, Variable, sas_catalog, statistics_file
from workbooks import workbook, zipped

ROWS = [[row[0] if i != 7 else "", row[1].replace("ü", "u"), *row[2:]] for i, row in enumerate(people(30))]
TABLE = [[name.upper() for name in HEADER], *ROWS]
TEXT = as_csv(TABLE).encode()
ARFF_HEAD = """% Made up
@RELATION 'a survey'
@attribute AGE integer [20, 80]
@attribute 'TOWN' {Zurich, 'New York', Paris}
@attribute INCOME real % a year
@attribute SMOKER\t{false,true}
@ATTRIBUTE OUTCOME string
@data
"""


def zstd(content):
    return subprocess.run(["zstd"], input=content, capture_output=True, check=True).stdout


def tarred(content):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w") as archive:
        member = tarfile.TarInfo("export/rows.csv")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return out.getvalue()


def variables(kind):
    """TABLE, with labelled codes and declared missing values where the format has them."""
    age, town, income, smoker, outcome = map(list, zip(*ROWS, strict=True))
    spss, stata = "sav" in kind or kind == "por", "dta" in kind
    gap = 999 if spss else "b" if stata else None
    codes = {1: "Zurich", 2: "New York", 7: "Paris"}
    coded = [next(code for code in codes if codes[code] == name) for name in town]
    return [
        Variable("AGE", [int(cell) if cell else gap for cell in age], missing=[(990, 999)] * spss),
        Variable("TOWN", coded, INT32 if stata else DOUBLE, labels=codes)
        if spss or stata
        else Variable("TOWN", town, STRING),
        Variable("INCOME", list(map(float, income)), FLOAT if stata else DOUBLE),
        Variable("SMOKER", smoker, STRING),
        Variable("OUTCOME", outcome, STRING),
    ]


def sparse_arff_row(row):
    pairs = (f"{j} '{cell or '?'}'" for j, cell in enumerate(row) if cell not in ("Zurich", "false"))
    return "{" + ", ".join(pairs) + "}\n"


SAME_TABLE = {
    **{kind: lambda kind=kind: statistics_file(kind, variables(kind)) for kind in KINDS},
    "xlsx": lambda: workbook({"Rows": TABLE, "Sheet2": []}),
    "xlsx from C4": lambda: workbook({"Old": [["a"]], "Rows": TABLE}, hidden=["Old"], top=4, left=2),
    "arff": lambda: ARFF_HEAD + "".join(f'{r[0] or "?"}, "{r[1]}",{r[2]},{r[3]},{r[4]} % ok\n' for r in ROWS),
    "sparse arff": lambda: (ARFF_HEAD + "".join(map(sparse_arff_row, ROWS))).encode("utf-16"),
    "xz": lambda: lzma.compress(TEXT[:99]) + lzma.compress(TEXT[99:]),
    "zstd": lambda: zstd(TEXT[:99]) + zstd(TEXT[99:]),
    "gzip and zeros": lambda: gzip.compress(TEXT) + bytes(300_000),
    "bzip2 and zeros": lambda: bz2.compress(TEXT) + bytes(300_000),
    "zip from a Mac": lambda: zipped(
        {"ä/": "", "ä/Büro.csv": TEXT, "__MACOSX/ä/._Büro.csv": "x", ".DS_Store": "x"}
    ),
    "tar.xz": lambda: lzma.compress(tarred(TEXT)),
    "dta in gzip": lambda: gzip.compress(statistics_file("dta 118", variables("dta"))),
    "xlsx in zip": lambda: zipped({"rows.xlsx": workbook({"Rows": TABLE})}),
}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    out = train(folder, "--data", save(folder, TEXT), "--standardize")
    return out, dgdmax("predict", "--model", out.folder / "model.json", "--data", folder / "data.csv").stdout


@pytest.mark.parametrize("name", SAME_TABLE)
def test_same_model_and_predictions_as_csv(tmp_path, plain, name):
    expected, lines = plain
    path = save(tmp_path, SAME_TABLE[name](), "data")
    done = dgdmax("run", "--data", path, "--standardize", "--transport", "memory", "--out", tmp_path / "out")
    assert "warning" not in done.stderr
    assert (tmp_path / "out/model.json").read_bytes() == expected.model_bytes
    command = [PROGRAM, "predict", "--model", expected.folder / "model.json", "--data", "-"]
    assert subprocess.run(command, input=path.read_bytes(), capture_output=True).stdout.decode() == lines


def test_sites_with_different_formats(tmp_path):
    mixed = save_sites(tmp_path, *(SAME_TABLE[name]() for name in ("xlsx", "sav", "arff")))
    model = train(tmp_path, *mixed).model_bytes
    assert model == train(tmp_path, *save_sites(tmp_path, TEXT, TEXT, TEXT)).model_bytes


@pytest.mark.parametrize("name", [name for name in SAME_TABLE if "arff" not in name and "zeros" not in name])
def test_file_that_is_cut_short_is_refused(tmp_path, name):
    content = SAME_TABLE[name]()
    assert "truncated" in refusal(tmp_path, content[: len(content) * 7 // 8 - 1])


def flipped(content, place):
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


def one_row(cells):
    return workbook({"Rows": f'<row><c t="inlineStr"><is><t>a</t></is></c></row><row>{cells}</row>'})


REFUSED = {
    "gzip data is damaged": lambda: flipped(gzip.compress(TEXT, compresslevel=0), 200),
    "bzip2 data is damaged": lambda: bz2.compress(TEXT) + flipped(bz2.compress(TEXT), 1),
    "xz data is damaged": lambda: flipped(lzma.compress(TEXT), 100),
    "zstd data is damaged": lambda: flipped(zstd(TEXT), 100),
    "workbook that is damaged": lambda: flipped(zipped({"a": TEXT}, zipfile.ZIP_STORED), 200),
    "archive of 2 files": lambda: zipped({"a.csv": TEXT, "b.csv": TEXT}),
    "no file in it": lambda: zipped({"export/": ""}),
    "3 times over": lambda: zstd(zstd(zstd(zstd(TEXT)))),
    "OpenDocument": lambda: zipped({"mimetype": "", "content.xml": ""}),
    "Python package": lambda: b"PAR1\x15\x04" + bytes(99),
    "JSON Lines": lambda: '{"age": 31, "y": 0}\n{"age": 45, "y": 1}\n',
    "it is JSON": lambda: '[\n  {\n    "age": 31\n'.encode("utf-16"),
    "HTML": lambda: "<!DOCTYPE html>\n<title>Sign in</title>",
    "R data file": lambda: gzip.compress(b"X\n\0\0\0\3" + bytes(40)),
    "of 2 tables": lambda: SAME_TABLE["xpt"]() + SAME_TABLE["xpt"]()[240:],
    ":9: this line has 4 values for 5": lambda: ARFF_HEAD + "1,Paris,2,true\n",
    ":9: this line has more values": lambda: ARFF_HEAD + "1,Paris,2,true,no,6\n",
    ":9: attribute 'TOWN' has a value that is not in its list": lambda: ARFF_HEAD + "1,Rome,2,true,no\n",
    ":9: attribute 'AGE' has a value that is no number": lambda: ARFF_HEAD + "x,Paris,2,true,no\n",
    ":9: a row's weight": lambda: ARFF_HEAD + "1,Paris,2,true,no,{3}\n",
    ":9: a sparse row": lambda: ARFF_HEAD + "{2 1, 0 5}\n",
    ":9: a quote is opened": lambda: ARFF_HEAD + "1,'Paris,2,true,no\n",
    ":7: the type of an @attribute": lambda: ARFF_HEAD.replace("string", "relational"),
    "no @data": lambda: ARFF_HEAD.replace("@data", ""),
    ":2: the formula in column 1 has no stored result": lambda: one_row("<c><f>1+1</f><v/></c>"),
    ":2: a cell is out of order": lambda: one_row('<c r="B2"><v>1</v></c><c r="A2"><v>1</v></c>'),
    ":2: a cell refers to a text": lambda: one_row('<c t="s"><v>0</v></c>'),
    "XML is damaged": lambda: one_row("<c>"),
    "nested too deeply": lambda: one_row("<c>" * 99),
    "DOCTYPE": lambda: workbook(
        {"A": TABLE}, replace={"xl/styles.xml": '<!DOCTYPE a [<!ENTITY b "c">]><a/>'}
    ),
    "first sheet holds no table": lambda: workbook({"Cover": [["Exported"], ["today"]], "Rows": TABLE}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusal_names_the_cause(tmp_path, cause):
    assert cause in refusal(tmp_path, REFUSED[cause]())


def test_a_workbook_is_not_called_csv(tmp_path):
    printed = dry_run(tmp_path, "--data", save(tmp_path, workbook({"Rows": TABLE})))
    assert f"a table of {len(TABLE[0])} columns" in printed and "CSV" not in printed


def test_sheet_is_chosen(tmp_path):
    book = workbook({"Notes": [["a", "b"], ["1", "0"], ["2", "1"]], "2024 rows": TABLE})
    assert "only its first sheet" in dry_run(tmp_path, "--data", save(tmp_path, book))
    assert (
        reread(tmp_path, book, "--sheet", "2024 ROWS")
        == reread(tmp_path, book, "--sheet", 2)
        == reread(tmp_path, workbook({"Rows": TABLE}))
    )
    assert "the sheets are 'Notes', '2024 rows'" in refusal(tmp_path, book, "--sheet", 3)
    assert "it is no workbook" in dry_run(tmp_path, "--data", save(tmp_path, TEXT), "--sheet", 2)


def test_cells_of_a_workbook(tmp_path):
    cells = {
        '<c s="1"><v>45322.5</v></c>': "2024-01-31 12:00:00",
        '<c s="2"><v>0.53125</v></c>': "12:45:00",
        '<c s="3"><v>1.234</v></c>': "1.234",
        '<c t="b"><v>0</v></c>': "FALSE",
        '<c t="e"><f>NA()</f><v>#N/A</v></c>': "#N/A",
        '<c t="str"><f>""</f><v/></c>': "",
        "<c><f>1+1</f><v>2</v></c>": "2",
        '<c t="s"><v>0</v></c>': "bold_x000D_ one",
        '<c t="inlineStr"><is><t>2,5</t></is></c>': "2.5",
    }
    names = [f"n{j}" for j in range(len(cells))]
    header = "".join(f'<c t="str"><v>{name}</v></c>' for name in names)
    strings = ["<r><t>bold_x005F_x000D_</t></r><r><t>_x0020_one</t></r><rPh><t>reading</t></rPh>"]
    book = workbook({"Rows": f"<row>{header}</row><row>{''.join(cells)}</row>"}, strings)
    assert reread(tmp_path, book) == as_csv([names, list(cells.values())])


def test_sheet_has_titles_and_empty_rows_like_csv(tmp_path, plain):
    rows = [["Survey"], [], *TABLE[:3], [], *TABLE[3:5]]
    model = plain[0].folder / "model.json"
    predicted, log = predictions(model, save(tmp_path, workbook({"Rows": rows})))
    assert len(predicted) == 5 and "data.csv:1: skipped 1 line" in log and "data.csv:6:" in log
    assert predicted == predictions(model, save(tmp_path, [(row + [""] * 5)[:5] for row in rows]))[0]


@pytest.mark.parametrize(
    ("kind", "shown", "number", "text"),
    [
        ("sav", "ADATE10", 13926038400, "2024-01-31"),
        ("sav", "TIME8", 45900, "12:45:00"),
        ("dta 118", "%tdCCYY-NN-DD", 23406, "2024-01-31"),
        ("dta 114", "%tc", 2022321600000, "2024-01-31 12:00:00"),
        ("dta 118", "%9.0g", 23406, "23406"),
        ("sas7bdat", "DATE9", 23406, "2024-01-31"),
        ("xpt", "DATETIME20", 2022321600, "2024-01-31 12:00:00"),
    ],
)
def test_dates_are_no_numbers(tmp_path, kind, shown, number, text):
    content = statistics_file(kind, [Variable("SEEN", [number], format=shown), Variable("Y", [1])])
    assert reread(tmp_path, content) == f"SEEN,Y\n{text},1\n"


def test_labels_of_some_values_and_of_text(tmp_path):
    columns = [
        Variable("pain", [0, 3, 5, 10] * 3, labels={0: "no pain", 10: "worst"}),
        Variable("ward", ["a", "b", "x", "a"] * 3, STRING, labels={"a": "Süd", "b": "Ost"}, missing=["x"]),
        Variable("grade", [1, 2, 3] * 4, labels={1: "poor", 2: "fair", 3: "good"}),
        Variable("y", [0, 1] * 6),
    ]
    content = statistics_file("sav", columns)
    assert reread(tmp_path, content).startswith("pain,ward,grade,y\n0,Süd,poor,0\n3,Ost,fair,1\n5,,good,0\n")
    path = tmp_path / "data.csv"
    assert "in column 'pain', only some values have labels" in dry_run(tmp_path, "--data", path)
    assert "labels" not in dry_run(tmp_path, "--data", path, "--missing", "pain=0", "--missing", "pain=10")
    out = train(tmp_path, "--data", path, "--numeric", "grade")
    assert out.model["feature_names"][-1] == "grade"
    first = save(
        tmp_path, statistics_file("sav", [replace(v, values=v.values[:1]) for v in columns]), "first"
    )
    model = out.folder / "model.json"
    assert predictions(model, first)[0] == predictions(model, path)[0][:1]


@pytest.mark.parametrize("flag", ["--group", "--group-by"])
def test_an_ignored_column_names_its_groups_by_their_labels(tmp_path, flag):
    ward = Variable("ward", [1, 1, 2] * 8, labels={1: "east", 2: "west"})
    path = save(
        tmp_path, statistics_file("sav", [Variable("x", [1, 4, 2] * 8), ward, Variable("y", [0, 1] * 12)])
    )
    out = train(tmp_path, "--data", path, "--problem", "group-dro", flag, "ward", "--ignore", "ward")
    assert [group["name"] for group in out.result["groups"]] == ["east", "west"]


@pytest.mark.parametrize("low, high, warns", [("Term", "Preterm", True), ("Early", "Late", False)])
def test_labels_that_sort_against_their_codes(tmp_path, low, high, warns):
    columns = [Variable("x", list(range(12))), Variable("y", [0, 1] * 6, labels={0: low, 1: high})]
    path = save(tmp_path, statistics_file("sav", columns))
    assert ("the lower code the positive class" in dry_run(tmp_path, "--data", path)) == warns
    assert "warning" not in dry_run(tmp_path, "--data", path, "--positive", high)


@pytest.mark.parametrize("rule", ["9", "smokes=9"])
def test_a_labelled_code_can_be_declared_missing(tmp_path, rule):
    smokes = Variable("smokes", [1, 2, 9] * 4, labels={1: "daily", 2: "never", 9: "Refused"})
    path = save(tmp_path, statistics_file("sav", [smokes, Variable("y", [0, 1] * 6)]))
    out = train(tmp_path, "--data", path, "--missing", rule)
    assert sorted(out.model["feature_names"]) == ["smokes=(missing)", "smokes=daily", "smokes=never"]
    assert "warning" not in predictions(out.folder / "model.json", path)[1]


def test_labels_in_a_sas_catalog(tmp_path):
    sex = Variable("sex", [1, 2, 2, 1], format="SEXFMT", labels={1: "male", 2: "female"})
    content = statistics_file("sas7bdat", [replace(sex, labels={}), Variable("y", [0, 1, 0, 1])])
    assert "the labels of column 'sex'" in dry_run(tmp_path, "--data", save(tmp_path, content))
    save(tmp_path, sas_catalog(sex), "formats.sas7bcat")
    assert reread(tmp_path, content).startswith("sex,y\nmale,0\nfemale,1\n")


@pytest.mark.parametrize(
    ("town", "encoding"), [("Zürich", "utf-8"), ("Zürich", "cp1252"), ("Москва", "cp1251")]
)
def test_text_of_an_old_stata_file(tmp_path, town, encoding):
    content = statistics_file(
        "dta 114", [Variable("town", [town.encode(encoding)], STRING), Variable("y", [1])]
    )
    flags = ["--encoding", encoding] if encoding == "cp1251" else []
    assert reread(tmp_path, content, *flags) == f"town,y\n{town},1\n"
    assert not flags or "--encoding" in refusal(tmp_path, content)


def test_name_of_labels_that_fills_its_field_ends_there(tmp_path):
    name = "a" * 32
    columns = [Variable(each, [0, 1], INT32, labels={0: "no", 1: "yes"}) for each in (name, "b")]
    start, rest = statistics_file("dta 114", columns).split(name.encode(), 1)
    content = start + name.encode() + rest.replace(name.encode() + b"\0", name.encode() + b"a")
    assert reread(tmp_path, content) == f"{name},b\nno,no\nyes,yes\n"


def test_nominal_numbers_are_a_warning(tmp_path):
    path = save(tmp_path, "@relation r\n@attribute ward {1,2,3}\n@attribute y {0,1}\n@data\n1 0\n2 1\n3 0\n")
    assert "column 'ward' is nominal" in dry_run(tmp_path, "--data", path, "--agents", 1)
    assert "warning" not in dry_run(tmp_path, "--data", path, "--agents", 1, "--categorical", "ward")


BLANKS = b"a,y\n" + b" " * (1 << 20)
BOMBS = {
    "xz": lambda: lzma.compress(BLANKS, preset=0) * 5000,
    "zstd": lambda: zstd(BLANKS) * 5000,
    "bzip2": lambda: bz2.compress(BLANKS) * 5000,
    "zip": lambda: zipped({"a": BLANKS * 70}),
    "layers that each stay within the ratio": lambda: gzip.compress(gzip.compress(TEXT * 100) * 3000),
    "one long text in many cells": lambda: workbook(
        {"A": '<row><c t="s"><v>0</v></c></row>' * 9000}, [f"<t>{'x' * 999_999}</t>"]
    ),
    "a cell in the far corner": lambda: workbook(
        {"A": '<row><c><v>1</v></c></row><row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'}
    ),
    "sparse arff": lambda: f"@relation r\n@attribute a {{{'x' * 99_999}}}\n@data\n" + "{}\n" * 50_000,
    "one long label in many cells": lambda: statistics_file(
        "dta 118", [Variable("a", [1] * 9000, INT32, labels={1: "x" * 30_000})]
    ),
}


@pytest.mark.uninstrumented
@pytest.mark.parametrize("name", BOMBS)
def test_limit_on_expansion(tmp_path, name):
    flags = ["--data", save(tmp_path, BOMBS[name]()), "--agents", 1]
    assert "limit of 200 times" in dry_run(tmp_path, *flags, status=2, preexec_fn=small_address_space)


def test_irises_of_three_programs(tmp_path, data):
    tables = [
        reread(tmp_path, (data / f"format/iris.{kind}").read_bytes()) for kind in ("dta", "sav", "sas7bdat")
    ]
    rows = [[line.rsplit(",", 1) for line in table.splitlines()[1:]] for table in tables]
    assert rows[0] == rows[1] and len(rows[0]) == 150 and rows[0][0] == ["5.1,3.5,1.4,0.2", "setosa"]
    assert [numbers for numbers, _ in rows[2]] == [numbers for numbers, _ in rows[0]]
