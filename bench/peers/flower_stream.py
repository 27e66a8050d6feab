"""Adds clients' vectors over Flower's direct gRPC stream (start_server and start_client).

The newer SuperLink route polls for work, which would add to every round. Each role imports only
what it needs, since memory is measured.
"""

import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

# From a point to one client's sums there, or to the total of them all.
Sums = Callable[[np.ndarray], np.ndarray]
Role = Callable[[Path, str, int], None]

# Marks a message that is one vector of doubles.
RAW = "raw"


def raw_reply(order: Any, sums: Sums) -> Any:
    from flwr.common import Code, FitRes, Parameters, Status

    reply = sums(np.frombuffer(order.parameters.tensors[0]))
    return FitRes(Status(Code.OK, ""), Parameters([reply.tobytes()], RAW), 1, {})


def add_in_clear(clients: Iterable[Any], threads: ThreadPoolExecutor, point: np.ndarray) -> np.ndarray:
    from flwr.common import FitIns, Parameters

    order = FitIns(Parameters([point.tobytes()], RAW), {})
    replies = threads.map(lambda client: client.fit(order, None, 0), clients)
    return np.sum([np.frombuffer(reply.parameters.tensors[0]) for reply in replies], axis=0)


def answer_points(address: str, sums: Sums) -> None:
    from flwr.client import Client, start_client

    class Party(Client):
        def fit(self, ins: Any) -> Any:
            return raw_reply(ins, sums)

    start_client(server_address=address, client=Party(), insecure=True)


def lead_clients(address: str, client_count: int, lead: Callable[[Sums], None]) -> None:
    """Calls `lead` once all clients have joined. They leave when it returns."""
    from flwr.server import History, Server, SimpleClientManager, start_server

    manager = SimpleClientManager()
    threads = ThreadPoolExecutor(client_count)

    class Leader(Server):
        def fit(self, num_rounds: int, timeout: float | None) -> tuple[Any, float]:
            if not manager.wait_for(client_count, timeout=300):
                raise RuntimeError("not all clients joined")
            lead(lambda point: add_in_clear(manager.all().values(), threads, point))
            return History(), 0

    start_server(server_address=address, server=Leader(client_manager=manager))


def play_role(server: Role, client: Role) -> None:
    """By the command line: server FOLDER ADDRESS CLIENTS, or client FOLDER ADDRESS ID."""
    role = {"server": server, "client": client}[sys.argv[1]]
    role(Path(sys.argv[2]), sys.argv[3], int(sys.argv[4]))
