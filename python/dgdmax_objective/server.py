"""The gRPC service around a user's objective."""

import contextlib
import ipaddress
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import grpc

from dgdmax_objective.objective import Agent, Factory, Objective, make_objective
from dgdmax_objective.wire import MESSAGES, SERVICE, pack, unpack

_OPTIONS = [
    ("grpc.max_receive_message_length", -1),
    ("grpc.max_send_message_length", -1),
    # Otherwise two servers share a port in silence.
    ("grpc.so_reuseport", 0),
]


class _Service:
    """Makes each agent's objective when that agent first asks, and afresh when it starts a run."""

    def __init__(self, objective: Objective | Factory) -> None:
        self._given = objective
        self._objectives: dict[int, tuple[Agent, Objective]] = {}

    def _objective(self, caller: Any, afresh: bool = False) -> Objective:
        agent = Agent(caller.agent, caller.agents, caller.seed, caller.data)
        known = self._objectives.get(agent.id)
        if afresh or known is None or known[0] != agent:
            known = self._objectives[agent.id] = (agent, make_objective(self._given, agent))
        return known[1]

    def describe(self, request: Any) -> dict[str, Any]:
        objective = self._objective(request.caller, afresh=True)
        plain = ("x_size", "y_size", "prox_g", "prox_h", "mu", "lipschitz", "lipschitz_y")
        return {name: getattr(objective, name) for name in plain} | {
            "start": b"" if objective.start is None else pack(objective.start),
            "has_maximizer": objective.maximizer is not None,
        }

    def evaluate(self, request: Any) -> dict[str, Any]:
        value, gradient_x, gradient_y = self._objective(request.caller).evaluate(
            unpack(request.x), unpack(request.y), request.only_gradient_y
        )
        return {"value": value, "gradient_x": pack(gradient_x), "gradient_y": pack(gradient_y)}

    def maximize(self, request: Any) -> dict[str, Any]:
        return {"y": pack(self._objective(request.caller).maximize(unpack(request.x), unpack(request.shift)))}


def _handler(name: str, answer: Callable[[Any], dict[str, Any]]) -> grpc.RpcMethodHandler:
    response = MESSAGES[f"{name}Response"]

    def call(request: Any, context: grpc.ServicerContext) -> Any:
        try:
            return response(**answer(request))
        except (Exception, SystemExit) as error:
            traceback.print_exc()
            # The message travels in a header, whose size is limited.
            context.abort(grpc.StatusCode.UNKNOWN, f"{type(error).__name__}: {error}"[:500])

    return grpc.unary_unary_rpc_method_handler(
        call, MESSAGES[f"{name}Request"].FromString, response.SerializeToString
    )


def _is_local(address: str) -> bool:
    host = address.rpartition(":")[0].strip("[]")
    if address.startswith("unix:") or host == "localhost":
        return True
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


@contextlib.contextmanager
def serve(objective: Objective | Factory, address: str, insecure: bool = False) -> Iterator[str]:
    """Serves on HOST:PORT or unix:PATH inside a `with` block, and gives the address that it took.

    Port 0 takes a free port. Calls run one at a time, so the function need not be thread-safe.
    """
    if not insecure and not _is_local(address):
        raise ValueError(f"{address} is not a loopback HOST:PORT or unix:PATH; --insecure allows plaintext")
    service = _Service(objective)
    answers = {"Describe": service.describe, "Evaluate": service.evaluate, "Maximize": service.maximize}
    methods = {name: _handler(name, answer) for name, answer in answers.items()}
    server = grpc.server(
        ThreadPoolExecutor(max_workers=1),
        handlers=[grpc.method_handlers_generic_handler(SERVICE, methods)],
        options=_OPTIONS,
    )
    try:
        port = server.add_insecure_port(address)
    except RuntimeError as error:
        raise ValueError(f"cannot listen on {address}: it is in use, or is no address here") from error
    server.start()
    try:
        yield address if address.startswith("unix:") else f"{address.rpartition(':')[0]}:{port}"
    finally:
        server.stop(grace=None)
