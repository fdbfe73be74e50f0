/** Iterative refinement: Krylov methods propose corrections, and only the measured residual judges them. */
import { EPSILON } from "../../dtype.ts";
import { makeProbes, type Operator } from "../algebra/operator.ts";
import { axpby, clamp, divide, multiplyElements, vectorNorm } from "../algebra/vectors.ts";
import { KRYLOV } from "../calibration.ts";
import { Failure } from "../failure.ts";
import { conjugateGradients, type KrylovMethod, makeGmres, minres } from "./krylov.ts";

/** For an iterate from which a method starts: who is told the share of its residual that each step leaves. */
export type Observer = (from: Approximation) => (share: number) => void;

/** Solves systems with one matrix, whose norm is about 1. It starts with the cheapest method that may suit. */
export class KrylovSolver {
  /** Those that have not failed yet, cheapest first. */
  #methods: KrylovMethod[] = [];
  /** A method is stopped after so many steps in which its residual has not halved. */
  #patience: number;
  /** A residual within this factor of `estimateRounding` may be all rounding. */
  #roundingMargin: number;

  constructor(readonly a: Operator, isSymmetric: boolean, mayBeDefinite: boolean) {
    const { n } = a;
    const affordable = Math.floor(Math.min(KRYLOV.basisElements / n, Math.sqrt(KRYLOV.orthogonalising / n)));
    const longest = clamp(affordable, KRYLOV.firstLength, n);
    if (mayBeDefinite) this.#methods.push(conjugateGradients);
    if (isSymmetric) this.#methods.push(minres);
    else {for (let length = KRYLOV.firstLength; length < longest; length *= KRYLOV.growth) {
        this.#methods.push(makeGmres(length));
      }}
    // With a whole basis, GMRES ends in n steps, where rounding can delay the short recurrences without limit.
    if (!isSymmetric || longest === n) this.#methods.push(makeGmres(longest));
    this.#patience = longest === n ? n + KRYLOV.patience.more : KRYLOV.patience.times * n;
    this.#roundingMargin = Math.max(KRYLOV.roundings, Math.sqrt(n));
  }

  /**
   * Improves an iterate until its residual is small enough, or as small as rounding allows.
   *
   * @param findGoal The norm to which the residual of an iterate must fall.
   * @throws {Failure} If every method has stagnated.
   */
  async refine(
    iterate: Approximation,
    findGoal: (iterate: Approximation) => number,
    observe?: Observer,
  ): Promise<Approximation> {
    while (true) {
      const from = iterate;
      const goal = Math.max(findGoal(from), estimateRounding(from));
      if (from.residualNorm <= goal) return from;
      const next = await this.#correct(from, goal / from.residualNorm, observe?.(from));
      const share = next.residualNorm / from.residualNorm;
      if (share < 1) iterate = next;
      if (share <= KRYLOV.slow || iterate.residualNorm <= goal) continue;
      if (iterate.residualNorm <= this.#roundingMargin * estimateRounding(iterate)) return iterate;
      if (this.#methods.length > 1) this.#methods.shift();
      else if (!(share < KRYLOV.stagnated)) throw new Failure("singular");
    }
  }

  /** An iterate with its residual. */
  async measure(b: Float64Array, x: Float64Array): Promise<Approximation> {
    const residual = axpby(1, b, -1, await this.a.applyToOne(x));
    return { b, x, residual, residualNorm: vectorNorm(residual) };
  }

  /** For each row, about the rounding error of its residual. Random factors keep the terms of A·x from cancelling. */
  async estimateRowRounding({ b, x }: Approximation): Promise<Float64Array> {
    const images = await this.a.apply(makeProbes(x.length).map((probe) => multiplyElements(probe, x)));
    const factor = Math.sqrt(x.length / images.length);
    return b.map((element, i) => EPSILON.f64 * Math.hypot(element, ...images.map((image) => factor * image[i])));
  }

  /** Runs the current method until it has left less than the wanted share of the residual. */
  async #correct(from: Approximation, wanted: number, onStep?: (share: number) => void): Promise<Approximation> {
    let [lastHalved, stepsSince] = [1, 0];
    const correction = await this.#methods[0](this.a, divide(from.residual, from.residualNorm), (share) => {
      onStep?.(share);
      [lastHalved, stepsSince] = share <= lastHalved / 2 ? [share, 0] : [lastHalved, stepsSince + 1];
      // The recurrence drifts from the true residual, so it aims lower.
      return share > wanted / 2 && stepsSince < this.#patience;
    });
    const x = axpby(1, from.x, from.residualNorm, correction);
    // An iterate this large is a null vector, and its residual is all rounding.
    return EPSILON.f64 * vectorNorm(x) < vectorNorm(from.b) ? this.measure(from.b, x) : from;
  }
}

/** An approximate solution of A·x = b, with its measured residual b − A·x. */
export interface Approximation {
  b: Float64Array;
  x: Float64Array;
  residual: Float64Array;
  residualNorm: number;
}

/** The iterate x = 0. */
export function startFromZero(b: Float64Array): Approximation {
  return { b, x: new Float64Array(b.length), residual: b, residualNorm: vectorNorm(b) };
}

/** The norm of the rounding errors in a residual. */
export function estimateRounding({ b, x }: Approximation): number {
  return EPSILON.f64 * (vectorNorm(b) + vectorNorm(x));
}
