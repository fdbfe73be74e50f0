/** The one test of convergence that all iterations share. */
import { COST } from "./calibration.ts";
import { Failure } from "./failure.ts";
import type { Run } from "./run.ts";

/** What an iteration knows of its residuals beforehand. */
export interface Limits {
  /** The most steps. What converges later has started below the noise. */
  steps: number;
  /** A residual of a larger magnitude shows eigenvalues outside the interval on which the steps converge. */
  residual: number;
  /** The products of one step. */
  products: number;
}

/** Follows the residuals of one iteration, from that of its start on. */
export class Monitor<M> {
  readonly #residuals: number[] = [];
  /** Whether at least half of the last residual is noise, which further steps would only amplify. */
  hasStagnated = false;

  constructor(readonly run: Run<M>, readonly limits: Limits) {}

  /** The factor by which the last two steps have reduced the residual. It is 1 until there have been two. */
  get decrease(): number {
    return this.#residuals.length < 3 ? 1 : this.#residuals.at(-1)! / this.#residuals.at(-3)!;
  }

  /**
   * Enters the residual after a step into the history, and tells the budget how many products are left.
   *
   * @param noise The part of the residual that exact arithmetic would not have left.
   * @throws {Failure} If the iteration has diverged, or has run out of steps.
   */
  add(residual: number, noise = 0): void {
    const { run, limits } = this;
    const steps = this.#residuals.push(residual) - 1;
    if (!(Math.abs(residual) <= limits.residual) || steps > limits.steps) throw new Failure("diverged");
    if (steps > 0) run.record(Math.abs(residual));
    this.hasStagnated = residual <= 2 * noise;

    // The residual falls at its present rate, until each step squares it.
    const turn = Math.min(Math.abs(residual), COST.quadraticFrom);
    const linear = residual > turn ? 2 * Math.log(residual / turn) / Math.max(-Math.log(this.decrease), 0) : 0;
    const quadratic = Math.log2(Math.log(run.noise) / Math.log(turn));
    const { budget } = run.settings;
    budget?.expect(Math.min(limits.products * (linear + Math.max(quadratic, 0) + 1) || 0, budget.mostProductsLeft));
  }
}
