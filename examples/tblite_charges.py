"""A self-consistent-charge loop on the integrals of GFN1-xTB, by diagonalising and with SpAMM.

    pip install ./python tblite
    python examples/tblite_charges.py [CARBONS]

The molecule is a fluorinated chain. The charges interact as in DFTB, so the result is not that of xTB itself.
"""

import sys
import time
from collections.abc import Callable

import numpy as np
import scipy.linalg
import scipy.optimize
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from tblite.interface import Calculator

import spamm

Array = NDArray[np.float64]
BOHR_PER_ANGSTROM = 1.8897261
VALENCE = {1: 1, 6: 4, 9: 7}
# The on-site repulsion, in hartree.
HARDNESS = 0.45


def build_chain(carbons: int) -> tuple[NDArray[np.int_], Array]:
    """The atomic numbers and positions of an all-trans chain, with fluorine on every fourth carbon."""
    atoms = [(1, -0.9, -0.18, 0.0)]
    for c in range(carbons):
        x, side = 1.27 * c, (-1) ** c
        number, y, z = (9, 1.23, 1.1) if c % 4 == 1 else (1, 1.07, 0.88)
        atoms += [(6, x, 0.43 * side, 0), (number, x, y * side, z), (1, x, 1.07 * side, -0.88)]
    table = np.array([*atoms, (1, x + 0.9, -0.18 * side, 0)])
    return table[:, 0].astype(int), BOHR_PER_ANGSTROM * table[:, 1:]


def compute_integrals(numbers: NDArray[np.int_], positions: Array) -> tuple[Array, Array, NDArray[np.int_]]:
    """The core Hamiltonian, the overlap, and the atom of each basis function."""
    calculator = Calculator("GFN1-xTB", numbers, positions)
    # The integrals come only with a calculation. At this accuracy, its own loop ends at once.
    for name, value in {"save-integrals": 1, "accuracy": 1e12, "verbosity": 0}.items():
        calculator.set(name, value)
    result = calculator.singlepoint()
    atoms = calculator.get("shell-map")[calculator.get("orbital-map")]
    return result.get("hamiltonian-matrix"), result.get("overlap-matrix"), atoms


def main(carbons: int) -> None:
    numbers, positions = build_chain(carbons)
    core, overlap, atoms = compute_integrals(numbers, positions)
    valence = np.array([VALENCE[number] for number in numbers])
    occupied = valence.sum() // 2
    gamma = 1 / np.hypot(cdist(positions, positions), 1 / HARDNESS)

    def converge(name: str, find_density: Callable[[Array], Array]) -> Array:
        seconds = []

        def find_residual(excess: Array) -> Array:
            potential = (gamma @ excess)[atoms]
            fock = core + 0.5 * overlap * np.add.outer(potential, potential)
            start = time.perf_counter()
            density = find_density(fock)
            seconds.append(time.perf_counter() - start)
            return np.bincount(atoms, 2 * (density * overlap).sum(axis=1)) - valence - excess

        excess = scipy.optimize.anderson(
            find_residual, np.zeros(len(numbers)), alpha=0.3, M=8, line_search=None, f_tol=1e-6
        )
        print(f"{name}: {sum(seconds):.2f} s for {len(seconds)} density matrices of {len(core)} rows")
        return excess

    def diagonalise(fock: Array) -> Array:
        orbitals = scipy.linalg.eigh(fock, overlap)[1][:, :occupied]
        return orbitals @ orbitals.T

    expected = converge("SciPy", diagonalise)
    with spamm.DensitySolver(overlap=overlap, occupied=occupied) as solver:
        actual = converge("SpAMM", lambda fock: solver.solve(fock).matrix)
    print(f"The charges reach {np.abs(expected).max():.3f}, and differ by {np.abs(actual - expected).max():.1e}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 120)
