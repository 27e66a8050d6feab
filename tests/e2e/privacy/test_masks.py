"""--secure-aggregation, with real processes. The unit tests look into the messages."""

import random

import pytest
from clinics import audit, coordinator_knows, serve, write_clinics, write_table
from objective_scripts import script
from processes import Fleet
from program import Output, dgdmax, run
from site_files import data_flags, write_sites

MASKED = ["--secure-aggregation"]
IN_MEMORY = ["--transport", "memory"]
# Steps this small leave the model moving in every round.
SLOW = ["--eta-x", 1e-4, "--tol", 0, "--max-rounds", 1500, "--checkpoint-every", 100, *MASKED]


@pytest.mark.parametrize(
    "job",
    [
        "--problem drlr --method gdmax-qn --beta-x 0 --tol 1e-9",
        "--problem drlr --method gdmax-qn --l1 0.01 --standardize --holdout 0.2",
        "--problem drlr --method gdmax",
        "--problem group-dro --method gdmax-qn",
        "--problem group-dro --method gdmax",
        "--problem group-dro --method gda --site-figures",
        "--problem auc --method gdmax-qn",
        "--problem auc --method gda",
        "--problem quadratic --method gdmax-qn --tol 1e-9",
        "--problem quadratic --method gda",
    ],
)
def test_the_answer_is_the_unmasked_one_on_both_transports_and_any_graph(tmp_path, sites, job):
    flags = [*job.split(), *(["--agents", 4] if "quadratic" in job else data_flags(sites))]
    plain = run(tmp_path / "plain", *flags, *IN_MEMORY)
    masked = run(tmp_path / "masked", *flags, *MASKED, "--topology", "star")
    assert masked.result["stationarity"] <= (1e-9 if "1e-9" in job else 1e-6)
    assert masked.result["objective"] == pytest.approx(plain.result["objective"], abs=1e-9)
    assert masked.model["weights"] == pytest.approx(plain.model["weights"], abs=1e-3)
    assert (
        run(tmp_path / "again", *flags, *MASKED, *IN_MEMORY, "--topology", "star").model_bytes
        == masked.model_bytes
    )


def test_an_objective_of_ones_own(tmp_path):
    script("plain", "run", "--agents", 3, *MASKED, "--out", tmp_path / "masked")
    script("plain", "run", "--agents", 3, "--out", tmp_path / "plain")
    expected = Output(tmp_path / "plain").model["weights"]
    assert Output(tmp_path / "masked").model["weights"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("scales", [(1e-9, 1e12), (1e-140, 1e90)])
@pytest.mark.parametrize("flags", [[], ["--standardize"]])
def test_columns_of_any_size(tmp_path, scales, flags):
    draw = random.Random(5)
    files = []
    for site in range(3):
        rows = [[draw.gauss(row % 2, 1) * scale for scale in scales] + [row % 2] for row in range(50)]
        files.append(write_table(tmp_path / f"{site}.csv", rows, ["tiny", "huge", "y"]))
    job = [*data_flags(files), *flags, *IN_MEMORY, "--method", "gdmax-qn", "--max-rounds", 200]
    plain = run(tmp_path / "plain", *job, status=None)
    masked = run(tmp_path / "masked", *job, *MASKED, status=None)
    assert masked.result["status"] == plain.result["status"]
    assert masked.result["objective"] == pytest.approx(plain.result["objective"], rel=1e-9)
    assert masked.result["objective"] < 0.69


@pytest.mark.parametrize(
    "flags, reason",
    [
        ("--method dgdmax", "gossip"),
        ("--method gt-gda", "gossip"),
        ("--dual shared", "a number for each row"),
        ("--method gda", "a number for each row"),
        ("--agents 2", "at least three agents"),
        ("--problem group-dro --method gda", "--site-figures"),
    ],
)
def test_what_cannot_be_masked_is_refused_with_the_reason(tmp_path, sites, flags, reason):
    error = dgdmax("run", "--data", sites[0], *flags.split(), *MASKED, "--out", tmp_path, status=2).stderr
    assert reason in error


def test_agents_without_rows_hide_nobody(processes, tmp_path):
    files = [
        *write_clinics(tmp_path, 2),
        write_table(tmp_path / "unlabelled.csv", [["a", 1, 2, 0, "east", ""]]),
    ]
    fleet = serve(
        processes, files, "--columns age --label ill --drop-unlabelled --secure-aggregation", status=2
    )
    assert "three agents with rows" in fleet.coordinator.log
    assert not any(line["kind"] == "label-counts" for line in audit(fleet, 0, "sent"))


def test_nothing_is_reported_by_site_unless_the_job_asks(processes, tmp_path):
    files = write_clinics(tmp_path)
    job = "--columns age --label ill --problem group-dro --holdout 0.3 --secure-aggregation"
    quiet = serve(processes, files, job)
    assert "clinic-" not in coordinator_knows(quiet)
    assert not {"sites", "groups"} & {*quiet.output.result, *quiet.output.result["test"]}
    assert "not signed" in quiet.coordinator.log and "not signed" in quiet.agents[0].log
    asked = serve(processes, files, job + " --site-figures").output.result
    assert len(asked["groups"]) == len(asked["test"]["sites"]) == 3


def test_faults_and_resume_change_nothing(processes, tmp_path, sites):
    calm = run(tmp_path / "calm", *data_flags(sites), *SLOW, *IN_MEMORY, status=3)
    fleet = Fleet(processes, sites, *SLOW, "--heartbeat-timeout", 1.5).start()
    fleet.wait_for_round(250)
    fleet.agents[2].kill()
    fleet.start_agent(2)
    fleet.wait_for_round(600)
    fleet.coordinator.kill()
    fleet.start_coordinator("--resume")
    fleet.ends_with(3)
    assert fleet.output.model_bytes == calm.model_bytes
    assert sum(line["kind"] == "mask-keys" for line in audit(fleet, 0, "sent")) >= 3


def test_a_sweep_compares_the_methods_that_can_be_masked(tmp_path, sites):
    dgdmax("sweep", *data_flags(sites), "--problem", "auc", *MASKED, "--out", tmp_path)
    assert "gdmax-qn" in (tmp_path / "sweep.csv").read_text()
    dgdmax("sweep", *data_flags(sites), *MASKED, "--out", tmp_path / "drlr")


def test_a_thousand_agents_converge(tmp_path):
    [rows] = write_sites(tmp_path, sites=1, rows=10_000)
    job = ["--data", rows, "--agents", 1000, "--topology", "erdos-renyi", *IN_MEMORY]
    masked = run(tmp_path / "masked", *job, *MASKED, "--positive", 1, "--negative", -1)
    plain = run(tmp_path / "plain", *job, "--method", "gdmax-qn")
    assert masked.result["objective"] == pytest.approx(plain.result["objective"], abs=1e-10)
