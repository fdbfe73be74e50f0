/** Mulliken populations: the diagonal of P·S, which takes one pass over the two matrices and no product. */
import { allocate } from "../../ffi/memory.ts";
import { MAX_SIDE } from "../../tree/tiles.ts";
import * as check from "../../validate.ts";
import type { Algebra } from "../algebra/algebra.ts";
import type { PopulationOptions } from "../options.ts";
import { checkedSymmetric } from "../prepare/symmetry.ts";

/** The population of each basis function, or of each atom. */
export function findPopulations<M>(algebra: Algebra<M>, density: M, options: PopulationOptions<M>): Float64Array {
  using _scope = algebra.scope();
  const { overlap, atoms } = options;
  const { copies } = algebra;
  const n = algebra.n / copies;
  const atomCount = atoms === undefined ? n : countAtoms(atoms, n);
  const diagonal = overlap
    ? algebra.dotRows(density, checkedSymmetric(algebra, overlap, "overlap"))
    : algebra.diagonal(density);
  const populations = allocate(Float64Array, atomCount, `The populations of ${atomCount} atoms`);
  for (let i = 0; i < n; i++) populations[atoms ? atoms[i] : i] += diagonal[copies * i];
  return populations;
}

/** Checks that each of n basis functions has an atom, and returns the highest atom's number plus 1. */
export function countAtoms(atoms: ArrayLike<number>, n: number, name = "atoms"): number {
  if (check.arrayLike(atoms, name).length !== n) {
    throw new RangeError(
      `${name} must give the atom of each of ${n} basis functions, but its length is ${atoms.length}`,
    );
  }
  let count = 0;
  for (let i = 0; i < n; i++) {
    if (!check.isIndex(atoms[i], MAX_SIDE)) check.integerIn(atoms[i], 0, MAX_SIDE - 1, `${name}[${i}]`);
    count = Math.max(count, atoms[i] + 1);
  }
  return count;
}
