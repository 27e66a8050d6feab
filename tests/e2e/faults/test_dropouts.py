"""Runs that go on without a site."""

import os
import signal
import urllib.request

import pytest
from clinics import audit, patients, write_clinics, write_table
from processes import Fleet, last_round
from program import Output, dgdmax, free_port, run, wait_until
from site_files import data_flags

SLOW = ["--eta-x", 1e-5, "--tol", 0, "--max-rounds", 10**9, "--checkpoint-every", 20]
MASKED = ["--ignore", "name", "--secure-aggregation"]


@pytest.mark.parametrize("transport", ["grpc", "memory"])
@pytest.mark.parametrize("job", ["", "--problem group-dro --standardize", "--secure-aggregation"])
def test_without_gives_the_bytes_of_a_job_on_the_others(sites, tmp_path, job, transport):
    job = [*job.split(), "--transport", transport, "--topology", "complete"]
    done = dgdmax("run", *job, *data_flags(sites), "--without", 1, "--out", tmp_path / "out")
    out = Output(tmp_path / "out")
    assert out.model_bytes == run(tmp_path / "fresh", *job, *data_flags(sites[:1] + sites[2:])).model_bytes
    assert "Without agent 1 from round 0" in done.stdout
    assert (out.result["agents"], out.result["rows"], out.result["lost_agents"][0]["id"]) == (3, 120, 1)


def test_an_objective_stays_with_its_site(tmp_path):
    job = ["--problem", "quadratic", "--topology", "complete", "--transport", "memory", "--agents", 3]
    models = {run(tmp_path / str(id), *job, "--without", id).model_bytes for id in range(3)}
    assert len(models) == 3


@pytest.mark.parametrize(
    "flags, cause",
    [
        (
            "--topology line --without 1",
            "--without: the graph is disconnected; its 2 components are {0}, {2, 3}",
        ),
        ("--without 0 --without 2", "components are {1}, {3}"),
        ("--without 4", "the ids are 0 to 3"),
        ("--agents 1 --without 0", "no agent remains"),
        ("--min-agents 4 --without 0", "only 3 agents take part"),
        ("--secure-aggregation --without 0 --without 1", "needs at least three agents, and there are 2"),
        ("--secure-aggregation --min-agents 2", "needs at least three agents, and --min-agents is 2"),
    ],
)
def test_impossible_wishes(tmp_path, flags, cause):
    assert cause in dgdmax("run", *flags.split(), "--out", tmp_path, status=2).stderr


def test_a_finished_run_is_not_resumed_without_a_site(sites, tmp_path):
    job = [*data_flags(sites), "--transport", "memory", "--resume", "--out", tmp_path]
    dgdmax("run", *job)
    assert "--without was [] and is now [2]" in dgdmax("run", *job, "--without", 2, status=2).stderr


@pytest.mark.parametrize("leaver", range(3))
def test_a_run_goes_on_from_its_model_and_ends_as_a_fresh_job_would(processes, tmp_path, leaver):
    """One of the three is the root. The leaver alone has the first category, and far larger numbers."""
    files = write_clinics(tmp_path)
    rows = patients(leaver, ward=lambda row: "annexe")
    write_table(files[leaver], [[name, 3 * age, *rest] for name, age, *rest in rows])
    job = ["--ignore", "name", "--standardize", "--method", "gdmax-qn", "--beta-x", 0]
    fleet = Fleet(processes, files, *job, "--resume", "--min-agents", 2, "--rejoin-wait", 2)
    for number in range(3):
        fleet.start_agent(number, "--stay")
    fleet.start_coordinator("--max-rounds", 10)
    fleet.coordinator.ends_with(3)
    before = fleet.output.result
    scores_before = dgdmax(
        "predict", "--model", fleet.output.folder / "model.json", "--data", files[leaver - 1]
    ).stdout

    fleet.agents.pop(leaver).kill()
    # As if the coordinator had died right after its checkpoint.
    for name in ("model.json", "result.json"):
        (fleet.output.folder / name).unlink()
    fleet.start_coordinator("--max-rounds", 10)
    fleet.coordinator.ends_with(3)
    scores = dgdmax(
        "predict", "--model", fleet.output.folder / "model.json", "--data", files[leaver - 1]
    ).stdout
    assert probabilities(scores) == pytest.approx(probabilities(scores_before), abs=1e-12)
    assert "annexe" not in fleet.output.model_bytes.decode()

    fleet.start_coordinator()
    fleet.coordinator.ends_with(0)
    fresh = run(tmp_path / "fresh", *job, *data_flags(files[:leaver] + files[leaver + 1 :]))
    result = fleet.output.result
    assert result["objective"] == pytest.approx(fresh.result["objective"], abs=1e-9)
    assert fleet.output.model["schema"] == fresh.model["schema"]
    assert (result["rows"], result["lost_rows"], result["agents"]) == (80, 40, 2)
    assert [(lost["id"], lost["round"]) for lost in result["lost_agents"]] == [(leaver, 10)]
    assert result["x_gradients"] > before["x_gradients"]
    assert "40 rows were lost" in fleet.coordinator.log
    assert audit(fleet, (leaver + 1) % 3, "job")[-1]["left_out"] == [leaver]


