/**
 * The HOMO and the LUMO. For an iterate X and the projector P, they are the two ends of the spectrum of X − P. A late
 * iterate has pushed all other states towards 0, so a few dozen Lanczos steps find both.
 */
import { warnOnce } from "../../warn.ts";
import type { Algebra } from "../algebra.ts";
import type { SpectralBounds } from "../bounds.ts";
import { Lanczos } from "../lanczos.ts";
import type { OrthogonalFock } from "../orthogonal_fock.ts";
import { axpby, randomUnitVector } from "../vectors.ts";
import { type Edges, mapEdges, measureGap, type Sp2Step, unmapEdges } from "./polynomials.ts";

/** Two energies. */
export interface Interval {
  below: number;
  above: number;
}

/** An iterate Y = 2X − I, the steps that led to it, and the bounds within which they folded. */
export interface PastIterate<M> {
  y: M;
  steps: Sp2Step[];
  bounds: Edges;
}

/** In the very last iterates, one of the edges may have sunk into the noise. */
const STEPS_BACK = 3;
/** An edge must stand out by this many times the noise of a product. */
const LEAST_SIGNAL = 1e4;
/** The bounds on each edge are narrowed to this share of the gap. The Ritz value is mostly far better than that. */
const SHARE_OF_GAP = 0.01;
/** With all states on one side there is no gap, and this share of the spectrum's width stands in for it. */
const SHARE_OF_WIDTH = 0.01;
/** The chance that the start vector has too little of an edge's state for those bounds to hold. */
const MISS_PROBABILITY = 0.003;
const FIRST_STEPS = 12;
const MAX_STEPS = 4000;

/** The energies of edges in the first iterate, which maps the spectrum's bounds to 1 and to 0. */
export function toEnergies({ lumo, homo }: Edges, { lower, upper }: SpectralBounds): Interval {
  const width = upper - lower;
  return { below: lower + homo * width, above: upper - lumo * width };
}

/** Holds on to the last few iterates of SP2. */
export class RecentIterates<M> implements Disposable {
  readonly #iterates: PastIterate<M>[] = [];

  constructor(readonly algebra: Algebra<M>) {}

  get oldest(): PastIterate<M> | undefined {
    return this.#iterates[0];
  }

  /** Keeps an iterate, and disposes of its matrix later. */
  add(iterate: PastIterate<M>): void {
    this.#iterates.push(iterate);
    if (this.#iterates.length > STEPS_BACK) this.algebra.dispose(this.#iterates.shift()!.y);
  }

  [Symbol.dispose](): void {
    this.algebra.dispose(...this.#iterates.splice(0).map(({ y }) => y));
  }
}

/** What `findBandEdges` starts from. */
export interface EdgeSearch<M> {
  projector: M;
  /** The rank of the projector. */
  count: number;
  /** The energies that the first iterate mapped to 1 and to 0. */
  spectrum: SpectralBounds;
  late: PastIterate<M> | undefined;
  /** The error allowed in each edge, if that is less than the usual share of the gap. */
  accuracy: number;
}

/** @returns The HOMO as `below` and the LUMO as `above`. One that does not exist is infinite. */
export async function findBandEdges<M>(fock: OrthogonalFock<M>, search: EdgeSearch<M>): Promise<Interval> {
  const { algebra, noise } = fock.run;
  const { late, count, spectrum: { lower, upper } } = search;
  const width = upper - lower;
  const toInterval = (edges: Edges): Interval => {
    const { below, above } = toEnergies(edges, search.spectrum);
    return { below: count > 0 ? below : -Infinity, above: count < algebra.n ? above : Infinity };
  };
  if (width === 0) return toInterval({ lumo: 0, homo: 0 });

  if (late) {
    const images = await findImages(algebra, late, search);
    // A state that was folded may pass for the edge, but only if it ends within the image of the bound.
    const folded = late.steps.reduce((edges, step) => mapEdges(step, edges), late.bounds);
    const isClear = (side: keyof Edges): boolean => images[side] > Math.max(1.01 * folded[side], LEAST_SIGNAL * noise);
    if (isClear("lumo") && isClear("homo")) return toInterval(unmapEdges(late.steps, images));
  }
  const y = await fock.map(lower + width / 2, -width / 2);
  const edges = await findImages(algebra, { y, steps: [] }, search);
  algebra.dispose(y);
  return toInterval(edges);
}

async function findImages<M>(
  algebra: Algebra<M>,
  { y, steps }: Pick<PastIterate<M>, "y" | "steps">,
  { projector, count, spectrum, accuracy }: EdgeSearch<M>,
): Promise<Edges> {
  const { n } = algebra;
  const difference = await algebra.add(1 / 2, y, -1, projector);
  const operator = async (x: Float64Array): Promise<Float64Array> =>
    axpby(1, await algebra.apply(difference, x), 1 / 2, x);
  const lanczos = await new Lanczos(operator, randomUnitVector(n)).advance(FIRST_STEPS);
  const toImages = (least: number, largest: number): Edges => ({
    lumo: count < n ? Math.min(Math.max(largest, 0), 1) : 0,
    homo: count > 0 ? Math.min(Math.max(-least, 0), 1) : 0,
  });
  const leastComponent = MISS_PROBABILITY / Math.sqrt(n);
  while (true) {
    const { nodes } = lanczos.findQuadrature();
    const images = toImages(nodes[0], nodes.at(-1)!);
    const bounds = toImages(lanczos.boundEnd(nodes, -1, leastComponent), lanczos.boundEnd(nodes, 1, leastComponent));
    const edges = unmapEdges(steps, images);
    const furthest = unmapEdges(steps, bounds);
    const gap = count > 0 && count < n ? measureGap(edges) : SHARE_OF_WIDTH;
    const allowed = Math.min(SHARE_OF_GAP * gap, accuracy / (spectrum.upper - spectrum.lower));
    const isAccurate = Math.max(furthest.lumo - edges.lumo, furthest.homo - edges.homo) <= allowed;
    if (isAccurate || lanczos.isExhausted || lanczos.steps >= MAX_STEPS) {
      if (!isAccurate && !lanczos.isExhausted) warnUnconverged();
      algebra.dispose(difference);
      return images;
    }
    await lanczos.advance(Math.ceil(lanczos.steps / 5));
  }
}

function warnUnconverged(): void {
  warnOnce(
    "band edges",
    "homo and lumo may be off by more than 1% of the gap, which is small beside the width of the spectrum. " +
      'Use the method "sp2", in f64',
  );
}
