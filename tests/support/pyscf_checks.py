"""Runs one calculation as PySCF does, and again with examples/pyscf_spamm.py. Prints the differences as JSON."""
import json
import sys
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import numpy as np
import scipy.linalg
from pyscf import gto, scf

sys.path.insert(0, str(Path(__file__).parents[2] / "examples"))
from pyscf_spamm import use_spamm

WATER = "O 0 0 0; H 0 0.757 0.587; H 0.1 -0.757 0.587"
AMIDOGEN = "N 0 0 0; H 0 0.80 0.63; H 0.1 -0.80 0.63"
# The gap of this stretched chain is a few times kT, and its odd electron makes the count of orbitals fractional.
CHAIN = "; ".join(f"H 0 0 {1.4 * i}" for i in range(7))


def build(atom, spin=0):
    return gto.M(atom=atom, basis="6-31g", spin=spin, verbose=0)


CASES = {
    "restricted": lambda: scf.RHF(build(WATER)),
    "unrestricted": lambda: scf.UHF(build(AMIDOGEN, spin=1)),
    "smeared": lambda: scf.addons.smearing(scf.hf.RHF(build(CHAIN, spin=1)), sigma=0.05),
    "unrestricted and smeared": lambda: scf.addons.smearing(scf.UHF(build(AMIDOGEN, spin=1)), sigma=0.04),
}


def forbid_diagonalising(stack, n):
    """Smaller matrices than n×n are allowed: those of DIIS, and those of single atoms in the first guess."""
    for module in np.linalg, scipy.linalg:
        for name in "eig", "eigh", "eigvals", "eigvalsh", "svd":

            def guarded(a, *args, original=getattr(module, name), **kwargs):
                assert np.shape(a)[-1] < n, f"A matrix of shape {np.shape(a)} was diagonalised"
                return original(a, *args, **kwargs)

            stack.enter_context(mock.patch.object(module, name, guarded))


def converge(mf):
    # With smearing, only the free energy is stationary, so the energy needs a tight gradient.
    mf.run(conv_tol=1e-10, conv_tol_grad=1e-7)
    assert mf.converged
    return {"energy": mf.e_tot, "freeEnergy": getattr(mf, "e_free", mf.e_tot), "forces": mf.nuc_grad_method().kernel()}


make = CASES[sys.argv[1]]
reference = make()
expected = converge(reference)
with ExitStack() as stack:
    forbid_diagonalising(stack, reference.mol.nao)
    actual = converge(use_spamm(make()))
differences = {name: float(np.abs(actual[name] - expected[name]).max()) for name in expected}
print(json.dumps({**differences, "entropy": getattr(reference, "entropy", 0)}))
