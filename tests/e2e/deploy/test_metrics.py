"""The HTTP listener, and Prometheus with the files in deploy/."""

import http.client
import json
import math
import re
import socket
import subprocess
import urllib.parse
from contextlib import ExitStack, closing

import yaml
from parties import ENDLESS, NO_LIMIT, fetch, scrape, wait_for_rounds
from program import ROOT, Output, dgdmax, free_port, wait_until

from examples import text_of

PROMETHEUS_FILES = ROOT / "deploy/prometheus"
ANY_PORT = ["--metrics-listen", "127.0.0.1:0"]


def assert_promtool_is_content(address):
    page = fetch(address, "/metrics")
    done = subprocess.run(["promtool", "check", "metrics"], input=page, capture_output=True, text=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


def connect(address):
    host, port = address.split(":")
    return socket.create_connection((host, int(port)), timeout=20)


def start_prometheus(parties, target):
    """Runs the shipped configuration on another target, and faster. Returns a function of a query."""
    config = yaml.safe_load((PROMETHEUS_FILES / "prometheus.yml").read_text())
    config["global"] = {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
    config["rule_files"] = [str(PROMETHEUS_FILES / name) for name in config["rule_files"]]
    config["scrape_configs"][0]["static_configs"][0]["targets"] = [target]
    path = parties.folder / "prometheus.yml"
    path.write_text(yaml.safe_dump(config))
    address = f"127.0.0.1:{free_port()}"
    flags = [f"--config.file={path}", f"--storage.tsdb.path={parties.folder}/tsdb"]
    parties.start("prometheus", *flags, f"--web.listen-address={address}").says("Server is ready")

    def query(expression):
        answer = fetch(address, "/api/v1/query?" + urllib.parse.urlencode({"query": expression}))
        return json.loads(answer)["data"]["result"]

    return query


def test_the_alert_rules():
    subprocess.run(["promtool", "check", "config", PROMETHEUS_FILES / "prometheus.yml"], check=True)
    subprocess.run(["promtool", "test", "rules", PROMETHEUS_FILES / "alerts_test.yml"], check=True)


def test_prometheus_scrapes_a_live_run_for_the_dashboard_and_the_alerts(parties):
    coordinator = parties.coordinator("--agents", 3, *ENDLESS, *NO_LIMIT, "--tol", 1e-300, *ANY_PORT)
    target = coordinator.word_after("status page: http://")
    assert_promtool_is_content(target)
    assert math.isnan(scrape(target)["dgdmax_stationarity"])
    query = start_prometheus(parties, target)
    wait_until(lambda: len(query('ALERTS{alertname="DgdmaxAgentAwaited"}')) == 3, "the first scrape")

    agents = [parties.agent(id, coordinator.address, *ANY_PORT) for id in range(3)]
    dashboard = json.loads((ROOT / "deploy/grafana/dashboards/dgdmax.json").read_text())
    expressions = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
    assert len(expressions) > 10
    for expression in (*expressions, text_of("straggler")):
        filled = expression.replace("$instance", target).replace("$__rate_interval", "1m")
        wait_until(lambda q=filled: any(math.isfinite(float(s["value"][1])) for s in query(q)), filled)
    variable = dashboard["templating"]["list"][1]["query"]
    series, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable).groups()
    assert [sample["metric"][label] for sample in query(series)] == [target]
    for name in set(re.findall(r"dgdmax_\w+", (PROMETHEUS_FILES / "alerts.yml").read_text())):
        assert query(name), name

    own = agents[2].word_after("metrics: http://").removesuffix("/metrics")
    for address in (target, own):
        assert_promtool_is_content(address)
        assert fetch(address, "/healthz") == "ok\n"
        wait_until(lambda a=address: scrape(a)['dgdmax_peer_sent_bytes_total{agent="2"}'] > 0, "bytes")
    agents[1].kill()
    wait_until(lambda: query('ALERTS{alertname="DgdmaxAgentDown",agent="1"}'), "the alert")
    assert len(query('ALERTS{alertname="DgdmaxAgentDown"}')) == 1


def test_the_measures_are_those_of_the_trace(parties):
    coordinator = parties.coordinator("--agents", 2, *ENDLESS, *NO_LIMIT, *ANY_PORT)
    for id in range(2):
        parties.agent(id, coordinator.address)
    wait_for_rounds(parties.out)
    samples = scrape(coordinator.word_after("status page: http://"))
    coordinator.popen.terminate()
    coordinator.ends_with(3)
    (line,) = (line for line in Output(parties.out).trace if line["round"] == samples["dgdmax_round"])
    for name in ("objective", "stationarity", "prox_gradient", "consensus_error", "dual_residual"):
        assert samples[f"dgdmax_{name}"] == line[name]


def test_a_straggler_computes_while_the_others_wait(parties, tmp_path):
    header, *rows = parties.shards[1].read_text().splitlines(keepends=True)
    (tmp_path / "large.csv").write_text(header + "".join(rows * 100))
    parties.shards = [parties.shards[0], tmp_path / "large.csv"]
    coordinator = parties.coordinator("--agents", 2, *ENDLESS, *NO_LIMIT, *ANY_PORT)
    address = coordinator.word_after("status page: http://")
    for id in range(2):
        parties.agent(id, coordinator.address)

    def seconds(kind):
        samples = scrape(address)
        return [samples[f'dgdmax_agent_{kind}_seconds_total{{agent="{id}"}}'] for id in range(2)]

    wait_until(lambda: seconds("compute")[1] > 1, "a second of computing")
    computing, waiting = seconds("compute"), seconds("wait")
    assert computing[1] > computing[0] and waiting[0] > computing[0]


def test_the_listener_is_read_only_and_serves_no_file(parties):
    address = parties.coordinator(*ANY_PORT).word_after("status page: http://")
    for method, path, status in [
        ("GET", "/metrics?x=1", 200),
        ("HEAD", "/", 200),
        ("POST", "/metrics", 405),
        ("PUT", "/", 405),
        ("DELETE", "/healthz", 405),
        ("GET", "/model.json", 404),
        ("GET", "/../out/trace.csv", 404),
        ("GET", "/" + "x" * 10000, 414),
    ]:
        with closing(http.client.HTTPConnection(address, timeout=20)) as client:
            client.request(method, path, body="x" * 100000 if method == "POST" else None)
            assert client.getresponse().status == status, (method, path[:20])
    for nonsense in (b"\xff\xfe\r\n\r\n", b"GET / HTTP/1.1\r\n" + b"A: b\r\n" * 10000):
        with connect(address) as client:
            client.sendall(nonsense)
            assert client.recv(12) == b"HTTP/1.1 400"

    taken = dgdmax("run", "--metrics-listen", address, "--out", parties.folder / "second", status=2)
    assert f"--metrics-listen: cannot listen on {address}: the port is in use" in taken.stderr


def test_the_headers_and_an_answer_to_head(parties):
    address = parties.coordinator(*ANY_PORT).word_after("status page: http://")
    with connect(address) as client, client.makefile("rb") as answer:
        client.sendall(b"HEAD /healthz HTTP/1.1\r\n\r\n")
        head, body = answer.read().decode().split("\r\n\r\n")
    assert body == ""
    assert set(head.split("\r\n")) >= {
        "Allow: GET, HEAD",
        "Cache-Control: no-store",
        "Content-Length: 3",
        "X-Content-Type-Options: nosniff",
    }
    assert dgdmax("health", address.replace("127.0.0.1", "localhost"), "--http").stdout == "ok\n"


def test_the_oldest_clients_are_dropped(parties):
    address = parties.coordinator(*ANY_PORT).word_after("status page: http://")
    with ExitStack() as stack:
        clients = [stack.enter_context(connect(address)) for _ in range(130)]
        assert [client.recv(1) for client in clients[:2]] == [b"", b""]
        clients[2].sendall(b"GET /healthz HTTP/1.1\r\n\r\n")
        assert clients[2].recv(12) == b"HTTP/1.1 200"


def test_slow_and_idle_clients_stall_nothing(parties, default_model):
    coordinator = parties.coordinator("--agents", 3, *ANY_PORT)
    address = coordinator.word_after("status page: http://")
    with ExitStack() as stack:
        for opening in [b"", b"GET /metr", b"GET / HTTP/1.1\r\n\r\n"] * 100:
            stack.enter_context(connect(address)).sendall(opening)
        slow = stack.enter_context(connect(address))
        slow.sendall(b"GET /healthz HT")
        assert scrape(address)["dgdmax_agents"] == 3
        slow.sendall(b"TP/1.1\r\n\r\n")
        assert slow.recv(12) == b"HTTP/1.1 200"
        for id in range(3):
            parties.agent(id, coordinator.address)
        # Sooner than the 30 s after which the listener would drop these clients.
        assert coordinator.popen.wait(timeout=25) == 0
    assert Output(parties.out).model_bytes == default_model
