/** From a Fock matrix to its density matrix, without diagonalising. */
import { type Matrix, requireSameDType } from "../matrix.ts";
import type { Shape } from "../tree/tiles.ts";
import * as check from "../validate.ts";
import { type Algebra, countCopies } from "./algebra.ts";
import { Basis, type BasisRecord } from "./basis.ts";
import { checkedSymmetric, normalize, trace } from "./operations.ts";
import { BoundedRun, chooseTolerance } from "./purification/budget.ts";
import { type Filling, type GapRecord, project, requireOccupation } from "./purification/project.ts";
import { estimateError, measureResiduals } from "./purification/verify.ts";
import { type Run, runSolver, type Solution, type SolverOptions } from "./run.ts";
import { isGapWithinNoise } from "./sign.ts";

/** The options of {@linkcode density}. */
export interface DensityOptions<M = Matrix> extends SolverOptions {
  /** The number of occupied orbitals, from 0 to n. Only `"mcweeny"` can do without. */
  occupied?: number;
  /** The overlap matrix of a basis that is not orthogonal. */
  overlap?: M;
  /** `"sp2"`, `"trs4"` or `"mcweeny"`. Default: `"sp2"`. */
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
}

/** What {@linkcode density} resolves to. */
export interface DensitySolution<M = Matrix> extends Solution<M> {
  /** The band energy trace(matrix · fock), with no factor for spin. */
  energy: number;
}

/** What a solution lends to the next. */
interface Hints<M> {
  basis: BasisRecord<M>;
  gap: GapRecord | undefined;
}

/** By the solution's matrix, so that the hints live as long as it does, and survive a copy of the solution. */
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
  const method = check.oneOf(options.method ?? "sp2", ["sp2", "trs4", "mcweeny"], "method");
  const checkedOccupied = (): number =>
    copies * check.integerIn(options.occupied, 0, algebra.n / copies, "occupied, the number of occupied orbitals,");
  if (method !== "mcweeny") return { method, occupied: checkedOccupied() };
  const chemicalPotential = check.finite(options.chemicalPotential, 'chemicalPotential, which "mcweeny" needs,');
  return { method, occupied: options.occupied === undefined ? undefined : checkedOccupied(), chemicalPotential };
}

/** Those of a solution of the same size, dtype and kind of matrix. Any other solution has none to give. */
function findHints<M>(fock: M, previous: DensitySolution<M> | undefined): Hints<M> | undefined {
  if (previous === undefined || previous === null) return undefined;
  const lender = check.object(check.object(previous, "previous").matrix, "previous.matrix") as Shape;
  const { rows, dtype, constructor } = fock as Shape;
  if (lender.constructor !== constructor || lender.rows !== rows || lender.dtype !== dtype) return undefined;
  return hintsByMatrix.get(lender) as Hints<M> | undefined;
}

export async function densityIn<M>(
  algebra: Algebra<M>,
  given: M,
  options: DensityOptions<M>,
): Promise<DensitySolution<M>> {
  const filling = checkedFilling(algebra, options);
  const { overlap, reorder, maxError } = options;
  check.flag(reorder, "reorder");
  let hints = findHints(given, options.previous);
  const solution = await runSolver(algebra, options, async () => {
    const symmetric = await checkedSymmetric(algebra, given, "fock");
    const { normalized: fock, unit } = await normalize(algebra, symmetric);
    if (filling.method === "mcweeny") filling.chemicalPotential /= unit;
    const basis = await Basis.prepare(algebra, fock, { overlap, reorder, previous: hints?.basis });
    return {
      temporaries: [symmetric, fock].filter((matrix) => matrix !== given),
      chooseTolerance: (maxError) => chooseTolerance(algebra, basis, maxError),
      async attempt(run) {
        const found = await findDensity(
          maxError === undefined ? run : new BoundedRun(run),
          basis,
          fock,
          filling,
          hints?.gap,
        );
        hints = { basis: basis.record, gap: found.record };
        return { matrix: found.matrix, estimateError: () => Promise.resolve(found.error) };
      },
    };
  });
  if (hints) hintsByMatrix.set(solution.matrix as object, hints);
  return { ...solution, energy: await algebra.dot(solution.matrix, given) / countCopies(algebra) };
}

async function findDensity<M>(
  run: Run<M>,
  basis: Basis<M>,
  fock: M,
  filling: Filling,
  previous: GapRecord | undefined,
): Promise<{ matrix: M; error: number; record: GapRecord | undefined }> {
  const { algebra } = run;
  const diagnosis = {
    cause: `fock has no gap at the Fermi level, or one too small for ${algebra.dtype}` +
      (basis.overlap ? " at the overlap's condition number" : ""),
    remedy: "fill the states up to a gap, or smear the occupation with chebyshev and fermi",
  };
  const { projector, spectrum, width, gap, record } = await project(run, basis, fock, filling, previous, diagnosis);
  const count = await trace(algebra, projector);
  const matrix = await basis.fromOrthogonal(run, projector);

  const residuals = await measureResiduals(algebra, basis, fock, matrix, width);
  const commutator = residuals.commutator.two / width;
  if (isGapWithinNoise(run, (gap.above - gap.below) / width, commutator)) throw run.failure(diagnosis);
  run.accept(Math.max(residuals.idempotency.two, commutator), diagnosis);
  requireOccupation(run, count, filling, diagnosis);
  return { matrix, error: estimateError(residuals, gap, spectrum.quadrature), record };
}
