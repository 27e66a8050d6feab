"""dgdmax.run: jobs, their results, kits, and stopping them."""

import html
import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest
from clinics import write_clinics
from outcomes import saved
from package import dgdmax
from processes import is_alive
from program import PACKAGES, PROGRAM, ROOT, Output, free_port, run, wait_until
from program import dgdmax as command
from site_files import data_flags

ENDLESS = {"eta_x": 1e-7, "tol": 0, "max_rounds": 10**9}


def test_a_job_file_with_keys_gives_the_commands_files(sites, tmp_path):
    (tmp_path / "job.yaml").write_text("robustness: 3\ntopology: line\n")
    out = run(tmp_path / "command", tmp_path / "job.yaml", *data_flags(sites), "--topology", "star")
    result = dgdmax.run(tmp_path / "job.yaml", data=sites, topology="star", l1=None, out=tmp_path / "python")
    own = Output(tmp_path / "python")
    assert result.model_json.encode() == own.model_bytes == out.model_bytes
    assert result.converged and result.result == own.result and result.result["job"]["transport"] == "grpc"
    written = pd.read_csv(own.folder / "trace.csv")
    pd.testing.assert_frame_equal(result.trace, written, check_dtype=False, atol=1e-6)
    assert result.report_html == (own.folder / "report.html").read_text()
    assert list(result.model.coef_[0]) == out.model["weights"] and result.coefficients is None


def test_frames_for_each_site_or_for_all(outcomes, tmp_path):
    rows = outcomes[0][["site", "a", "b", "ill"]]
    by_site = {name: part.drop(columns="site") for name, part in rows.groupby("site")}
    path = saved(rows, tmp_path / "rows.csv")
    out = run(tmp_path / "out", "--data", path, "--test", path, "--split-by", "site", "--method", "auto")
    for given in (
        {"data": by_site, "test": by_site},
        {"data": by_site, "test": by_site, "transport": "memory"},
        {"data": rows, "test": path, "split_by": "site"},
        {"data": path, "test": rows, "split_by": "site", "transport": "memory"},
    ):
        result = dgdmax.run(method="auto", **given)
        assert result.result["test"] == out.result["test"]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (lambda rows: {"data": rows.to_numpy()}, "must be a path or a DataFrame"),
        (lambda rows: {"data": [rows, rows], "test": rows}, "test must have rows for each site"),
        (lambda rows: {"data": rows, "listen": "127.0.0.1:0"}, "each agent has its own data"),
        (lambda rows: {"data": rows, "problem": "quadratic"}, "only a linear model"),
        (lambda rows: {"data": rows[:0]}, "no rows"),
        (lambda rows: {"data": [rows, rows[["b", "ill"]]]}, "site 1: column 'a' is missing"),
        (lambda rows: {"data": []}, "data is an empty list"),
        (lambda rows: {"data": {1: rows, "1": rows}}, "the same name as text"),
        (lambda rows: {"job": rows}, "rows go in data="),
        (lambda rows: {"kit": ROOT, "test": "rows.csv"}, "each agent has its own data, test"),
        (lambda rows: {"objective": print, "problem": "glm"}, "would not use the objective"),
        (lambda rows: {"weights": rows.a}, "weights is a job key that takes one value"),
        (lambda rows: {"data": "absent.csv"}, "absent.csv"),
        (lambda rows: {"kit": ROOT}, "cannot read .*kit.yaml"),
        (lambda rows: {"kit": ROOT / "tests/fixtures/release-f2e18ac/kits/agent-0"}, "the kit of agent-0"),
    ],
)
def test_bad_arguments(outcomes, given, cause):
    with pytest.raises(ValueError, match=cause):
        dgdmax.run(**given(outcomes[0][["a", "b", "ill"]]))


def test_frames_take_the_place_of_a_job_files_rows(outcomes, tmp_path):
    rows = outcomes[0][["a", "b", "ill"]]
    (tmp_path / "job.yaml").write_text("data: absent.csv\ntest: absent.csv\ntransport: memory\n")
    assert dgdmax.run(tmp_path / "job.yaml", data=rows, test=rows[:90]).result["test"]["rows"] == 90


def test_rows_are_not_copied_into_the_working_folder_for_want_of_another(sites, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path / "absent"))
    with pytest.raises(ValueError, match="TMPDIR names no folder"):
        dgdmax.run(data=sites[0])


def test_a_files_error_reaches_a_caller_that_ignores_its_children(outcomes):
    before = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    try:
        with pytest.raises(ValueError, match="nope"):
            dgdmax.run(data=outcomes[1], label="nope")
    finally:
        signal.signal(signal.SIGCHLD, before)


