"""Who is let in: certificates, ids, neighbours, protocol versions and the operators' consent."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

import grpc
import pytest
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from impostor import PROTOCOL, greet_agent, greet_coordinator, open_channel
from parties import ENDLESS, NO_LIMIT, Parties, make_keys, scrape, tls, wait_for_rounds
from program import dgdmax, free_port


@pytest.fixture(scope="module")
def strangers(tmp_path_factory):
    """Kits with the right names from another CA."""
    return make_keys(tmp_path_factory.mktemp("strangers"), agents=3)


class TestRunningJob:
    """Callers knock at a job that runs on the line 0 - 1 - 2, which must go on undisturbed."""

    @pytest.fixture(scope="class")
    @classmethod
    def job(cls, tmp_path_factory, shards, keys):
        with closing(Parties(tmp_path_factory.mktemp("job"), shards)) as parties:
            flags = ["--agents", 3, "--topology", "line", "--metrics-listen", "127.0.0.1:0"]
            coordinator = parties.coordinator(*flags, *ENDLESS, *NO_LIMIT, *tls(keys / "coordinator"))
            addresses = {"coordinator": coordinator.address}
            for id in range(3):
                agent = parties.agent(id, coordinator.address, *tls(keys / f"agent-{id}"))
                addresses[f"agent-{id}"] = agent.word_after("listening on ")
            wait_for_rounds(parties.out)
            yield SimpleNamespace(
                addresses=addresses,
                channel=lambda party, kit: open_channel(addresses[party], party, keys / party, kit),
            )
            wait_for_rounds(parties.out)
            assert scrape(coordinator.word_after("status page: http://"))["dgdmax_recoveries_total"] == 0

    @pytest.mark.parametrize("party, greet", [("coordinator", greet_coordinator), ("agent-2", greet_agent)])
    def test_no_stream_without_a_certificate_from_the_ca(self, job, protos, strangers, party, greet):
        for kit in (None, strangers / "agent-1"):
            with job.channel(party, kit) as channel, pytest.raises(grpc.RpcError) as refusal:
                greet(protos, channel, id=1)
            assert refusal.value.code() == grpc.StatusCode.UNAVAILABLE

    @pytest.mark.parametrize(
        "holder, id, version, cause",
        [
            ("agent-0", 1, PROTOCOL, "certificate does not name agent-1"),
            ("coordinator", 1, PROTOCOL, "certificate does not name agent-1"),
            ("agent-1", 1, 99, "protocol version 99"),
        ],
    )
    def test_both_roles_check_the_hello(self, job, protos, keys, holder, id, version, cause):
        with job.channel("coordinator", keys / holder) as channel:
            assert cause in greet_coordinator(protos, channel, id, version).end.message
        with job.channel("agent-2", keys / holder) as channel:
            assert cause in greet_agent(protos, channel, id, version).refusal

    def test_an_agent_links_only_with_its_neighbours(self, job, protos, keys):
        with job.channel("agent-2", keys / "agent-0") as channel:
            assert "agent 0 is not a neighbour of agent 2" in greet_agent(protos, channel, id=0).refusal

    def test_an_agent_serves_no_orders(self, job, protos, keys):
        with job.channel("agent-2", keys / "agent-1") as channel, pytest.raises(grpc.RpcError) as refusal:
            greet_coordinator(protos, channel, id=1)
        assert refusal.value.code() == grpc.StatusCode.UNIMPLEMENTED

    def test_a_duplicate_id_is_turned_away(self, job, parties, keys):
        twin = parties.agent(1, job.addresses["coordinator"], *tls(keys / "agent-1"))
        twin.ends_with(2)
        assert "duplicate id" in twin.log

    def test_a_port_in_use_is_bad_input(self, job, parties, keys):
        taken = job.addresses["agent-0"]
        agent = parties.agent(1, job.addresses["coordinator"], *tls(keys / "agent-1"), listen=taken)
        agent.ends_with(2)
        assert f"{taken}: the port is in use" in agent.log
        flags = ["--listen", taken, "--out", parties.out]
        assert "the port is in use" in dgdmax("coordinator", *flags, status=2).stderr

    @pytest.mark.parametrize("party, service", [("coordinator", "Control"), ("agent-1", "Peer")])
    def test_health_and_reflection(self, job, protos, keys, party, service):
        with job.channel(party, keys / "agent-0") as channel:
            check = channel.unary_unary("/grpc.health.v1.Health/Check")
            answer = protos.health.HealthCheckResponse.FromString(check(b"", timeout=30))
            assert answer.status == answer.SERVING
            services = ProtoReflectionDescriptorDatabase(channel).get_services()
            assert {f"dgdmax.v1.{service}", "grpc.health.v1.Health"} <= set(services)

    def test_the_health_command(self, job, keys, strangers):
        def probe(*flags, status):
            return dgdmax("health", job.addresses["agent-1"], "--timeout", 30, *flags, status=status)

        assert probe(*tls(keys / "agent-1"), status=0).stdout == "ok\n"
        probe(*tls(keys / "coordinator"), "--party", "agent-1", status=0)
        assert "names another party" in probe(*tls(keys / "agent-0"), status=1).stderr
        assert "not from this party's CA" in probe(*tls(strangers / "agent-1"), status=1).stderr
        assert "TLS" in probe(status=1).stderr


def test_grpc_logs_failed_handshakes_only_if_asked(parties, keys, monkeypatch):
    quiet = parties.coordinator(*tls(keys / "coordinator"))
    assert "it may demand TLS" in dgdmax("health", quiet.address, status=1).stderr
    quiet.kill()
    assert "Handshake failed" not in quiet.log

    monkeypatch.setenv("GRPC_VERBOSITY", "ERROR")
    telling = parties.coordinator(*tls(keys / "coordinator"), "--overwrite")
    dgdmax("health", telling.address, status=1)
    telling.says("Handshake failed")


def test_health_fails_for_a_closed_port_and_a_frozen_party(parties):
    assert "connection refused" in dgdmax("health", f"127.0.0.1:{free_port()}", status=1).stderr
    coordinator = parties.coordinator("--metrics-listen", "127.0.0.1:0")
    probes = [[coordinator.address], [coordinator.word_after("status page: http://"), "--http"]]
    for probe in probes:
        dgdmax("health", *probe, "--timeout", 30)
    coordinator.popen.send_signal(signal.SIGSTOP)
    for probe in probes:
        assert probe[0] in dgdmax("health", *probe, "--timeout", 0.3, status=1, timeout=20).stderr


@pytest.mark.parametrize("impersonator", ["another agent", "a stranger"])
def test_an_agent_takes_orders_only_from_the_coordinator(parties, keys, strangers, impersonator):
    kit = keys / "agent-1" if impersonator == "another agent" else strangers / "coordinator"
    calls = []
    handler = grpc.stream_stream_rpc_method_handler(lambda *_: calls.append(1))
    with ThreadPoolExecutor(1) as pool:
        server = grpc.server(
            pool, [grpc.method_handlers_generic_handler("dgdmax.v1.Control", {"Attach": handler})]
        )
        pair = [(kit / name).read_bytes() for name in ("tls.key", "tls.crt")]
        port = server.add_secure_port("127.0.0.1:0", grpc.ssl_server_credentials([pair]))
        server.start()
        agent = parties.agent(0, f"127.0.0.1:{port}", *tls(keys / "agent-0"), "--coordinator-wait", 2)
        status = agent.popen.wait(60)
        server.stop(0).wait()
    assert status in (1, 2) and not calls
    assert "its certificate" in agent.log


@pytest.mark.parametrize("papers, cause", [("none", "TLS"), ("a stranger's", "certificate")])
def test_an_agent_that_is_not_let_in_says_why(parties, keys, strangers, papers, cause):
    coordinator = parties.coordinator("--agents", 1, *tls(keys / "coordinator"))
    both_cas = parties.folder / "both.crt"
    both_cas.write_text("".join((kits / "ca/ca.crt").read_text() for kits in (keys, strangers)))
    flags = [] if papers == "none" else tls(strangers / "agent-0", ca=both_cas)
    agent = parties.agent(0, coordinator.address, *flags, "--coordinator-wait", 2)
    assert agent.popen.wait(60) in (1, 2)
    assert cause in agent.log.splitlines()[-1]
    assert "joined" not in coordinator.log


def test_plaintext_off_loopback_is_refused(parties):
    refused = dgdmax("coordinator", "--listen", "0.0.0.0:0", "--out", parties.out, status=2)
    assert "--insecure" in refused.stderr
    agent = parties.agent(0, "127.0.0.1:1", "--advertise", "127.0.0.1:0", listen="[::]:0")
    agent.ends_with(2)
    assert "--insecure" in agent.log


@pytest.mark.parametrize(
    "job", [["--dual", "shared"], ["--method", "gt-gda", "--eta-x", 1e-7, "--eta-y", 1e-7]]
)
@pytest.mark.parametrize("consenting", [1, 2])
def test_per_row_values_need_every_operators_consent(parties, job, consenting):
    coordinator = parties.coordinator("--agents", 2, "--max-rounds", 10, *job)
    for id in range(2):
        parties.agent(id, coordinator.address, *["--allow-shared-dual"] * (id < consenting))
    coordinator.ends_with(3 if consenting == 2 else 2)
    assert ("--allow-shared-dual" in coordinator.log) == (consenting < 2)


def test_the_coordinator_cannot_choose_an_agents_file(parties, shards, default_model):
    coordinator = parties.coordinator(*(f"--data={shard}" for shard in reversed(shards)))
    for id in range(3):
        parties.agent(id, coordinator.address)
    coordinator.ends_with(0)
    assert (parties.out / "model.json").read_bytes() == default_model
