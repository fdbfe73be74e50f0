/** The projector on the occupied states of a Fock matrix in an orthogonal basis, by any of the methods. */
import { countCopies } from "../algebra.ts";
import { estimateSpectrum, type Spectrum } from "../bounds.ts";
import type { Quadrature } from "../lanczos.ts";
import { identity, shiftAndDivide, trace } from "../operations.ts";
import type { OrthogonalFock } from "../orthogonal_fock.ts";
import { iterateSign } from "../polar.ts";
import type { Diagnosis, Run } from "../run.ts";
import { axpby, randomUnitVector, vectorNorm } from "../vectors.ts";
import { findBandEdges, type Interval, RecentIterates, toEnergies } from "./band_edges.ts";
import { bracketGap } from "./outer_bounds.ts";
import type { Edges } from "./polynomials.ts";
import { NO_EDGES, type Purified, purifyBySp2 } from "./sp2.ts";
import { purifyByTrs4 } from "./trs4.ts";

/** The method, with what it needs to tell which states are occupied. */
export type Filling =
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

/** The projector, and what its purification has shown of the spectrum. */
export interface Projection<M> {
  projector: M;
  /** Its trace, for `requireOccupation`. */
  count: number;
  spectrum: Spectrum;
  /** The range of energies that was mapped to [0, 1]. The noise of the products is relative to it. */
  width: number;
  /** An interval with no eigenvalue, between the occupied states and the others. It is infinite where there are none. */
  gap: Interval;
  /** The HOMO and the LUMO, if they were asked for. */
  edges?: Interval;
  record?: GapRecord;
}

/** What `project` is to do. */
export interface ProjectionSettings {
  filling: Filling;
  previous: GapRecord | undefined;
  diagnosis: Diagnosis;
  /** Whether SP2 may scale and fold. Default: true. */
  folds?: boolean;
  /** Asks for the band edges: to this error, or to a small share of the gap if that is less. */
  edgeAccuracy?: number;
}

/** Looser bounds on the spectrum would cost more in products than they save in Lanczos steps. */
const SLACK = 0.05;
/** Enough to bracket the gap to about a tenth of the states on either side. */
const QUADRATURE_NODES = 30;
/** The edges move by at most ‖ΔF‖, but mostly by less than this times its root mean square eigenvalue. */
const EDGE_MOVEMENT = 3;
/**
 * Folding brings deep states up to the bracket, where noise mixes them with those across the gap. So the bracket is at
 * least this share of the spectrum. A narrower one would also fill the iterates in. The quadrature's bounds may be the
 * very edges, if those are degenerate, and so are always widened by as much.
 */
const LEAST_BRACKET = 0.015;

/** Finds the projector, and the band edges if they are asked for. The caller checks it. */
export async function project<M>(fock: OrthogonalFock<M>, settings: ProjectionSettings): Promise<Projection<M>> {
  const { run } = fock;
  const { edgeAccuracy: accuracy } = settings;
  using recent = new RecentIterates(run.algebra);
  const projection = await purify(fock, settings, accuracy === undefined ? undefined : recent);
  const { projector, spectrum } = projection;
  const count = await trace(run.algebra, projector);
  if (accuracy === undefined) return { ...projection, count };
  const search = { projector, count: Math.round(count), spectrum, late: recent.oldest, accuracy };
  return { ...projection, count, edges: await findBandEdges(fock, search) };
}

