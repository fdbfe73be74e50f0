/** From a Fock matrix to its density matrix, without diagonalising. */
import { type Matrix, requireSameDType } from "../matrix.ts";
import type { Shape } from "../tree/tiles.ts";
import * as check from "../validate.ts";
import type { Algebra } from "./algebra.ts";
import { applyScaling, balance, type Scaling } from "./balance.ts";
import { type Basis, buildBasis } from "./basis.ts";
import { estimateSpectrum } from "./bounds.ts";
import { WELL_CONDITIONED } from "./newton.ts";
import { checkedSymmetric, identity, shiftAndDivide, trace } from "./operations.ts";
import {
  asOperator,
  compose,
  estimateFrobeniusNorm,
  estimateTwoNorm,
  identityOperator,
  minMax,
  subtract,
} from "./probes.ts";
import { purify, SP2, TRS4 } from "./purify.ts";
import { checkedDefinite, type Definite } from "./roots.ts";
import { type Diagnosis, type Run, runSolver, type Solution, type SolverOptions } from "./run.ts";
import { isGapWithinNoise, iterateSign } from "./sign.ts";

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
}

/** What {@linkcode density} resolves to. */
export interface DensitySolution<M = Matrix> extends Solution<M> {
  /** The band energy trace(matrix · fock), with no factor for spin. */
  energy: number;
}

/** The method, with what it needs to tell which states are occupied. */
type Filling =
  | { method: "sp2" | "trs4"; occupied: number }
  | { method: "mcweeny"; occupied: number | undefined; chemicalPotential: number };

/** The projector on the occupied states of a Fock matrix in an orthogonal basis. */
interface Projection<M> {
  projector: M;
  /** The width of the Fock matrix's spectrum. */
  width: number;
  /** An estimate of the gap, as a fraction of the width. */
  gap: number;
}

/** Throws unless the overlap has the dtype and the shape of `fock`, which is known to be square. */
export function requireFittingOverlap(fock: Shape, overlap: Shape): void {
  requireSameDType(fock, overlap, "use fock and overlap");
  const n = fock.rows;
  const { rows, cols } = overlap;
  if (rows !== n || cols !== n) throw new RangeError(`overlap must be ${n}×${n} like fock, but is ${rows}×${cols}`);
}

function checkedFilling<M>(n: number, options: DensityOptions<M>): Filling {
  const method = check.oneOf(options.method ?? "sp2", ["sp2", "trs4", "mcweeny"], "method");
  const checkedOccupied = (): number =>
    check.integerIn(options.occupied, 0, n, "occupied, the number of occupied orbitals,");
  if (method !== "mcweeny") return { method, occupied: checkedOccupied() };
  const chemicalPotential = check.finite(options.chemicalPotential, 'chemicalPotential, which "mcweeny" needs,');
  return { method, occupied: options.occupied === undefined ? undefined : checkedOccupied(), chemicalPotential };
}

/** McWeeny's iteration X ← 3X² − 2X³, which is the sign iteration on 2X − I. `start` makes the first 2X − I. */
async function iterateMcWeeny<M>(
  run: Run<M>,
  start: () => Promise<M>,
  diagnosis: Diagnosis,
): Promise<{ projector: M; gap: number }> {
  // X − X² is a quarter of the sign iteration's residual, I − (2X − I)².
  const { sign, gap } = await iterateSign(run, start, diagnosis, (norm) => run.record(norm / 4));
  return { projector: await shiftAndDivide(run.algebra, sign, -1, 2), gap };
}

async function project<M>(run: Run<M>, fock: M, filling: Filling, diagnosis: Diagnosis): Promise<Projection<M>> {
  const { algebra } = run;
  const { lower, upper } = await estimateSpectrum(algebra, fock, 0.25);
  if (filling.method === "mcweeny") {
    const mu = filling.chemicalPotential;
    const radius = Math.max(mu - lower, upper - mu) || 1;
    const { projector, gap } = await iterateMcWeeny(run, () => shiftAndDivide(algebra, fock, mu, -radius), diagnosis);
    return { projector, width: 2 * radius, gap };
  }

  const { occupied } = filling;
  if (occupied === algebra.n) return { projector: await identity(algebra), width: Infinity, gap: 1 };
  if (occupied === 0) return { projector: await identity(algebra, 0), width: Infinity, gap: 1 };
  const width = upper - lower;
  if (width === 0) throw run.failure(diagnosis);
  const scheme = filling.method === "sp2" ? SP2 : TRS4;
  let gap = 0;
  const purifyAndCentre = async (): Promise<M> => {
    const purified = await purify(run, scheme, await shiftAndDivide(algebra, fock, upper, -width), occupied, diagnosis);
    gap = purified.gap;
    return shiftAndDivide(algebra, purified.x, 1 / 2, 1 / 2);
  };
  // Each of SP2's steps doubles the noise at one end of the spectrum. The final McWeeny steps remove it at both ends.
  const { projector } = await iterateMcWeeny(run, purifyAndCentre, diagnosis);
  return { projector, width, gap };
}

