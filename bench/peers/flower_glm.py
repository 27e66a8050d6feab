"""Logistic regression with standard errors on Flower: Newton's steps on the clients' sums.

Usage: flower_glm.py server FOLDER ADDRESS CLIENTS | client FOLDER ADDRESS ID

For each number of SecAgg+ shares that it reads, the server fits the model and prints it as JSON.
With 0 it masks nothing.
"""

import time
from pathlib import Path
from typing import Any

import numpy as np

from bench.peers import glm
from bench.peers.flower_secagg import StreamGrid, add_with_masks, answer_orders, answer_with_masks
from bench.peers.flower_stream import add_in_clear, play_role


def run_client(folder: Path, address: str, identity: int) -> None:
    answer_with_masks(address, glm.Site(folder, identity).sums)


def run_server(folder: Path, address: str, client_count: int) -> None:
    facts = dict(np.load(folder / glm.FACTS))

    def fit(grid: StreamGrid, shares: int) -> dict[str, Any]:
        def total(point: np.ndarray) -> np.ndarray:
            if shares == 0:
                return add_in_clear(grid.clients.values(), grid.threads, point)
            return add_with_masks(grid, shares, float(facts["largest"]), point)[0]

        began = time.perf_counter()
        table = glm.fit(total, facts)
        return table | {"seconds": time.perf_counter() - began}

    answer_orders(address, client_count, fit)


if __name__ == "__main__":
    play_role(run_server, run_client)
