"""A site without rows takes part with a warning, as long as another has some."""

import pytest
from data_files import HEADER, dry_run, people, save, save_sites, train
from processes import Fleet

TABLES = [[HEADER, *people(40, seed)] for seed in range(3)]
SPARSE = ["1 1:1 2:3\n0 1:2\n1 2:1\n", "0 2:2\n1 1:-1\n0 1:1 2:1\n", "1 1:3\n0 2:-1\n"]


@pytest.mark.parametrize("place", [0, 2])
@pytest.mark.parametrize(
    ("others", "empty", "flags"),
    [
        (TABLES, [HEADER], []),
        (TABLES, "", ["--label", "outcome"]),
        (TABLES, [HEADER], ["--secure-aggregation"]),
        (TABLES, "", ["--secure-aggregation"]),
        ([table[1:] for table in TABLES], "", []),
        (SPARSE, "# no cases this month\n", []),
    ],
    ids=["header", "no bytes", "masks", "masks and no bytes", "no headers", "libsvm"],
)
def test_empty_site_changes_no_weight(tmp_path, others, empty, flags, place):
    flags = [*flags, "--method", "gdmax-newton", "--tol", 1e-8, "--robustness", 0, "--standardize"]
    expected = train(tmp_path, *save_sites(tmp_path, *others), *flags).model
    sites = save_sites(tmp_path, *others[:place], empty, *others[place:])
    model = train(tmp_path, *sites, *flags).model
    assert model["weights"] == pytest.approx(expected["weights"], rel=1e-4, abs=1e-7)
    assert model.get("feature_names") == expected.get("feature_names")
    shown = dry_run(tmp_path, *sites, *flags)
    assert "1 of 4 agents have no rows" in shown and f"site{place}.csv: nothing in it" in shown


def test_empty_site_may_have_an_empty_test_file(tmp_path):
    sites = save_sites(tmp_path, TABLES[0], [HEADER])
    assert train(tmp_path, *sites, "--test", sites[1], "--test", sites[3]).result["test"]["rows"] == 40


@pytest.mark.parametrize("contents", [[[HEADER], [HEADER]], ["", ""], ["", [HEADER]]])
def test_sites_that_are_all_empty_are_refused(tmp_path, contents):
    shown = dry_run(tmp_path, *save_sites(tmp_path, *contents), "--label", "outcome", status=2)
    assert "site0.csv: the file is empty" in shown and "no other agent has any" in shown


def test_empty_site_does_not_count_for_masks(tmp_path):
    sites = save_sites(tmp_path, *TABLES[:2], [HEADER])
    assert "three agents with rows" in dry_run(tmp_path, *sites, "--secure-aggregation", status=2)


def test_empty_pipe_is_no_empty_site(tmp_path):
    sites = ["--data", save(tmp_path, TABLES[0]), "--data", "-"]
    assert "standard input: the file is empty" in dry_run(tmp_path, *sites, input="", status=2)


def test_first_of_separately_started_agents_is_empty(tmp_path, processes):
    fleet = Fleet(processes, save_sites(tmp_path, [HEADER], *TABLES[:2])[1::2]).start()
    fleet.ends_with(0)
    assert "1 of 3 agents have no rows" in fleet.coordinator.log
