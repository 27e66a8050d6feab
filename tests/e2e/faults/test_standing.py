"""Agents that serve one job after another, and the safety of their state."""

import os
import resource
import shutil
import signal
from pathlib import Path

import pytest
from clinics import patients, write_clinics, write_table
from processes import Fleet
from program import Output, dgdmax, run, wait_until
from site_files import data_flags

JOB = ["--ignore", "name", "--method", "gdmax-qn"]
ENDLESS = ["--eta-x", 1e-7, "--tol", 0, "--max-rounds", 10**9]


@pytest.fixture
def clinics(tmp_path):
    return write_clinics(tmp_path)


def standing(processes, files, *job):
    fleet = Fleet(processes, files, *job)
    for number in range(len(files)):
        fleet.start_agent(number, "--stay")
    return fleet


def serve(fleet, *flags, status=0):
    fleet.start_coordinator(*flags)
    fleet.coordinator.ends_with(status)


def runs_kept(state):
    return {path.name.split(".")[1] for path in state.glob("*.checkpoint")}


def test_agents_outlive_anothers_error_and_read_their_rows_afresh(processes, clinics, tmp_path):
    fleet = standing(processes, clinics, *JOB, "--overwrite")
    serve(fleet)
    first = fleet.output.model_bytes
    with open(clinics[1], "a") as file:
        file.write("1,2\n")
    serve(fleet, status=2)
    assert Output(fleet.state(0)).model_bytes == first
    write_table(clinics[1], patients(7))
    serve(fleet)
    assert (
        first != fleet.output.model_bytes == run(tmp_path / "fresh", *JOB, *data_flags(clinics)).model_bytes
    )
    for number, agent in fleet.agents.items():
        assert Output(fleet.state(number)).model_bytes == fleet.output.model_bytes
        agent.signal(signal.SIGTERM)
        agent.ends_with(0)


@pytest.mark.parametrize(
    "job",
    [
        "",
        "--method gdmax-newton --standardize",
        "--problem auc",
        "--problem quadratic",
        "--problem quadratic --method gda",
    ],
)
def test_every_site_keeps_the_model(processes, clinics, job):
    job = job.split() + ([] if "quadratic" in job else ["--ignore", "name"])
    fleet = Fleet(processes, clinics, *job, "--max-rounds", 20, "--tol", 0).start()
    fleet.ends_with(3)
    assert {Output(fleet.state(number)).model_bytes for number in range(3)} == {fleet.output.model_bytes}


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGHUP])
def test_agents_outlive_the_coordinator_and_its_run_goes_on(processes, sites, number):
    fleet = standing(processes, sites, *ENDLESS, "--checkpoint-every", 20, "--resume")
    fleet.start_coordinator()
    fleet.wait_for_round(100)
    fleet.coordinator.signal(number)
    fleet.coordinator.ends_with(-number if number == signal.SIGKILL else 3)
    assert not (fleet.state(0) / "model.json").exists()
    serve(fleet, "--max-rounds", 10, status=3)
    assert fleet.output.result["rounds"] >= 80
    assert all(agent.popen.poll() is None for agent in fleet.agents.values())


def test_nohup_still_means_that_a_hangup_is_ignored(processes, sites, tmp_path):
    def nohup():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    started = processes.start(
        "run", "run", *ENDLESS, *data_flags(sites), "--out", tmp_path / "out", preexec_fn=nohup
    )
    started.wait_for_round(tmp_path / "out", 10)
    os.killpg(started.pid, signal.SIGHUP)
    started.wait_for_round(tmp_path / "out", Output(tmp_path / "out").trace[-2]["round"] + 100)


def test_a_state_folder_serves_one_process(processes, clinics):
    fleet = standing(processes, clinics[:1])
    wait_until(lambda: "listening" in fleet.agents[0].log, "the first agent")
    second = [
        "agent",
        "--id",
        1,
        "--coordinator",
        fleet.address,
        "--outbound-only",
        "--state",
        fleet.state(0),
    ]
    assert "is in use by another process" in dgdmax(*second, status=2).stderr


