"""Sites that accept no connection, or reach the coordinator only through something else."""

import base64
import shutil
import signal
import socket
import ssl
import sys
import threading
import time
from contextlib import closing, suppress

import pytest
from clinics import write_clinics
from parties import tls
from program import PROGRAM, Output, dgdmax, free_port, run, wait_until
from site_files import data_flags

MASKED = ["--ignore", "name", "--secure-aggregation"]
# Masks do not hide the names of categories.
CATEGORY = "intensive-care-unit"


def capture(parties, host):
    path = parties.folder / "capture"
    tap = parties.start(
        *host.enter, "tcpdump", "-i", "eth0", "--immediate-mode", "-U", "-Z", "root", "-w", path
    )
    tap.says("listening on")

    def finish():
        tap.signal(signal.SIGINT)
        tap.ends_with(0)
        return path.read_bytes()

    return finish


@pytest.fixture
def clinics(tmp_path):
    return write_clinics(tmp_path, 4, ward=lambda row: [CATEGORY, "west"][row // 2 % 2])


def test_four_closed_sites_serve_two_masked_jobs_through_one_port(lan, parties, clinics):
    hub = lan.add("hub")
    hub.drop_incoming("tcp flags & (syn | ack) == syn tcp dport != 7350")
    hosts = [lan.add(f"site-{id}") for id in range(4)]
    kits = parties.folder / "kits"
    places = ["--coordinator", "hub", *(f"--host={host.name}" for host in hosts), "--outbound-only", "all"]
    job = [*MASKED, "--method", "auto", *data_flags(clinics)]
    dgdmax("init", *places, "--relay", *job, "--program", PROGRAM, "--out", kits)
    finish_capture = capture(parties, hub)
    agents = []
    for id, host in enumerate(hosts):
        host.accept_no_connection()
        agents.append(parties.start(*host.enter, kits / f"agent-{id}/run", "--stay"))
    for number, changes in enumerate([[], ["--method", "gdmax-qn", "--robustness", 5, "--topology", "star"]]):
        parties.start(*hub.enter, kits / "coordinator/run", "--overwrite", *changes).ends_with(0)
        expected = run(parties.folder / f"expected-{number}", *job, *changes).model_bytes
        assert Output(kits / "coordinator/out").model_bytes == expected
        assert {Output(kits / f"agent-{id}/state").model_bytes for id in range(4)} == {expected}
    assert all(agent.popen.poll() is None for agent in agents)
    assert [host.heal() for host in (hub, *hosts)] == [0] * 5
    packets = finish_capture()
    assert len(packets) > 100_000 and CATEGORY.encode() not in packets


def test_plaintext_is_relayed_where_it_is_allowed_and_a_capture_shows_it(lan, parties, clinics):
    hub = lan.add("hub")
    finish_capture = capture(parties, hub)
    parties.shards = clinics
    coordinator = parties.coordinator(*MASKED, "--relay", "--insecure", listen="hub:7350", host=hub.enter)
    for id in range(4):
        parties.agent(id, "hub:7350", "--outbound-only", "--insecure", host=lan.add(f"site-{id}").enter)
    coordinator.ends_with(0)
    assert CATEGORY.encode() in finish_capture()


def test_without_the_relay_the_edge_and_the_flag_are_named(parties):
    coordinator = parties.coordinator("--agents", 3)
    for id in range(3):
        parties.agent(id, coordinator.address, *["--outbound-only"] * (id > 0))
    coordinator.ends_with(2)
    assert "the edge 1-2 cannot be dialled" in coordinator.log and "with --relay" in coordinator.log


def test_long_messages_cross_the_relay(parties, keys, tmp_path):
    for id in range(3):
        (tmp_path / f"wide-{id}").write_text(f"1 1:{id} 700000:1\n-1 2:1\n")
    parties.shards = [tmp_path / f"wide-{id}" for id in range(3)]
    job = ["--agents", 3, "--eta-x", 0.1, "--max-rounds", 2]
    coordinator = parties.coordinator(*job, "--relay", *tls(keys / "coordinator"))
    for id in range(3):
        parties.agent(id, coordinator.address, "--outbound-only", *tls(keys / f"agent-{id}"))
    coordinator.ends_with(3)
    expected = run(
        tmp_path / "expected", *job, *data_flags(parties.shards), "--transport", "memory", status=3
    )
    assert Output(parties.out).model_bytes == expected.model_bytes


@pytest.mark.parametrize("declared", [["--outbound-only"], []])
def test_a_closed_site_dials_its_neighbours_itself(lan, parties, keys, default_model, declared):
    flags = ["--agents", 3, "--heartbeat-timeout", 4, *tls(keys / "coordinator")]
    coordinator = parties.coordinator(*flags, listen="hub:7350", host=lan.add("hub").enter)
    hosts = [lan.add(f"site-{id}") for id in range(3)]
    hosts[1].accept_no_connection()
    for id, host in enumerate(hosts):
        own = [*tls(keys / f"agent-{id}"), *declared * (id == 1)]
        parties.agent(id, "hub:7350", *own, listen=f"{host.name}:7350", host=host.enter)
    coordinator.ends_with(0)
    assert Output(parties.out).model_bytes == default_model and Output(parties.out).result["recoveries"] == 0
    assert (hosts[1].heal() == 0) == bool(declared)


def test_a_loopback_address_on_another_machine_is_pointed_out(lan, parties):
    coordinator = parties.coordinator(
        "--agents", 2, "--insecure", listen="hub:7350", host=lan.add("hub").enter
    )
    near = parties.agent(0, "hub:7350", "--insecure", host=lan.add("site-0").enter)
    parties.agent(1, "hub:7350", "--insecure", listen="site-1:0", host=lan.add("site-1").enter)
    coordinator.ends_with(0)
    assert "change --listen or --advertise" in near.log
    assert "agent 0 can be dialled only on loopback" in coordinator.log


def test_a_filtered_ipv6_address_beside_a_good_ipv4_one(lan, parties, keys):
    hub, site = lan.add("hub"), lan.add("site")
    # An address of a public kind, since the C library puts a private IPv6 one after IPv4.
    for host, address in ((hub, "2001:db8::1"), (site, "2001:db8::2")):
        parties.start(*host.enter, "ip", "address", "add", f"{address}/64", "dev", "eth0", "nodad").ends_with(
            0
        )
    lan.hosts_file.write_text(f"2001:db8::1 hub\n{hub.ipv4} hub\n")
    hub.drop_incoming("meta nfproto ipv6 tcp dport 7350")
    coordinator = parties.coordinator(
        "--agents", 1, *tls(keys / "coordinator"), listen="[::]:7350", host=hub.enter
    )
    parties.agent(0, "hub:7350", "--outbound-only", *tls(keys / "agent-0"), host=site.enter)
    coordinator.ends_with(0)
    assert hub.heal() > 0


NAME_SERVER = """
import socket, sys
server = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
server.bind((sys.argv[1], 53))
print("ready", flush=True)
while True:
    query, asker = server.recvfrom(512)
    question = query[12 : query.index(0, 12) + 5]
    record = bytes.fromhex("c00c 0001 0001 00000000 0004") + socket.inet_aton(sys.argv[1])
    wants_ipv4 = question[-4:-2] == bytes([0, 1])
    head = query[:2] + bytes.fromhex(f"8180 0001 000{int(wants_ipv4)} 0000 0000")
    server.sendto(head + question + record * wants_ipv4, asker)
"""


def test_a_first_name_server_that_is_silent_for_longer_than_a_heartbeat_timeout(lan, parties, keys):
    hub, deaf, site = lan.add("hub"), lan.add("deaf"), lan.add("site")
    deaf.drop_incoming("udp dport 53")
    parties.start(*hub.enter, sys.executable, "-c", NAME_SERVER, hub.ipv4).says("ready")
    lan.resolver_file.write_text(f"nameserver {deaf.ipv4}\nnameserver {hub.ipv4}\noptions timeout:11\n")
    coordinator = parties.coordinator(
        "--agents", 1, *tls(keys / "coordinator"), listen="0.0.0.0:7350", host=hub.enter
    )
    agent = parties.agent(
        0, "hub.example.org:7350", "--outbound-only", *tls(keys / "agent-0"), host=site.enter
    )
    coordinator.ends_with(0)
    assert deaf.heal() > 0 and "cannot reach" not in agent.log


class Middlebox:
    """Passes connections on to a port, if `admit` likes their first bytes and returns what goes on."""

    def __init__(self, port, admit):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        threading.Thread(target=self.serve, args=(port, admit), daemon=True).start()

    def serve(self, port, admit):
        with suppress(OSError):
            while True:
                caller, _ = self.listener.accept()
                threading.Thread(target=self.carry, args=(caller, port, admit), daemon=True).start()

    def carry(self, caller, port, admit):
        def copy(source, sink):
            with suppress(OSError):
                while block := source.recv(65536):
                    sink.sendall(block)
                sink.shutdown(socket.SHUT_RDWR)

        with caller, suppress(OSError):
            if (first := admit(caller, caller.recv(65536))) is None:
                return
            with socket.create_connection(("127.0.0.1", port)) as callee:
                callee.sendall(first)
                threading.Thread(target=copy, args=(callee, caller), daemon=True).start()
                copy(caller, callee)

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()


def port_of(party):
    return int(party.address.rpartition(":")[2])


def test_a_router_that_chooses_by_server_name(parties, keys):
    def admit(_, hello):
        names = []
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.sni_callback = lambda _, name, __: names.append(name)
        incoming = ssl.MemoryBIO()
        incoming.write(hello)
        with suppress(ssl.SSLError):
            context.wrap_bio(incoming, ssl.MemoryBIO(), server_side=True).do_handshake()
        return hello if names == ["localhost"] else None

    coordinator = parties.coordinator("--agents", 1, *tls(keys / "coordinator"))
    with closing(Middlebox(port_of(coordinator), admit)) as router:
        parties.agent(0, f"localhost:{router.port}", *tls(keys / "agent-0"))
        coordinator.ends_with(0)


def test_any_login_reaches_the_proxy_which_alone_resolves_the_name(parties, keys):
    login = "ann@bank.example:p:%40 é"

    def admit(caller, request):
        if (
            not request.startswith(b"CONNECT hub.invalid:7350 ")
            or base64.b64encode(login.encode()) not in request
        ):
            return None
        caller.sendall(b"HTTP/1.1 200 Connection established\r\nVia: test\r\n\r\n")
        return b""

    coordinator = parties.coordinator("--agents", 1, *tls(keys / "coordinator"))
    (parties.folder / "login").write_bytes(b"\xef\xbb\xbf" + login.encode() + b"\r\n")
    with closing(Middlebox(port_of(coordinator), admit)) as proxy:
        through = ["--proxy", f"127.0.0.1:{proxy.port}", "--proxy-login", parties.folder / "login"]
        parties.agent(
            0, "hub.invalid:7350", *through, *tls(keys / "agent-0"), host=["env", "no_proxy=.invalid"]
        )
        coordinator.ends_with(0)


@pytest.mark.parametrize("answer, waits", [("403 Forbidden", True), ("503 Service Unavailable", False)])
def test_a_proxy_that_forbids_the_way_is_left_alone_for_a_while(parties, answer, waits):
    calls = []

    def admit(caller, _):
        calls.append(time.monotonic())
        caller.sendall(f"HTTP/1.1 {answer}\r\n\r\n".encode())

    with closing(Middlebox(None, admit)) as proxy:
        agent = parties.agent(0, "127.0.0.1:1", "--stay", "--proxy", f"127.0.0.1:{proxy.port}")
        agent.says(answer)
        if waits:
            time.sleep(2)
            assert all(later - calls[0] >= 10 for later in calls[1:])
        else:
            wait_until(lambda: len(calls) > 10, "further calls")


class TestTinyproxy:
    @pytest.fixture
    def proxy(self, parties):
        if not shutil.which("tinyproxy"):
            pytest.skip("tinyproxy is not installed")
        port = free_port()
        settings = parties.folder / "tinyproxy.conf"
        settings.write_text(f"Port {port}\nListen 127.0.0.1\nBasicAuth site hunter2\nLogLevel Info\n")
        started = parties.start("tinyproxy", "-d", "-c", settings)
        started.url = f"http://127.0.0.1:{port}"

        def listens():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        wait_until(listens, "tinyproxy")
        return started

    def test_carries_the_control_stream_the_relay_and_direct_links(self, proxy, parties, keys, default_model):
        coordinator = parties.coordinator("--agents", 3, "--relay", *tls(keys / "coordinator"))
        (parties.folder / "login").write_text("site:hunter2\n")
        logins = [
            (["--proxy-login", parties.folder / "login"], []),
            ([], ["env", "DGDMAX_PROXY_LOGIN=site:hunter2"]),
        ]
        agents = [parties.agent(0, coordinator.address, *tls(keys / "agent-0"))]
        for id, (flags, variables) in enumerate(logins, 1):
            own = ["--outbound-only", "--proxy", proxy.url, *flags, *tls(keys / f"agent-{id}")]
            agents.append(parties.agent(id, coordinator.address, *own, host=variables))
        coordinator.ends_with(0)
        assert Output(parties.out).model_bytes == default_model
        for address in (coordinator.address, agents[0].word_after("listening on ")):
            assert proxy.log.count(f"CONNECT {address} ") == 2
        assert not any("hunter2" in agent.log for agent in agents)

    @pytest.mark.parametrize(
        "login, cause", [("", "it wants a login"), ("site:wrong@", "it refused the login")]
    )
    def test_a_bad_login_is_not_tried_again(self, proxy, parties, login, cause):
        agent = parties.agent(0, "127.0.0.1:1", "--stay", "--proxy", proxy.url.replace("//", f"//{login}"))
        agent.ends_with(2)
        assert cause in agent.log and "wrong" not in agent.log


def test_a_proxy_in_the_environment_is_said_to_be_ignored(parties):
    variables = ["env", f"https_proxy=http://127.0.0.1:{free_port()}"]
    parties.agent(0, f"127.0.0.1:{free_port()}", host=variables).says(
        "https_proxy is ignored; to use a proxy, give --proxy"
    )


@pytest.mark.parametrize(
    "flags, cause",
    [
        ([], "needs --listen, or else --outbound-only"),
        (["--outbound-only", "--proxy", "socks5://ann:hunter2@a:1"], "--proxy must be http://HOST:PORT"),
        (["--outbound-only", "--proxy", "http://a:1"], "--proxy: a:1 is not a loopback address"),
        (["--outbound-only", "--proxy", "localhost:1", "--proxy-login", "/dev/null"], "USER:PASSWORD"),
        (["--outbound-only", "--proxy-login", "file"], "applies only to --proxy"),
    ],
)
def test_bad_flags(tmp_path, flags, cause):
    done = dgdmax("agent", "--id", 0, "--coordinator", "127.0.0.1:1", "--state", tmp_path, *flags, status=2)
    assert cause in done.stderr and "hunter2" not in done.stderr
