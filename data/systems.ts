/** Whole systems for the density solver: F and S with their atoms, and crystals of any size from a periodic one. */
import { type DType, Matrix, readAtoms } from "../mod.ts";
import { findFile, loadMatrix, loadReference } from "./load.ts";

/** What a self-consistent loop needs. */
export interface System {
  fock: Matrix;
  overlap: Matrix;
  occupied: number;
  /** Of each atom, in ångström. */
  positions: number[][];
  /** For each basis function, the number of its atom. */
  atoms: Uint32Array;
}

/** The basis functions on an atom, by the end of the system's name. */
const FUNCTIONS: Record<string, Record<string, number>> = {
  "sto-2g": { H: 1, O: 5 },
  "6-31gss": { H: 5, O: 15 },
  xtb: { H: 1, C: 4, N: 4, O: 4, Si: 9, S: 9 },
};
/** The edge of the cubic cell of `ice-xtb`, in ångström. */
const ICE_EDGE = 19.074;

/** One of the systems that have a Fock matrix. */
export async function loadSystem(name: string, dtype: DType = "f64"): Promise<System> {
  const fock = (await loadMatrix(name, "fock")).astype(dtype);
  const overlap = (await loadMatrix(name, "overlap")).astype(dtype);
  const list = await readAtoms(findFile(`${name}.xyz`)!);
  const functions = FUNCTIONS[name.slice(name.indexOf("-") + 1)];
  const atoms = Uint32Array.from(list.flatMap(({ element }, atom) => Array(functions[element]).fill(atom)));
  const positions = list.map(({ position }) => [...position]);
  return { fock, overlap, occupied: loadReference(name).occupied, positions, atoms };
}

/** Periodic ice of so many cells along each axis. A cell has 1,296 basis functions. */
export async function loadIce(repeats: number[], dtype: DType = "f64"): Promise<System> {
  const cell = await loadSystem("ice-xtb", dtype);
  const [nx, ny, nz] = repeats;
  const origins = Array.from(
    { length: nx * ny * nz },
    (_, c) => [Math.floor(c / ny / nz), Math.floor(c / nz) % ny, c % nz],
  );
  const n = cell.atoms.length;

  /** Each element goes to the image of its column's atom that lies nearest to its row's atom. */
  const repeat = (matrix: Matrix): Matrix => {
    const { i, j, values } = matrix.toTriplets();
    const length = origins.length * values.length;
    const all = { i: new Uint32Array(length), j: new Uint32Array(length), values: new Float64Array(length) };
    for (const [e, value] of values.entries()) {
      const [from, to] = [cell.positions[cell.atoms[i[e]]], cell.positions[cell.atoms[j[e]]]];
      const [dx, dy, dz] = from.map((x, axis) => Math.round((x - to[axis]) / ICE_EDGE));
      for (const [c, [x, y, z]] of origins.entries()) {
        const image = (((x + dx + nx) % nx) * ny + (y + dy + ny) % ny) * nz + (z + dz + nz) % nz;
        all.i[c * values.length + e] = c * n + i[e];
        all.j[c * values.length + e] = image * n + j[e];
        all.values[c * values.length + e] = value;
      }
    }
    return Matrix.fromTriplets(all, { rows: origins.length * n, cols: origins.length * n, dtype });
  };
  return {
    fock: repeat(cell.fock),
    overlap: repeat(cell.overlap),
    occupied: origins.length * cell.occupied,
    positions: origins.flatMap((origin) => cell.positions.map((r) => r.map((x, axis) => x + ICE_EDGE * origin[axis]))),
    atoms: new Uint32Array(origins.length * n).map((_, i) =>
      Math.floor(i / n) * cell.positions.length + cell.atoms[i % n]
    ),
  };
}