def probabilities(predictions):
    return [float(line.split(",")[-1]) for line in predictions.splitlines()[1:]]


def test_observers_are_told_and_a_late_site_is_turned_away(processes, sites):
    page = f"127.0.0.1:{free_port()}"
    fleet = Fleet(
        processes, sites, *SLOW, "--min-agents", 3, "--rejoin-wait", 0.5, "--metrics-listen", page
    ).start()
    fleet.wait_for_round(100)
    fleet.agents[2].kill()
    wait_until(lambda: "going on from the model" in fleet.coordinator.log, "the new plan")
    fleet.wait_for_round(last_round(fleet.output.folder) + 100)

    def fetch(path):
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            f"http://{page}{path}"
        ) as reply:
            return reply.read().decode()

    samples = [
        "dgdmax_agents 3",
        "dgdmax_lost_agents 1",
        "dgdmax_lost_rows 40",
        'dgdmax_lost_info{agent="2"} 1',
    ]
    assert set(samples) <= set(fetch("/metrics").splitlines())
    assert "Without agent 2 from round" in fetch("/")
    fleet.start_agent(2)
    fleet.agents[2].ends_with(3)
    assert "the job goes on without it" in fleet.agents[2].log

    fleet.agents[1].kill()
    fleet.coordinator.ends_with(1)
    assert "--min-agents 3 would not remain" in fleet.coordinator.log
    rounds = [check["round"] for check in fleet.output.trace]
    assert rounds == sorted(set(rounds))


def test_a_finished_model_is_not_replaced_by_one_of_fewer_sites(processes, sites):
    fleet = Fleet(processes, sites, "--method", "auto", "--resume", "--min-agents", 3, "--rejoin-wait", 0.1)
    fleet.start("--stay").coordinator.ends_with(0)
    model = fleet.output.model_bytes
    fleet.agents[3].kill()
    fleet.start_coordinator("--start-wait", 2)
    fleet.coordinator.ends_with(1)
    assert "finished model stays" in fleet.coordinator.log and fleet.output.model_bytes == model


def test_a_loss_that_the_others_refuse_is_forgotten(processes, sites, tmp_path):
    (tmp_path / "policy.yaml").write_text("min_agents: 4\n")
    flags = ["--stay", "--policy", tmp_path / "policy.yaml"]
    fleet = Fleet(processes, sites, *SLOW, "--resume", "--min-agents", 3).start(*flags)
    fleet.wait_for_round(40)
    for party in (fleet.coordinator, fleet.agents[3]):
        party.kill()
    fleet.start_coordinator("--rejoin-wait", 0.5)
    fleet.coordinator.ends_with(2)
    assert "(min_agents)" in fleet.coordinator.log
    fleet.start_agent(3, *flags)
    fleet.start_coordinator("--max-rounds", 10)
    fleet.coordinator.ends_with(3)
    assert fleet.output.result["rounds"] >= 20 and fleet.output.result["agents"] == 4


