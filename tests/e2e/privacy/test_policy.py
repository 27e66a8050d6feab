"""A site's policy, the floor without one, the audit log and `disclose`."""

import re

import pytest
from clinics import (
    JOB,
    audit,
    coordinator_knows,
    disclosed,
    kinds_sent,
    patients,
    serve,
    write_clinics,
    write_table,
)
from program import ROOT, dgdmax

POLICY = "labels: [ill]\ngroups: [ward]\ncolumns: [age, bmi]\nmin_cell: 5\nmin_rows: 40\nmin_agents: 3\n"
LIST_PEOPLE = "--problem group-dro --group name --label hiv --ignore name,age,bmi --robustness 0"


@pytest.fixture
def clinics(tmp_path):
    return write_clinics(tmp_path)


def refusing_agents(fleet):
    """A refusal ends the run, which may be before every agent has looked at the job."""
    for agent in fleet.agents.values():
        agent.ends_with(2)
    refusing = [i for i in fleet.agents if not all(line["accepted"] for line in audit(fleet, i, "job"))]
    assert refusing
    return refusing


class TestFloor:
    @pytest.mark.parametrize(
        "job",
        [
            LIST_PEOPLE,
            "--categorical name",
            "--categorical 1 --min-cell 1 --secure-aggregation",
            "--label name --positive person-0-0",
            "--no-header --label 4 --positive 1 --categorical 1",
        ],
    )
    def test_a_job_that_singles_out_rows_is_refused(self, processes, clinics, job):
        fleet = serve(processes, clinics, job, status=2)
        assert "single out rows" in fleet.coordinator.log
        assert not re.search(r"person-(?!0-0\b)", coordinator_knows(fleet))
        assert "no substitute for a policy" in fleet.agents[refusing_agents(fleet)[0]].log

    @pytest.mark.parametrize("line", [2, 17, 39])
    def test_a_row_cannot_be_made_the_header(self, processes, clinics, line):
        fleet = serve(processes, clinics, f"--header-line {line}", status=2)
        assert "single out a row" in fleet.coordinator.log and "person-" not in coordinator_knows(fleet)

    def test_the_operator_can_allow_it(self, processes, clinics):
        fleet = serve(processes, clinics, LIST_PEOPLE, None, "--allow-small-cells")
        assert "person-2-39" in coordinator_knows(fleet)

    @pytest.mark.parametrize(
        "ward, status",
        [
            (lambda row: f"w{row}" if row < 9 else "main", 0),
            (lambda row: f"w{row}" if row < 20 else "main", 0),
            (lambda row: f"w{row}" if row < 21 else "main", 2),
            (lambda row: f"w{row // 2}", 2),
            (lambda row: f"w{row // 3}", 0),
        ],
    )
    def test_its_threshold(self, processes, tmp_path, ward, status):
        files = write_clinics(tmp_path, ward=ward)
        fleet = serve(processes, files, "--ignore name --categorical ward --dry-run", status=status)
        assert ("single out rows" in fleet.coordinator.log) == (status == 2)


