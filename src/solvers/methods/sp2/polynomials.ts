/**
 * What SP2's steps do to an eigenvalue x of X, in [0, 1], with the occupied states near 1.
 *
 * A step lowers, by x ← (1 − α + α·x)², or raises, by the mirror image of that. With α = 1 it is Niklasson's (2002).
 * A larger α first stretches the spectrum past one end, and the square folds it back, which widens the gap faster
 * (Rubensson, arXiv:1101.0265).
 */
import { NEWTON, SP2 } from "../../calibration.ts";
import { Monitor } from "../../monitor.ts";
import type { SpectralBounds } from "../../options.ts";
import type { Run } from "../../run.ts";

/** Two energies. */
export interface Interval {
  below: number;
  above: number;
}

/** One step, as described above. */
export interface Sp2Step {
  lowers: boolean;
  alpha: number;
}

/** The images of the band edges: the LUMO's distance from 0, and the HOMO's from 1. */
export interface Edges {
  lumo: number;
  homo: number;
}

/**
 * Follows the idempotency errors of a purification. It allows enough steps to open a gap as small as the noise, to bring
 * the trace to its target, and to converge.
 */
export function monitorPurification<M>(run: Run<M>, products: number): Monitor<M> {
  const { n } = run.algebra;
  const steps = -Math.log(Math.min(run.noise, 1)) / Math.log(SP2.slowestRate) + Math.log2(n) + NEWTON.finalSteps;
  return new Monitor(run, { steps, residual: n, products });
}

/** The energies of edges in the first iterate, which maps the spectrum's bounds to 1 and to 0. */
export function toEnergies({ lumo, homo }: Edges, { lower, upper }: SpectralBounds): Interval {
  const width = upper - lower;
  return { below: lower + homo * width, above: upper - lumo * width };
}

/** The step that folds all up to one edge onto itself. */
export function chooseStep(lowers: boolean, edges: Edges): Sp2Step {
  return { lowers, alpha: 2 / (2 - (lowers ? edges.lumo : edges.homo)) };
}

/** The images of the edges after a step. */
export function mapEdges({ lowers, alpha }: Sp2Step, { lumo, homo }: Edges): Edges {
  const shrink = (distance: number): number => (1 - alpha + alpha * distance) ** 2;
  const grow = (distance: number): number => alpha * distance * (2 - alpha * distance);
  return lowers ? { lumo: shrink(lumo), homo: grow(homo) } : { lumo: grow(lumo), homo: shrink(homo) };
}

/** The slopes of a step at the two edges. */
export function findSlopes({ lowers, alpha }: Sp2Step, { lumo, homo }: Edges): Edges {
  const shrinking = 2 * alpha * (1 - alpha + alpha * (lowers ? lumo : homo));
  const growing = 2 * alpha * (1 - alpha * (lowers ? homo : lumo));
  return lowers ? { lumo: shrinking, homo: growing } : { lumo: growing, homo: shrinking };
}

/** The edges that the steps map to the given ones, on the branch that no step folds. */
export function unmapEdges(steps: Sp2Step[], edges: Edges): Edges {
  return steps.reduceRight(({ lumo, homo }, { lowers, alpha }) => {
    const unshrink = (distance: number): number => (Math.sqrt(distance) + alpha - 1) / alpha;
    const ungrow = (distance: number): number => distance / (1 + Math.sqrt(1 - distance)) / alpha;
    return lowers ? { lumo: unshrink(lumo), homo: ungrow(homo) } : { lumo: ungrow(lumo), homo: unshrink(homo) };
  }, edges);
}

/** The distance between the two images. */
export function measureGap({ lumo, homo }: Edges): number {
  return 1 - lumo - homo;
}

/** The step on Y = 2X − I, as alpha·Y² + beta·Y + shift·I. */
export function expandStep({ lowers, alpha }: Sp2Step): { alpha: number; beta: number; shift: number } {
  const sign = lowers ? 1 : -1;
  const constant = 1 - alpha / 2;
  return { alpha: sign * alpha ** 2 / 2, beta: 2 * alpha * constant, shift: sign * (2 * constant ** 2 - 1) };
}
