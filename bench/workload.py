"""The data and the job that the benchmarks share."""

import bz2
import gzip
import itertools
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.sparse import csr_matrix, diags_array
from sklearn.datasets import load_svmlight_file

from bench.harness import DGDMAX, ROOT, Run, require, run_dgdmax
from bench.peers import drlr

AGENTS = 20
GRAPH = ROOT / "examples/paper/graph.edges"
PROBLEM = ("--robustness", drlr.ROBUSTNESS, "--no-intercept")
NEWTON = ("--method", "gdmax-newton")
QUASI_NEWTON = ("--method", "gdmax-qn")
MATRIX_METRIC = ("--metric", "matrix")
IN_MEMORY = ("--transport", "memory")

# Does some work, and returns the seconds that it took.
Timer = Callable[[], float]


def narrowed(rows: csr_matrix) -> csr_matrix:
    """SciPy's products are faster with narrow indices."""
    rows.sort_indices()
    rows.indices, rows.indptr = rows.indices.astype(np.int32), rows.indptr.astype(np.int32)
    return rows


def load_rows(path: Path) -> tuple[csr_matrix, np.ndarray]:
    """The rows and their signs."""
    rows, labels = load_svmlight_file(str(path))
    return narrowed(rows), np.where(labels > labels.min(), 1.0, -1.0)


def load_signed_rows(path: Path) -> drlr.SignedRows:
    rows, signs = load_rows(path)
    return narrowed((diags_array(signs) @ rows).tocsr())


def median_turn(pairs: list[tuple[float, float]]) -> tuple[float, float]:
    """The two times of the turn with the median ratio. A machine's speed drifts by the second."""
    return sorted(pairs, key=lambda pair: pair[0] / pair[1])[len(pairs) // 2]


@dataclass
class Workload:
    data: Path
    scratch: Path
    # Small sizes and no repeats: enough to see that the benchmarks work.
    quick: bool
    # The commit that `release` and `build` compare this tree with.
    earlier_commit: str

    def size(self, full: int, quick: int) -> int:
        return quick if self.quick else full

    def median(self, measure: Timer, repeats: int = 5) -> float:
        return statistics.median(measure() for _ in range(self.size(repeats, 1)))

    def in_turns(self, ours: Timer, peer: Timer, turns: int = 7) -> tuple[float, float]:
        return median_turn([(ours(), peer()) for _ in range(self.size(turns, 1))])

    @property
    def out(self) -> Path:
        return self.scratch / "out"

    @cached_property
    def a9a(self) -> Path:
        return self.a9a_rows(4000) if self.quick else self.data / "a9a"

    @cached_property
    def signed_a9a(self) -> drlr.SignedRows:
        return load_signed_rows(self.a9a)

    def a9a_rows(self, count: int) -> Path:
        """A file of a9a's first rows, going round again as often as it takes."""
        path = self.scratch / f"a9a-{count}"
        if not path.exists():
            lines = (self.data / "a9a").read_text().splitlines(keepends=True)
            with path.open("w") as file:
                file.writelines(itertools.islice(itertools.cycle(lines), count))
        return path

    @cached_property
    def rcv1(self) -> Path:
        """Uncompressed, so that reading it times the parser."""
        for name, codec in (("rcv1_standin.gz", gzip), ("rcv1_train.binary.bz2", bz2)):
            if (self.data / name).exists():
                path = self.scratch / Path(name).stem
                path.write_bytes(codec.decompress((self.data / name).read_bytes()))
                return path
        raise RuntimeError(f"{self.data} has neither rcv1_standin.gz nor rcv1_train.binary.bz2")

    @property
    def gusto(self) -> Path:
        path = self.data / "sites/gusto.csv"
        require(path.exists(), f"{self.data} has no sites/gusto.csv")
        return path

    @cached_property
    def edges(self) -> np.ndarray:
        return np.loadtxt(GRAPH, dtype=int)

    @property
    def main_job(self) -> tuple[object, ...]:
        return ("--data", self.a9a, "--topology", GRAPH, *PROBLEM)

    def run(self, *flags: object, program: Path = DGDMAX) -> Run:
        return run_dgdmax(program, self.out, *flags)

    def solve_main_job(self, *flags: object, program: Path = DGDMAX) -> Run:
        """With its answer checked."""
        run = self.run(*self.main_job, *flags, program=program)
        require(run.converged, f"{program} {flags} did not converge")
        self.certify(run.weights)
        return run

    def certify(self, weights: list[float] | np.ndarray) -> None:
        norm = np.linalg.norm(drlr.primal(self.signed_a9a, np.asarray(weights))[1])
        # Flower stops by the gradient in (x, tau), which differs a little from that of p.
        require(norm <= 2 * drlr.TOLERANCE, f"a solution has a pooled gradient of {norm:.2e}")
