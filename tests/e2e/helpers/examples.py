"""The fenced examples of the README and the manual, and what runs each."""

import re
from dataclasses import dataclass

from program import ROOT

PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))]


@dataclass(frozen=True)
class Example:
    page: str
    language: str
    text: str


def examples_of(page):
    found = re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)
    return [Example(page, language, text) for language, text in found]


# The examples that need more than a folder of files, by a name, their page and a part of their text.
# A test fetches each with text_of.
SET_APART = {
    "two commands": ("README.md", "scripts/demo"),
    "sites": ("README.md", "dgdmax keygen"),
    "job file": ("docs/jobs.md", "topology: line"),
    "fixed schema": ("docs/data.md", "fixed_schema"),
    "pip": ("docs/python.md", "pip install ."),
    "notebook": ("docs/python.md", "kit="),
    "install": ("docs/deployment.md", "cpack"),
    "compose demo": ("docs/deployment.md", "docker compose up"),
    "hosts": ("docs/deployment.md", "192.0.2.17"),
    "own files": ("docs/deployment.md", "/srv/study"),
    "many jobs": ("docs/deployment.md", "./run --stay"),
    "without kits": ("docs/deployment.md", "--advertise"),
    "checks of a kit": ("docs/deployment.md", "dgdmax roster"),
    "fingerprint": ("docs/deployment.md", "openssl pkey"),
    "any graph": ("docs/deployment.md", "--target compose"),
    "kubernetes": ("docs/deployment.md", "--target kubernetes"),
    "experiments": ("docs/experiments.md", "scripts/experiment"),
    "stroke job": ("docs/hospitals.md", "split_by"),
    "stroke table": ("docs/hospitals.md", "Coefficients"),
    "stroke groups": ("docs/hospitals.md", "--holdout"),
    "stroke comparison": ("docs/hospitals.md", "compare_robustness"),
    "solve": ("docs/library.md", "dgdmax::Solve"),
    "find_package": ("docs/library.md", "find_package"),
    "FetchContent": ("docs/library.md", "FetchContent"),
    "straggler": ("docs/monitoring.md", "topk"),
    "monitoring profile": ("docs/monitoring.md", "--profile"),
    "health": ("docs/monitoring.md", "dgdmax health"),
    "proxy": ("docs/networks.md", "--proxy"),
    "check": ("docs/networks.md", "--check"),
    "objective": ("docs/objectives.md", "def make"),
    "services": ("docs/objectives.md", "--problem remote"),
    "wrong gradient": ("docs/objectives.md", "WRONG"),
    "C++ objective": ("docs/objectives.md", "class Mine"),
    "policy": ("docs/policy.md", "min_cell"),
    "audit": ("docs/policy.md", "jq "),
}


def _named(name):
    page, part = SET_APART[name]
    (example,) = (example for example in examples_of(page) if part in example.text)
    return example


def text_of(name):
    return _named(name).text


def ordinary_examples(page):
    apart = [_named(name) for name in SET_APART]
    return [example for example in examples_of(page) if example not in apart]


def assert_shown(console, printed):
    """Each line that the example shows after its command was printed, but for "..." and spacing."""
    flat = " ".join(printed.split())
    for line in console.splitlines()[1:]:
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("..."))
        assert re.search(pattern, flat), f"{line}\nis not in\n{printed}"


def command_of(console):
    return console.splitlines()[0].removeprefix("$ ")