def test_a_dict_names_its_sites_however_many_and_in_any_order(outcomes, tmp_path):
    rows = outcomes[0][["a", "b", "ill"]]
    paths = {name: saved(rows[:size], tmp_path / name) for name, size in (("north", 50), ("south", 90))}
    scores = dgdmax.run(data=paths, test=dict(reversed(paths.items()))).result["test"]["sites"]
    assert [(site["name"], site["rows"]) for site in scores] == [("north", 50), ("south", 90)]
    (tmp_path / "job.yaml").write_text("data: absent.csv\n")
    assert dgdmax.run(tmp_path / "job.yaml", data={"north": rows}).result["agents"] == 1


def test_the_demo_data_is_not_used_in_silence():
    with pytest.warns(dgdmax.DataWarning, match="demo data"):
        dgdmax.run(method="auto", transport="memory")


def test_python_ends_cleanly_while_a_daemon_thread_fits(tmp_path):
    script = f"""
import dgdmax, os, threading, time
threading.Thread(target=dgdmax.run, kwargs={ENDLESS | {"out": "out"}}, daemon=True).start()
while not os.path.exists("out/trace.csv"):
    time.sleep(0.01)
"""
    settings = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": PACKAGES}, "timeout": 120}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, **settings)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_dry_run_describes_the_data():
    result = dgdmax.run(
        data=dgdmax.demo_data().rename(columns={"age": "<b>"}), dry_run=True, transport="memory"
    )
    assert "<b>" in repr(result) and "&lt;b&gt;" in result._repr_html_() and not hasattr(result, "model")


def test_a_notebook_gets_the_report_in_a_frame_of_its_own():
    result = dgdmax.run(data=dgdmax.demo_data(), method="auto", transport="memory")
    start, content = result._repr_html_().removesuffix('"></iframe>').split(' srcdoc="')
    assert f"{html.escape(result.summary())}</pre><iframe sandbox " in start and '"' not in content
    assert html.unescape(content) == result.report_html


def test_a_progress_bar_only_when_asked(capfd):
    dgdmax.run(data=dgdmax.demo_data(), method="auto")
    assert capfd.readouterr() == ("", "")
    rounds = dgdmax.run(data=dgdmax.demo_data(), method="auto", progress=True).result["rounds"]
    last = capfd.readouterr().err.split("\r")[-1]
    assert last.startswith("100%") and f"round {rounds}," in last


