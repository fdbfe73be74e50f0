/** Checks a density matrix against the equations that define it, in the caller's basis, on a few vectors. */
import type { Algebra } from "../algebra.ts";
import type { Basis } from "../basis.ts";
import type { Quadrature } from "../lanczos.ts";
import { asOperator } from "../operators.ts";
import { axpby, divide, dot, randomUnitVector, vectorNorm } from "../vectors.ts";
import type { Interval } from "./band_edges.ts";

/** Estimates of the norms of a residual matrix. */
export interface Norms {
  two: number;
  frobenius: number;
}

/** Both are taken to the orthogonal basis, where their norms do not depend on the overlap. */
export interface Residuals {
  /** Of P·S·P − P. */
  idempotency: Norms;
  /** Of F·P·S − S·P·F. */
  commutator: Norms;
  /** How much W lengthens an occupied direction, an unoccupied one, and that of the idempotency error. */
  amplification: { occupied: number; unoccupied: number; idempotency: number };
}

const LEAST_SHARE = 1e-6;

/** The noise in a large matrix is spread over so many directions that one vector measures it. */
export function countProbes(n: number): number {
  return Math.min(Math.ceil(1500 / n), 8);
}

/**
 * @param width That of the spectrum.
 * @param isProjector If it is not meant to be, the idempotency is left at 0.
 */
export async function measureResiduals<M>(
  algebra: Algebra<M>,
  basis: Basis<M>,
  fock: M,
  density: M,
  width: number,
  isProjector = true,
): Promise<Residuals> {
  const { n } = algebra;
  const { s, w, wTransposed } = basis;
  const f = asOperator(algebra, fock);
  const p = asOperator(algebra, density);
  const idempotencyNorms: number[] = [];
  const commutatorNorms: number[] = [];
  const amplification = { occupied: 0, unoccupied: 0, idempotency: 0 };
  const probe = async (vector: Float64Array): Promise<Float64Array> => {
    const x = await w(vector);
    const psx = await p(await s(x));
    const spsx = await s(psx);
    const idempotency = isProjector
      ? await wTransposed(axpby(1, await s(await p(spsx)), -1, spsx))
      : new Float64Array(n);
    const commutator = await wTransposed(axpby(1, await f(psx), -1, await s(await p(await f(x)))));
    idempotencyNorms.push(vectorNorm(idempotency));
    commutatorNorms.push(vectorNorm(commutator));
    // The error of the overlap's factor lies mostly along the longest directions.
    if (basis.overlap && idempotencyNorms.length === 1 && idempotencyNorms[0] > 0) {
      amplification.idempotency = vectorNorm(await w(idempotency)) / idempotencyNorms[0];
    }
    // A part that is only noise has no direction to speak of.
    const occupiedShare = dot(psx, spsx);
    if (occupiedShare > LEAST_SHARE) {
      amplification.occupied = Math.max(amplification.occupied, vectorNorm(psx) / Math.sqrt(occupiedShare));
    }
    if (occupiedShare < 1 - LEAST_SHARE) {
      amplification.unoccupied = Math.max(
        amplification.unoccupied,
        vectorNorm(axpby(1, x, -1, psx)) / Math.sqrt(1 - occupiedShare),
      );
    }
    const sum = axpby(1, idempotency, 1 / width, commutator);
    return divide(sum, vectorNorm(sum) || 1);
  };

  const probes = countProbes(n);
  let image = await probe(randomUnitVector(n, 1));
  for (let seed = 2; seed <= probes; seed++) image = await probe(randomUnitVector(n, seed));
  // Steps of the power method bring out an error that lies in few directions.
  for (let step = 0; step < Math.min(probes, 2); step++) image = await probe(image);

  const summarize = (norms: number[]): Norms => {
    const two = Math.max(...norms);
    return { two, frobenius: Math.max(two, Math.hypot(...norms.slice(0, probes)) * Math.sqrt(n / probes)) };
  };
  return {
    idempotency: summarize(idempotencyNorms),
    commutator: summarize(commutatorNorms),
    amplification,
  };
}

/**
 * Estimates the Frobenius norm of the density's error. The error between an occupied and an unoccupied state is their
 * element of the commutator over the difference of their energies. That is taken for all pairs with the density of
 * states, and once more for the pair at the gap. That can have the commutator's whole 2-norm, but a row of noise is
 * spread over many elements, so it is given a share.
 */
export function estimateError(n: number, residuals: Residuals, gap: Interval, states: Quadrature | undefined): number {
  const { idempotency, commutator, amplification } = residuals;
  const gapWidth = gap.above - gap.below;
  const share = Math.max(Math.min(2 / Math.sqrt(n), 1 / 3), 1 / 16);
  const rotation = Math.hypot(
    commutator.frobenius / findTypicalDifference(gap, states),
    share * commutator.two / gapWidth,
  );
  return Math.hypot(
    idempotency.frobenius * Math.max(...Object.values(amplification)) ** 2,
    rotation * amplification.occupied * amplification.unoccupied,
  );
}

/** The mean of 1 / (ε_unoccupied − ε_occupied)², to the power −1/2. */
function findTypicalDifference({ below, above }: Interval, states: Quadrature | undefined): number {
  const { nodes = [], weights = [] } = states ?? {};
  const middle = below / 2 + above / 2;
  const gapWidth = above - below;
  let sum = 0;
  let total = 0;
  for (const [i, low] of nodes.entries()) {
    for (const [j, high] of nodes.entries()) {
      if (!(low < middle && high > middle)) continue;
      sum += weights[i] * weights[j] * (gapWidth / (Math.max(high, above) - Math.min(low, below))) ** 2;
      total += weights[i] * weights[j];
    }
  }
  return sum > 0 ? gapWidth * Math.sqrt(total / sum) : gapWidth;
}
