#!/usr/bin/env python3
"""Prints the comparison of docs/hospitals.md, from the International Stroke Trial's CSV file."""

import argparse
import csv
import json
import statistics
import subprocess
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

JOB = Path(__file__).with_name("stroke.yaml")
COUNTRIES = 10
SETTINGS = {
    "pooled": ["--robustness", "0"],
    "classes balanced": ["--group-by", "@label", "--robustness", "0"],
    "countries, R = 100": ["--problem", "group-dro", "--robustness", "100"],
    "countries, regret, R = 100": ["--regret", "--robustness", "100"],
    **{f"cells, R = {r}": ["--group-by", "@site,@label", "--robustness", r] for r in ["0", "10", "100"]},
}
MEASURES = ["accuracy", "log_loss", "auc", "mean_predicted", "calibration_slope"]


def write_largest_countries(source: Path, target: Path) -> None:
    with source.open(encoding="latin-1", newline="") as file:
        rows = list(csv.DictReader(file))
    largest = dict(Counter(row["COUNTRY"] for row in rows).most_common(COUNTRIES))
    with target.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(row for row in rows if row["COUNTRY"] in largest)


def test_scores(program: str, data: Path, flags: list[str], seed: int) -> dict[str, Any]:
    out = data.with_name("out")
    command = [program, "run", str(JOB), "--data", str(data), "--transport", "memory", "--out", str(out)]
    holdout = ["--overwrite", "--holdout", "0.3", "--seed", str(seed)]
    done = subprocess.run([*command, *holdout, *flags], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise SystemExit(done.stderr)
    return json.loads((out / "result.json").read_text())["test"]


def figures_of(scores: dict[str, Any]) -> list[float]:
    worst_rate = min(min(site["sensitivity"], site["specificity"]) for site in scores["sites"])
    return [worst_rate, scores["worst_site"]["log_loss"], *(scores[key] for key in MEASURES)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--program", default="dgdmax")
    parser.add_argument("--seeds", type=int, default=10, help="how many holdouts to average over")
    parser.add_argument("--only", action="append", choices=SETTINGS, help="one setting; repeatable")
    args = parser.parse_args()
    print("| Setting | worst rate | worst log_loss |", *(f"{key} |" for key in MEASURES))
    print("|---" * (len(MEASURES) + 3) + "|")
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "ten.csv")
        write_largest_countries(args.file, data)
        for name in args.only or SETTINGS:
            seeds = range(1, args.seeds + 1)
            runs = [figures_of(test_scores(args.program, data, SETTINGS[name], seed)) for seed in seeds]
            print(
                f"| {name} |",
                *(f"{statistics.mean(column):.3f} |" for column in zip(*runs, strict=True)),
                flush=True,
            )


if __name__ == "__main__":
    main()
