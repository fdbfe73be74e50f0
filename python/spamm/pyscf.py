"""Gives PySCF its density matrices from SpAMM, in place of diagonalising.

mf = use_spamm(scf.RHF(mol))
mf.kernel()
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyscf import lib
from scipy.linalg import block_diag

from . import DensitySolution, DensitySolver

__all__ = ["use_spamm"]

# The steps that one density matrix stands in for, and the modules whose forms of them it matches.
REPLACED_METHODS = ["eig", "_eigh", "get_occ", "make_rdm1"]
MATCHED_MODULES = ["pyscf.scf.hf", "pyscf.scf.uhf", "pyscf.scf.smearing", __name__]
# In hartree: far above rounding, and far below the gradient at which PySCF's loop ends.
LEVEL_SPLITTING = 1e-7


def use_spamm(mf: Any, **options: Any) -> Any:
    """Makes an RHF, UHF, RKS or UKS object work without orbitals, and returns it.

    The options are those of `spamm.density`. By default P has all its digits, as PySCF's criteria expect.
    What needs orbitals, such as fixed occupations, raises NotImplementedError: here, or when the loop runs.
    """
    require_supported(mf)
    if not isinstance(mf, WithoutOrbitals):
        lib.set_class(mf, (WithoutOrbitals, type(mf)))
    accuracy = {} if "max_error" in options else {"tolerance": 1e-15}
    mf._spamm_solvers = [DensitySolver(**accuracy | options) for _spin in range(2)]
    mf.chkfile = None  # It would hold the orbitals.
    if mf.init_guess == "minao":
        mf.init_guess = "atom"  # The default would diagonalise S.
    return mf


def require_supported(mf: Any) -> None:
    if not (mf.istype("RHF") or mf.istype("UHF")) or mf.istype("ROHF") or mf.istype("_CIAH_SOSCF"):
        raise NotImplementedError("Use RHF, UHF, RKS or UKS, at one k-point and without newton()")
    for owner in mf, *type(mf).__mro__:
        for name in REPLACED_METHODS & vars(owner).keys():
            if owner is mf or getattr(vars(owner)[name], "__module__", None) not in MATCHED_MODULES:
                raise NotImplementedError(
                    f"This object has its own {name}, which needs orbitals. Leave out symmetry and fixed occupations"
                )
    if find_temperature(mf) and (mf.smearing_method.lower() != "fermi" or mf.mu0 is not None or mf.istype("HF1e")):
        raise NotImplementedError("Use Fermi smearing, without mu0, on more than one electron")


def find_temperature(mf: Any) -> float:
    return float(mf.sigma or 0) if mf.istype("_SmearingSCF") and mf.smearing_method else 0.0


def solve_spin(solver: DensitySolver, fock: NDArray[Any], **options: Any) -> DensitySolution:
    """Where the highest level is degenerate and partly filled, PySCF fills any of its orbitals. So does this."""
    try:
        return solver.solve(fock, **options)
    except ValueError:
        if options["temperature"]:
            raise
    # Smearing would fill them equally, and the loop would keep that symmetry. Any other error comes again.
    shifts = np.random.default_rng(0).uniform(-LEVEL_SPLITTING, LEVEL_SPLITTING, len(fock))
    return solver.solve(fock + np.diag(shifts), **options)


def solve_spins(mf: Any, fock: Any, overlap: NDArray[Any], field: str) -> tuple[NDArray[Any], float]:
    """A field of the solution, and the entropy. It is summed over the spins if restricted, and one for each if not."""
    require_supported(mf)
    temperature = find_temperature(mf)

    def solve(spin: int, fock: Any, overlap: Any, occupied: float) -> tuple[NDArray[Any], float]:
        options = {"overlap": overlap, "occupied": occupied, "temperature": temperature}
        solution = solve_spin(mf._spamm_solvers[spin], fock, **options, energy_weighted=field == "energy_weighted")
        return getattr(solution, field), solution.entropy

    electrons = mf.mol.nelectron
    if not mf.istype("UHF"):
        matrix, entropy = solve(0, fock, overlap, electrons / 2 if temperature else electrons // 2)
        return 2 * matrix, 2 * entropy
    n = len(overlap)
    up, down = np.broadcast_to(fock, (2, n, n))
    if temperature and not mf.fix_spin:
        # The two spins share one chemical potential, so they are two blocks of one problem.
        matrix, entropy = solve(0, block_diag(up, down), block_diag(overlap, overlap), electrons)
        return np.array([matrix[:n, :n], matrix[n:, n:]]), entropy
    spins = solve(0, up, overlap, mf.nelec[0]), solve(1, down, overlap, mf.nelec[1])
    return np.array([matrix for matrix, _ in spins]), sum(entropy for _, entropy in spins)


class WithoutOrbitals:
    """Replaces the steps of PySCF's loop that make or read orbitals. `mo_coeff` and `mo_energy` stay None."""

    _spamm_density: Any = None

    def scf(self: Any, *args: Any, **kwargs: Any) -> Any:
        require_supported(self)
        if type(self).__bases__[0] is not WithoutOrbitals:
            # What was added after use_spamm, such as smearing, would come first and ask for orbitals.
            lib.set_class(self, (WithoutOrbitals, lib.drop_class(type(self), WithoutOrbitals)))
        if not self.istype("HF1e"):
            return super().scf(*args, **kwargs)  # type: ignore[misc]
        # One electron needs no loop, and PySCF would take its energy from an orbital.
        hcore = self.get_hcore()
        self.eig(hcore, self.get_ovlp())
        self.converged, self.e_tot = True, np.vdot(self._spamm_density.sum(axis=0), hcore).real + self.energy_nuc()
        self._finalize()
        return self.e_tot

    def eig(self, fock: Any, overlap: NDArray[Any], *_: Any, **__: Any) -> tuple[None, None]:
        self._spamm_density, entropy = solve_spins(self, fock, overlap, "matrix")
        self._spamm_fock, self._spamm_overlap = fock, overlap
        if find_temperature(self):
            self.entropy = entropy
        return None, None

    def make_rdm1(self, mo_coeff: Any = None, mo_occ: Any = None, **kwargs: Any) -> Any:
        if mo_coeff is None and self._spamm_density is not None:
            return self._spamm_density.copy()
        return super().make_rdm1(mo_coeff, mo_occ, **kwargs)  # type: ignore[misc]

    def get_occ(self, mo_energy: Any = None, mo_coeff: Any = None) -> Any:
        # Some first guesses bring their own orbitals.
        return None if mo_energy is None else super().get_occ(mo_energy, mo_coeff)  # type: ignore[misc]

    def check_linear_dependency(self, *_: Any) -> None:
        return None  # PySCF would diagonalise S here. The solver refuses an S that is singular.

    def get_grad(self, mo_coeff: None, mo_occ: None, fock: NDArray[Any]) -> Any:
        product = fock @ self._spamm_density @ self._spamm_overlap
        return (product - product.swapaxes(-1, -2).conj()).ravel()

    def nuc_grad_method(self) -> Any:
        gradients = super().Gradients()  # type: ignore[misc]
        # A solvent's gradients are built on those in vacuum, which have come through here already.
        if not isinstance(gradients, PulayTerm):
            lib.set_class(gradients, (PulayTerm, type(gradients)))
        return gradients

    Gradients = nuc_grad_method


class PulayTerm:
    """Gives PySCF's nuclear gradients the energy-weighted density."""

    base: Any

    def make_rdm1e(self, *_: Any) -> NDArray[Any]:
        return solve_spins(self.base, self.base._spamm_fock, self.base._spamm_overlap, "energy_weighted")[0]

    def _tag_rdm1(self, density: NDArray[Any], *_: Any, **__: Any) -> NDArray[Any]:
        return density  # PySCF would attach the orbitals.

    def kernel(self, mo_energy: Any = None, *args: Any, **kwargs: Any) -> Any:
        if self.base._spamm_density is None:
            self.base.run()
        # With None for the energies, PySCF would run the loop again.
        return super().kernel((), *args, **kwargs)  # type: ignore[misc]
