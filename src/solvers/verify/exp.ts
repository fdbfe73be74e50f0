/** Follows the error of an exponential through its squarings. */
import { estimateNormFromImages, makeProbes } from "../algebra/operator.ts";
import { EXP } from "../calibration.ts";
import { type Observer, type Power, powerOperator } from "../methods/exp.ts";
import type { Run } from "../run.ts";

/**
 * An error δ in X becomes X·δ + δ·X in X², so it grows by at most 2‖X‖. That bound is close for a normal matrix that is
 * not stiff, and may be far too large for any other.
 */
export class ErrorBound<M> {
  /** On the Frobenius norm of the error of the last iterate, relative to its 2-norm. */
  error = 0;
  /** How much more than doubling the bound has grown. It stays 1 for a normal matrix. */
  excess = 1;
  /** The 2-norm of the last factor of the last iterate. */
  norm = 1;
  #exponent: number | undefined;

  constructor(readonly run: Run<M>, readonly symmetric: boolean) {}

  readonly observe: Observer<M> = async (power, exact) => {
    const { algebra } = this.run;
    const added = estimateNormFromImages(await powerOperator(algebra, power).minus(exact).apply(makeProbes(algebra.n)));
    const norm = await this.#estimateTwoNorm(power);
    // The Taylor series of a matrix of norm 1 stays below e. A larger sum may hide cancellation.
    const growth = this.#exponent === undefined
      ? norm / Math.E
      : this.norm ** 2 / norm * 2 ** (2 * this.#exponent - power.exponent);
    const excess = this.symmetric ? 1 : Math.max(growth, 1);
    this.excess *= excess;
    this.error = 2 * excess * this.error + added / norm;
    this.norm = norm;
    this.#exponent = power.exponent;
    this.run.record(Math.max(added / norm, Number.EPSILON));
  };

  async #estimateTwoNorm(power: Power<M>): Promise<number> {
    const { algebra } = this.run;
    const x = powerOperator(algebra, power);
    if (this.symmetric) return (await x.runPowerMethod(EXP.powerSteps.symmetric)).at(-1)!;
    return Math.sqrt(await powerOperator(algebra, power, true).times(x).twoNorm());
  }
}
