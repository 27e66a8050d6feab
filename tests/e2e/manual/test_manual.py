"""The manual's examples that run on one machine, and its links."""

import re

import pandas as pd
import pytest
import yaml
from desk import Desk, patients
from program import ROOT, Output, free_port, wait_until

from examples import PAGES, SET_APART, assert_shown, command_of, ordinary_examples, text_of

pytestmark = pytest.mark.uninstrumented


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path / "desk")


@pytest.mark.parametrize("page", [page for page in PAGES if ordinary_examples(page)])
def test_the_ordinary_examples_of_a_page(desk, page):
    for example in ordinary_examples(page):
        assert example.language in ("sh", "python"), f"examples.py must set this apart:\n{example.text}"
        if "--model out/model.json" in example.text and not (desk.folder / "out/model.json").exists():
            desk.train()
        if "dgdmax init" in example.text:
            desk.shell("rm -rf kits")
        text = example.text.replace(":7380", ":0")
        desk.shell(text) if example.language == "sh" else desk.python(text)


@pytest.mark.parametrize("name", SET_APART)
def test_an_example_that_is_set_apart_has_a_test(name):
    assert any(f'text_of("{name}")' in path.read_text() for path in (ROOT / "tests/e2e").rglob("test_*.py"))


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def anchors_of(page):
    titles = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return [re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles]


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    own = ROOT / page
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose_of(own)):
        target = own.parent / path if path else own
        assert target.exists() and (not anchor or anchor in anchors_of(target)), f"{path}#{anchor}"
    assert page == "README.md" or f"({page})" in (ROOT / "README.md").read_text()


def test_job_files(desk):
    desk.write("job.yaml", text_of("job file"))
    desk.shell("dgdmax run job.yaml")
    assert Output(desk.folder / "results").result["agents"] == 3

    desk.write("job.yaml", text_of("fixed schema"))
    rows = patients(0)
    table = {"name": "x", "sex": ["female", "male"] * 60, "ward": list("ABC") * 40, "age": rows.age}
    pd.DataFrame(table | {"y": rows.relapsed.map({"yes": "ill", "no": "healthy"})}).to_csv(
        desk.folder / "rows.csv", index=False
    )
    desk.shell("dgdmax run job.yaml --data rows.csv --out out")
    assert Output(desk.folder / "out").model["feature_names"][:3] == ["sex=female", "sex=male", "ward=A"]


def test_the_policy_allows_the_job_that_its_page_says(desk):
    desk.write("policy.yaml", text_of("policy"))
    ask = "dgdmax disclose --label ill --columns age,bmi --agents 3 --policy policy.yaml --data rows.csv"
    desk.shell(ask + " --secure-aggregation")
    desk.shell(ask, status=2)


def test_the_objective(desk, processes):
    desk.write("mine.py", text_of("objective"))
    script = text_of("services")
    for port in ("7001", "7002"):
        address = f"127.0.0.1:{free_port()}"
        script = script.replace(f"127.0.0.1:{port}", address)
        program, *words = desk.shell_words(f"exec python mine.py serve --listen {address}")
        service = processes.start(port, *words, program=program)
        wait_until(lambda started=service: "serving" in started.log, "the service")
    desk.shell(script)
    assert Output(desk.folder / "out/served").model["weights"] == pytest.approx([0.75] * 3, abs=1e-5)

    desk.write("mine.py", text_of("objective").replace("x - target + y", "x - target - y"))
    console = text_of("wrong gradient")
    assert_shown(console, desk.shell(command_of(console), status=1))


def test_the_stroke_tutorial(desk, data):
    job = (ROOT / "examples/hospitals/stroke.yaml").read_text()
    assert yaml.safe_load(text_of("stroke job")) == yaml.safe_load(job)
    (desk.folder / "ist.csv").symlink_to(data / "sites/ist.csv")
    console = text_of("stroke table")
    assert_shown(console, desk.shell(command_of(console)))
    desk.shell(text_of("stroke groups"))
    fewer = " --seeds 1 --only pooled --only 'cells, R = 100'"
    lines = desk.shell(text_of("stroke comparison").rstrip() + fewer).splitlines()
    pooled, robust = (float(line.split("|")[2]) for line in lines[2:])
    assert robust > pooled + 0.1


@pytest.mark.long
def test_the_experiments_on_small_files(desk):
    desk.shell("cp a9a gisette_168 && gzip -c <a9a >rcv1_standin.gz")
    for line in text_of("experiments").splitlines():
        desk.shell(f"{ROOT}/{line.split('#')[0]} -- --max-rounds 20", timeout=3600)
    figures = {path.stem.split("-")[0] for path in (desk.folder / "out/experiments").glob("*.svg")}
    assert figures == {"centralized", "decentralized", "minibatch"}
