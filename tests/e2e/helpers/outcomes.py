"""A generated table with four kinds of outcome at four sites, and the pooled maths that fits are held to."""

import io

import numpy as np
import pandas as pd
from program import dgdmax, run
from scipy.optimize import brentq, minimize
from scipy.special import expit, logsumexp, softmax, xlogy

MEMORY = ("--transport", "memory", "--threads", 1)
MASKED = ("--secure-aggregation",)
SITES = {"east": 150, "north": 90, "south": 60, "west": 40}
LABELS = {"logistic": "ill", "softmax": "vote", "squared": "weight", "poisson": "visits"}


def make_table():
    random = np.random.default_rng(3)
    site = np.repeat(np.arange(4), list(SITES.values()))
    rows = len(site)
    a, b = random.normal(size=(2, rows))
    ward = random.integers(3, size=rows)
    score = (0.8 - 0.3 * site) * a + 0.4 * b + 0.5 * (ward == 1) + 0.3 * site - 0.8
    shift = random.uniform(-0.5, 0.5, rows)
    return pd.DataFrame(
        {
            "site": np.array(list(SITES))[site],
            "a": a,
            "b": 200 + 40 * b,
            "ward": np.array(["w0", "w1", "w2"])[ward],
            "copies": random.integers(0, 4, rows),
            "shift": shift,
            "ill": (random.random(rows) < expit(score)).astype(int),
            "vote": np.array(["no", "void", "yes"])[
                np.argmax(np.outer(score, [-1, 0, 1]) + random.gumbel(size=(rows, 3)), axis=1)
            ],
            "weight": 70 + score + (0.5 + 0.2 * site) * random.normal(size=rows),
            "visits": random.poisson(np.exp(1 + score / 2 + shift)),
        }
    )


def saved(table, path):
    table.to_csv(path, index=False)
    return path


def fit(out, path, loss, *flags, columns="a,b,ward", **options):
    job = ("--data", path, "--split-by", "site", "--label", LABELS[loss], "--loss", loss)
    return run(out, *job, "--columns", columns, *MEMORY, *flags, **options)


def predicted(model, path, *flags):
    return pd.read_csv(io.StringIO(dgdmax("predict", "--model", model, "--data", path, *flags).stdout))


def coefficients(out):
    table = pd.read_csv(out.folder / "coefficients.csv", dtype={"class": str})
    return table.set_axis(table["class"] + ": " + table.term if "class" in table else table.term)


def design(table, by_site=False):
    """Well scaled and of full rank."""
    constants = pd.get_dummies(table.site) if by_site else np.ones(len(table))
    return np.column_stack(
        [constants, table.a, (table.b - 200) / 40, table.ward == "w1", table.ward == "w2"]
    ).astype(float)


def row_losses(loss, labels, scores):
    """Half the deviance, and its derivatives in the scores."""
    if loss == "softmax":
        own = pd.get_dummies(labels).to_numpy(float)
        return logsumexp(scores, axis=1) - (own * scores).sum(1), softmax(scores, axis=1) - own
    y, s = labels.to_numpy(float), scores[:, 0]
    value, mean = {
        "logistic": lambda: (np.logaddexp(0, s) - y * s, expit(s)),
        "squared": lambda: ((s - y) ** 2 / 2, s),
        "poisson": lambda: (xlogy(y, y) - y * s - y + np.exp(s), np.exp(s)),
    }[loss]()
    return value, (mean - y)[:, None]


def worst_case(losses, robustness, uncertainty="chi-square", tail=0.1):
    """The maximum over the weights, and the weights."""
    count = len(losses)
    if robustness == 0:
        return losses.mean(), np.full(count, 1 / count)
    if uncertainty == "kl":
        return logsumexp(robustness * losses, b=1 / count) / robustness, softmax(robustness * losses)
    cap = 1 / (tail * count) if uncertainty == "cvar" else np.inf

    def weights_at(level):
        return np.clip((1 + robustness * (losses - level)) / count, 0, cap)

    reach = (count + 1) / robustness
    level = brentq(lambda t: weights_at(t).sum() - 1, losses.min() - reach, losses.max() + reach, xtol=1e-15)
    weights = weights_at(level)
    return weights @ losses - count / robustness / 2 * np.sum((weights - 1 / count) ** 2), weights


def pooled_minimum(table, loss, *adversary, groups=None, baselines=0, by_site=False):
    """The least worst-case loss of the rows, or of the groups' means."""
    rows, labels = design(table, by_site), table[LABELS[loss]]
    members = np.eye(len(table)) if groups is None else pd.get_dummies(groups).to_numpy(float)
    members = members / members.sum(0)
    level = {"squared": labels.mean, "poisson": lambda: np.log(labels.mean())}.get(loss, lambda: 0)()

    def objective(x):
        losses, slopes = row_losses(loss, labels, level + rows @ x.reshape(rows.shape[1], -1))
        value, weights = worst_case(losses @ members - baselines, *adversary)
        return value, (rows.T @ ((members @ weights)[:, None] * slopes)).ravel()

    start = np.zeros(rows.shape[1] * (3 if loss == "softmax" else 1))
    return minimize(objective, start, jac=True, method="BFGS", options={"gtol": 1e-9}).fun
