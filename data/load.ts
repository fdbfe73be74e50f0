/** Loads the matrices that this folder carries, and the larger ones in the folder that `SPAMM_DATA` names. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { Matrix, readMatrix } from "../mod.ts";

export type Basis = "sto-2g" | "6-31gss";
export type Kind = "density" | "fock" | "overlap";

export const MOLECULES: Record<Basis, number[]> = {
  "sto-2g": [10, 30, 50, 100, 150, 200, 300],
  "6-31gss": [10, 30, 50, 100, 150, 200],
};

export const CARRIED_FOLDERS: string[] = ["water", "xtb"].map((folder) => join(import.meta.dirname!, folder));

/** What a system's `.json` says. */
export interface Reference {
  n: number;
  occupied: number;
  band_energy: number;
  [other: string]: number;
}

export function clusterName(molecules: number, basis: Basis): string {
  return `water${String(molecules).padStart(3, "0")}-${basis}`;
}

/** The path of one of the data's files, if it is here. */
export function findFile(file: string): string | undefined {
  const folders = [...CARRIED_FOLDERS, Deno.env.get("SPAMM_DATA")].filter(Boolean) as string[];
  return folders.map((folder) => join(folder, file)).find(existsSync);
}

function findMatrix(name: string, kind: Kind): string | undefined {
  return findFile(`${name}.${kind}.tri.gz`) ?? findFile(`${name}.${kind}.npy`);
}

export function hasMatrix(name: string, kind: Kind = "density"): boolean {
  return findMatrix(name, kind) !== undefined;
}

/** The names of the clusters of one basis set that are here, smallest first. */
export function series(basis: Basis, kind: Kind = "density"): string[] {
  return MOLECULES[basis].map((molecules) => clusterName(molecules, basis)).filter((name) => hasMatrix(name, kind));
}

/** One of a system's matrices, in f32. */
export async function loadMatrix(name: string, kind: Kind = "density"): Promise<Matrix> {
  const path = findMatrix(name, kind);
  if (!path) throw describeMissing(`${name}.${kind}`);
  return await (path.endsWith(".npy") ? readMatrix(path, { dtype: "f32" }) : readPacked(path));
}

export function loadReference(name: string): Reference {
  const path = findFile(`${name}.json`);
  if (!path) throw describeMissing(`${name}.json`);
  return JSON.parse(Deno.readTextFileSync(path));
}

function describeMissing(file: string): Error {
  return new Deno.errors.NotFound(
    `There is no ${file} here. Set SPAMM_DATA to a folder that has it: data/README.md says how to make one`,
  );
}

/** A `.tri` file holds the lower triangle in f32, as four planes: the lowest byte of every element, then the next. */
export async function readPacked(path: string): Promise<Matrix> {
  const planes = gunzipSync(await Deno.readFile(path));
  const elementCount = planes.length / 4;
  const n = Math.floor(Math.sqrt(2 * elementCount));
  const dense = new Float32Array(n * n);
  const words = new Uint32Array(dense.buffer);
  let element = 0;
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      let word = 0;
      for (let byte = 0; byte < 4; byte++) word |= planes[byte * elementCount + element] << (8 * byte);
      words[i * n + j] = word;
      words[j * n + i] = word;
      element++;
    }
  }
  return Matrix.fromDense(dense, { rows: n, cols: n });
}
