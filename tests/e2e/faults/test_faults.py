"""Real processes are killed, frozen and signalled, and the model comes out the same."""

import os
import random
import resource
import shutil
import signal
import time

import pytest
from disturbed_runs import QUICK, assert_same_run, start_run
from processes import Fleet, is_alive, last_round
from program import run, wait_until
from site_files import data_flags

# Steps this small leave the model moving in every round, so that one lost round would show.
ROUNDS = 2000
JOB = ["--eta-x", 1e-4, "--tol", 0, "--max-rounds", ROUNDS]
ENDLESS = ["--eta-x", 1e-4, "--tol", 0, "--max-rounds", 10**9]


@pytest.fixture(scope="module")
def undisturbed(sites, tmp_path_factory):
    return run(tmp_path_factory.mktemp("calm"), *data_flags(sites), *JOB, "--transport", "memory", status=3)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP, signal.SIGTERM])
def test_run_replaces_a_child(processes, sites, undisturbed, number):
    process, output = start_run(processes, sites, *JOB, *QUICK)
    os.kill(process.agents()[2], number)
    process.ends_with(3)
    assert_same_run(output, undisturbed)
    assert "restarting agent 2" in process.log
    assert output.result["recoveries"] >= 1


def test_run_that_may_not_restart_names_the_agent_and_leaves_no_process(processes, sites, undisturbed):
    process, output = start_run(processes, sites, *JOB, *QUICK, "--max-restarts", 0)
    children = process.agents()
    assert len(children) == 4
    os.kill(children[1], signal.SIGKILL)
    process.ends_with(1)
    assert "agent 1 was killed by signal 9" in process.log
    assert not any(map(is_alive, children.values()))
    assert output.result["status"] == "failed"
    assert not (output.folder / "model.json").exists()
    assert_same_run(run(output.folder, *data_flags(sites), *JOB, "--resume", status=3), undisturbed)


def test_children_of_a_killed_run_exit_and_it_resumes(processes, sites, undisturbed):
    process, output = start_run(processes, sites, *JOB, *QUICK)
    children = process.agents()
    os.kill(children[0], signal.SIGSTOP)
    process.signal(signal.SIGKILL)
    wait_until(lambda: not any(map(is_alive, children.values())), "the children to exit", timeout=3)
    assert_same_run(run(output.folder, *data_flags(sites), *JOB, "--resume", status=3), undisturbed)


def test_frozen_coordinator_picks_its_agents_up_again(processes, sites, undisturbed):
    process, output = start_run(processes, sites, *JOB, *QUICK)
    process.signal(signal.SIGSTOP)
    time.sleep(3)
    process.signal(signal.SIGCONT)
    process.ends_with(3)
    assert_same_run(output, undisturbed)


@pytest.mark.parametrize(("number", "send"), [(signal.SIGINT, os.killpg), (signal.SIGTERM, os.kill)])
def test_signal_stops_at_a_check_and_keeps_the_work(processes, sites, undisturbed, number, send):
    process, output = start_run(processes, sites, *JOB)
    send(process.pid, number)
    process.ends_with(3)
    stopped_at = output.result["rounds"]
    assert output.result["status"] == "interrupted"
    assert stopped_at % 10 == 0 and stopped_at < ROUNDS
    assert output.model["weights"]
    process = processes.start("again", "run", *data_flags(sites), *JOB, "--resume", "--out", output.folder)
    process.ends_with(3)
    assert f"checkpoint of round {stopped_at}" in process.log
    assert_same_run(output, undisturbed)


def test_remote_agent_and_coordinator_restart(processes, sites, undisturbed):
    fleet = Fleet(processes, sites, *JOB, *QUICK).start()
    fleet.wait_for_round(250)
    fleet.agents[3].kill()
    fleet.start_agent(3)
    fleet.wait_for_round(900)
    fleet.coordinator.kill()
    fleet.start_coordinator("--resume")
    fleet.ends_with(3)
    assert_same_run(fleet.output, undisturbed)
    assert fleet.coordinator.log.count("going on from the checkpoint") >= 2


