/** From a Fock matrix to its density matrix, without diagonalising. */
import { type Matrix, requireSameDType } from "../matrix.ts";
import type { Shape } from "../tree/tiles.ts";
import * as check from "../validate.ts";
import { type Algebra, countCopies } from "./algebra.ts";
import { Basis, type BasisRecord } from "./basis.ts";
import type { DensityResult } from "./density_result.ts";
import { normalize, replace } from "./operations.ts";
import { OrthogonalFock } from "./orthogonal_fock.ts";
import { BoundedRun, chooseTolerance } from "./purification/budget.ts";
import { findGroundState } from "./purification/ground_state.ts";
import type { Filling, GapRecord } from "./purification/project.ts";
import { runSolver, type Solution, type SolverOptions } from "./run.ts";
import { checkedSymmetric } from "./symmetry.ts";
import { findThermalState } from "./thermal/thermal_state.ts";

/** The options of {@linkcode density}. */
export interface DensityOptions<M = Matrix> extends SolverOptions {
  /** The number of occupied orbitals, from 0 to n: an integer at zero temperature. Only `"mcweeny"` can do without. */
  occupied?: number;
  /** The overlap matrix of a basis that is not orthogonal. */
  overlap?: M;
  /** How to purify at zero temperature: `"sp2"`, `"trs4"` or `"mcweeny"`. Default: `"sp2"`. */
  method?: string;
  /** An energy within the gap. `"mcweeny"` needs it, and the other methods do not use it. */
  chemicalPotential?: number;
  /**
   * The solution of a nearby problem, such as the last SCF cycle or MD step. It lends its order, its factor of the
   * overlap and its band edges, also after its matrix is disposed of. A misleading one costs time, never accuracy.
   */
  previous?: DensitySolution<M>;
  /**
   * Whether to work in another order of the rows, in which products are cheaper. The result is always in the given
   * order. Default: if that pays.
   */
  reorder?: boolean;
  /** kT, in the units of the Fock matrix. Above 0, the occupations are Fermi–Dirac, and need no gap. Default: 0. */
  temperature?: number;
  /** Whether to find `homo` and `lumo` as well. */
  bandEdges?: boolean;
  /** Whether to form the energy-weighted density matrix as well, for Pulay forces. */
  energyWeighted?: boolean;
}

/** What {@linkcode density} resolves to. */
export interface DensitySolution<M = Matrix> extends Solution<M> {
  /** The band energy trace(matrix · fock), with no factor for spin. */
  energy: number;
  /** The energy at which a state is half full. At zero temperature it is some energy within the gap. */
  chemicalPotential: number;
  /** −Σ f·ln f + (1 − f)·ln(1 − f), with no factor for spin. The free energy is `energy` − kT·`entropy`. */
  entropy: number;
  /** With `bandEdges`: the highest level that is occupied at zero temperature, if there is one. */
  homo?: number;
  /** With `bandEdges`: the next level, if there is one. */
  lumo?: number;
  /** With `energyWeighted`: W = Σ fᵢ·εᵢ·cᵢ·cᵢᵀ. */
  energyWeighted?: M;
}

/** What a solution lends to the next. */
interface Hints<M> {
  basis: BasisRecord<M>;
  gap: GapRecord | undefined;
}

/** Keyed by the solution's matrix, so that the hints live as long as it does, and survive a copy of the solution. */
const hintsByMatrix = new WeakMap<object, Hints<unknown>>();

/** Throws unless the overlap has the dtype and the shape of `fock`, which is known to be square. */
export function requireFittingOverlap(fock: Shape, overlap: Shape, name = "fock"): void {
  requireSameDType(fock, overlap, `use ${name} and overlap`);
  const n = fock.rows;
  const { rows, cols } = overlap;
  if (rows !== n || cols !== n) throw new RangeError(`overlap must be ${n}×${n} like ${name}, but is ${rows}×${cols}`);
}

function checkedFilling<M>(algebra: Algebra<M>, options: DensityOptions<M>): Filling {
  const copies = countCopies(algebra);
  const n = algebra.n / copies;
  const method = check.oneOf(options.method ?? "sp2", ["sp2", "trs4", "mcweeny"], "method");
  const checkedOccupied = (): number => {
    const { occupied } = options;
    if (typeof occupied === "number" && occupied > 0 && occupied < n && !Number.isInteger(occupied)) {
      throw new RangeError(
        `occupied must be an integer at zero temperature, but is ${occupied}. For a fraction, give a temperature`,
      );
    }
    return copies * check.integerIn(occupied, 0, n, "occupied, the number of occupied orbitals,");
  };
  if (method !== "mcweeny") return { method, occupied: checkedOccupied() };
  const chemicalPotential = check.finite(options.chemicalPotential, 'chemicalPotential, which "mcweeny" needs,');
  return { method, occupied: options.occupied === undefined ? undefined : checkedOccupied(), chemicalPotential };
}