def test_the_progress_bar_takes_the_limit_from_a_job_file(tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr("dgdmax._progress.ProgressBar.show", lambda _, check, *stop: shown.append(stop))
    (tmp_path / "job.yaml").write_text("tol: 0.01\nmax_rounds: 777\n")
    dgdmax.run(tmp_path / "job.yaml", data=dgdmax.demo_data(), transport="memory", progress=True)
    assert set(shown) == {(0.01, 777)}


def test_the_tables_have_the_numbers_of_result_json():
    job = {"split_by": "plant", "problem": "group-dro", "holdout": 0.2, "method": "auto"}
    result = dgdmax.run(data=dgdmax.demo_data(), transport="memory", **job)
    found, tables = result.result, result.tables
    assert tables["groups"].to_dict("records") == found["groups"]
    assert tables["test_sites"].to_dict("records") == found["test"]["sites"]
    assert tables["test_calibration"].to_dict("records") == found["test"]["calibration_bins"]
    assert tables["test"].auc.item() == found["test"]["auc"]
    assert "coefficients" not in tables and result.coefficients is None
    assert (result.total_seconds, result.total_passes) == (found["total_seconds"], found["total_passes"])


def test_one_job_after_another_on_a_kits_standing_agents(processes, tmp_path):
    files, kits = write_clinics(tmp_path), tmp_path / "kits with spaces"
    job = ["--label", "ill", "--columns", "age,bmi", "--secure-aggregation", "--method", "auto"]
    hosts = [f"--host=127.0.0.1:{free_port()}" for _ in files]
    command(
        "init", *job, f"--coordinator=127.0.0.1:{free_port()}", *hosts, "--program", PROGRAM, "--out", kits
    )
    for number, file in enumerate(files):
        processes.start(number, "--data", file, "--stay", program=kits / f"agent-{number}/run")
    with pytest.raises(ValueError, match=r"its policy refuses the job \(columns\)"):
        dgdmax.run(kit=kits / "coordinator", columns=["age", "hiv"])
    for robustness in (0, 5):
        expected = run(tmp_path / str(robustness), *data_flags(files), *job, "--robustness", robustness)
        result = dgdmax.run(kit=kits / "coordinator", robustness=robustness)
        assert (
            result.model_json.encode() == expected.model_bytes == Output(kits / "agent-1/state").model_bytes
        )
    assert not (kits / "coordinator/out").exists()


@pytest.fixture
def kit(tmp_path):
    """The coordinator's kit of the first release, with keys."""
    kit = shutil.copytree(ROOT / "tests/fixtures/release-f2e18ac/kits/coordinator", tmp_path / "kit")
    command("init", "--target", "keys", "--agents", 3, "--out", tmp_path / "keys")
    for name in ("ca.crt", "tls.crt", "tls.key"):
        shutil.copy(tmp_path / "keys/coordinator" / name, kit)
    return kit


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_kit_of_the_first_release_is_read(kit, encoding):
    for name in ("kit.yaml", "run"):
        (kit / name).write_text((kit / name).read_text(), encoding, newline="\r\n")
    with pytest.raises(RuntimeError, match="agent 0, agent 1, agent 2 did not join"):
        dgdmax.run(kit=kit, listen="127.0.0.1:0", start_wait=0.1)


def test_a_kits_script_means_what_it_means_to_the_shell(kit, monkeypatch):
    (kit / "tls.key").rename(kit.parent / "the site's key")
    monkeypatch.setenv("KEYS", str(kit.parent))
    script = (kit / "run").read_text().replace("./tls.key", '"$KEYS/the site\'s key"')
    script = script.replace("7350", "$port").replace("exec ", "port=0\necho starting\nexec 2>&1\nexec ")
    (kit / "run").write_text(script + "touch after\n")
    with pytest.raises(RuntimeError, match="did not join"):
        dgdmax.run(kit=kit, start_wait=0.1)
    assert not (kit / "after").exists() and not (kit / "out").exists()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("--resume", "'--resume", "the shell cannot run it"),
        ("--resume", "--res\0ume", "it holds a NUL byte"),
        ("exec dgdmax", PROGRAM, "it does not exec the coordinator"),
        ("--listen=", "--listen ", "'127.0.0.1:7350' is no flag"),
    ],
)
def test_a_spoiled_script_is_refused(kit, old, new, cause):
    (kit / "run").write_text((kit / "run").read_text().replace(old, str(new)))
    with pytest.raises(ValueError, match=f"kit/run: {cause}"):
        dgdmax.run(kit=kit)


def descendants(pid):
    return [
        int(child)
        for path in Path(f"/proc/{pid}/task").glob("*/children")
        for child in path.read_text().split()
    ]


@pytest.mark.parametrize("whole_group", [False, True])
@pytest.mark.parametrize(
    "keys",
    [{}, {"transport": "memory"}, {"check_every": 10**9}, {"check_every": 10**9, "transport": "memory"}],
)
def test_ctrl_c_stops_the_run_and_leaves_no_process(processes, tmp_path, keys, whole_group):
    out = tmp_path / "out"
    script = f"""
import dgdmax, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    dgdmax.run(out={str(out)!r}, **{ENDLESS | keys})
except KeyboardInterrupt:
    print("interrupted", flush=True)
    signal.pause()
"""
    python = processes.start(
        "python", "-c", script, program=sys.executable, env=os.environ | {"PYTHONPATH": PACKAGES}
    )
    wait_until(lambda: list(out.glob("state/agent-3/*.checkpoint")), "the first checkpoint")
    agents = descendants(python.pid)
    assert len(agents) == (0 if "transport" in keys else 4)
    (os.killpg if whole_group else os.kill)(python.pid, signal.SIGINT)
    wait_until(lambda: "interrupted" in python.log, "KeyboardInterrupt")
    assert not descendants(python.pid) and not any(map(is_alive, agents))
    assert Output(out).result["status"] == "interrupted"
    assert (out / "model.json").exists() == ("check_every" not in keys)


def test_other_threads_run_during_a_fit(outcomes, tmp_path):
    """With the GIL held, the thread could not see the trace grow, and the fit would never end."""

    class Seen(Exception):
        pass

    def interrupt(*_):
        raise Seen

    def watch():
        trace = tmp_path / "trace.csv"
        wait_until(lambda: trace.exists() and trace.read_text().count("\n") > 3, "three checks")
        os.kill(os.getpid(), signal.SIGUSR1)

    before = signal.signal(signal.SIGUSR1, interrupt)
    watcher = threading.Thread(target=watch)
    watcher.start()
    with pytest.raises(Seen):
        dgdmax.RobustClassifier(method="dgdmax", out=tmp_path, **ENDLESS).fit(
            outcomes[0][["a"]], outcomes[0].ill
        )
    watcher.join()
    signal.signal(signal.SIGUSR1, before)
