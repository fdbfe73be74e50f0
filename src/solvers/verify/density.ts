/** Checks a density matrix against the equations that define it, in the caller's basis, on a few vectors. */
import type { Quadrature } from "../algebra/lanczos.ts";
import { makeProbes } from "../algebra/operator.ts";
import {
  addBlocks,
  axpby,
  type Block,
  clamp,
  dot,
  makeUnitVector,
  toUnitVector,
  vectorNorm,
} from "../algebra/vectors.ts";
import { ACCURACY, DENSITY, PROBES } from "../calibration.ts";
import type { Bands } from "../methods/purify.ts";
import type { Interval } from "../methods/sp2/polynomials.ts";
import type { Basis, Frame } from "../prepare/basis.ts";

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
  /** Some columns of both, in the caller's basis. */
  columns: { index: number; idempotency: Float64Array; commutator: Float64Array }[];
}

/** What the check needs to know of the states. */
export interface States {
  /** That of the spectrum. */
  width: number;
  /** If the matrix is not meant to be one, its idempotency is left at 0. */
  isProjector: boolean;
  /** Picks the columns to measure, given the images of a random vector, whose elements show roughly their norms. */
  chooseColumns?: (idempotency: Float64Array, commutator: Float64Array) => number[];
}

/** The noise in a large matrix is spread over so many directions that one vector measures it. */
export function countProbes(n: number): number {
  return Math.min(Math.ceil(PROBES.elements / n), PROBES.many);
}

/** Both residuals times vectors of the orthogonal basis, and on the way W·v and its occupied part P·S·W·v. */
async function applyResiduals<M>(
  { algebra, fock, s }: Basis<M>,
  { w, wTransposed }: Frame,
  density: M,
  block: Block,
  isProjector: boolean,
): Promise<Record<"idempotency" | "commutator" | "x" | "psx" | "spsx", Block>> {
  const [f, p] = [algebra.operator(fock), algebra.operator(density)];
  const x = await w.apply(block);
  const [psx, pfx] = await p.applyToBoth(await s.apply(x), await f.apply(x));
  const [spsx, spfx] = await s.applyToBoth(psx, pfx);
  const twice = isProjector ? await s.times(p).apply(spsx) : spsx;
  const [idempotency, commutator] = await wTransposed.applyToBoth(
    addBlocks(1, twice, -1, spsx),
    addBlocks(1, await f.apply(psx), -1, spfx),
  );
  return { idempotency, commutator, x, psx, spsx };
}

/** Measures the residuals of a function of the basis's Fock matrix. */
export async function measureResiduals<M>(
  basis: Basis<M>,
  frame: Frame,
  density: M,
  { width, isProjector, chooseColumns }: States,
): Promise<Residuals> {
  const { n } = basis.algebra;
  const probes = countProbes(n);
  const norms = { idempotency: [] as number[], commutator: [] as number[] };
  const amplification = { occupied: 0, unoccupied: 0, idempotency: 0 };
  const columns: Residuals["columns"] = [];
  let block = makeProbes(n, probes);
  let chosen: number[] = [];
  // Steps of the power method bring out an error that lies in few directions. The columns go along with the first.
  for (let step = 0; step <= Math.min(probes, 2); step++) {
    const units = chosen.map((index) => makeUnitVector(n, index));
    const all = [...block, ...units.length > 0 ? await frame.wTransposed.apply(units) : []];
    const { idempotency, commutator, x, psx, spsx } = await applyResiduals(basis, frame, density, all, isProjector);
    if (units.length > 0) {
      const [first, second] = await frame.w.applyToBoth(idempotency.splice(1), commutator.splice(1));
      columns.push(...chosen.splice(0).map((index, k) => ({ index, idempotency: first[k], commutator: second[k] })));
    }
    norms.idempotency.push(...idempotency.map(vectorNorm));
    norms.commutator.push(...commutator.map(vectorNorm));
    if (step === 0) {
      const [ofIdempotency, ofCommutator] = await frame.w.apply([idempotency[0], commutator[0]]);
      // The error of the overlap's factor lies mostly along the longest directions.
      if (basis.overlap) amplification.idempotency = vectorNorm(ofIdempotency) / norms.idempotency[0] || 0;
      chosen = chooseColumns?.(ofIdempotency, ofCommutator) ?? [];
    }
    for (const [v, occupied] of psx.slice(0, block.length).entries()) {
      const lengthen = (part: Float64Array, share: number): number =>
        share > ACCURACY.leastPart ** 2 ? vectorNorm(part) / Math.sqrt(share) : 0;
      const share = dot(occupied, spsx[v]);
      amplification.occupied = Math.max(amplification.occupied, lengthen(occupied, share));
      amplification.unoccupied = Math.max(amplification.unoccupied, lengthen(axpby(1, x[v], -1, occupied), 1 - share));
    }
    block = [toUnitVector(axpby(1, idempotency[0], 1 / width, commutator[0]))];
  }

  const summarize = (norms: number[]): Norms => {
    const two = Math.max(...norms);
    return { two, frobenius: Math.max(two, Math.hypot(...norms.slice(0, probes)) * Math.sqrt(n / probes)) };
  };
  return { idempotency: summarize(norms.idempotency), commutator: summarize(norms.commutator), amplification, columns };
}

/**
 * Estimates the Frobenius norm of the density's error. Between an occupied state i and an unoccupied state a, that error
 * is commutatorᵢₐ / (εₐ − εᵢ). The first term takes the mean of this over all pairs. The second is for the pair at the
 * gap alone. Its element is at most the commutator's 2-norm, and less if the two states are spread out.
 */
export function estimateError(residuals: Residuals, { gap, spectrum }: Bands, localisation: number): number {
  const { idempotency, commutator, amplification } = residuals;
  const ofAllPairs = commutator.frobenius / findTypicalDifference(gap, spectrum.quadrature);
  const share = clamp(2 * Math.sqrt(localisation), DENSITY.leastShareAtGap, 1);
  const rotation = Math.hypot(ofAllPairs, share * commutator.two / (gap.above - gap.below));
  const longest = Math.max(...Object.values(amplification));
  return Math.hypot(idempotency.frobenius * longest ** 2, rotation * amplification.occupied * amplification.unoccupied);
}

/** The mean of 1 / (εₐ − εᵢ)², to the power −1/2. */
export function findTypicalDifference({ below, above }: Interval, states: Quadrature | undefined): number {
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
