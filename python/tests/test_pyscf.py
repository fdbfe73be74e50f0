"""PySCF with `use_spamm`, against PySCF by itself."""

from functools import partial

import numpy as np
import pytest
import scipy.linalg
from pyscf import dft, gto, lib, scf
from pyscf.pbc import gto as crystal
from pyscf.pbc import scf as periodic

from models import assert_close
from spamm.pyscf import use_spamm

# On molecules so small, threads only cost time.
lib.num_threads(1)


def build(atom, **options):
    return gto.M(atom=atom, **{"basis": "6-31g", "verbose": 0} | options)


WATER = build("O 0 0 0; H 0 0.757 0.587; H 0.1 -0.757 0.587")
AMIDOGEN = build("N 0 0 0; H 0 0.80 0.63; H 0.1 -0.80 0.63", spin=1)
# The gap of this stretched chain is a few times kT, and its odd electron makes the count of orbitals fractional.
CHAIN = build("; ".join(f"H 0 0 {1.4 * i}" for i in range(7)), spin=1)

# Each applies `wrap`, which is use_spamm or does nothing, at some point of the set-up.
CASES = {
    "restricted": lambda wrap: wrap(scf.RHF(WATER)),
    "unrestricted": lambda wrap: wrap(scf.UHF(AMIDOGEN)),
    "DFT": lambda wrap: wrap(dft.RKS(WATER, xc="pbe0").set(grids=dft.Grids(WATER).set(level=0))),
    "level shift": lambda wrap: wrap(scf.UHF(AMIDOGEN).set(level_shift=0.2)),
    "guess from hcore": lambda wrap: wrap(scf.UHF(WATER).set(init_guess="1e")),
    "Hückel's guess": lambda wrap: wrap(scf.RHF(WATER).set(init_guess="huckel")),
    "wrapped twice": lambda wrap: wrap(wrap(scf.RHF(WATER))),
    "smeared": lambda wrap: wrap(scf.hf.RHF(CHAIN).smearing(sigma=0.05)),
    "smeared late": lambda wrap: wrap(scf.hf.RHF(CHAIN)).smearing(sigma=0.05),
    "sigma set late": lambda wrap: wrap(scf.RHF(WATER).smearing(sigma=0.01)).set(sigma=0.2),
    "smearing turned off": lambda wrap: wrap(scf.RHF(WATER).smearing(sigma=0.2)).set(smearing_method=None),
    "unrestricted and smeared": lambda wrap: wrap(scf.UHF(AMIDOGEN).smearing(sigma=0.04)),
    "smeared at a fixed spin": lambda wrap: wrap(scf.UHF(AMIDOGEN).smearing(sigma=0.1, fix_spin=True)),
    "one electron": lambda wrap: wrap(scf.UHF(build("H 0 0 0; H 0 0 1.2", charge=1, spin=1))),
    "no electron of one spin": lambda wrap: wrap(scf.UHF(build("H 0 0 0; H 0 0 1.2", spin=2))),
    "degenerate radical": lambda wrap: wrap(scf.UHF(build("O 0 0 0; H 0.3 0.5 0.8", spin=1))),
    "degenerate atoms": lambda wrap: wrap(scf.UHF(build("F 0 0 0; He 0 0 6", spin=1))),
    "solvent": lambda wrap: wrap(scf.RHF(WATER).PCM()),
    "solvent added late": lambda wrap: wrap(scf.UHF(AMIDOGEN)).ddCOSMO(),
    "density fitting": lambda wrap: wrap(scf.RHF(WATER).density_fit()),
    "density fitting added late": lambda wrap: wrap(scf.UHF(AMIDOGEN)).density_fit(),
}


def converge(mf):
    # With smearing, only the free energy is stationary, so the energy needs a tight gradient.
    mf.run(conv_tol=1e-10, conv_tol_grad=1e-6)
    assert mf.converged
    return [mf.e_tot, getattr(mf, "e_free", None) or mf.e_tot]