class TestPolicy:
    def test_it_changes_no_result(self, processes, clinics):
        job = f"{JOB} --problem group-dro --group ward"
        free = serve(processes, clinics, job).output.model_bytes
        assert serve(processes, clinics, job, POLICY).output.model_bytes == free

    @pytest.mark.parametrize(
        "job, policy, rule",
        [
            (LIST_PEOPLE + " --min-cell 5", POLICY, "labels"),
            ("--problem group-dro --group 1 --ignore 1", "groups: []", "groups"),
            (f"{JOB} --problem group-dro --group hiv", POLICY, "groups"),
            ("--min-cell 5", POLICY, "columns"),
            ("--min-cell 5 --ignore 1,4,5", POLICY, "columns"),
            ("--label 4 --columns 2", "labels: ill", "is no column's name"),
            ("--label 4 --ignore 1", "labels: ill", "labels"),
            ("--ignore 1", "hidden_columns: [name, hiv]", "hidden_columns"),
            ("--ignore 1,5,6", "{labels: last, hidden_columns: name}", "labels"),
            ("--header-line 3", "min_cell: 1", "is one of the data"),
            ("--header-line 3", "{labels: ill, settings: header_line=3}", "labels"),
            ("--ignore name", "hidden_columns: [name, hvi]", "hidden_columns"),
            ("--separator pipe --ignore name", "hidden_columns: name", "hidden_columns"),
            ("--no-header --min-cell 5", POLICY, "labels"),
            ("--format libsvm --min-cell 5", POLICY, "its own log says why"),
            ("--categorical age", "settings: [categorical=bmi]", "settings"),
            ("--label ill --columns age", POLICY, "min_cell"),
            (JOB, "min_rows: 41", "min_rows"),
            (f"{JOB} --holdout 0.2", POLICY, "min_rows"),
            (JOB, "min_agents: 4", "min_agents"),
            (JOB, "require_secure_aggregation: true", "require_secure_aggregation"),
            (JOB, "require_fixed_schema: true", "require_fixed_schema"),
            (JOB, "allow_site_figures: false", "allow_site_figures"),
            (f"{JOB} --secure-aggregation --site-figures", POLICY, "allow_site_figures"),
            (f"{JOB} --holdout 0.2", "allow_resampling: false", "allow_resampling"),
        ],
    )
    def test_a_refusal_names_the_rule_and_nothing_of_the_data(self, processes, clinics, job, policy, rule):
        fleet = serve(processes, clinics, job, policy, status=2)
        assert (rule if " " in rule else f"refuses the job ({rule})") in fleet.coordinator.log
        for word in ("person-", "hiv", "ward", "bmi", "'name'"):
            assert word in job or not re.search(rf"(?<!\w){word}", coordinator_knows(fleet)), word
        for agent in refusing_agents(fleet):
            assert set(kinds_sent(fleet, agent)) <= {"presence", "errors"}

    @pytest.mark.parametrize(
        "job, policy",
        [
            ("--min-cell 5 --ignore name,hiv,ward", POLICY),
            (
                "--ignore name --categorical hiv",
                "{labels: last, hidden_columns: name, settings: categorical=hiv}",
            ),
            ("--ignore name --header-line 1", "hidden_columns: name"),
            (f"{JOB} --site-figures=false", "{allow_site_figures: false, allow_matrices: false}"),
            (f"{JOB} --secure-aggregation --site-figures", "allow_site_figures: true"),
            ("--label HIV --columns Age", "{labels: [ill, hiv], columns: 'age,bmi'}"),
        ],
    )
    def test_what_it_allows_runs(self, processes, clinics, job, policy):
        assert serve(processes, clinics, job, policy).output.result["status"] == "converged"

    @pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
    @pytest.mark.parametrize("end", ["\r\n", "\r"])
    def test_it_holds_however_it_was_saved(self, tmp_path, encoding, end):
        file = write_table(tmp_path / "rows.csv", patients(0), ["name", "age", "größe", "hiv", "ward", "ill"])
        policy = tmp_path / "policy.yaml"
        policy.write_bytes(f"min_rows: 1 # any{end}hidden_columns: [größe]{end}".encode(encoding))
        error = dgdmax("disclose", "--policy", policy, "--data", file, status=2).stderr
        assert "(hidden_columns)" in error and "may not be a feature" in error

    def test_agents_without_rows_do_not_count(self, processes, tmp_path, clinics):
        files = [*clinics[:2], write_table(tmp_path / "unlabelled.csv", [["a", 1, 2, 0, "east", ""]])]
        fleet = serve(processes, files, f"{JOB} --drop-unlabelled", "min_agents: 3", status=2)
        assert "(min_agents)" in fleet.coordinator.log

    def test_another_agents_header_cannot_move_the_label(self, processes, tmp_path, clinics):
        # Without --label, the first agent's last column is the label at all.
        rows = [row[:3] + row[:2:-1] for row in patients(0)]
        write_table(clinics[0], rows, ["name", "age", "bmi", "ill", "ward", "hiv"])
        fleet = serve(processes, clinics, "--ignore name", "labels: last", status=2)
        assert "(labels)" in fleet.coordinator.log
        assert not any("label-counts" in kinds_sent(fleet, agent) for agent in refusing_agents(fleet))

    @pytest.mark.parametrize(
        "text, cause",
        [
            ("labels: [ill]\nmin_cel: 5\n", ":2: unknown key 'min_cel'; did you mean min_cell?"),
            ("min_cell: 5\n\nmin_cell: 1\n", ":3: duplicate key min_cell"),
            ("min_rows: many\n", ":1: min_rows is 'many'"),
            ("min_rows: -1\n", ":1: min_rows is '-1'"),
            ("# rules\ncolumns:\n", ":2: columns has no value"),
            ("labels: [[ill]]\n", ":1: labels takes one value or a list"),
            ("allow_dropouts: maybe\n", ":1: allow_dropouts is 'maybe'"),
            ("settings: [tol=1]\n", ":1: settings has 'tol=1'"),
            ("min_cell: 5\nlabels: ]\n", "bad YAML"),
            ("min_cell: 5\n---\nmin_rows: 9\n", ":3: a policy holds one YAML document"),
            ("min_cell: 5\n\0min_rows: 9\n", ":2: a control character"),
            ("", ":1: the policy has no rule"),
        ],
    )
    def test_a_malformed_one_stops_the_agent(self, tmp_path, text, cause):
        (tmp_path / "policy.yaml").write_text(text)
        flags = ["--id", 0, "--coordinator", "127.0.0.1:1", "--listen", "127.0.0.1:0", "--state", tmp_path]
        error = dgdmax("agent", *flags, "--policy", tmp_path / "policy.yaml", status=2).stderr
        assert cause in error and re.search(r"policy\.yaml:\d", error)


