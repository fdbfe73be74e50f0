/** The steps of a solver, as the user sees them. */
import * as check from "../validate.ts";
import type { SolveOptions, Step } from "./options.ts";

/** Counts and reports the steps, through all the methods that the driver tries. */
export class History {
  readonly steps: Step[] = [];
  readonly #maxIterations: number;
  readonly #onProgress: SolveOptions["onProgress"];

  constructor({ maxIterations = Number.MAX_SAFE_INTEGER, onProgress }: SolveOptions) {
    this.#maxIterations = check.integerIn(maxIterations, 1, Number.MAX_SAFE_INTEGER, "maxIterations");
    this.#onProgress = onProgress;
  }

  readonly record = (residual: number): void => {
    const { steps } = this;
    if (steps.length === this.#maxIterations) {
      const reached = steps.at(-1)!.residual.toPrecision(2);
      throw new RangeError(
        `No convergence within maxIterations = ${steps.length}: the residual is ${reached}. Raise it, or leave it out`,
      );
    }
    steps.push({ iteration: steps.length + 1, residual });
    this.#onProgress?.({ ...steps.at(-1)! });
  };
}
