"""Clusters of liquid water, cut from the equilibrated TIP5P box of GROMACS, and the Hilbert order of their atoms."""
from pathlib import Path

import numpy as np

from files import write_atoms

BOX = Path("/usr/share/gromacs/top/tip5p.gro")
OCCUPIED_PER_MOLECULE = 5


def cut_cluster(molecules):
    """The positions in ångström of the molecules nearest to the centre of the periodic box, each as O, H and H."""
    if not BOX.exists():
        raise SystemExit(f"{BOX} is missing. Install Debian's gromacs-data")
    lines = BOX.read_text().splitlines()
    side = 10 * np.array(lines[-1].split(), float)
    sites = 10 * np.array([[line[20:28], line[28:36], line[36:44]] for line in lines[2:-1]], float)
    # The last two sites of a TIP5P molecule are lone pairs.
    waters = sites.reshape(-1, 5, 3)[:, :3]
    shifts = np.array(np.meshgrid(*[(-1, 0, 1)] * 3)).reshape(3, -1).T * side
    tiled = np.concatenate([waters + shift for shift in shifts]) - 0.5 * side
    nearest = np.argsort(np.linalg.norm(tiled[:, 0], axis=1))[:molecules]
    return tiled[nearest].reshape(-1, 3)


def hilbert_key(cell, bits):
    """Skilling's transposed-axes form of the Hilbert index."""
    x = [int(c) for c in cell]
    q = 1 << (bits - 1)
    while q > 1:
        for i in range(3):
            if x[i] & q:
                x[0] ^= q - 1
            else:
                t = (x[0] ^ x[i]) & (q - 1)
                x[0] ^= t
                x[i] ^= t
        q >>= 1
    x[1] ^= x[0]
    x[2] ^= x[1]
    t, q = 0, 1 << (bits - 1)
    while q > 1:
        if x[2] & q:
            t ^= q - 1
        q >>= 1
    key = 0
    for b in reversed(range(bits)):
        for c in x:
            key = key << 1 | ((c ^ t) >> b) & 1
    return key


def hilbert_order(xyz, bits=16):
    low = xyz.min(axis=0)
    cells = (xyz - low) / (xyz - low).max() * (2**bits - 1)
    return sorted(range(len(xyz)), key=lambda a: hilbert_key(cells[a], bits))


def write_cluster(folder, xyz, basis):
    """Writes the atoms in Hilbert order. Returns the stem of the cluster's files, and the positions in that order."""
    molecules = len(xyz) // 3
    folder.mkdir(parents=True, exist_ok=True)
    stem = folder.resolve() / f"water{molecules:03d}-{basis}"
    order = hilbert_order(xyz)
    elements = np.array(["O", "H", "H"] * molecules)
    write_atoms(f"{stem}.xyz", elements[order], xyz[order], "water cluster, Hilbert order, angstrom")
    return stem, xyz[order]
