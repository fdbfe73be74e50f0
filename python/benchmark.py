"""Times a self-consistent-charge loop from Python, against scipy.linalg.eigh and c @ c.T.

    deno task unpack FOLDER water300
    python python/benchmark.py FOLDER/water300-sto-2g

Both sides run their own loop, a cycle each in turn, on all cores and with default options. SpAMM's clock includes the
start of its process, and handing the matrices over. With --memory, it reports the memory over 1,000 cycles (Linux).
"""

import argparse
import json
import os
import time
from collections import Counter
from collections.abc import Generator
from pathlib import Path

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

import spamm
from spamm._worker import use_worker

Array = NDArray[np.float64]
BOHR_PER_ANGSTROM = 1.8897261
# Basis functions for each atom, by the end of a system's name.
FUNCTIONS = {
    "sto-2g": {"H": 1, "O": 5},
    "6-31gss": {"H": 5, "O": 15},
    "xtb": {"H": 1, "C": 4, "N": 4, "O": 4, "Si": 9, "S": 9},
}
# OpenBLAS's threads spin for a while after a call, and would take the cores from the other side.
REST_SECONDS = 0.2


class System:
    def __init__(self, path: str) -> None:
        self.fock, self.overlap = (np.load(f"{path}.{kind}.npy").astype(float) for kind in ("fock", "overlap"))
        self.occupied = json.loads(Path(f"{path}.json").read_text())["occupied"]
        table = np.loadtxt(f"{path}.xyz", str, skiprows=2)
        functions = next(counts for ending, counts in FUNCTIONS.items() if path.endswith(ending))
        self.atoms = np.repeat(np.arange(len(table)), [functions[symbol] for symbol in table[:, 0]])
        positions = BOHR_PER_ANGSTROM * table[:, 1:4].astype(float)
        self.gamma = 1 / np.hypot(cdist(positions, positions), 2.5)
        self.reference = self.count_electrons(self.diagonalise(self.fock))

    def diagonalise(self, fock: Array) -> Array:
        orbitals = scipy.linalg.eigh(fock, self.overlap)[1][:, : self.occupied]
        return orbitals @ orbitals.T

    def count_electrons(self, density: Array) -> Array:
        return np.bincount(self.atoms, 2 * np.einsum("ij,ij->i", density, self.overlap))

    def build_fock(self, charges: Array) -> Array:
        potential = (self.gamma @ charges)[self.atoms]
        return self.fock + 0.5 * self.overlap * np.add.outer(potential, potential)

    def run_loop(self) -> Generator[Array, Array, None]:
        """Yields each Fock matrix and takes its density. Anderson's mixing has the depth 8 and the factor 0.5."""
        charges = np.random.default_rng(1).uniform(-0.02, 0.02, len(self.gamma))
        charges -= charges.mean()
        history: list[tuple[Array, Array]] = []
        while True:
            residual = self.count_electrons((yield self.build_fock(charges))) - self.reference - charges
            if np.abs(residual).max() < 1e-7:
                return
            history = [*history[-7:], (charges, residual)]
            inputs, residuals = np.transpose(history, (1, 2, 0))
            weights = np.linalg.lstsq(np.diff(residuals), residual, rcond=None)[0]
            charges = charges + 0.5 * residual - np.diff(inputs + 0.5 * residuals) @ weights


def time_loops(system: System) -> None:
    start = time.perf_counter()
    solver = spamm.DensitySolver(overlap=system.overlap, occupied=system.occupied)
    setup = time.perf_counter() - start
    sides = {"SciPy": system.diagonalise, "SpAMM": lambda fock: solver.solve(fock).matrix}
    loops = {name: system.run_loop() for name in sides}
    focks = {name: next(loop) for name, loop in loops.items()}
    seconds: dict[str, list[float]] = {name: [] for name in sides}
    last = {}
    while focks:
        for name, fock in list(focks.items()):
            time.sleep(REST_SECONDS)
            start = time.perf_counter()
            density = sides[name](fock)
            seconds[name].append(time.perf_counter() - start)
            last[name] = fock, density
            try:
                focks[name] = loops[name].send(density)
            except StopIteration:
                del focks[name]
    seconds["SpAMM"][0] += setup

    for name, times in seconds.items():
        print(f"{name}: {sum(times):.2f} s in {len(times)} cycles:", *(f"{t:.2f}" for t in times))
    fock, density = last["SpAMM"]
    error = np.abs(density - system.diagonalise(fock)).max()
    print(f"SpAMM is {sum(seconds['SciPy']) / sum(seconds['SpAMM']):.2f}× as fast. Its last P is off by {error:.0e}")
    handover = time_handover(density)
    print(
        f"Handing over takes {1000 * handover:.0f} ms: {handover / np.mean(seconds['SpAMM'][1:]):.0%} of a later call"
    )


def time_handover(matrix: Array) -> float:
    """An upper bound: a call that takes one dense matrix, and gives it back after adding a product of no terms."""
    empty = np.zeros((len(matrix), 0))
    seconds = []
    time.sleep(REST_SECONDS)
    for _ in range(7):
        start = time.perf_counter()
        spamm.multiply(empty, empty.T, c=matrix)
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds))


def watch_memory(system: System) -> None:
    random = np.random.default_rng(1)
    methods: Counter[str] = Counter()
    with spamm.DensitySolver(overlap=system.overlap, occupied=system.occupied, method="iterative") as solver:
        for cycle in range(1, 1001):
            # The changes shrink as in a loop, and every other loop has weights.
            fock = system.build_fock(10.0 ** -(2 + cycle % 10) * random.uniform(-1, 1, len(system.gamma)))
            methods[solver.solve(fock, weights=system.overlap if cycle // 10 % 2 else None).method] += 1
            if cycle % 100 == 0:
                with use_worker() as worker:
                    ours, theirs = map(measure_megabytes, [os.getpid(), worker.process.pid])
                print(f"Cycle {cycle}: Python holds {ours:.0f} MB, and the worker {theirs:.0f} MB")
    print("Methods:", dict(methods))


def measure_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("system", help="the path of the files, without .fock.npy and the like")
    parser.add_argument("--memory", action="store_true")
    arguments = parser.parse_args()
    (watch_memory if arguments.memory else time_loops)(System(arguments.system))
