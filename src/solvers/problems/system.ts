/** The input of `density` and `response`, checked and prepared. */
import { EPSILON } from "../../dtype.ts";
import { TILE_SIDE } from "../../tree/tiles.ts";
import * as check from "../../validate.ts";
import type { Algebra } from "../algebra/algebra.ts";
import type { Purification } from "../methods/purify.ts";
import type { DensityOptions } from "../options.ts";
import { Basis } from "../prepare/basis.ts";
import { normalize } from "../prepare/scaling.ts";
import { checkedSymmetric } from "../prepare/symmetry.ts";
import type { Hints } from "./hints.ts";

/** Which states are filled, and how. The count is the algebra's, and only McWeeny's method can do without. */
export interface Ensemble {
  count: number | undefined;
  /** Absent for a fractional count. */
  purification: Purification | undefined;
}

/** A checked problem, with energies as the algebra has them. */
export interface System<M> extends Ensemble {
  basis: Basis<M>;
  kT: number;
  /** What the Fock matrix and kT were divided by. */
  unit: number;
  /** Their largest magnitude is 1. */
  weights?: M;
  options: DensityOptions<M>;
  previous: Partial<Hints<M>>;
}

/** Checks the options that need no matrix. */
export function checkedEnsemble<M>({ n, copies, dtype }: Algebra<M>, options: DensityOptions<M>): Ensemble {
  const { temperature = 0, occupied, method } = options;
  for (const name of ["reorder", "bandEdges", "energyWeighted"] as const) check.flag(options[name], name);
  if (check.finite(temperature, "temperature") < 0) {
    throw new RangeError(
      `temperature must not be negative, but is ${temperature}. Give kT in the units of fock, or 0 for the ground state`,
    );
  }
  const checkedCount = (): number => {
    // A sum of fractions misses its integer by some roundings. At a temperature, even a tiny fraction may be meant.
    const name = "occupied, the number of occupied orbitals,";
    const whole = Math.round(check.finite(occupied, name));
    const rounding = temperature > 0 ? 128 * EPSILON.f64 : Math.max(8 * EPSILON[dtype], 2 ** -32);
    const count = Math.abs(occupied! - whole) <= Math.min(rounding * whole, 0.01) ? whole : occupied!;
    if (count < 0 || count > n / copies) {
      throw new RangeError(`${name} must be from 0 to ${n / copies}, but is ${occupied}`);
    }
    if (temperature > 0 || count === whole) return copies * count;
    throw new RangeError(
      `occupied must be an integer at zero temperature, but is ${occupied}. For a fraction, give a temperature`,
    );
  };
  if (method === "mcweeny" && temperature === 0) {
    const chemicalPotential = check.finite(options.chemicalPotential, 'chemicalPotential, which "mcweeny" needs,');
    const count = occupied === undefined ? undefined : checkedCount();
    return { count, purification: { method, occupied: count, chemicalPotential } };
  }
  const count = checkedCount();
  const purification = { method: method === "trs4" ? method : "sp2", occupied: count } as const;
  return { count, purification: count % copies === 0 ? purification : undefined };
}

/** Checks the matrices, and brings the energies to a moderate size. */
export async function prepareSystem<M>(
  algebra: Algebra<M>,
  given: M,
  options: DensityOptions<M>,
  { count, purification }: Ensemble,
  previous: Partial<Hints<M>>,
): Promise<System<M>> {
  const { temperature = 0, overlap, reorder } = options;
  // A matrix of rank r has at most r negative and r positive eigenvalues, with any overlap.
  const mostRank = TILE_SIDE * algebra.countTiles(given);
  if (temperature === 0 && mostRank < Math.min(count ?? 0, algebra.n - (count ?? 0))) {
    throw new RangeError(
      "fock has no gap at the Fermi level: so many of its rows are zero that the level lies among their states. " +
        "To mend it, remove such rows and columns, or give a temperature",
    );
  }
  const { matrix: fock, unit } = normalize(algebra, checkedSymmetric(algebra, given, "fock"));
  const basis = await Basis.prepare(algebra, fock, { overlap, reorder, previous: previous.basis });
  const kT = temperature > 0 ? Math.max(temperature / unit, Number.MIN_VALUE) : 0;
  const weights = options.weights && normalizeWeights(algebra, options.weights);
  if (purification?.method === "mcweeny") {
    purification = { ...purification, chemicalPotential: purification.chemicalPotential / unit };
  }
  // The tiles belong to the previous order.
  if (basis.record.order === undefined) previous = { ...previous, tiles: undefined };
  return { basis, count, purification, kT, unit, weights, options, previous };
}

/** Scales the weights to a largest magnitude of 1, in f64 so that none is lost. */
function normalizeWeights<M>(algebra: Algebra<M>, given: M): M {
  using scope = algebra.scope();
  const { matrix } = normalize(algebra, algebra.cast(given, "f64"));
  return scope.keep(algebra.scale(1 / (algebra.largest(matrix) || 1), matrix));
}