def test_other_jobs_spare_a_live_runs_checkpoints_and_do_not_pile_up(processes, sites, tmp_path):
    fleet = standing(processes, sites[:2])
    fleet.start_coordinator(*ENDLESS, "--checkpoint-every", 20)
    fleet.wait_for_round(100)
    fleet.coordinator.kill()
    [live] = runs_kept(fleet.state(0))
    for number in range(6):
        serve(fleet, "--method", "auto", "--overwrite", "--out", tmp_path / f"out-{number}")
    wait_until(lambda: len(runs_kept(fleet.state(0))) == 5, "the oldest to go")
    assert live in runs_kept(fleet.state(0))
    serve(fleet, *ENDLESS, "--resume", "--max-rounds", 10, status=3)
    assert fleet.output.result["rounds"] >= 80


@pytest.mark.parametrize("changed, stateless", [(0, [2]), (2, [2]), (1, [0, 1, 2])])
def test_resume_keeps_the_model_if_rows_changed_wherever_state_was_lost(
    clinics, tmp_path, changed, stateless
):
    job = [*JOB, *data_flags(clinics), "--transport", "memory", "--resume"]
    out = run(tmp_path / "out", *job)
    model = out.model_bytes
    rows = patients(changed)
    rows[3][2], rows[5][2] = rows[5][2], rows[3][2]
    write_table(clinics[changed], rows)
    for number in stateless:
        shutil.rmtree(out.folder / f"state/agent-{number}")
    error = dgdmax("run", *job, "--out", out.folder, status=2).stderr.splitlines()[-1]
    assert f"agent {changed}" in error and "has changed" in error and out.model_bytes == model

    write_table(clinics[changed], patients(changed))
    assert run(out.folder, *job).model_bytes == model


def test_too_few_open_files_are_refused_at_once(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (28, 28))

    assert "ulimit -n" in dgdmax("run", "--agents", 8, "--out", tmp_path, status=2, preexec_fn=limit).stderr


def footprint(fleet, number):
    process = Path(f"/proc/{fleet.agents[number].pid}")
    status = dict(line.split(":") for line in (process / "status").read_text().splitlines())
    stored = [path for path in fleet.state(number).iterdir() if path.name != "audit.jsonl"]
    return {
        "KiB": int(status["RssAnon"].split()[0]),
        "threads": int(status["Threads"]),
        "descriptors": len(list((process / "fd").iterdir())),
        "files": len(stored),
        "bytes": sum(path.stat().st_size for path in stored),
    }


@pytest.mark.uninstrumented
@pytest.mark.parametrize("jobs", [30, pytest.param(1000, marks=pytest.mark.long)])
def test_many_jobs_leave_an_agent_level(processes, clinics, tmp_path, jobs):
    """With TLS, masks, a direct and a relayed link, and every tenth job refused."""
    keys = tmp_path / "keys"
    dgdmax("init", "--target", "keys", "--agents", 3, "--out", keys)

    def tls(party):
        return [
            f"--tls-{flag}={keys / party / file}"
            for flag, file in [("ca", "ca.crt"), ("cert", "tls.crt"), ("key", "tls.key")]
        ]

    fleet = Fleet(
        processes, clinics, "--secure-aggregation", "--method", "auto", "--relay", *tls("coordinator")
    )
    for number in range(3):
        fleet.start_agent(number, "--stay", *tls(f"agent-{number}"), *["--outbound-only"] * (number > 0))
    samples = []
    for job in range(1, jobs + 1):
        refused = job % 10 == 5
        serve(
            fleet, "--ignore", "nobody" if refused else "name", "--out", tmp_path / "out", status=2 * refused
        )
        shutil.rmtree(tmp_path / "out")
        if job in (max(10, jobs // 10), jobs):
            fleet.start_coordinator("--agents", 4, "--out", tmp_path / "idle", "--overwrite")
            wait_until(
                lambda: fleet.coordinator.log.rpartition("listening on")[2].count("joined") == 3, "all"
            )
            samples.append([footprint(fleet, number) for number in (0, 1)])
            fleet.coordinator.kill()
    print(
        *samples,
        f"audit log: {(fleet.state(0) / 'audit.jsonl').stat().st_size // jobs} bytes a job",
        sep="\n",
    )
    slack = {"KiB": 1024, "threads": 4, "descriptors": 2, "files": 0, "bytes": 64}
    for early, late in zip(*samples, strict=True):
        assert {
            name: late[name] - early[name] for name in slack if late[name] - early[name] > slack[name]
        } == {}
