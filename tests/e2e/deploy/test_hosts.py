"""Parties on hosts with their own addresses, and a network that fails between them."""

import shutil
from types import SimpleNamespace

import pytest
from parties import ENDLESS, NO_LIMIT, assert_same_as_undisturbed, make_keys, tls, wait_for_rounds
from program import PROGRAM, Output, dgdmax, wait_until
from site_files import data_flags


@pytest.fixture
def start_job(lan, parties, keys):
    """Starts a ring of three agents and a coordinator, each on its own host and known by name."""

    def start_agent(id, host):
        flags = ["--advertise", f"{host.name}:7350", *tls(keys / f"agent-{id}")]
        return parties.agent(id, "hub:7350", *flags, listen="0.0.0.0:7350", host=host.enter)

    def start(*job, prepare=lambda hosts: None):
        hub = lan.add("hub")
        hosts = [lan.add(f"site-{id}") for id in range(3)]
        prepare(hosts)
        flags = ["--agents", 3, *job, *tls(keys / "coordinator")]
        coordinator = parties.coordinator(*flags, listen="0.0.0.0:7350", host=hub.enter)
        agents = [start_agent(id, host) for id, host in enumerate(hosts)]
        return SimpleNamespace(
            hub=hub, hosts=hosts, coordinator=coordinator, agents=agents, start_agent=start_agent
        )

    return start


def stop_and_compare(job, parties):
    wait_for_rounds(parties.out)
    job.coordinator.popen.terminate()
    job.coordinator.ends_with(3)
    assert_same_as_undisturbed(parties.out, parties.shards, ENDLESS, parties.folder)


@pytest.mark.parametrize("form, order", [("name", "210c"), ("ipv4", "c012"), ("ipv6", "1c20")])
def test_kits_run_in_any_order(lan, parties, shards, default_model, form, order):
    hosts = {party: lan.add(f"machine-{party}") for party in "c012"}
    flags = [
        "--coordinator",
        getattr(hosts["c"], form),
        *(f"--host={getattr(hosts[id], form)}" for id in "012"),
    ]
    kits = parties.folder / "kits"
    dgdmax("init", *flags, *data_flags(shards), "--program", PROGRAM, "--out", kits)
    started = {}
    for party in order:
        # Away from the other kits and the CA, as on a machine of its own.
        kit = shutil.move(
            kits / ("coordinator" if party == "c" else f"agent-{party}"), parties.folder / party
        )
        if "c" in started and party == order[-1]:
            started["c"].says(f"waiting for agent {party}\n")
        started[party] = parties.start(*hosts[party].enter, f"{kit}/run")
        started[party].says("listening on")
    for process in started.values():
        process.ends_with(0)
    assert Output(parties.folder / "c/out").model_bytes == default_model


def test_plaintext_between_hosts_takes_insecure(lan, parties, default_model):
    hub = lan.add("hub")
    coordinator = parties.coordinator("--agents", 3, "--insecure", listen="hub:7350", host=hub.enter)
    refused = parties.agent(0, "hub:7350", host=hub.enter)
    refused.ends_with(2)
    assert "--insecure" in refused.log
    for id in range(3):
        host = lan.add(f"site-{id}")
        parties.agent(id, f"{hub.ipv4}:7350", "--insecure", listen=f"[{host.ipv6}]:0", host=host.enter)
    coordinator.ends_with(0)
    assert Output(parties.out).model_bytes == default_model


