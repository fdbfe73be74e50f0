"""Writes a system's files: its three matrices as .npy in f32, its facts as .json, and its atoms as .xyz."""
import json
from pathlib import Path

import numpy as np
from scipy.linalg import eigh


def round_elements(matrix):
    """Rounds to multiples of 2**-36, which compress well, but keeps three bits, so that no element vanishes."""
    step = np.exp2(np.minimum(-36, np.frexp(matrix)[1] - 3))
    return (np.round(matrix / step) * step).astype("<f4")


def write_matrices(stem, fock, overlap, occupied):
    """The density is the exact projector in the Löwdin basis, and the facts are those of the rounded F and S."""
    fock, overlap = round_elements(fock), round_elements(overlap)
    overlap_values, vectors = eigh(overlap.astype(float), driver="evd")
    lowdin = (vectors / np.sqrt(overlap_values)) @ vectors.T
    energies, orbitals = eigh(lowdin @ fock @ lowdin, driver="evd")
    density = round_elements(orbitals[:, :occupied] @ orbitals[:, :occupied].T)
    for kind, matrix in ("fock", fock), ("overlap", overlap), ("density", density):
        np.save(f"{stem}.{kind}.npy", matrix)
    facts = {
        "n": len(fock),
        "occupied": occupied,
        "band_energy": energies[:occupied].sum(),
        "homo": energies[occupied - 1],
        "lumo": energies[occupied],
        "width": energies[-1] - energies[0],
        "overlap_condition": overlap_values[-1] / overlap_values[0],
    }
    Path(f"{stem}.json").write_text(json.dumps(facts, indent=2) + "\n")


def write_atoms(path, elements, positions, title="", decimals=3):
    places = (" ".join(f"{x:.{decimals}f}" for x in position) for position in positions)
    lines = [f"{element} {place}" for element, place in zip(elements, places)]
    Path(path).write_text("\n".join([str(len(lines)), title, *lines, ""]))
