/** The loop of the Newton–Schulz iterations, each step of which at least squares a residual matrix. */
import { normBound } from "./operations.ts";
import type { Diagnosis, Run } from "./run.ts";

/** The parts in which the iterations differ. */
export interface Iteration<M> {
  /** Computes the residual of the current iterate. Its 2-norm starts at 1 or less. */
  residual(): Promise<M>;
  /**
   * Takes a step.
   *
   * @param norm A bound on the norm of the residual.
   * @param last Whether the iteration ends after this step.
   * @returns Whether the step squares the residual, in exact arithmetic.
   */
  advance(residual: M, norm: number, last: boolean): Promise<boolean>;
  /** Gets the norm of the residual after each step but the last. */
  report(norm: number): void;
  /** The most steps allowed. Any component that converges later started below the noise. */
  limit: number;
  diagnosis: Diagnosis;
}

/** The most steps that an iteration takes once it converges quadratically. */
const FINAL_STEPS = 8;

/**
 * Below this condition number, mirroring one triangle of each product is safe for iterates that commute only in
 * exact arithmetic. Above it, that amplifies their errors at every step.
 */
export const WELL_CONDITIONED = 16;

/**
 * The steps that an iteration needs at most.
 *
 * @param smallest The least value at which its slowest component may start.
 * @param rate The factor by which each step multiplies that component, until it nears 1.
 */
export function countMaxSteps(smallest: number, rate: number): number {
  return Math.max(-Math.log(smallest) / Math.log(rate), 0) + FINAL_STEPS;
}

/**
 * Iterates until the residual is at the level of the noise.
 *
 * @returns The number of steps that the residual took to fall below one half.
 */
export async function iterate<M>(run: Run<M>, iteration: Iteration<M>): Promise<number> {
  const divergenceNorm = 2 * Math.sqrt(run.algebra.n);
  let slowSteps = 0;
  let expectedNorm = Infinity;
  for (let step = 0;; step++) {
    const residual = await iteration.residual();
    const norm = await normBound(run.algebra, residual);
    if (norm > divergenceNorm || step > iteration.limit) throw run.failure(iteration.diagnosis);
    if (step > 0) iteration.report(norm);
    if (norm > 1 / 2) slowSteps++;
    // In exact arithmetic the norm is at most the expected one. If it is well above, the iteration has stagnated.
    const last = norm ** 2 <= run.noise || norm > 2 * expectedNorm;
    const squares = await iteration.advance(residual, norm, last);
    if (last) return slowSteps;
    expectedNorm = squares ? norm ** 2 : Infinity;
  }
}
