/** The input of `density` and `response`, checked and prepared. */
import { EPSILON } from "../../dtype.ts";
import type { Matrix } from "../../matrix.ts";
import * as check from "../../validate.ts";
import type { Algebra } from "../algebra/algebra.ts";
import { scale } from "../algebra/operations.ts";
import type { GapRecord } from "../methods/purify.ts";
import { type DensityOptions, METHODS, type SolverOptions } from "../options.ts";
import { Basis } from "../prepare/basis.ts";
import { normalize } from "../prepare/scaling.ts";
import { checkedSymmetric } from "../prepare/symmetry.ts";
import type { Hints } from "./hints.ts";

/** The options that say which states are filled, and how. Counts are the algebra's. */
export interface Ensemble {
  count: number | undefined;
  temperature: number;
  choice: SolverOptions["method"];
  purification: "sp2" | "trs4" | "mcweeny";
}

/** A checked problem, with counts and energies as the algebra has them. */
export interface System<M> {
  basis: Basis<M>;
  /** Only McWeeny's method can do without. */
  count: number | undefined;
  kT: number;
  /** What the Fock matrix and kT were divided by. */
  unit: number;
  bandEdges: boolean;
  energyWeighted: boolean;
  previous: GapRecord | undefined;
  /** Their largest magnitude is 1. */
  weights?: M;
  /** As in `Hints`. */
  tiles?: Matrix;
}

/** Checks the options that need no matrix. */
export function checkedEnsemble<M>({ n, copies, dtype }: Algebra<M>, options: DensityOptions<M>): Ensemble {
  const method = check.oneOf(options.method ?? "auto", METHODS, "method");
  const isGeneral = method === "auto" || method === "dense" || method === "iterative";
  const choice = isGeneral ? method : "iterative";
  const { temperature = 0, occupied } = options;
  for (const name of ["reorder", "bandEdges", "energyWeighted"] as const) check.flag(options[name], name);
  if (check.finite(temperature, "temperature") < 0) {
    throw new RangeError(
      `temperature must not be negative, but is ${temperature}. Give kT in the units of fock, or 0 for the ground state`,
    );
  }
  const purification = isGeneral || (method === "mcweeny" && temperature > 0) ? "sp2" : method;
  if (purification === "mcweeny") {
    check.finite(options.chemicalPotential, 'chemicalPotential, which "mcweeny" needs,');
    if (occupied === undefined) return { count: undefined, temperature, choice, purification };
  }

  // A sum of fractions misses its integer by some roundings. At a temperature, even a tiny fraction may be meant.
  const name = "occupied, the number of occupied orbitals,";
  const whole = Math.round(check.finite(occupied, name));
  const rounding = temperature > 0 ? 128 * EPSILON.f64 : Math.max(8 * EPSILON[dtype], 2 ** -32);
  const count = Math.abs(occupied! - whole) <= Math.min(rounding * whole, 0.01) ? whole : occupied!;
  if (count < 0 || count > n / copies) {
    throw new RangeError(`${name} must be from 0 to ${n / copies}, but is ${occupied}`);
  }
  if (temperature > 0 || count === whole) return { count: copies * count, temperature, choice, purification };
  throw new RangeError(
    `occupied must be an integer at zero temperature, but is ${occupied}. For a fraction, give a temperature`,
  );
}

/** Checks the matrices, and brings the energies to a moderate size. */
export async function prepareSystem<M>(
  algebra: Algebra<M>,
  given: M,
  options: DensityOptions<M>,
  { count, temperature }: Ensemble,
  previous: Hints<M> | undefined,
): Promise<System<M>> {
  // A matrix of rank r has at most r negative and r positive eigenvalues, with any overlap.
  if (temperature === 0 && algebra.boundRank(given) < Math.min(count ?? 0, algebra.n - (count ?? 0))) {
    throw new RangeError(
      "fock has no gap at the Fermi level: so many of its rows are zero that the level lies among their states. " +
        "To mend it, remove such rows and columns, or give a temperature",
    );
  }
  const { matrix: fock, unit } = normalize(algebra, checkedSymmetric(algebra, given, "fock"));
  const overlap = options.overlap && checkedSymmetric(algebra, options.overlap, "overlap");
  const basis = await Basis.prepare(algebra, fock, { overlap, reorder: options.reorder, previous: previous?.basis });
  const { bandEdges = false, energyWeighted = false } = options;
  const kT = temperature > 0 ? Math.max(temperature / unit, Number.MIN_VALUE) : 0;
  const weights = options.weights && normalizeWeights(algebra, options.weights);
  const tiles = basis.record.order === undefined ? undefined : previous?.tiles;
  return { basis, count, kT, unit, bandEdges, energyWeighted, previous: previous?.gap, weights, tiles };
}

/** Scales the weights to a largest magnitude of 1, in f64 so that none is lost. */
function normalizeWeights<M>(algebra: Algebra<M>, given: M): M {
  using scope = algebra.scope();
  const { matrix } = normalize(algebra, algebra.cast(given, "f64"));
  return scope.keep(scale(algebra, 1 / (algebra.largest(matrix) || 1), matrix));
}