def test_a_loss_that_splits_the_graph_names_its_parts(processes, sites):
    fleet = Fleet(
        processes, sites, *SLOW, "--topology", "line", "--min-agents", 2, "--rejoin-wait", 0.5
    ).start()
    fleet.wait_for_round(40)
    fleet.agents[2].kill()
    fleet.coordinator.ends_with(1)
    assert (
        "without agent 2, the graph is disconnected; its 2 components are {0, 1}, {3}"
        in fleet.coordinator.log
    )


def test_run_goes_on_without_a_child_that_it_may_not_restart(processes, sites, tmp_path):
    out = Output(tmp_path / "out")
    started = processes.start(
        "run", "run", *SLOW, *data_flags(sites), "--min-agents", 3, "--max-restarts", 0, "--out", out.folder
    )
    started.wait_for_round(out.folder, 40)
    os.kill(started.agents()[0], signal.SIGKILL)
    wait_until(lambda: "going on from the model" in started.log, "the new plan")
    started.wait_for_round(out.folder, last_round(out.folder) + 40)
    started.signal(signal.SIGTERM)
    started.ends_with(3)
    assert out.result["rows"] == 120 and "--max-restarts" in out.result["lost_agents"][0]["reason"]


class TestUnderMasks:
    @pytest.fixture
    def fleet(self, processes, tmp_path):
        return Fleet(processes, write_clinics(tmp_path, 4), *MASKED, "--overwrite")

    def start_agents(self, fleet, agreeing, numbers=range(4)):
        for number in numbers:
            policy = fleet.processes.folder / f"policy-{number}.yaml"
            policy.write_text("allow_dropouts: true\n" if number in agreeing else "min_rows: 1\n")
            fleet.start_agent(number, "--stay", "--policy", policy)
            wait_until(lambda number=number: "listening" in fleet.agents[number].log, "the agent")

    def refusal(self, fleet, *flags):
        fleet.start_coordinator(*flags)
        fleet.coordinator.ends_with(2)
        return fleet.coordinator.log.splitlines()[-1]

    def sums_sent(self, fleet, numbers=range(4)):
        logged = [number for number in numbers if (fleet.state(number) / "audit.jsonl").exists()]
        return [line for number in logged for line in audit(fleet, number, "sent") if line["masked"]]

    @pytest.mark.parametrize(
        "flags, objector", [("--min-agents 3", 3), ("--without 3", 0), ("--without 3", 3)]
    )
    def test_every_policy_must_agree_before_the_first_sum(self, fleet, flags, objector):
        self.start_agents(fleet, agreeing=set(range(4)) - {objector})
        assert f"agent {objector}: its policy refuses the job (allow_dropouts)" in self.refusal(
            fleet, *flags.split()
        )
        assert self.sums_sent(fleet) == []

    def test_the_others_speak_for_an_absent_site(self, fleet):
        self.start_agents(fleet, agreeing={0, 1, 2})
        fleet.start_coordinator()
        fleet.coordinator.ends_with(0)
        fleet.agents[3].kill()
        sums = self.sums_sent(fleet)
        assert "(allow_dropouts): agent 3 is left out" in self.refusal(fleet, "--without", 3)
        assert self.sums_sent(fleet) == sums != []

        self.start_agents(fleet, agreeing={3}, numbers=[3])
        for flags in ([], ["--without", 3]):
            fleet.start_coordinator(*flags)
            fleet.coordinator.ends_with(0)

    def test_nor_may_the_job_without_it_come_first(self, fleet):
        self.start_agents(fleet, agreeing={0, 1, 2}, numbers=range(3))
        fleet.start_coordinator("--without", 3)
        fleet.coordinator.ends_with(0)
        sums = self.sums_sent(fleet)
        self.start_agents(fleet, agreeing=(), numbers=[3])
        assert "(allow_dropouts): agent 3 was left out of an earlier masked job" in self.refusal(fleet)
        assert self.sums_sent(fleet, range(3)) == sums

    def test_three_sites_with_rows_must_remain(self, fleet):
        write_table(fleet.files[0], [])
        self.start_agents(fleet, agreeing=range(4))
        assert "needs three agents with rows, and 2 have any" in self.refusal(fleet, "--without", 3)
