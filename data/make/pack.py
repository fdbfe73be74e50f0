"""Packs symmetric .npy matrices into the .tri.gz files that the repository carries, and that load.ts reads."""
import argparse
import gzip
from pathlib import Path

import numpy as np

from files import round_elements

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("matrices", nargs="+", type=Path, metavar="matrix")
args = parser.parse_args()

for source in args.matrices:
    matrix = np.load(source)
    if not np.array_equal(matrix, matrix.T):
        raise SystemExit(f"{source} is not symmetric")
    planes = round_elements(matrix[np.tril_indices(len(matrix))]).view(np.uint8).reshape(-1, 4).T
    (args.folder / f"{source.stem}.tri.gz").write_bytes(gzip.compress(planes.tobytes(), 6, mtime=0))
