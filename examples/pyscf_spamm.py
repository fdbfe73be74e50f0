"""Gives PySCF its density matrices through the `spamm` command, in place of diagonalising.

    mf = use_spamm(scf.RHF(mol))
    mf.kernel()

It needs `pip install pyscf`, and `spamm` on the PATH. docs/scf.md says more.
"""
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from pyscf import gto, lib, scf
from scipy.linalg import block_diag


def spamm_density(fock, overlap, occupied, temperature=0.0, energy_weighted=False):
    """The report of `spamm density`, with P as "density", and if it is asked for, W as "energyWeighted"."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.save(folder / "F.npy", fock)
        np.save(folder / "S.npy", overlap)
        command = ["spamm", "density", "F.npy", "--overlap", "S.npy", "--output", "P.npy", "--json"]
        command += ["--occupied", str(occupied), "--temperature", str(temperature)]
        if energy_weighted:
            command += ["--energy-weighted", "W.npy"]
        report = json.loads(subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=True).stdout)
        report["density"] = np.load(folder / "P.npy")
        if energy_weighted:
            report["energyWeighted"] = np.load(folder / "W.npy")
        return report


def use_spamm(mf):
    """Makes an RHF, UHF, RKS or UKS object work without orbitals. It may have PySCF's Fermi smearing."""
    if not (mf.istype("RHF") or mf.istype("UHF")) or mf.istype("ROHF") or mf.mol.symmetry:
        raise NotImplementedError("Use RHF, UHF, RKS or UKS, on a molecule built without symmetry")
    if getattr(mf, "sigma", None) and (mf.smearing_method.lower() != "fermi" or mf.mu0 is not None):
        raise NotImplementedError("Use Fermi smearing, without mu0")
    mf.chkfile = None  # It would hold the orbitals.
    if mf.init_guess == "minao":
        mf.init_guess = "atom"  # The default would diagonalise S.
    return lib.set_class(mf, (WithoutOrbitals, type(mf)))


class WithoutOrbitals:
    """Replaces the steps of PySCF's loop that make or read orbitals. `mo_coeff` and `mo_energy` stay None."""

    def solve(self, fock, overlap, result="density"):
        """P or W in PySCF's form: summed over the spins if restricted, and one for each spin if not."""
        temperature = getattr(self, "sigma", None) or 0.0

        def call(fock, overlap, occupied):
            return spamm_density(fock, overlap, occupied, temperature, result == "energyWeighted")

        if not self.istype("UHF"):
            report = call(fock, overlap, self.mol.nelectron / 2)
            return 2 * report[result], 2 * report["entropy"]
        if temperature and not self.fix_spin:
            # The two spins share one chemical potential, so they are two blocks of one problem.
            report = call(block_diag(*fock), block_diag(overlap, overlap), self.mol.nelectron)
            n = len(overlap)
            return np.array([report[result][:n, :n], report[result][n:, n:]]), report["entropy"]
        reports = [call(f, overlap, occupied) for f, occupied in zip(fock, self.nelec)]
        return np.array([report[result] for report in reports]), sum(report["entropy"] for report in reports)

    def eig(self, fock, overlap, **_):
        self._density, entropy = self.solve(fock, overlap)
        if hasattr(self, "entropy"):
            self.entropy = entropy
        return None, None

    def make_rdm1(self, *_):
        return self._density

    def get_occ(self, *_):
        return None

    def check_linear_dependency(self, *_):
        return None  # PySCF would diagonalise S here. The command refuses an S that is singular.

    def get_grad(self, mo_coeff, mo_occ, fock):
        product = fock @ self._density @ self.get_ovlp()
        return (product - product.swapaxes(-1, -2)).ravel()

    def nuc_grad_method(self):
        gradients = super().Gradients()
        return lib.set_class(gradients, (PulayTerm, type(gradients)))

    Gradients = nuc_grad_method


class PulayTerm:
    """Gives PySCF's nuclear gradients the energy-weighted density."""

    def make_rdm1e(self, *_):
        return self.base.solve(self.base.get_fock(), self.base.get_ovlp(), "energyWeighted")[0]

    def kernel(self, **options):
        return super().kernel(mo_energy=(), **options)  # With None, PySCF would run the SCF loop again.


if __name__ == "__main__":
    water = gto.M(atom="O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587", basis="6-31g")
    mf = use_spamm(scf.RHF(water))
    mf.kernel()
    mf.nuc_grad_method().kernel()