class TestAudit:
    @pytest.mark.parametrize(
        "job", [JOB, "--ignore name --holdout 0.3", f"{JOB} --secure-aggregation --holdout 0.3"]
    )
    def test_it_lists_what_left_and_disclose_said_so_beforehand(self, processes, clinics, job):
        fleet = serve(processes, clinics, job)
        promised = disclosed(*job.split(), "--data", clinics[0])
        for agent in fleet.agents:
            [line] = audit(fleet, agent, "job")
            assert line["accepted"] and line["asked_by"]["coordinator"] == fleet.address
            assert line["job"].get("secure_aggregation", False) == ("--secure" in job)
            assert "out" not in line["job"]
            sent = kinds_sent(fleet, agent)
            assert sent.items() <= promised.items()
            assert sent["column-survey"] == sent["measures"] == ("--secure" in job)
            assert sent["label-names"] is False

    def test_a_site_sees_when_a_job_stops_and_that_a_dry_run_sends_no_gradient(self, processes, clinics):
        job = f"{JOB} --tol 0.01 --max-rounds 7 --dry-run"
        fleet = serve(processes, clinics, job)
        promised = disclosed(*job.split())
        assert "column-survey" in promised and not {"gradient", "scores", "outcome"} & set(promised)
        for agent in fleet.agents:
            [line] = audit(fleet, agent, "job")
            assert [line["job"][key] for key in ("tol", "max_rounds", "dry_run")] == [0.01, 7, True]
            assert kinds_sent(fleet, agent).items() <= promised.items()

    def test_it_is_appended_to_even_after_a_torn_line(self, processes, clinics):
        path = serve(processes, clinics, JOB).state(1) / "audit.jsonl"
        before = path.read_text()[:-20]
        path.write_text(before)
        serve(processes, clinics, JOB)
        assert path.read_text().startswith(before + '\n{"time"')

    def test_an_agent_that_cannot_write_it_takes_no_job(self, processes, clinics):
        (processes.folder / "state-1" / "audit.jsonl").mkdir(parents=True)
        assert "audit.jsonl" in serve(processes, clinics, JOB, status=1).coordinator.log

    def test_disclose_tries_the_policy_on_the_sites_file(self, tmp_path, clinics):
        (tmp_path / "policy.yaml").write_text(POLICY)
        site = ["--policy", tmp_path / "policy.yaml", "--data", clinics[0]]
        assert "The policy accepts this job." in dgdmax("disclose", *JOB.split(), *site).stdout
        refused = dgdmax("disclose", "--min-cell", 5, *site, status=2)
        assert "(columns)" in refused.stderr and "'name'" in refused.stderr
        assert "column-survey" in refused.stdout
        assert "(min_agents)" in dgdmax("disclose", *JOB.split(), *site, "--agents", 2, status=2).stderr


def test_the_manual_lists_all_that_leaves_a_site():
    travels = {
        "Sum": "sum",
        "Matrix": "matrix",
        "Max": "maximum",
        "Exchange": "gossip",
        "Report": "coordinator",
    }
    source = (ROOT / "common/base/purposes.h").read_text()
    listed = re.findall(r'ROW\(\w+, k(\w+), "([\w-]+)", "(.*)"\)', source)
    manual = (ROOT / "docs/security.md").read_text()
    rows = re.findall(r"^\| `([\w-]+)` \| (\w+) \| (.*) \|$", manual, re.M)
    assert [(kind, how, what.replace("`", "")) for kind, how, what in rows] == [
        (kind, travels.get(form, "clear"), what) for form, kind, what in listed
    ]
    jobs = [
        "--steps theory --allow-shared-dual",
        "--problem group-dro --group g",
        "--method auto",
        "--metric matrix",
        "--problem glm --folds 3",
        "--ignore a --missing 9 --row-weight w --positive 1,2 --drop-unlabelled",
        "--choose-robustness --secure-aggregation",
        "--problem quadratic --secure-aggregation",
    ]
    assert {kind for job in jobs for kind in disclosed(*job.split())} == {row[0] for row in rows}


def test_the_manual_has_every_policy_key():
    keys = re.findall(r'\{"(\w+)", &Policy::', (ROOT / "agent/policy/policy.cc").read_text())
    assert len(keys) > 10
    table = (ROOT / "docs/policy.md").read_text().split("\n## ")[1]
    assert set(keys) == set(re.findall(r"^\| `(\w+)` \|", table, re.M))
