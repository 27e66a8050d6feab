"""Adds clients' vectors with Flower's SecAgg+, through SecAggPlusWorkflow and secaggplus_mod.

Flower's own Grid for real clients polls a SuperLink every 3 s, four times a round, with no setting
for it. So the workflow gets a Grid on Flower's direct gRPC stream, which does not poll.
"""

import io
import json
import pickle
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from typing import Any

import numpy as np
from flwr.app import Context, Message, RecordDict
from flwr.client import Client, NumPyClient, start_client
from flwr.client.mod import secaggplus_mod
from flwr.clientapp import ClientApp
from flwr.common import Code, FitIns, FitRes, Parameters, Status, ndarrays_to_parameters
from flwr.server import (
    History,
    LegacyContext,
    Server,
    ServerAppComponents,
    SimpleClientManager,
    start_server,
)
from flwr.server.strategy import FedAvg
from flwr.server.workflow import DefaultWorkflow, SecAggPlusWorkflow
from flwr.serverapp import Grid, ServerApp

from bench.peers.flower_stream import RAW, Sums, raw_reply

RUN_ID = 1
# The largest that Flower allows.
MODULUS = 2**32
# The shares that rebuild a key. Two is the lowest number, and the fastest.
THRESHOLD = 2
TIME_LIMIT = 300


class MessageUnpickler(pickle.Unpickler):
    """Any local process can reach the port, so only Flower's message classes are rebuilt."""

    def find_class(self, module: str, name: str) -> Any:
        if module.startswith("flwr.app.") and "." not in name:
            found = super().find_class(module, name)
            if getattr(found, "__module__", "").startswith("flwr.app."):
                return found
        raise pickle.UnpicklingError(f"{module}.{name} is no part of a message")


def pack(message: Message) -> Parameters:
    return Parameters([pickle.dumps(message)], "message")


def unpack(parameters: Parameters) -> Message:
    return MessageUnpickler(io.BytesIO(parameters.tensors[0])).load()


def new_context() -> Context:
    return Context(run_id=RUN_ID, node_id=0, node_config={}, state=RecordDict(), run_config={})


def answer_with_masks(address: str, sums: Sums) -> None:
    """A client, which also answers the server's `add_in_clear`."""

    class Party(NumPyClient):
        def fit(self, parameters: Any, config: Any) -> Any:
            return [sums(parameters[0])], 1, {}

    app = ClientApp(client_fn=lambda context: Party().to_client(), mods=[secaggplus_mod])
    context = new_context()

    class Carrier(Client):
        def fit(self, ins: Any) -> Any:
            if ins.parameters.tensor_type == RAW:
                return raw_reply(ins, sums)
            return FitRes(Status(Code.OK, ""), pack(app(unpack(ins.parameters), context)), 1, {})

    start_client(server_address=address, client=Carrier(), insecure=True)


class StreamGrid(Grid):
    """Carries each message in one call of a client's fit."""

    def __init__(self, clients: Iterable[Any]) -> None:
        # Node 1 is the server.
        self.clients = dict(enumerate(clients, start=2))
        self.threads = ThreadPoolExecutor(len(self.clients))

    @property
    def run(self) -> Any:
        return SimpleNamespace(run_id=RUN_ID)

    def get_node_ids(self) -> list[int]:
        return list(self.clients)

    def send_and_receive(self, messages: Iterable[Message], *, timeout: float | None = None) -> Any:
        def call(message: Message) -> Message:
            client = self.clients[message.metadata.dst_node_id]
            return unpack(client.fit(FitIns(pack(message), {}), timeout, 0).parameters)

        return list(self.threads.map(call, messages))

    def unused(self, *arguments: Any, **options: Any) -> Any:
        raise NotImplementedError

    set_run = create_message = push_messages = pull_messages = unused


class Host(Server):
    """Runs a function in place of Flower's rounds."""

    def __init__(self, manager: SimpleClientManager, main: Callable[[], None]) -> None:
        super().__init__(client_manager=manager)
        self.main = main

    def fit(self, num_rounds: int, timeout: float | None) -> tuple[Any, float]:
        self.main()
        return History(), 0


def add_with_masks(
    grid: StreamGrid, shares: int, largest: float, point: np.ndarray
) -> tuple[np.ndarray, float]:
    """The total of the clients' sums at a point, and the workflow's seconds. No term may exceed `largest`."""
    count = len(grid.clients)
    # The finest steps that neither clip a term nor overflow the sum.
    workflow = SecAggPlusWorkflow(
        shares,
        THRESHOLD,
        max_weight=1,
        clipping_range=largest,
        quantization_range=(MODULUS - 1) // count,
        modulus_range=MODULUS,
        timeout=TIME_LIMIT,
    )
    totals, seconds = {}, []

    def timed(grid: Grid, context: Context) -> None:
        began = time.perf_counter()
        workflow(grid, context)
        seconds.append(time.perf_counter() - began)

    def keep_total(round_number: int, means: list[np.ndarray], config: Any) -> None:
        totals[round_number] = means[0] * count

    strategy = FedAvg(
        fraction_evaluate=0,
        min_fit_clients=count,
        min_available_clients=count,
        accept_failures=False,
        evaluate_fn=keep_total,
        initial_parameters=ndarrays_to_parameters([point]),
    )
    DefaultWorkflow(fit_workflow=timed)(grid, LegacyContext(new_context(), strategy=strategy))
    return totals[1], seconds[0]


def answer_orders(address: str, client_count: int, carry_out: Callable[[StreamGrid, int], Any]) -> None:
    """A server. Once all clients have joined, it reads numbers of shares, and prints each result as JSON."""
    manager = SimpleClientManager()

    def serve() -> None:
        if not manager.wait_for(client_count, timeout=TIME_LIMIT):
            raise RuntimeError("not all clients joined")
        grid = StreamGrid(manager.all().values())

        def read_orders() -> None:
            for line in sys.stdin:
                print(json.dumps(carry_out(grid, int(line))), flush=True)

        # Flower makes messages only while a ServerApp runs.
        components = ServerAppComponents(server=Host(SimpleClientManager(), read_orders))
        ServerApp(server_fn=lambda context: components)(grid, new_context())

    start_server(server_address=address, server=Host(manager, serve))