def test_other_hosts_need_a_certificate_and_reach_only_what_is_bound(lan, parties, keys):
    hub, outsider = lan.add("hub"), lan.add("outsider")
    flags = ["--metrics-listen", "127.0.0.1:7380", *tls(keys / "coordinator")]
    coordinator = parties.coordinator(*flags, listen="hub:7350", host=hub.enter)
    strangers = make_keys(parties.folder / "strangers", agents=1)
    both_cas = parties.folder / "both.crt"
    both_cas.write_text("".join((kits / "ca/ca.crt").read_text() for kits in (keys, strangers)))

    def probe(host, *words):
        return parties.start(*host.enter, PROGRAM, "health", *words, "--timeout", 30)

    probe(hub, "127.0.0.1:7380", "--http").ends_with(0)
    probe(outsider, "hub:7380", "--http").ends_with(1)
    probe(outsider, "hub:7350", "--party=coordinator", *tls(keys / "agent-0")).ends_with(0)
    stranger = probe(outsider, "hub:7350", "--party=coordinator", *tls(strangers / "agent-0", ca=both_cas))
    stranger.ends_with(1)
    assert "it may not trust this party's certificate" in stranger.log
    probe(outsider, "hub:7350", "--insecure").ends_with(1)
    probe(outsider, "hub:7350").ends_with(2)
    assert "Handshake" not in coordinator.log


@pytest.mark.parametrize("cut_from", ["neighbour", pytest.param("coordinator", marks=pytest.mark.long)])
def test_a_cut_link_that_heals(start_job, parties, cut_from):
    job = start_job(*ENDLESS, *NO_LIMIT, "--heartbeat-timeout", 1)
    wait_for_rounds(parties.out)
    ends = job.hosts[1], job.hosts[2] if cut_from == "neighbour" else job.hub
    for here, there in (ends, ends[::-1]):
        here.drop_incoming(f"ip saddr {there.ipv4}")
    # The links that an agent then closes may be reported first, but the next attempt finds the cut.
    signs = ("silent for 1 s", "no link with site-2")
    wait_until(lambda: any(sign in job.coordinator.log for sign in signs), "the cut to be noticed")
    assert sum(end.heal() for end in ends) > 0
    stop_and_compare(job, parties)
    assert Output(parties.out).result["recoveries"] >= 1


def test_a_host_vanishes_and_its_name_moves_to_another(start_job, lan, parties):
    job = start_job(*ENDLESS, *NO_LIMIT, "--heartbeat-timeout", 1)
    wait_for_rounds(parties.out)
    lan.on_switch(f"link set {job.hosts[2].port} down")
    job.agents[2].kill()
    job.coordinator.says("silent for 1 s")
    job.start_agent(2, lan.add("site-2"))
    stop_and_compare(job, parties)


def test_a_run_goes_round_a_dead_link(start_job, parties):
    job = start_job(*ENDLESS, *NO_LIMIT, "--heartbeat-timeout", 1, "--rejoin-wait", 1, "--reroute")
    wait_for_rounds(parties.out)
    job.hosts[1].drop_incoming(f"ip saddr {job.hosts[2].ipv4}")
    job.coordinator.says("going on without the link between agents 1 and 2")
    wait_for_rounds(parties.out)
    assert job.hosts[1].heal() > 0

    job.hosts[1].drop_incoming(f"ip saddr {job.hosts[0].ipv4}")
    job.coordinator.ends_with(1)
    assert "the graph is disconnected; its 2 components are {0, 2}, {1}" in job.coordinator.log
    result = Output(parties.out).result
    assert [link["agents"] for link in result["lost_links"]] == [[1, 2]] and result["lost_agents"] == []


@pytest.mark.parametrize("percent", [2, pytest.param(10, marks=pytest.mark.long)])
def test_packet_loss(start_job, parties, default_model, percent):
    job = start_job(prepare=lambda hosts: hosts[1].drop_incoming(f"numgen random mod 100 < {percent}"))
    assert job.coordinator.popen.wait(timeout=1200) == 0
    assert job.hosts[1].heal() > 0
    assert Output(parties.out).model_bytes == default_model


@pytest.mark.long
def test_delay_and_jitter_with_loss(start_job, lan, parties, default_model):
    def degrade(hosts):
        lan.delay(hosts[1], milliseconds=20, jitter=10, start=parties.start)
        hosts[2].drop_incoming("numgen random mod 100 < 2")

    job = start_job(prepare=degrade)
    assert job.coordinator.popen.wait(timeout=1200) == 0
    out = Output(parties.out)
    assert out.result["seconds"] > 0.010 * out.result["rounds"], "the link was not slow"
    assert job.hosts[2].heal() > 0
    assert out.model_bytes == default_model
