"""Makes smaller clusters' files from F and S of a larger one in FOLDER, with no SCF of their own."""
import argparse
from pathlib import Path

import numpy as np
import scipy.spatial

from clusters import OCCUPIED_PER_MOLECULE, cut_cluster, write_cluster
from files import write_matrices

FUNCTIONS = {"sto-2g": {"O": 5, "H": 1}, "6-31gss": {"O": 15, "H": 5}}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("source", help="such as water200-6-31gss")
parser.add_argument("molecules", nargs="+", type=int)
args = parser.parse_args()

source = args.folder / args.source
basis = args.source.split("-", 1)[1]
atoms = np.loadtxt(f"{source}.xyz", str, skiprows=2)
if 3 * max(args.molecules) >= len(atoms):
    raise SystemExit(f"{args.source} has only {len(atoms) // 3} molecules. Ask for fewer")
search = scipy.spatial.KDTree(atoms[:, 1:].astype(float))
starts = np.cumsum([0] + [FUNCTIONS[basis][element] for element in atoms[:, 0]])

for molecules in args.molecules:
    stem, ordered = write_cluster(args.folder, cut_cluster(molecules), basis)
    distances, matches = search.query(ordered)
    if distances.max() > 0.01:
        raise SystemExit(f"{args.source} does not hold the atoms of {stem.name}")
    kept = np.concatenate([np.arange(starts[atom], starts[atom + 1]) for atom in matches])
    fock, overlap = (np.load(f"{source}.{kind}.npy")[np.ix_(kept, kept)] for kind in ("fock", "overlap"))
    write_matrices(stem, fock, overlap, OCCUPIED_PER_MOLECULE * molecules)
