"""`dgdmax run` as a whole: its processes, links, files and console."""

import os
import pty
import subprocess
from pathlib import Path

import pytest
from program import PROGRAM, dgdmax, run
from site_files import data_flags


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["--agents", 1],
        ["--dual", "shared", "--topology", "star", "--agents", 5],
        ["--method", "gdmax-qn", "--topology", "grid", "--agents", 6],
    ],
)
def test_both_transports_give_the_same_bytes(sites, tmp_path, flags):
    job = ["--data", sites[0], "--tol", 0, "--max-rounds", 35, *flags]
    over_grpc = run(tmp_path / "grpc", *job, status=3)
    in_memory = run(tmp_path / "memory", *job, "--transport", "memory", status=3)
    assert over_grpc.model_bytes == in_memory.model_bytes
    assert over_grpc.result["peer_bytes"] == in_memory.result["peer_bytes"]


def test_demo_converges_and_writes_every_file(tmp_path):
    done = dgdmax("run", "--out", tmp_path)
    assert f"{tmp_path}/model.json" in done.stdout
    assert "\r" not in done.stderr and "rho = " in done.stderr
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"model.json", "result.json", "trace.csv", "report.html", "state"}
    assert not (tmp_path / "state/shards").exists()


def test_checks_follow_the_schedule_and_never_change_the_model(sites, tmp_path):
    job = [*data_flags(sites), "--transport", "memory", "--tol", 0, "--max-rounds", 33]
    often = run(tmp_path / "often", *job, "--check-every", 1, status=3)
    seldom = run(tmp_path / "seldom", *job, "--check-every", 16, status=3)
    assert [row["round"] for row in seldom.trace] == [0, 16, 32, 33]
    assert often.model_bytes == seldom.model_bytes
    assert seldom.result["objective"] == seldom.trace[-1]["objective"]
    assert seldom.result["job"]["check_every"] == 16


def test_terminal_gets_a_live_line(tmp_path):
    controller, terminal = pty.openpty()
    with subprocess.Popen([PROGRAM, "run", "--out", tmp_path], stdout=terminal, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        with pytest.raises(OSError), open(controller, "rb", buffering=0) as screen:
            while True:
                shown += screen.read(4096)
    assert process.returncode == 0
    assert b"\r\x1b[Kround 0 " in shown and b"Converged after" in shown


@pytest.mark.parametrize("transport", ["grpc", "memory"])
def test_bad_row_is_cited_in_the_users_file(sites, tmp_path, transport):
    bad = tmp_path / "bad.libsvm"
    bad.write_text(sites[0].read_text() + "1 1:nan\n")
    for files in ([bad], [sites[0], bad]):
        done = dgdmax(
            "run", *data_flags(files), "--transport", transport, "--out", tmp_path / "out", status=2
        )
        assert f"{bad}:41" in done.stderr


def tcp_sockets(pid):
    """The process's (local port, remote port) pairs; a listener's remote port is 0."""
    inodes = {os.readlink(link) for link in Path(f"/proc/{pid}/fd").iterdir() if link.exists()}
    rows = [
        line.split()
        for table in Path(f"/proc/{pid}/net").glob("tcp*")
        for line in table.read_text().splitlines()[1:]
    ]
    return {(int(row[1][-4:], 16), int(row[2][-4:], 16)) for row in rows if f"socket:[{row[9]}]" in inodes}


def test_connections_are_the_graphs_edges_and_one_to_the_coordinator(processes, sites, tmp_path):
    edges = [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4)]
    graph = tmp_path / "graph"
    graph.write_text("".join(f"{i} {j}\n" for i, j in edges))
    out = tmp_path / "out"
    flags = ["--topology", graph, "--tol", 0, "--max-rounds", 10**9, "--checkpoint-every", 10**9]
    process = processes.start("run", "run", "--data", sites[0], *flags, "--out", out)
    process.wait_for_round(out, 20)
    sockets = {
        party: tcp_sockets(pid) for party, pid in {**process.agents(), "coordinator": process.pid}.items()
    }
    listeners = {local: party for party, pairs in sockets.items() for local, remote in pairs if remote == 0}
    dialled = [
        (party, listeners[remote])
        for party, pairs in sockets.items()
        for local, remote in pairs
        if local not in listeners
    ]
    assert sorted(dialled, key=str) == sorted(
        [*edges, *((agent, "coordinator") for agent in range(5))], key=str
    )
