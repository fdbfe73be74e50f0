"""Adds the density matrix to systems whose F and S are in FOLDER, as `deno task unpack` leaves them."""
import argparse
import json
from pathlib import Path

import numpy as np

from files import write_matrices

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("names", nargs="+", metavar="name", help="such as ribbon-xtb")
args = parser.parse_args()

for name in args.names:
    stem = args.folder / name
    occupied = json.loads(Path(f"{stem}.json").read_text())["occupied"]
    write_matrices(stem, np.load(f"{stem}.fock.npy"), np.load(f"{stem}.overlap.npy"), occupied)
