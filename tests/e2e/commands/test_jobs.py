"""Job files, graphs and their documentation, through the program."""

import json
import re

import numpy as np
import pytest
from program import ROOT, dgdmax, run

QUICK = ("--transport", "memory", "--tol", 0, "--max-rounds", 2)


def keys_in_help():
    """Each job key's default, as the program derives them from the protos."""
    text = dgdmax("run", "--help").stdout
    entries = re.findall(r"^  --([\w-]+)(.*(?:\n {8}.*)*)", text, re.MULTILINE)
    defaults = {flag: re.search(r"\(default: (.*)\)$", " ".join(rest.split())) for flag, rest in entries}
    return {flag.replace("-", "_"): found[1] if found else "" for flag, found in defaults.items()}


def test_the_manual_lists_every_key_with_its_default():
    rows = re.findall(r"^\| `(\w+)` \|.*\|(.*)\|$", manual_section("Keys"), re.MULTILINE)
    assert {key: default.strip() for key, default in rows} == keys_in_help()


def manual_section(title):
    return (ROOT / "docs/jobs.md").read_text().split(f"\n## {title}\n")[1].split("\n## ")[0]


def test_the_manual_explains_every_column_and_member_of_the_results(tmp_path):
    output = run(tmp_path, *QUICK, status=3)
    section = manual_section("Output files")
    assert [name for name in [*output.result, *output.trace[0]] if f"`{name}`" not in section] == []


def test_a_job_file_finds_its_files_from_any_folder_and_yields_to_flags(tmp_path):
    (tmp_path / "job").mkdir()
    (tmp_path / "job/rows").write_text("+1 1:1\n-1 2:1\n" * 6)
    (tmp_path / "job/edges").write_text("0 1\n1 2\n")
    (tmp_path / "job/job.yaml").write_text("data: rows\ntopology: edges\nrobustness: 3\nout: results\n")
    dgdmax("run", "job/job.yaml", *QUICK, "--beta-y", 2, status=3, cwd=tmp_path)
    result = json.loads((tmp_path / "job/results/result.json").read_text())
    assert (result["agents"], result["rows"], result["job"]["beta_y"]) == (3, 12, 2)
    assert "robustness" not in result["job"]


def test_the_job_as_run_repeats_the_run(tmp_path):
    first = run(tmp_path / "first", *QUICK, "--agents", 3, "--l1", 0.01, "--seed", 5, status=3)
    (tmp_path / "job.json").write_text(json.dumps(first.result["job"]))
    assert run(tmp_path / "second", tmp_path / "job.json", status=3).model_bytes == first.model_bytes


@pytest.mark.parametrize("weights", ["laplacian", "metropolis", "file"])
def test_rho_of_an_irregular_graph_matches_a_dense_solver(tmp_path, weights):
    size, random = 30, np.random.default_rng(1)
    upper = np.triu(random.random((size, size)) < 0.08, 1) | np.eye(size, k=1, dtype=bool)
    np.savetxt(tmp_path / "edges", np.argwhere(upper))
    adjacency = (upper | upper.T).astype(float)
    degrees = adjacency.sum(axis=1)
    if weights == "laplacian":
        off_diagonal = 0.8 * adjacency / np.linalg.eigvalsh(np.diag(degrees) - adjacency)[-1]
    else:
        off_diagonal = adjacency / (1 + np.maximum.outer(degrees, degrees))
    if weights == "file":
        # A flow around a cycle keeps the sums of rows and columns, and breaks the symmetry.
        start, end = next(edge for edge in np.argwhere(upper) if edge[1] > edge[0] + 1)
        cycle = np.arange(start, end + 1)
        off_diagonal[cycle, np.roll(cycle, -1)] += 0.05
    mixing = off_diagonal + np.diag(1 - off_diagonal.sum(axis=1))
    np.savetxt(tmp_path / "file", mixing)
    flags = ("--topology", "edges", "--weights", weights)
    result = run(tmp_path / "out", *QUICK, *flags, status=3, cwd=tmp_path).result
    assert result["rho"] == pytest.approx(np.linalg.norm(mixing - 1 / size, 2), abs=1e-13)


def test_a_bad_graph_is_refused_before_any_agent_starts(tmp_path):
    (tmp_path / "edges").write_text("0 1\n2 3\n")
    done = dgdmax("run", "--topology", tmp_path / "edges", "--out", tmp_path / "out", status=2)
    assert "components are {0, 1}, {2, 3}" in done.stderr
    assert not (tmp_path / "out/trace.csv").exists()
