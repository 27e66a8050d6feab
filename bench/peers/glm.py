"""Logistic regression by Newton's method, for any framework that can add clients' vectors.

The peer is given all that dgdmax's sites must first agree on: the encoded rows, their means,
spreads and ranges, and the rate of the label.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

FACTS = "glm-facts.npz"
MAX_ROUNDS = 30
# The length of the last step, in standard errors. The errors come from the Hessian before that step.
LAST_STEP = 1e-3
# The most that one term's step may move two rows' scores apart. Without a limit, the step of a rare
# category overshoots and the fit diverges. From 1.5 to 5, this takes the fewest rounds.
LARGEST_MOVE = 3


def deal(folder: Path, rows: np.ndarray, labels: np.ndarray, sites: int) -> None:
    """Writes each site's rows, centred and scaled so that one range of quantisation suits all sums."""
    mean, spread = rows.mean(0), rows.std(0)
    design = np.column_stack([np.ones(len(rows)), (rows - mean) / spread])
    parts = [design[site::sites] for site in range(sites)]
    for site, part in enumerate(parts):
        np.savez(folder / f"glm-rows-{site}", design=part, labels=labels[site::sites])
    to_units = np.diag(np.append(1, 1 / spread))
    to_units[0, 1:] = -mean / spread
    # A bound on every term of a site's gradient and Hessian, at any point.
    largest = max(max(np.abs(part).sum(0).max(), (part**2).sum(0).max() / 4) for part in parts)
    limits = LARGEST_MOVE / np.append(1, np.ptp(design[:, 1:], axis=0))
    np.savez(folder / FACTS, to_units=to_units, limits=limits, rate=labels.mean(), largest=largest)


class Site:
    def __init__(self, folder: Path, identity: int) -> None:
        stored = np.load(folder / f"glm-rows-{identity}.npz")
        self.design, self.labels = stored["design"], stored["labels"]
        self.lower = np.tri(self.design.shape[1], dtype=bool)

    def sums(self, point: np.ndarray) -> np.ndarray:
        """Its part of the gradient and of the Hessian's lower triangle."""
        rates = 1 / (1 + np.exp(-self.design @ point))
        hessian = (self.design.T * (rates * (1 - rates))) @ self.design
        return np.concatenate([(rates - self.labels) @ self.design, hessian[self.lower]])


def fit(total: Callable[[np.ndarray], np.ndarray], facts: dict[str, np.ndarray]) -> dict[str, Any]:
    """The estimates and their errors, the intercept's first, and the number of totals that they took."""
    to_units = facts["to_units"]
    size = len(to_units)
    point, hessian, lower = np.zeros(size), np.empty((size, size)), np.tri(size, dtype=bool)
    point[0] = np.log(facts["rate"] / (1 - facts["rate"]))
    for rounds in range(1, MAX_ROUNDS):
        sums = total(point)
        hessian[lower] = hessian.T[lower] = sums[size:]
        covariance = np.linalg.inv(hessian)
        step = covariance @ sums[:size]
        point = point - np.clip(step, -facts["limits"], facts["limits"])
        if step @ sums[:size] <= LAST_STEP**2:
            errors = np.sqrt(np.diag(to_units @ covariance @ to_units.T))
            return {"estimates": (to_units @ point).tolist(), "errors": errors.tolist(), "rounds": rounds}
    raise RuntimeError("Newton's method did not converge")