function checkedTemperature<M>({ temperature = 0 }: DensityOptions<M>): number {
  if (check.finite(temperature, "temperature") >= 0) return temperature;
  throw new RangeError(
    `temperature must not be negative, but is ${temperature}. Give kT in the units of fock, or 0 for the ground state`,
  );
}

function checkedCount<M>(algebra: Algebra<M>, options: DensityOptions<M>): number {
  const n = algebra.n / countCopies(algebra);
  const occupied = check.finite(options.occupied, "occupied, the number of occupied orbitals,");
  if (occupied >= 0 && occupied <= n) return countCopies(algebra) * occupied;
  throw new RangeError(`occupied, the number of occupied orbitals, must be from 0 to ${n}, but is ${occupied}`);
}

/** The hints of `previous`, if its matrix has the size, the dtype and the class of `fock`. */
function findHints<M>(fock: M, previous: DensitySolution<M> | undefined): Hints<M> | undefined {
  if (previous === undefined || previous === null) return undefined;
  const earlier = check.object(check.object(previous, "previous").matrix, "previous.matrix") as Shape;
  const { rows, dtype, constructor } = fock as Shape;
  if (earlier.constructor !== constructor || earlier.rows !== rows || earlier.dtype !== dtype) return undefined;
  return hintsByMatrix.get(earlier) as Hints<M> | undefined;
}

/** The generic form of `density`. */
export async function densityIn<M>(
  algebra: Algebra<M>,
  given: M,
  options: DensityOptions<M>,
): Promise<DensitySolution<M>> {
  const temperature = checkedTemperature(options);
  const filling = temperature > 0 ? { count: checkedCount(algebra, options) } : checkedFilling(algebra, options);
  const { overlap, reorder, maxError, bandEdges = false, energyWeighted = false } = options;
  check.flag(reorder, "reorder");
  check.flag(bandEdges, "bandEdges");
  check.flag(energyWeighted, "energyWeighted");
  let hints = findHints(given, options.previous);
  let properties: Properties<M> = { chemicalPotential: 0, entropy: 0 };

  const solution = await runSolver(algebra, options, async () => {
    const symmetric = await checkedSymmetric(algebra, given, "fock");
    const { normalized, unit } = await normalize(algebra, symmetric);
    if ("chemicalPotential" in filling) filling.chemicalPotential /= unit;
    const basis = await Basis.prepare(algebra, normalized, { overlap, reorder, previous: hints?.basis });
    return {
      temporaries: [symmetric, normalized].filter((matrix) => matrix !== given),
      chooseTolerance: (maxError) => chooseTolerance(algebra, basis, maxError),
      async attempt(plainRun) {
        const run = maxError === undefined ? plainRun : new BoundedRun(plainRun);
        using fock = new OrthogonalFock(run, basis, normalized, energyWeighted || temperature > 0);
        const request = { bandEdges, energyWeighted, previous: hints?.gap };
        const result = "count" in filling
          ? await findThermalState(fock, { count: filling.count, kT: temperature / unit, unit }, request)
          : await findGroundState(fock, filling, request);
        hints = { basis: basis.record, gap: result.record };
        algebra.dispose(properties.energyWeighted);
        properties = await restoreUnits(algebra, result, unit);
        return { matrix: result.matrix, errorEstimate: result.error };
      },
    };
  });
  if (hints) hintsByMatrix.set(solution.matrix as object, hints);
  if (energyWeighted) properties.energyWeighted ??= await algebra.scale(0, solution.matrix);
  return { ...solution, energy: await algebra.dot(solution.matrix, given) / countCopies(algebra), ...properties };
}

type Properties<M> = Omit<DensitySolution<M>, keyof Solution | "energy">;

/** @param unit What the Fock matrix was divided by. */
async function restoreUnits<M>(algebra: Algebra<M>, result: DensityResult<M>, unit: number): Promise<Properties<M>> {
  const { chemicalPotential, entropy, edges, weighted } = result;
  const properties: Properties<M> = {
    chemicalPotential: unit * chemicalPotential,
    entropy: entropy / countCopies(algebra),
  };
  if (edges && Number.isFinite(edges.below)) properties.homo = unit * edges.below;
  if (edges && Number.isFinite(edges.above)) properties.lumo = unit * edges.above;
  if (weighted) {
    const { matrix, factor } = weighted;
    properties.energyWeighted = replace(algebra, matrix, await algebra.scale(unit * factor, matrix));
  }
  return properties;
}
