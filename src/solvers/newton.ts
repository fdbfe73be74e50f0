/** The loop of the Newton–Schulz iterations, each step of which at least squares a residual matrix. */
import { normBound } from "./operations.ts";
import type { Diagnosis, Run } from "./run.ts";

export interface Iteration<M> {
  /** Of the current iterate. Its 2-norm starts at 1 or less. */
  residual(): Promise<M>;
  /** Takes a step, and says whether that squares the residual, whose norm is at most `size`. */
  advance(residual: M, size: number, last: boolean): Promise<boolean>;
  /** Gets the size of the residual after each step but the last. */
  report(size: number): void;
  /** The steps after which only noise could still be converging. */
  limit: number;
  diagnosis: Diagnosis;
}

/** The steps that the quadratic end of an iteration takes at most. */
const FINAL_STEPS = 8;

/**
 * Below this condition number, mirroring one triangle of each product is safe for iterates that commute only in
 * exact arithmetic. Above it, that amplifies their errors at every step.
 */
export const WELL_CONDITIONED = 16;

/** The limit for an iteration that multiplies the slowest component by `rate`, if that may start at `smallest`. */
export function stepsToGrow(smallest: number, rate: number): number {
  return Math.max(-Math.log(smallest) / Math.log(rate), 0) + FINAL_STEPS;
}

/** Runs until the residual is noise, and returns the number of steps that it took to fall below one half. */
export async function iterate<M>(run: Run<M>, iteration: Iteration<M>): Promise<number> {
  const diverged = 2 * Math.sqrt(run.algebra.n);
  for (let step = 0, slowSteps = 0, promised = Infinity;; step++) {
    const residual = await iteration.residual();
    const size = await normBound(run.algebra, residual);
    if (size > diverged || step > iteration.limit) throw run.failure(iteration.diagnosis);
    if (step > 0) iteration.report(size);
    if (size > 1 / 2) slowSteps++;
    // Exact arithmetic would keep the promise, so what breaks it is noise.
    const last = size ** 2 <= run.noise || size > 2 * promised;
    const squares = await iteration.advance(residual, size, last);
    if (last) return slowSteps;
    promised = squares ? size ** 2 : Infinity;
  }
}
