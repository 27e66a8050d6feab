"""scripts/experiment, on a few generated rows and rounds."""

import csv
import itertools
import os
import signal
import statistics
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from program import BUILD, ROOT, Output, run, wait_until

ROUNDS = 40
STEPS = ["0.5", "0.1", "0.05", "0.01", "0.005", "0.001"]
# scripts/experiment starts this after installing packages, which the tests have already.
COMMAND = [sys.executable, "-m", "experiments"]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT), "DGDMAX_BUILD": str(BUILD)}


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    """Its name gives it the paper's steps for a9a."""
    random = np.random.default_rng(0)
    features = random.normal(size=(320, 3))
    labels = np.sign(features @ [1, -1, 0] + random.normal(size=320))
    path = tmp_path_factory.mktemp("rows") / "a9a_toy"
    path.write_text(
        "".join(f"{b:.0f} 1:{a[0]} 2:{a[1]} 3:{a[2]}\n" for a, b in zip(features, labels, strict=True))
    )
    return path


def words(name, rows, out, *flags):
    # Twenty agents' checkpoints would take most of the time of some hundred short runs.
    graph = ["--topology", "line", "--agents", "3"] if name == "decentralized" else []
    return [*COMMAND, name, rows, "--out", out, *flags, "--", "--max-rounds", str(ROUNDS), *graph]


def experiment(command, status=0):
    done = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True, timeout=600)
    assert done.returncode == status, done.stderr[-3000:]
    return done


def grid_of(folder, method):
    with open(folder / "sweep.csv") as file:
        return [line for line in csv.DictReader(file) if line["method"] == method]


def texts_of(figure):
    return {element.text for element in ElementTree.parse(figure).iter("{http://www.w3.org/2000/svg}text")}


@pytest.fixture(scope="module")
def decentralized(rows, tmp_path_factory):
    """The folder of an experiment that was interrupted once."""
    out = tmp_path_factory.mktemp("decentralized")
    command = words("decentralized", rows, out)
    # A shell starts a background job, which these tests may be, with SIGINT ignored.
    heeding = ["env", "--default-signal=INT", *command]
    with subprocess.Popen(heeding, env=ENVIRONMENT, stderr=subprocess.DEVNULL) as first:
        wait_until(lambda: len(list(out.glob("*/runs/*"))) > 10, "ten runs")
        first.send_signal(signal.SIGINT)
    assert first.returncode == 3
    experiment(command)
    return out


@pytest.mark.parametrize(
    ("method", "second", "published"),
    [("dgdmax", "eta_lambda", ("0.005", "0.001")), ("dream", "eta_y", ("0.005", "0.001"))],
)
def test_both_methods_try_the_whole_grid_and_the_lowest_finalist_wins(
    decentralized, method, second, published
):
    folder = decentralized / "decentralized-a9a_toy-1"
    grid = {(line["eta_x"], line[second]): line for line in grid_of(folder, method)}
    assert set(grid) == set(itertools.product(STEPS, STEPS))
    finalists = {steps: line for steps, line in grid.items() if line["status"] != "dropped"}
    assert published in finalists and len(finalists) in (3, 4)
    assert {steps[0] for steps, line in grid.items() if int(line["rounds"]) >= ROUNDS // 10} == set(STEPS)

    def level(steps):
        trace = Output(folder / "runs" / grid[steps]["run"]).trace
        return statistics.median(at["stationarity"] for at in trace if 0.9 * ROUNDS <= at["round"] <= ROUNDS)

    winner = min(finalists, key=level)
    assert [steps for steps, line in grid.items() if line["best"] == "1"] == [winner]
    lines = (decentralized / "decentralized.md").read_text().splitlines()
    assert ", ".join(winner) in next(line for line in lines if line.startswith("| a9a_toy | 1 |"))
    seeds = [
        Output(folder / "runs" / grid[winner]["run"].replace("seed=0", f"seed={seed}")) for seed in range(3)
    ]
    assert len({out.trace[0]["objective"] for out in seeds}) == 3


def test_the_figures_name_every_method(decentralized):
    methods = {"D-GDMax", "DREAM", "automatic solver", "gdmax-newton"}
    titles = {f"a9a_toy (320 rows), beta_y = {beta}" for beta in (0.1, 1, 10)}
    assert texts_of(decentralized / "decentralized-rounds.svg") >= {
        "D-GDMax, consensus error",
        *methods,
        *titles,
    }
    assert texts_of(decentralized / "decentralized-seconds.svg") >= methods


def test_a_finished_experiment_runs_nothing_again_and_refuses_another_job(decentralized, rows):
    tables = (decentralized / "decentralized.md").read_text()
    again = experiment(words("decentralized", rows, decentralized))
    assert "at round" not in again.stderr and tables in again.stdout
    other = experiment([*words("decentralized", rows, decentralized), "--alpha", "1"], status=2)
    assert "choose another --out" in other.stderr


def test_full_drops_no_run(rows, tmp_path):
    experiment(words("centralized", rows, tmp_path, "--full"))
    for method, runs in (("gdmax", 6), ("gda", 36)):
        grid = grid_of(tmp_path / "centralized-a9a_toy-0.01", method)
        assert [line["rounds"] for line in grid] == runs * [str(ROUNDS)]
    assert texts_of(tmp_path / "centralized-rounds.svg") >= {"GDMax", "GDA"}


@pytest.fixture(scope="module")
def minibatch(rows, tmp_path_factory):
    out = tmp_path_factory.mktemp("minibatch")
    experiment(words("minibatch", rows, out))
    return out


def test_dream_in_one_exchange_has_the_iterates_of_ten(minibatch, rows, tmp_path):
    folded = Output(minibatch / "minibatch-a9a_toy-1/runs/method=dream,eta_x=0.1,eta_y=0.01,seed=0").trace[-1]
    flags = ["--data", rows, "--beta-y", 1, "--method", "dream", "--eta-x", 0.1, "--eta-y", 0.01]
    flags += ["--max-rounds", int(folded["round"]), "--transport", "memory"]
    plain = run(tmp_path, ROOT / "examples/paper/decentralized.yaml", *flags, status=3).trace[-1]
    for measure in ("objective", "stationarity", "consensus_error"):
        assert folded[measure] == pytest.approx(plain[measure], rel=1e-7)
    assert plain["exchanges"] == 10 * folded["exchanges"] > 0


def test_minibatch_forms_get_more_rounds_for_the_same_rows(minibatch):
    table = [line.split(" | ") for line in (minibatch / "minibatch.md").read_text().splitlines()[4:]]
    rounds = {line[1]: int(line[3]) for line in table}
    assert min(rounds["GT-SRVR"], rounds["DSGDA"]) > rounds["GT-GDA"]
    assert rounds["stochastic DREAM"] > rounds["DREAM"]
    assert all(float(line[-1].rstrip("| ")) >= ROUNDS // 8 * 320 for line in table)
    assert texts_of(minibatch / "minibatch-rows.svg") >= {*rounds, "rows touched"}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["absent"], "absent is no file"),
        (["--", "--method", "gda"], "--method cannot be a job flag"),
        (["--", "--max-rounds", "0"], "at least 1"),
        (["--", "--alpha", "many"], "--alpha"),
    ],
)
def test_bad_input_is_refused(rows, tmp_path, flags, cause):
    assert cause in experiment([*COMMAND, "centralized", "--out", tmp_path, rows, *flags], status=2).stderr
