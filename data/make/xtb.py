"""Makes the files of systems in GFN2-xTB. Needs `pip install tblite ase openmm scipy`.

The wheel of tblite brings only the slow reference BLAS, so run this with LD_PRELOAD=libopenblas.so.0.
"""
import argparse
from pathlib import Path

import numpy as np
import openmm.app
import openmm.unit
from ase import Atoms, units
from ase.build import bulk, graphene_nanoribbon
from ase.neighborlist import neighbor_list
from scipy import spatial
from tblite.interface import Calculator

from files import write_atoms, write_matrices

SETTINGS = {"save-integrals": 1, "accuracy": 1000.0, "max-iter": 60, "mixer-damping": 0.2, "verbosity": 1}


def read_residues(name):
    """The name and the atoms of each residue, in a PDB file that comes with OpenMM."""
    pdb = openmm.app.PDBFile(str(Path(openmm.app.__file__).parent / "data" / name))
    xyz = pdb.getPositions(asNumpy=True).value_in_unit(openmm.unit.angstrom)
    residues = []
    for residue in pdb.topology.residues():
        symbols = [atom.element.symbol if atom.element else "Cl" for atom in residue.atoms()]
        residues.append((residue.name, Atoms(symbols, xyz[[atom.index for atom in residue.atoms()]])))
    return residues


def villin(waters):
    """The villin headpiece, of charge +2, and the water molecules nearest to it."""
    residues = read_residues("test.pdb")
    protein = sum((atoms for name, atoms in residues if name not in ("HOH", "Cl")), Atoms())
    water = [atoms for name, atoms in residues if name == "HOH"]
    distance = spatial.KDTree(protein.positions).query([w.positions[0] for w in water])[0]
    return sum((water[w] for w in sorted(np.argsort(distance)[:waters])), protein), 2


def alkane(carbons):
    """An all-trans chain."""
    atoms = Atoms()
    for c in range(carbons):
        x, side = 1.27 * c, (-1) ** c
        atoms += Atoms("CHH", [(x, 0.43 * side, 0), (x, 1.07 * side, 0.88), (x, 1.07 * side, -0.88)])
        if c in (0, carbons - 1):
            atoms += Atoms("H", [(x + (0.9 if c else -0.9), -0.18 * side, 0)])
    return atoms, 0


def cut_and_cap(crystal, inside, bond, cap):
    """The atoms of `crystal` that are `inside`, with a hydrogen on each cut bond."""
    i, j = neighbor_list("ij", crystal, 1.15 * bond)
    while (loose := inside & (np.bincount(i, inside[j], len(crystal)) < 2)).any():
        inside &= ~loose
    cut = inside[i] & ~inside[j]
    ends = crystal.positions[i[cut]] + (crystal.positions[j[cut]] - crystal.positions[i[cut]]) * cap / bond
    return Atoms(crystal.numbers[inside], crystal.positions[inside]) + Atoms(f"H{len(ends)}", ends), 0


def silicon(radius):
    """A nanocrystal."""
    crystal = bulk("Si", cubic=True).repeat(8)
    return cut_and_cap(crystal, np.linalg.norm(crystal.positions - 4 * 5.43, axis=1) < radius, 2.35, 1.48)


def ribbon(cells):
    """An armchair graphene ribbon five atoms wide, which is all but a metal."""
    sheet = graphene_nanoribbon(5, cells + 2, type="armchair", vacuum=5)
    sheet.pbc = False
    x, z = sheet.positions[:, 0], sheet.positions[:, 2]
    inside = (abs(x - np.unique(x.round(2))[4]) < 3) & (z > z.min() + 3.5) & (z < z.max() - 3.5)
    return cut_and_cap(sheet, inside, 1.42, 1.09)


# Each gives the atoms, in the order of their builder, and the charge.
SYSTEMS = {
    "villin-xtb": lambda: villin(250),
    "alkane-xtb": lambda: alkane(500),
    "silicon-xtb": lambda: silicon(10.8),
    "ribbon-xtb": lambda: ribbon(40),
}


def converge(atoms, charge, is_solvated):
    """Returns F, S and the number of occupied orbitals."""
    calculator = Calculator("GFN2-xTB", atoms.numbers, atoms.positions / units.Bohr, charge=charge)
    for setting in SETTINGS.items():
        calculator.set(*setting)
    if is_solvated:
        calculator.add("alpb-solvation", "water")
    result = calculator.singlepoint()
    overlap = result["overlap-matrix"]
    duals = overlap @ result["orbital-coefficients"]
    fock = (duals * result["orbital-energies"]) @ duals.T
    # Rebuilding F from its eigenvectors leaves noise near 1e-15 where it held zeros, which this rounding removes.
    fock, overlap = (np.round((matrix + matrix.T) * 2**35) / 2**36 for matrix in (fock, overlap))
    return fock, overlap, round(result["orbital-occupations"].sum() / 2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="+", choices=SYSTEMS)
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    for name in args.names:
        atoms, charge = SYSTEMS[name]()
        # No symmetry may make elements vanish.
        atoms.rattle(0.02, seed=1)
        write_atoms(args.folder / f"{name}.xyz", atoms.symbols, atoms.positions, decimals=4)
        write_matrices(args.folder / name, *converge(atoms, charge, is_solvated=name == "villin-xtb"))
