/** A symmetric file may give each pair of elements in either triangle, but not in both. */
import type { SymmetrySign } from "../../tree/entry_list.ts";

/** For each symmetry, the factor from the real part of (i, j) to that of (j, i), or 0 if there is none. */
export const SYMMETRY_SIGNS: Record<string, SymmetrySign> = {
  "general": 0,
  "symmetric": 1,
  "skew-symmetric": -1,
  "hermitian": 1,
};

/** The same for the imaginary parts. */
export const IMAGINARY_SIGNS: Record<string, SymmetrySign> = { ...SYMMETRY_SIGNS, "hermitian": -1 };

/**
 * Words the refusal of a pair that is given twice. The caller adds the way to drop the symmetry.
 *
 * @param declarer What states the symmetry.
 * @param location Where the second of the pair stands.
 */
export function describeBothTriangles(declarer: string, location: string, i: number, j: number): string {
  return `it is ambiguous: ${declarer} declares a symmetry, but ${location} gives (${i}, ${j}) as well as ` +
    `(${j}, ${i}). Keep one triangle`;
}
