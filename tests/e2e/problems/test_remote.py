"""--problem remote, through the Python helper and real sockets."""

import contextlib
import runpy
import subprocess
import sys

import numpy as np
import pytest
from dgdmax_objective import Agent, wire
from google.protobuf import descriptor_pb2
from objective_scripts import OBJECTIVES, environment, script
from program import ROOT, Output, dgdmax, free_port, run
from scipy.optimize import minimize

EXAMPLE = ROOT / "examples/robust_regression/robust_regression.py"


@contextlib.contextmanager
def service(kind):
    command = [sys.executable, OBJECTIVES, "serve", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, env=environment(kind), stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().split()[-1]
        finally:
            process.kill()


def test_each_agent_calls_its_own_service(tmp_path):
    with service("plain") as first, service("exact") as second:
        out = run(tmp_path, "--problem", "remote", "--objective", first, "--objective", second)
    assert out.model["weights"] == pytest.approx([0.75] * 3, abs=1e-5)
    assert out.model["dual"] == pytest.approx([0.75] * 3, abs=1e-5)


def test_a_function_may_return_its_value_alone(tmp_path):
    script("value-only", "run", "--agents", 2, "--tol", 1e-4, "--out", tmp_path)
    assert Output(tmp_path).model["weights"] == pytest.approx([0.75] * 3, abs=1e-3)


def test_a_maximiser_is_set_aside_when_the_job_changes_h(tmp_path):
    script("exact", "run", "--agents", 2, "--prox-h", "box:0,0.25", "--out", tmp_path)
    assert Output(tmp_path).model["weights"] == pytest.approx([1.25] * 3, abs=1e-5)


def test_messages_may_exceed_four_mebibytes(tmp_path):
    script("large", "run", "--agents", 1, "--eta-x", 0.5, "--check-every", 1, "--out", tmp_path)
    assert np.allclose(Output(tmp_path).model["weights"], np.full(600_000, 0.5))


@pytest.mark.parametrize(
    ("kind", "status", "cause"),
    [
        ("SIGKILL", 1, "is gone"),
        ("SIGSTOP", 1, "did not answer within 5 s"),
        ("raises", 1, "KeyError: 'patient 17'"),
        ("nan", 1, "value is not finite"),
        ("short", 2, "gradient in x of size 2, but it described the size as 3"),
        ("unequal", 2, "x_size 4"),
        ("convex", 2, "not strongly concave in y"),
    ],
)
def test_a_broken_objective_is_a_clear_error(tmp_path, kind, status, cause):
    with service(kind) as address:
        flags = ("--problem", "remote", "--objective", address, "--objective-timeout", 5, "--agents", 2)
        assert cause in dgdmax("run", *flags, "--tol", 0, "--out", tmp_path, status=status).stderr


def test_a_service_that_never_starts_is_named(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    flags = ("--problem", "remote", "--objective", address, "--objective-timeout", 0.2, "--out", tmp_path)
    assert f"{address} cannot be reached" in dgdmax("run", *flags, status=1).stderr


def test_plaintext_off_loopback_is_refused_on_both_sides():
    address = f"0.0.0.0:{free_port()}"
    assert "--insecure" in dgdmax("check-gradient", "--objective", address, status=2).stderr
    assert "--insecure" in script("plain", "serve", "--listen", address, status=2).stderr


def test_the_gradient_check_names_the_wrong_entry():
    assert "maximiser: ok" in script("exact", "check-gradient").stdout
    report = script("wrong", "check-gradient", status=1).stdout
    assert "gradient in x: WRONG: entry 1 " in report and "gradient in y: ok" in report


def test_the_helpers_messages_are_those_of_the_proto_file(tmp_path):
    subprocess.run(["protoc", "-o", tmp_path / "set", "proto/objective.proto"], cwd=ROOT, check=True)
    file = descriptor_pb2.FileDescriptorSet.FromString((tmp_path / "set").read_bytes()).file[0]
    assert f"{file.package}.{file.service[0].name}" == wire.SERVICE
    for message in file.message_type:
        declared = {
            (f.number, f.name, f.TYPE_BYTES if f.label == f.LABEL_REPEATED else f.type) for f in message.field
        }
        assert {(f.number, f.name, f.type) for f in wire.MESSAGES[message.name].DESCRIPTOR.fields} == declared


def test_the_robust_regression_example_reaches_a_stationary_point(tmp_path):
    script("", "check-gradient", path=EXAMPLE)
    script("", "run", "--agents", 2, "--tol", 1e-3, "--out", tmp_path, path=EXAMPLE)
    out = Output(tmp_path)

    example = runpy.run_path(str(EXAMPLE))
    functions = [example["make_objective"](Agent(agent, 2, 0, "")).function for agent in range(2)]
    x = np.array(out.model["weights"])
    ball = {"type": "ineq", "fun": lambda y: example["RADIUS"] ** 2 - y @ y}
    worst = minimize(
        lambda y: -np.mean([f(x, y)[0] for f in functions]), np.zeros(3), constraints=ball, tol=1e-14
    )
    assert out.result["objective"] == pytest.approx(-worst.fun, abs=1e-9)
    assert np.linalg.norm(np.mean([f(x, worst.x)[1] for f in functions], axis=0)) < 1.01e-3
    assert out.result["objective"] < out.trace[0]["objective"] / 3