def test_frozen_agent_gives_way_to_its_successor(processes, sites, undisturbed):
    fleet = Fleet(processes, sites, *JOB, *QUICK).start()
    fleet.wait_for_round(250)
    fleet.agents[0].signal(signal.SIGSTOP)
    # As on another machine, since the frozen process still has its folder.
    moved = shutil.copytree(fleet.state(0), processes.folder / "moved")
    fleet.start_agent(0, "--state", moved)
    fleet.ends_with(3)
    assert_same_run(fleet.output, undisturbed)


def test_agent_that_stays_away_ends_the_run(processes, sites):
    fleet = Fleet(processes, sites, *ENDLESS, *QUICK, "--rejoin-wait", 1).start()
    fleet.wait_for_round(20)
    fleet.agents.pop(2).signal(signal.SIGSTOP)
    fleet.ends_with(1)
    assert "agent 2 was lost (silent for 1.5 s) and did not return within 1 s" in fleet.coordinator.log


def test_agents_outwait_a_dead_coordinator_and_exit(processes, sites):
    fleet = Fleet(processes, sites, *ENDLESS)
    fleet.start_coordinator()
    wait_until(lambda: "listening on" in fleet.coordinator.log, "the coordinator")
    for number in range(4):
        fleet.start_agent(number, "--coordinator-wait", 1)
    fleet.wait_for_round(20)
    fleet.coordinator.kill()
    for agent in fleet.agents.values():
        agent.ends_with(1)
        assert "gave up on the coordinator" in agent.log


def test_slow_agent_is_not_a_dead_one(processes, sites, undisturbed, tmp_path):
    pipe = tmp_path / "slow.libsvm"
    os.mkfifo(pipe)
    fleet = Fleet(processes, [*sites[:3], pipe], *JOB, *QUICK).start()
    with open(pipe, "w") as feed:
        time.sleep(4)
        feed.write(sites[3].read_text())
    fleet.ends_with(3)
    assert fleet.output.result["recoveries"] == 0
    assert_same_run(fleet.output, undisturbed)


def test_agent_that_cannot_write_its_checkpoint_says_so(processes, sites):
    fleet = Fleet(processes, sites, *JOB)
    fleet.start_coordinator()
    for number in range(4):
        fleet.start_agent(number)
    resource.prlimit(fleet.agents[1].pid, resource.RLIMIT_FSIZE, (200, 200))
    fleet.coordinator.ends_with(1)
    assert "agent 1: cannot write" in fleet.coordinator.log
    assert "File too large" in fleet.coordinator.log
    assert not list(fleet.state(1).glob("*.partial"))


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, 16))])
def test_storm_of_faults_during_checkpoints_and_recoveries(processes, sites, undisturbed, seed):
    """With a checkpoint at every check, most of the time goes on saving and recovering."""
    draw = random.Random(seed)
    fleet = Fleet(
        processes, sites, *JOB, "--checkpoint-every", 10, "--heartbeat-timeout", 1, "--resume"
    ).start()
    fleet.wait_for_round(10)
    for _ in range(8):
        if last_round(fleet.output.folder) > ROUNDS / 2:
            break
        number = draw.randrange(-1, 4)
        victim = fleet.coordinator if number < 0 else fleet.agents[number]
        if draw.random() < 0.3:
            victim.signal(signal.SIGSTOP)
            time.sleep(draw.uniform(0.2, 1.8))
            victim.signal(signal.SIGCONT)
        else:
            victim.kill()
            fleet.start_coordinator() if number < 0 else fleet.start_agent(number)
        time.sleep(draw.uniform(0, 0.5))
    fleet.ends_with(3)
    assert_same_run(fleet.output, undisturbed)
