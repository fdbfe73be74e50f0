/** From a Fock matrix to its density matrix, without diagonalising. */
import { type Matrix, requireSameDType } from "../matrix.ts";
import type { Shape } from "../tree/tiles.ts";
import * as check from "../validate.ts";
import type { Algebra } from "./algebra.ts";
import { balance, scaled } from "./balance.ts";
import { type Basis, basisOf } from "./basis.ts";
import { spectrumOf } from "./bounds.ts";
import { WELL_CONDITIONED } from "./newton.ts";
import { checkedSymmetric, identity, shifted, trace } from "./operations.ts";
import { composition, difference, frobeniusNorm, productOf, spectralNorm, unchanged } from "./probes.ts";
import { purify, SP2, TRS4 } from "./purify.ts";
import { checkedDefinite } from "./roots.ts";
import { type Diagnosis, type Outcome, type Run, type Solution, solve, type SolverOptions } from "./run.ts";
import { isNoise, signOf } from "./sign.ts";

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

/** Which states to fill. */
type Filling =
  | { method: "sp2" | "trs4"; occupied: number }
  | { method: "mcweeny"; occupied: number | undefined; chemicalPotential: number };

/** The projector on the filled states of an orthogonal Fock matrix. `gap` is a share of the spectrum's `width`. */
interface Projection<M> {
  projector: M;
  width: number;
  gap: number;
}

/** `fock` is square. */
export function requireFittingOverlap(fock: Shape, overlap: Shape): void {
  requireSameDType(fock, overlap, "use fock and overlap");
  const n = fock.rows;
  const { rows, cols } = overlap;
  if (rows !== n || cols !== n) throw new RangeError(`overlap must be ${n}×${n} like fock, but is ${rows}×${cols}`);
}

function checkedFilling<M>(n: number, options: DensityOptions<M>): Filling {
  const method = check.oneOf(options.method ?? "sp2", ["sp2", "trs4", "mcweeny"], "method");
  const count = () => check.integerIn(options.occupied, 0, n, "occupied, the number of occupied orbitals,");
  if (method !== "mcweeny") return { method, occupied: count() };
  const chemicalPotential = check.finite(options.chemicalPotential, 'chemicalPotential, which "mcweeny" needs,');
  return { method, occupied: options.occupied === undefined ? undefined : count(), chemicalPotential };
}

async function project<M>(run: Run<M>, fock: M, filling: Filling, diagnosis: Diagnosis): Promise<Projection<M>> {
  const { algebra } = run;
  const { occupied } = filling;
  const { lower, upper } = await spectrumOf(algebra, fock, 0.25);
  // McWeeny's step X ← 3X² − 2X³ is the sign iteration on 2X − I.
  const mcWeeny = async (centred: () => Promise<M>) => {
    const { sign, gap } = await signOf(run, centred, diagnosis, (size) => run.record(size / 4));
    return { projector: await shifted(algebra, sign, -1, 2), gap };
  };

  if (filling.method === "mcweeny") {
    const { chemicalPotential: mu } = filling;
    const radius = Math.max(mu - lower, upper - mu) || 1;
    return { ...await mcWeeny(() => shifted(algebra, fock, mu, -radius)), width: 2 * radius };
  }
  const width = upper - lower;
  const scheme = filling.method === "sp2" ? SP2 : TRS4;
  if (occupied === algebra.n) return { projector: await identity(algebra), width: Infinity, gap: 1 };
  if (occupied === 0) return { projector: await identity(algebra, 0), width: Infinity, gap: 1 };
  if (width === 0) throw run.failure(diagnosis);
  let gap = 0;
  // Each of SP2's steps doubles the noise at one end of the spectrum. McWeeny's, at the end, removes it at both.
  const { projector } = await mcWeeny(async () => {
    const purified = await purify(
      run,
      scheme,
      await shifted(algebra, fock, upper, -width),
      filling.occupied,
      diagnosis,
    );
    gap = purified.gap;
    return shifted(algebra, purified.x, 1 / 2, 1 / 2);
  });
  return { projector, width, gap };
}

async function requireCount<M>(run: Run<M>, projector: M, filling: Filling, diagnosis: Diagnosis): Promise<void> {
  const count = await trace(run.algebra, projector);
  const { occupied = Math.round(count) } = filling;
  if (Math.abs(count - occupied) < 1 / 4) return;
  if (filling.method !== "mcweeny" || occupied === Math.round(count)) throw run.failure(diagnosis);
  throw new RangeError(
    `${Math.round(count)} states lie below chemicalPotential, but occupied is ${occupied}. ` +
      'Move it into the gap above those, or use the method "sp2"',
  );
}

/** Checks P against the equations that define it: P·S·P = P, and F·P·S = S·P·F. */
async function verified<M>(
  run: Run<M>,
  { s, z }: Basis<M>,
  fock: M,
  density: M,
  { width, gap }: Projection<M>,
  diagnosis: Diagnosis,
): Promise<Outcome<M>> {
  const { algebra, algebra: { n } } = run;
  const f = productOf(algebra, fock);
  const p = productOf(algebra, density);
  // Z takes both residuals to the orthogonal basis, where norms mean what they should.
  const ps = composition(p, s);
  const impurity = composition(z, s, difference(ps, unchanged), ps, z);
  const commutator = composition(z, difference(composition(f, ps), composition(s, p, f)), z);
  const rotation = await spectralNorm(n, commutator) / width;
  if (isNoise(run, gap, rotation)) throw run.failure(diagnosis);
  run.accept(Math.max(await spectralNorm(n, impurity), rotation), diagnosis);
  const error = async () => {
    const orthogonal = await frobeniusNorm(n, impurity) + await frobeniusNorm(n, commutator) / width / gap;
    return orthogonal * await spectralNorm(n, composition(z, z));
  };
  return { matrix: density, error };
}

export async function densityIn<M>(
  algebra: Algebra<M>,
  given: M,
  options: DensityOptions<M>,
): Promise<DensitySolution<M>> {
  const filling = checkedFilling(algebra.n, options);
  const { dtype } = algebra;
  const solution = await solve(algebra, options, async () => {
    const symmetric = await checkedSymmetric(algebra, given, "fock");
    const { balanced, scaling } = options.overlap === undefined
      ? {}
      : await balance(algebra, await checkedSymmetric(algebra, options.overlap, "overlap"));
    const overlap = balanced && await checkedDefinite(algebra, balanced, "overlap");
    const fock = await scaled(algebra, symmetric, scaling);
    const largestFactor = scaling?.rows.reduce((most, factor) => Math.max(most, factor)) ?? 1;
    const diagnosis = {
      cause: `fock has no gap at the Fermi level, or one too small for ${dtype}` +
        (overlap && overlap.condition > WELL_CONDITIONED ? " at the overlap's condition number" : ""),
      remedy: "fill the states up to a gap, or smear the occupation with chebyshev and fermi",
    };
    return {
      scale: largestFactor ** 2 / (overlap?.spectrum.least ?? 1),
      async attempt(run) {
        const basis = await basisOf(run, overlap);
        const projection = await project(run, await basis.transform(fock), filling, diagnosis);
        const density = await basis.transform(projection.projector);
        const { error } = await verified(run, basis, fock, density, projection, diagnosis);
        await requireCount(run, projection.projector, filling, diagnosis);
        return {
          matrix: await scaled(algebra, density, scaling),
          error: async () => largestFactor ** 2 * await error(),
        };
      },
    };
  });
  return { ...solution, energy: await algebra.dot(solution.matrix, given) };
}
