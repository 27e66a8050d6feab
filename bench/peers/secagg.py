"""Flower's SecAgg+ adds one vector from each client.

Usage: secagg.py server FOLDER ADDRESS CLIENTS | client FOLDER ADDRESS ID

For each number of shares that it reads, the server runs a round and prints it as JSON.
"""

from pathlib import Path
from typing import Any

import numpy as np

from bench.peers.flower_secagg import StreamGrid, add_with_masks, answer_orders, answer_with_masks
from bench.peers.flower_stream import play_role


def run_client(folder: Path, address: str, identity: int) -> None:
    terms = np.fromfile(folder / f"terms-{identity}")
    answer_with_masks(address, lambda point: terms)


def run_server(folder: Path, address: str, client_count: int) -> None:
    largest = max(float(np.abs(np.fromfile(folder / f"terms-{i}")).max()) for i in range(client_count))

    def run_round(grid: StreamGrid, shares: int) -> dict[str, Any]:
        total, seconds = add_with_masks(grid, shares, largest, np.zeros(1))
        return {"sum": total.tolist(), "seconds": seconds}

    answer_orders(address, client_count, run_round)


if __name__ == "__main__":
    play_role(run_server, run_client)
