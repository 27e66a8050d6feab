"""The job files, results and models of earlier releases mean what they meant."""

import io
import json
import shutil

import pandas as pd
import pytest
from program import dgdmax, run
from stored import FIRST, SECOND, assert_keeps, assert_same_answer, case, close_to, members

JOB_FILES = {
    FIRST: ["sites", "table", "ranking", "theory"],
    SECOND: ["odds", "votes", "weights", "rates", "kept-intercepts", "fair", "tail", "regret"],
}
each_job_file = pytest.mark.parametrize(
    ("release", "name"), [case(release, name) for release, names in JOB_FILES.items() for name in names]
)


def exit_status(stored):
    return 0 if stored.result["status"] == "converged" else 3


@each_job_file
def test_job_file_means_the_same_and_its_outputs_keep_their_members(release, name, tmp_path):
    stored = release.output(name)
    out = run(tmp_path, f"{name}.yaml", cwd=release.inputs, status=exit_status(stored))
    result = stored.result
    assert (result["job"] | {"out": str(out.folder)}).items() <= out.result["job"].items()
    assert_same_answer(out, stored)

    scores = result.get("test", {})
    if release == FIRST and 0 < scores.get("rows", 0) - sum(g["rows"] for g in scores.get("groups", [])) < 5:
        # That line gave away the scores of the few other rows.
        del scores["groups"]
    assert members(result) - members(out.result) == set()
    assert members(stored.model) - members(out.model) == set()
    assert out.model["format_version"] == stored.model["format_version"]
    if release != FIRST:
        parts = ("rows", "features", "training", "test", "cross_validation", "inference")
        assert_keeps(out.result, {part: result[part] for part in parts if part in result}, 1e-4)


@each_job_file
def test_job_in_a_stored_result_runs_again(release, name, tmp_path):
    stored = release.output(name)
    folder = shutil.copytree(release.inputs, tmp_path / "inputs")
    (folder / "again.yaml").write_text(json.dumps(stored.result["job"]))
    assert_same_answer(run(tmp_path / "out", "again.yaml", cwd=folder, status=exit_status(stored)), stored)


@pytest.mark.parametrize(
    ("release", "name", "rows"),
    [
        case(FIRST, "sites", "site-1.libsvm"),
        case(FIRST, "table", "table.csv"),
        case(FIRST, "ranking", "table.csv"),
        *(case(SECOND, name, "new.csv") for name in JOB_FILES[SECOND] if name != "kept-intercepts"),
        case(SECOND, "one-site", "new.csv"),
    ],
)
def test_model_predicts_the_same(release, name, rows):
    folder = release.output(name).folder
    text = dgdmax("predict", "--model", folder / "model.json", "--data", release.inputs / rows).stdout
    found, stored = (
        pd.read_csv(file, dtype={"label": str}) for file in (io.StringIO(text), folder / "predictions.csv")
    )
    assert list(found) == list(stored)
    for column in stored:
        assert list(found[column]) == close_to(list(stored[column])), column
