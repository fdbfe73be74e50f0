"""Makes a water cluster's files, by Hartree–Fock in Ergo. Needs Debian's ergo and ergo-data."""
import argparse
import os
import re
import shutil
import struct
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.spatial

from clusters import OCCUPIED_PER_MOLECULE, cut_cluster, write_cluster
from files import write_atoms, write_matrices

BOHR = 0.52917721
BASES = {"sto-2g": "STO-2G", "6-31gss": "6-31Gss"}


def read_symmetric(path):
    with open(path) as f:
        line = f.readline()
        while line.startswith("%") or not line.strip():
            line = f.readline()
        n = int(line.split()[0])
        rows = np.loadtxt(f)
    i, j = rows[:, 0].astype(int) - 1, rows[:, 1].astype(int) - 1
    matrix = np.zeros((n, n))
    matrix[i, j] = matrix[j, i] = rows[:, 2]
    return matrix


def run_ergo(xyz_file, basis, threads, work, settings):
    script = f"""
        basis = "{BASES[basis]}"
        use_6_d_functions = 1
        set_nthreads({threads})
        scf.use_diagonalization = 1
        {settings}
        run "HF"
    """
    subprocess.run(["ergo", "-m", str(xyz_file)], input=script, text=True, cwd=work, stdout=subprocess.DEVNULL)
    return (work / "ergoscf.out").read_text()


def write_monomer_guess(xyz, basis, work):
    """Ergo's density file (version 10002) for the sum of the isolated molecules' densities."""
    header, shell = struct.Struct("<6i3d"), np.dtype([("reals", "<f8", 64), ("ints", "<i4", 6)])
    shells, blocks = [], []
    for water in xyz.reshape(-1, 3, 3):
        with tempfile.TemporaryDirectory() as folder:
            write_atoms(f"{folder}/one.xyz", "OHH", water)
            run_ergo("one.xyz", basis, 1, Path(folder), "scf.convergence_threshold = 1e-2")
            raw = Path(folder, "density.bin").read_bytes()
        _, storage, count, n, *_ = header.unpack_from(raw)
        own = np.frombuffer(raw, shell, count, header.size).copy()
        own["ints"][:, 4] += n * len(blocks)
        body = raw[header.size + own.nbytes:]
        block = np.zeros((n, n))
        if storage == 2:
            block[np.triu_indices(n)] = np.frombuffer(body)
        else:
            entries = len(body) // 16
            i, j = np.frombuffer(body, "<i4", 2 * entries).reshape(2, -1)
            block[i, j] = np.frombuffer(body, "<f8", entries, 8 * entries)
        shells.append(own)
        blocks.append(block)
    total, shells = scipy.linalg.block_diag(*blocks), np.concatenate(shells)
    body = total[np.triu_indices(len(total))].tobytes()
    size = header.size + shells.nbytes + len(body)
    (work / "guess.bin").write_bytes(
        header.pack(10002, 2, len(shells), len(total), 1, 0, len(body), 0, size) + shells.tobytes() + body)


def order_by_atom(work, xyz):
    """Ergo lists its basis functions shell type by shell type; this order lists them atom by atom."""
    rows = [line.split() for line in (work / "basis_func_coords.m").read_text().splitlines()]
    centres = BOHR * np.array([r for r in rows if len(r) == 3 and "=" not in r], float)
    return np.argsort(scipy.spatial.KDTree(xyz).query(centres)[1], kind="stable")


def run_scf(xyz_file, basis, threads, work, residual):
    log = run_ergo(xyz_file, basis, threads, work, f"""
        initial_density = "guess.bin"
        J_K.threshold_2el_J = 1e-6
        J_K.threshold_2el_K = 1e-6
        J_K.threshold_1el = 1e-8
        mat.sparse_threshold = 1e-6
        scf.sparse_threshold_for_Z = 1e-5
        scf.convergence_threshold = {residual}
        scf.create_mtx_files_F = 1
        scf.create_mtx_file_S = 1
        scf.create_basis_func_coord_file = 1
        scf.output_density_at_every_step = 0
    """)
    if "CONVERGED" not in log:
        raise SystemExit("The SCF did not converge")
    last = max(work.glob("F_matrix_*.mtx"), key=lambda p: int(re.findall(r"\d+", p.stem)[-1]))
    reached = float(re.findall(r"maxabs FDS-SDF is\s*(\S+)", log)[-1])
    return read_symmetric(last), read_symmetric(next(work.glob("S_matrix*.mtx"))), reached


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("molecules", type=int)
parser.add_argument("basis", choices=BASES)
parser.add_argument("--residual", type=float, default=1e-3, help="the largest element of FDS − SDF to stop at")
parser.add_argument("--threads", type=int, default=os.cpu_count())
args = parser.parse_args()
if not shutil.which("ergo"):
    raise SystemExit("Ergo is missing. Install Debian's ergo and ergo-data")

xyz = cut_cluster(args.molecules)
stem, ordered = write_cluster(args.folder, xyz, args.basis)
with tempfile.TemporaryDirectory() as scratch:
    work = Path(scratch)
    write_monomer_guess(xyz, args.basis, work)
    fock, overlap, residual = run_scf(f"{stem}.xyz", args.basis, args.threads, work, args.residual)
    functions = order_by_atom(work, ordered)
fock, overlap = (matrix[np.ix_(functions, functions)] for matrix in (fock, overlap))
write_matrices(stem, fock, overlap, OCCUPIED_PER_MOLECULE * args.molecules)
print(f"{stem.name}: the largest element of FDS − SDF is {residual}")
