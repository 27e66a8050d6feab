"""Parties of different releases: another protocol, or a job with a key that a site does not know."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc
import pytest
from impostor import PROTOCOL, greet_coordinator, open_channel
from parties import tls
from program import ROOT

VERSION = (ROOT / "version.txt").read_text().strip()
OURS = f"the coordinator runs dgdmax {VERSION} with protocol version {PROTOCOL}"
OLD = f"too old: it runs dgdmax 0.1.0 with protocol version 3, and {OURS}"


def plain_channel(address):
    return grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)])


def certified_channel(coordinator, keys, holder):
    return open_channel(coordinator.address, "coordinator", keys / "coordinator", keys / holder)


def greet_as_release(protos, channel, id, protocol=3, release="", **more):
    hello = protos.control.Hello(version=release, **more)
    return greet_coordinator(protos, channel, id, protocol, hello).end.message


@pytest.mark.parametrize(
    "protocol, release, verdict",
    [(3, "", OLD), (99, "7.0\x1b", f"too new: it runs dgdmax 7.0\\x1b with protocol version 99, and {OURS}")],
)
def test_a_certified_site_of_another_protocol_ends_the_run(parties, protos, keys, protocol, release, verdict):
    coordinator = parties.coordinator("--agents", 2, *tls(keys / "coordinator"))
    with certified_channel(coordinator, keys, "agent-1") as channel:
        assert verdict in greet_as_release(protos, channel, 1, protocol, release)
    coordinator.ends_with(2)
    assert f"agent 1 is {verdict}" in coordinator.log.splitlines()[-1]


def test_a_resumed_run_can_go_on_without_a_site_of_another_protocol(parties, protos, keys):
    """Such a run takes no --without, so --min-agents must get its chance."""
    job = ["--agents", 3, "--resume", "--tol", 0, "--max-rounds", 10, *tls(keys / "coordinator")]

    def start(ids, *flags):
        coordinator = parties.coordinator(*job, *flags)
        for id in ids:
            parties.agent(id, coordinator.address, *tls(keys / f"agent-{id}"))
        return coordinator

    def call_as_old_site(coordinator):
        with certified_channel(coordinator, keys, "agent-2") as channel:
            assert OLD in greet_as_release(protos, channel, 2)

    start([0, 1, 2]).ends_with(3)
    # As if the coordinator had died right after its checkpoint.
    (parties.out / "result.json").unlink()
    coordinator = start([])
    call_as_old_site(coordinator)
    coordinator.ends_with(2)
    assert coordinator.log.endswith("leave the site out with --min-agents\n")
    coordinator = start([0, 1], "--min-agents", 2, "--rejoin-wait", 5)
    call_as_old_site(coordinator)
    coordinator.ends_with(3)
    [lost] = json.loads((parties.out / "result.json").read_text())["lost_agents"]
    assert lost["id"] == 2


def test_no_stray_caller_ends_the_run(parties, protos, keys):
    coordinator = parties.coordinator("--agents", 2, "--start-wait", 8, *tls(keys / "coordinator"))
    parties.agent(0, coordinator.address, *tls(keys / "agent-0"))
    coordinator.says("agent 0 joined")
    for holder, id, checks_only, cause in [
        ("agent-0", 0, False, OLD),
        ("agent-0", 1, False, "does not name agent-1"),
        ("agent-2", 2, False, "no agent 2"),
        ("agent-1", 1, True, OLD),
    ]:
        with certified_channel(coordinator, keys, holder) as channel:
            assert cause in greet_as_release(protos, channel, id, checks_only=checks_only)
    coordinator.ends_with(1)
    assert "agent 1 did not join within" in coordinator.log


def test_in_plaintext_the_old_site_is_named_and_may_be_upgraded(parties, protos):
    coordinator = parties.coordinator("--agents", 1)
    with plain_channel(coordinator.address) as channel:
        greet_as_release(protos, channel, 0)
    coordinator.says(f"agent 0 is {OLD}")
    coordinator.says(f"waiting for agent 0 ({OLD})")
    parties.agent(0, coordinator.address)
    coordinator.ends_with(0)


def test_an_old_site_that_is_left_out_of_a_masked_job_can_object(parties, protos):
    coordinator = parties.coordinator("--agents", 4, "--without", 3, "--secure-aggregation")
    with plain_channel(coordinator.address) as channel:
        greet_as_release(protos, channel, 3, allows_dropouts=False)
    coordinator.ends_with(2)
    assert "agent 3: its policy refuses the job (allow_dropouts)" in coordinator.log


@contextmanager
def as_a_later_release(protos, address, edit):
    """The address of a way to the coordinator, on which `edit` changes each Begin."""
    frame = protos.streams.Frame

    def attach(frames, _):
        call = channel.stream_stream("/dgdmax.v1.Control/Attach", None, frame.FromString)
        for answer in call(frames):
            order = protos.control.CoordinatorMessage.FromString(answer.chunk)
            if order.HasField("begin"):
                assert order.begin.version == VERSION
                order.begin.version = "7.0"
                edit(order.begin)
            yield frame(total_bytes=order.ByteSize(), chunk=order.SerializeToString()).SerializeToString()

    handlers = {"Attach": grpc.stream_stream_rpc_method_handler(attach)}
    server = grpc.server(
        ThreadPoolExecutor(4), [grpc.method_handlers_generic_handler("dgdmax.v1.Control", handlers)]
    )
    port = server.add_insecure_port("127.0.0.1:0")
    with plain_channel(address) as channel:
        server.start()
        try:
            yield f"127.0.0.1:{port}"
        finally:
            server.stop(None).wait()


FIELD_900 = b"\xa0\x38\x01"


def add_a_key(begin):
    begin.task.data.MergeFromString(FIELD_900)
    begin.key_names["1.900"] = "--where"


def add_a_key_without_a_name(begin):
    begin.task.MergeFromString(FIELD_900)


def renumber_the_loss(begin):
    number = begin.task.problem.DESCRIPTOR.fields_by_name["loss"].number
    begin.task.problem.ClearField("loss")
    tag = number << 3
    begin.task.problem.MergeFromString(bytes([tag, 90] if tag < 128 else [tag & 127 | 128, tag >> 7, 90]))


@pytest.mark.parametrize(
    "edit, name",
    [
        (add_a_key, "'--where'"),
        (add_a_key_without_a_name, "field 900 of dgdmax.v1.Task"),
        (renumber_the_loss, "'--loss squared'"),
    ],
)
def test_a_site_refuses_a_task_that_it_does_not_know(parties, protos, edit, name):
    coordinator = parties.coordinator("--agents", 1, "--loss", "squared")
    with as_a_later_release(protos, coordinator.address, edit) as address:
        parties.agent(0, address)
        coordinator.ends_with(2)
    reason = f"it runs dgdmax {VERSION}, and does not know {name} in the job from dgdmax '7.0'"
    assert f"agent 0: {reason}" in coordinator.log
    audit = [json.loads(line) for line in (parties.folder / "state-0/audit.jsonl").read_text().splitlines()]
    [verdict] = [line for line in audit if line["event"] == "job"]
    assert not verdict["accepted"] and reason in verdict["reason"]
    assert {line["kind"] for line in audit if line["event"] == "sent"} == {"presence", "errors"}