@pytest.mark.parametrize("name", CASES)
def test_energy_and_forces_are_pyscfs_own(name):
    expected = CASES[name](lambda mf: mf)
    energies, forces = converge(expected), expected.nuc_grad_method().kernel()
    # Molecules so small are diagonalised by default.
    for method in "auto", "iterative":
        actual = CASES[name](partial(use_spamm, method=method))
        assert_close(converge(actual), energies, 1e-6)
        assert actual.mo_coeff is None
        assert_close(actual.nuc_grad_method().kernel(), forces, 1e-5)


@pytest.mark.parametrize(("accuracy", "error"), [({}, 1e-11), ({"tolerance": None}, 1e-8)], ids=["ours", "density's"])
def test_the_default_accuracies_reach_tight_thresholds(accuracy, error):
    thresholds = {"conv_tol": 1e-12, "conv_tol_grad": 1e-8, "max_cycle": 100}
    mf = use_spamm(scf.RHF(WATER), method="iterative", **accuracy).run(**thresholds)
    assert mf.converged
    assert_close(mf.e_tot, scf.RHF(WATER).run(**thresholds).e_tot, error)


@pytest.mark.parametrize("name", ["restricted", "unrestricted and smeared"])
def test_pyscf_diagonalises_nothing_of_full_size(monkeypatch, name):
    mf = CASES[name](use_spamm)
    for module in np.linalg, scipy.linalg:
        for routine in "eig", "eigh", "eigvals", "eigvalsh", "svd":
            original = getattr(module, routine)

            def guarded(a, *args, original=original, **kwargs):
                # Those of DIIS, and of single atoms in the first guess, are smaller.
                assert np.shape(a)[-1] < mf.mol.nao
                return original(a, *args, **kwargs)

            monkeypatch.setattr(module, routine, guarded)
    converge(mf)
    mf.nuc_grad_method().kernel()


@pytest.mark.parametrize("method", [periodic.RHF, periodic.UHF])
def test_a_complex_k_point(method):
    cell = crystal.M(atom="He 0 0 0; He 0.3 1 1.2", a=3.2 * np.eye(3), basis="gth-dzv", pseudo="gth-pade", verbose=0)
    cell.build(mesh=[9] * 3)
    point = cell.get_abs_kpts([0.3, 0, 0.15])
    assert_close(converge(use_spamm(method(cell, kpt=point), method="iterative")), converge(method(cell, kpt=point)))


def test_a_scanner_follows_the_atoms():
    actual, expected = (mf.nuc_grad_method().as_scanner() for mf in [use_spamm(scf.RHF(WATER)), scf.RHF(WATER)])
    for molecule in WATER, WATER.set_geom_(1.05 * WATER.atom_coords(), unit="bohr", inplace=False):
        for ours, theirs in zip(actual(molecule), expected(molecule), strict=True):
            assert_close(ours, theirs, 1e-5)


def test_an_object_that_has_run_starts_from_its_orbitals():
    mf = scf.RHF(WATER).run()
    energy = mf.e_tot
    assert_close(use_spamm(mf).kernel(), energy)
    assert mf.cycles <= 2


class Excited(scf.hf.RHF):
    def get_occ(self, mo_energy=None, mo_coeff=None):
        return np.roll(super().get_occ(mo_energy, mo_coeff), 1)


@pytest.mark.parametrize(
    "make",
    [
        lambda: use_spamm(scf.ROHF(AMIDOGEN)),
        lambda: use_spamm(scf.GHF(WATER)),
        lambda: use_spamm(scf.RHF(build("H 0 0 0; H 0 0 0.7", symmetry=True))),
        lambda: use_spamm(scf.RHF(WATER).newton()),
        lambda: use_spamm(scf.RHF(WATER)).newton(),
        lambda: use_spamm(Excited(WATER)),
        lambda: use_spamm(scf.addons.frac_occ(scf.RHF(WATER))),
        lambda: scf.addons.frac_occ(use_spamm(scf.RHF(WATER))),
        lambda: use_spamm(scf.RHF(WATER)).smearing(sigma=0.1, method="gauss"),
        lambda: use_spamm(scf.RHF(WATER).smearing(sigma=0.1)).set(mu0=0.0),
    ],
)
def test_what_needs_orbitals_is_refused(make):
    with pytest.raises(NotImplementedError):
        make().kernel()