async function purify<M>(
  fock: OrthogonalFock<M>,
  { filling, previous, diagnosis, folds = true }: ProjectionSettings,
  recent: RecentIterates<M> | undefined,
): Promise<Omit<Projection<M>, "count">> {
  const { run } = fock;
  const { algebra } = run;
  const { n } = algebra;
  const sample = await algebra.apply(await fock.get(), randomUnitVector(n));
  const inherited = previous && previous.occupied === filling.occupied ? widen(previous, sample) : undefined;
  const spectrum = await estimateSpectrum(algebra, await fock.get(), SLACK, inherited ? 1 : QUADRATURE_NODES);
  const { lower, upper } = spectrum;
  const width = upper - lower;

  if (filling.method === "mcweeny") {
    const mu = filling.chemicalPotential;
    const radius = Math.max(mu - lower, upper - mu) || 1;
    const { projector, gap } = await iterateMcWeeny(run, () => fock.map(mu, -radius), diagnosis);
    return { projector, spectrum, width: 2 * radius, gap: { below: mu - gap * radius, above: mu + gap * radius } };
  }

  const { occupied } = filling;
  if (occupied === 0 || occupied === n) {
    const gap = occupied === 0 ? { below: -Infinity, above: lower } : { below: upper, above: Infinity };
    return { projector: await identity(algebra, occupied / n), spectrum, width: Number.MAX_VALUE, gap };
  }
  if (width === 0) throw run.failure(diagnosis);

  if (filling.method === "trs4") {
    const { x, edges } = await purifyByTrs4(run, await fock.map(upper, -width), occupied, diagnosis);
    const centre = async (): Promise<M> => {
      const y = await shiftAndDivide(algebra, x, 1 / 2, 1 / 2);
      algebra.dispose(x);
      return y;
    };
    return {
      projector: (await iterateMcWeeny(run, centre, diagnosis)).projector,
      spectrum,
      width,
      gap: toEnergies(edges, spectrum),
    };
  }

  const { below, above } = chooseBounds(spectrum.quadrature, n, occupied, inherited);
  const margin = Math.max(LEAST_BRACKET * width - (inherited ? above - below : 0), 0) / 2;
  const edges = {
    lumo: Math.max(upper - above - margin, 0) / width,
    homo: Math.max(below - margin - lower, 0) / width,
  };
  const fold = async (edges: Edges): Promise<Purified<M> | undefined> => {
    return await purifyBySp2(run, await fock.map(lower + width / 2, -width / 2), occupied, edges, diagnosis, recent);
  };
  const purified = (folds && below < above ? await fold(edges) : undefined) ?? await fold(NO_EDGES);
  if (!purified) throw run.failure(diagnosis);
  const record = { occupied, outer: toEnergies(purified.outer, spectrum), sample };
  return { projector: purified.projector, spectrum, width, gap: toEnergies(purified.inner, spectrum), record };
}

function widen({ outer, sample }: GapRecord, newSample: Float64Array): Interval {
  const margin = EDGE_MOVEMENT * vectorNorm(axpby(1, newSample, -1, sample));
  return { below: outer.below - margin, above: outer.above + margin };
}

/** The narrower bounds on each side, unless the two sources contradict each other. */
function chooseBounds(quadrature: Quadrature | undefined, n: number, occupied: number, inherited?: Interval): Interval {
  const own = quadrature ? bracketGap(quadrature, n, occupied) : { below: -Infinity, above: Infinity };
  if (!inherited || inherited.below >= own.above || inherited.above <= own.below) return own;
  return { below: Math.max(own.below, inherited.below), above: Math.min(own.above, inherited.above) };
}

/** McWeeny's iteration X ← 3X² − 2X³, which is the sign iteration on 2X − I. `start` makes the first 2X − I. */
async function iterateMcWeeny<M>(
  run: Run<M>,
  start: () => Promise<M>,
  diagnosis: Diagnosis,
): Promise<{ projector: M; gap: number }> {
  // X − X² is a quarter of the sign iteration's residual, I − (2X − I)².
  const { sign, gap } = await iterateSign(run, start, diagnosis, (norm) => run.record(norm / 4));
  const projector = await shiftAndDivide(run.algebra, sign, -1, 2);
  run.algebra.dispose(sign);
  return { projector, gap };
}

/** Throws unless the trace of the projector is the number of occupied states, or any integer if none was given. */
export function requireOccupation<M>(run: Run<M>, count: number, filling: Filling, diagnosis: Diagnosis): void {
  const { occupied = Math.round(count) } = filling;
  if (Math.abs(count - occupied) < 1 / 4) return;
  if (filling.method !== "mcweeny" || occupied === Math.round(count)) throw run.failure(diagnosis);
  const copies = countCopies(run.algebra);
  throw new RangeError(
    `${Math.round(count / copies)} states lie below chemicalPotential, but occupied is ${occupied / copies}. ` +
      'Move it into the gap above those, or use the method "sp2"',
  );
}