/** Throws unless the trace of the projector is the number of occupied states, or any integer if none was given. */
async function requireOccupation<M>(run: Run<M>, projector: M, filling: Filling, diagnosis: Diagnosis): Promise<void> {
  const count = await trace(run.algebra, projector);
  const { occupied = Math.round(count) } = filling;
  if (Math.abs(count - occupied) < 1 / 4) return;
  if (filling.method !== "mcweeny" || occupied === Math.round(count)) throw run.failure(diagnosis);
  throw new RangeError(
    `${Math.round(count)} states lie below chemicalPotential, but occupied is ${occupied}. ` +
      'Move it into the gap above those, or use the method "sp2"',
  );
}

/**
 * Checks P against the equations that define it, P·S·P = P and F·P·S = S·P·F, and records the residual.
 *
 * @returns A function that estimates the Frobenius norm of P's error.
 */
async function verifyDensity<M>(
  run: Run<M>,
  { s, z }: Basis<M>,
  fock: M,
  density: M,
  { width, gap }: Projection<M>,
  diagnosis: Diagnosis,
): Promise<() => Promise<number>> {
  const { algebra } = run;
  const { n } = algebra;
  const f = asOperator(algebra, fock);
  const p = asOperator(algebra, density);
  // Z takes both residuals to the orthogonal basis, where their norms do not depend on the overlap.
  const ps = compose(p, s);
  const idempotencyError = compose(z, s, subtract(ps, identityOperator), ps, z);
  const commutator = compose(z, subtract(compose(f, ps), compose(s, p, f)), z);
  const commutatorNorm = await estimateTwoNorm(n, commutator) / width;
  if (isGapWithinNoise(run, gap, commutatorNorm)) throw run.failure(diagnosis);
  run.accept(Math.max(await estimateTwoNorm(n, idempotencyError), commutatorNorm), diagnosis);
  return async () => {
    const orthogonalError = await estimateFrobeniusNorm(n, idempotencyError) +
      await estimateFrobeniusNorm(n, commutator) / width / gap;
    return orthogonalError * await estimateTwoNorm(n, compose(z, z));
  };
}

/** Checks and balances the overlap, if there is one. The same scaling must be applied to F, and to the resulting P. */
async function prepareOverlap<M>(
  algebra: Algebra<M>,
  given: M | undefined,
): Promise<{ overlap?: Definite<M>; scaling?: Scaling }> {
  if (given === undefined) return {};
  const { balanced, scaling } = await balance(algebra, await checkedSymmetric(algebra, given, "overlap"));
  return { overlap: await checkedDefinite(algebra, balanced, "overlap"), scaling };
}

export async function densityIn<M>(
  algebra: Algebra<M>,
  given: M,
  options: DensityOptions<M>,
): Promise<DensitySolution<M>> {
  const filling = checkedFilling(algebra.n, options);
  const { dtype } = algebra;
  const solution = await runSolver(algebra, options, async () => {
    const symmetric = await checkedSymmetric(algebra, given, "fock");
    const { overlap, scaling } = await prepareOverlap(algebra, options.overlap);
    const fock = await applyScaling(algebra, symmetric, scaling);
    const largestFactor = scaling ? minMax(scaling.rows).max : 1;
    const isIllConditioned = overlap !== undefined && overlap.condition > WELL_CONDITIONED;
    const diagnosis = {
      cause: `fock has no gap at the Fermi level, or one too small for ${dtype}` +
        (isIllConditioned ? " at the overlap's condition number" : ""),
      remedy: "fill the states up to a gap, or smear the occupation with chebyshev and fermi",
    };
    return {
      scale: largestFactor ** 2 / (overlap?.spectrum.innerLower ?? 1),
      async attempt(run) {
        const basis = await buildBasis(run, overlap);
        const projection = await project(run, await basis.transform(fock), filling, diagnosis);
        const density = await basis.transform(projection.projector);
        const estimateError = await verifyDensity(run, basis, fock, density, projection, diagnosis);
        await requireOccupation(run, projection.projector, filling, diagnosis);
        return {
          matrix: await applyScaling(algebra, density, scaling),
          estimateError: async () => largestFactor ** 2 * await estimateError(),
        };
      },
    };
  });
  return { ...solution, energy: await algebra.dot(solution.matrix, given) };
}
