"""Small generated LIBSVM files, one for each site."""

import random


def write_sites(folder, sites=4, rows=40, features=6, seed=1):
    draw = random.Random(seed)
    files = []
    for site in range(sites):
        lines = []
        for row in range(rows):
            sign = 1 if row % 2 else -1
            cells = (f"{j + 1}:{draw.gauss(0.3 * sign + 0.2 * site, 1 + j):.4f}" for j in range(features))
            lines.append(f"{sign} {' '.join(cells)}\n")
        files.append(folder / f"site-{site}.libsvm")
        files[-1].write_text("".join(lines))
    return files


def data_flags(files):
    return [word for file in files for word in ("--data", file)]
