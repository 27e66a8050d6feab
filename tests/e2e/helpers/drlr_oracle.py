"""DRLR in plain NumPy on pooled rows: a certificate for models, and Algorithm 1 in matrix form."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit


def onto_simplex(point):
    """The nearest probability vector, by sorting."""
    point = point - point.max()
    falling = np.sort(point)[::-1]
    levels = (np.cumsum(falling) - 1) / np.arange(1, len(point) + 1)
    return np.maximum(point - levels[falling > levels][-1], 0)


def shrink(point, by):
    return point - np.clip(point, -by, by)


def write_libsvm(path, rows, signs):
    """Writes dense rows exactly, and names the last column even where it is zero."""
    with open(path, "w") as file:
        for row, sign in zip(rows.tolist(), signs, strict=True):
            cells = [f"{k}:{value!r}" for k, value in enumerate(row, 1) if value or k == len(row)]
            print(int(sign), *cells, file=file)
    return path


def write_matrix(path, matrix):
    np.savetxt(path, matrix, fmt="%.17g")
    return path


@dataclass
class Pooled:
    """The problem that a job's flags of the same names describe. `rows` may be sparse."""

    rows: np.ndarray
    signs: np.ndarray
    robustness: float = 1.0
    beta_x: float = 1e-3
    l1: float = 0.0
    intercept: bool = True
    alpha: float = 10.0

    @property
    def beta_y(self):
        return len(self.signs) / self.robustness

    def flags(self):
        words = ["--robustness", self.robustness, "--beta-x", self.beta_x, "--l1", self.l1]
        return words + ["--alpha", self.alpha] + ([] if self.intercept else ["--no-intercept"])

    def losses(self, x):
        """x is the weights and then the intercept."""
        return np.logaddexp(0, -self.signs * (self.rows @ x[:-1] + x[-1]))

    def gradient(self, x, row_weights):
        """Of the weighted loss plus V_x."""
        slopes = -row_weights * self.signs * expit(-self.signs * (self.rows @ x[:-1] + x[-1]))
        of_penalty = 2 * self.alpha * self.beta_x * x[:-1] / (1 + self.alpha * x[:-1] ** 2) ** 2
        return np.append(self.rows.T @ slopes + of_penalty, slopes.sum() if self.intercept else 0)

    def prox(self, x, step):
        return np.append(shrink(x[:-1], step * self.l1), x[-1])

    def mapping_norm(self, x, gradient):
        return np.linalg.norm(x - self.prox(x - gradient, 1) if self.l1 else gradient)

    def measure(self, x):
        """p + g, and the norm of the prox-gradient mapping."""
        losses, count = self.losses(x), len(self.signs)
        y, price = np.full(count, 1 / count), 0
        if self.robustness:
            y = onto_simplex(losses / self.beta_y)
            price = self.beta_y / 2 * np.sum((y - 1 / count) ** 2)
        penalty = self.beta_x * np.sum(1 - 1 / (1 + self.alpha * x[:-1] ** 2))
        objective = y @ losses - price + penalty + self.l1 * np.abs(x[:-1]).sum()
        return objective, self.mapping_norm(x, self.gradient(x, y))

    def certify(self, model):
        """The objective and the stationarity of a model.json."""
        x = np.append(model["weights"], model["intercept"])
        objective, mapping = self.measure(x)
        return objective, mapping / max(1, self.measure(np.zeros_like(x))[1])


class MatrixForm:
    """The paper's Algorithm 1 from zero on a contiguous split. Row i of an array is agent i's."""

    def __init__(self, problem, mixing, lipschitz=1.0, local_dual=False):
        self.problem, self.mixing, self.lipschitz, self.local_dual = problem, mixing, lipschitz, local_dual
        self.m, (count, features) = len(mixing), problem.rows.shape
        ends = np.arange(self.m + 1) * count // self.m
        self.owns = (ends[:-1, None] <= np.arange(count)) & (np.arange(count) < ends[1:, None])
        self.gap = mixing - np.eye(self.m)
        # The weights, the intercept, and the local dual's tau.
        self.x = np.tile(np.append(np.zeros(features + 1), np.log(2)), (self.m, 1))
        self.multiplier = np.zeros((self.m, count))

    def maximize(self, copies):
        """Each agent's y, and its gradient in x there."""
        problem, m = self.problem, self.m
        shifts = self.lipschitz * np.sqrt(m) / 2 * self.gap.T @ self.multiplier
        ys, gradients = [], []
        for x, own, shift in zip(copies, self.owns, shifts, strict=True):
            losses, in_tau = problem.losses(x[:-1]), 0
            if self.local_dual:
                y = own * np.maximum(1 / len(own) + (losses - x[-1]) / problem.beta_y, 0)
                in_tau = 1 - m * y.sum()
            else:
                y = onto_simplex(1 / len(own) + (m * own * losses - shift) / problem.beta_y)
            ys.append(y)
            gradients.append(np.append(problem.gradient(x[:-1], m * own * y), in_tau))
        return np.array(ys), np.array(gradients)

    def run(self, rounds, eta_x, eta_lambda=0.0):
        """Returns the average weights and intercept."""
        y, gradient = self.maximize(self.x)
        tracker = gradient
        for _ in range(rounds):
            self.x = self.mixing @ self.x - eta_x * tracker
            self.x[:, :-2] = shrink(self.x[:, :-2], eta_x * self.problem.l1)
            self.multiplier += self.lipschitz * eta_lambda / (2 * np.sqrt(self.m)) * self.gap @ y
            y, new_gradient = self.maximize(self.x)
            tracker = self.mixing @ tracker + new_gradient - gradient
            gradient = new_gradient
        return self.x.mean(0)[:-1]

    def measures(self):
        """The paper's three, under the names that trace.csv gives them."""
        average = self.x.mean(0)
        y, gradients = self.maximize(np.tile(average, (self.m, 1)))
        scale = self.lipschitz / np.sqrt(self.m)
        return {
            "prox_gradient": self.problem.mapping_norm(average[:-1], gradients.mean(0)[:-1]),
            "consensus_error": scale * np.linalg.norm((self.x - average)[:, :-1]),
            "dual_residual": abs(y.sum() - 1)
            if self.local_dual
            else scale / 2 * np.linalg.norm(self.gap @ y),
        }
