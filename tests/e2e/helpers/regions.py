"""A generated table of four regions, for the problems that have groups."""

import csv

import numpy as np

GROUP_ROWS = {"east": 90, "north": 60, "south": 25, "west": 5}


def write_regions(path):
    """Unscaled rows, far from centred, in groups whose labels follow different rules."""
    random = np.random.default_rng(5)
    group = np.repeat(np.arange(4), list(GROUP_ROWS.values()))
    standard = random.normal(size=(len(group), 3))
    scores = np.sum(standard * (1 + random.normal(size=(4, 3)))[group], axis=1)
    signs = np.where(scores + random.logistic(size=len(group)) > 1, 1, -1)
    rows = standard * [1, 40, 0.05] + [0, 200, 1]
    names = np.array(list(GROUP_ROWS))[group]
    with open(path, "w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["a", "b", "c", "region", "label"])
        writer.writerows([*row, name, sign] for row, name, sign in zip(rows, names, signs, strict=True))
    return path, rows, signs, group
