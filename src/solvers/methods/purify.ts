/** The projector on the occupied states of a Fock matrix in an orthogonal basis, by any of the purifications. */
import type { Algebra } from "../algebra/algebra.ts";
import type { Quadrature } from "../algebra/lanczos.ts";
import { axpby, randomUnitVector, vectorNorm } from "../algebra/vectors.ts";
import { ACCURACY, LANCZOS, SP2 } from "../calibration.ts";
import { Failure } from "../failure.ts";
import { estimateSpectrumRoughly, type Spectrum } from "../prepare/bounds.ts";
import type { Run } from "../run.ts";
import { iterateSign } from "./newton/polar.ts";
import { bracketGap } from "./sp2/outer_bounds.ts";
import { type Interval, toEnergies } from "./sp2/polynomials.ts";
import { type PastIterate, purifyBySp2 } from "./sp2/sp2.ts";
import { purifyByTrs4 } from "./trs4.ts";

/** The method, with what it needs to tell which states are occupied. */
export type Purification =
  | { method: "sp2" | "trs4"; occupied: number }
  | { method: "mcweeny"; occupied: number | undefined; chemicalPotential: number };

/** What SP2 can take over from a nearby problem. */
export interface GapRecord {
  occupied: number;
  /** Likely to hold the gap, and little more. */
  outer: Interval;
  /** The Fock matrix times a fixed random vector. */
  sample: Float64Array;
}

/** How to purify. */
export interface PurifySettings {
  previous?: GapRecord;
  /** Whether SP2 may scale and fold. */
  folds?: boolean;
  /** SP2 gives up on seeing that the gap is smaller than this energy. */
  leastGap?: number;
  /** Whether SP2 keeps a late iterate, for the sake of the band edges. */
  keepsLate?: boolean;
  /** Whether the Fock matrix may be disposed of, once the iteration has started from it. */
  consumesFock?: boolean;
}

/** What a method has learnt of the occupied states and the others. */
export interface Bands {
  spectrum: Spectrum;
  /** The range of energies to which the noise of the products is relative. */
  width: number;
  /**
   * Below it the states are about full, and above it about empty. It is infinite where there are none. For a projector
   * it holds no eigenvalue.
   */
  gap: Interval;
  record?: GapRecord;
  /** As in `Purified`. Default: 1. */
  localisation?: number;
}

/** What `purify` finds. */
export interface Projection<M> {
  projector: M;
  bands: Bands;
  late?: PastIterate<M>;
}

/** Finds the projector, and checks its trace. The caller checks the rest. */
export async function purify<M>(
  run: Run<M>,
  fock: M,
  purification: Purification,
  { previous, folds, leastGap = 0, keepsLate, consumesFock }: PurifySettings = {},
): Promise<Projection<M>> {
  const { algebra } = run;
  const { n } = algebra;
  using scope = algebra.scope();
  if (consumesFock) scope.take(fock);
  const [sample] = await algebra.apply(fock, [randomUnitVector(n)]);
  const { method, occupied } = purification;
  const inherited = folds && previous && previous.occupied === occupied ? widen(previous, sample) : undefined;
  const spectrum = await estimateSpectrumRoughly(algebra, fock, inherited ? 1 : LANCZOS.quadratureNodes);
  const { lower, upper } = spectrum;
  const width = upper - lower;
  /** (centre − F) / radius */
  const start = (centre: number, radius: number): M => scope.sweep(algebra.scale(-1 / radius, fock, centre / radius));
  const conclude = (projector: M, bands: Omit<Bands, "spectrum">, late?: PastIterate<M>): Projection<M> => {
    requireCount(algebra, algebra.trace(projector), purification);
    return scope.keep({ projector, bands: { ...bands, spectrum }, late });
  };

  if (method === "mcweeny") {
    const mu = purification.chemicalPotential;
    const radius = Math.max(mu - lower, upper - mu) || 1;
    const { projector, gap } = await iterateMcWeeny(run, start(mu, radius));
    const bands = { width: 2 * radius, gap: { below: mu - gap * radius, above: mu + gap * radius } };
    return conclude(algebra.trace(projector) < 1 / 2 ? algebra.identity(0) : projector, bands);
  }
  if (occupied === 0 || occupied === n) {
    const gap = occupied === 0 ? { below: -Infinity, above: lower } : { below: upper, above: Infinity };
    return conclude(algebra.identity(occupied / n), { width: Number.MAX_VALUE, gap });
  }
  if (width <= leastGap) {
    throw new Failure(leastGap > 0 ? "unsuited" : "singular", { level: { below: lower, above: upper } });
  }

  if (method === "trs4") {
    const { x, edges } = await purifyByTrs4(run, start(upper, width), occupied);
    const { projector } = await iterateMcWeeny(run, scope.sweep(algebra.scale(2, x, -1)));
    return conclude(projector, { width, gap: toEnergies(edges, spectrum) });
  }

  const { below, above } = chooseBounds(spectrum.quadrature, n, occupied, inherited);
  if (below < above && above - below < leastGap && !inherited) throw new Failure("unsuited");
  const margin = Math.max(SP2.leastBracket * width - (inherited ? above - below : 0), 0) / 2;
  const bounds = folds && below < above
    ? { lumo: Math.max(upper - above - margin, 0) / width, homo: Math.max(below - margin - lower, 0) / width }
    : { lumo: 0, homo: 0 };
  const settings = { occupied, spectrum, bounds, leastGap: leastGap / width, keepsLate };
  const { projector, outer, late, ...bands } = await purifyBySp2(run, start(lower + width / 2, width / 2), settings);
  return conclude(projector, { ...bands, width, record: { occupied, outer, sample } }, late);
}

/** Fails unless the trace of the projector is the number of occupied states, or any integer if none was given. */
function requireCount<M>({ copies }: Algebra<M>, count: number, { method, occupied }: Purification): void {
  const whole = Math.round(count);
  if (Math.abs(count - (occupied ?? whole)) < 1 / 4) return;
  const isOtherGap = method === "mcweeny" && Math.abs(count - whole) <= ACCURACY.residual;
  throw isOtherGap ? new Failure("unsuited", { count: whole / copies }) : new Failure("inaccurate");
}

function widen({ outer, sample }: GapRecord, newSample: Float64Array): Interval {
  const margin = SP2.edgeMovement * vectorNorm(axpby(1, newSample, -1, sample));
  return { below: outer.below - margin, above: outer.above + margin };
}

/** The narrower bounds on each side, unless the two sources contradict each other. */
function chooseBounds(quadrature: Quadrature | undefined, n: number, occupied: number, inherited?: Interval): Interval {
  const own = quadrature ? bracketGap(quadrature, n, occupied) : { below: -Infinity, above: Infinity };
  if (!inherited || inherited.below >= own.above || inherited.above <= own.below) return own;
  return { below: Math.max(own.below, inherited.below), above: Math.min(own.above, inherited.above) };
}

/** McWeeny's iteration X ← 3X² − 2X³, which is the sign iteration on Y = 2X − I. It consumes Y. */
async function iterateMcWeeny<M>(run: Run<M>, y: M): Promise<{ projector: M; gap: number }> {
  const { algebra } = run;
  using scope = algebra.scope();
  // X − X² is a quarter of the sign iteration's residual, I − Y².
  const { factor, gap } = await iterateSign(run.with({ record: (norm) => run.record(norm / 4) }), y);
  return scope.keep({ projector: algebra.scale(1 / 2, factor, 1 / 2), gap });
}
