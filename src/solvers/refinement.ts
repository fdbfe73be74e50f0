/** Iterative refinement: Krylov methods propose corrections, and only the measured residual judges them. */
import { conjugateGradients, type KrylovMethod, makeGmres, minres } from "./krylov.ts";
import type { Operator } from "./operators.ts";
import { EPSILON } from "./run.ts";
import { axpby, divide, vectorNorm } from "./vectors.ts";

const FIRST_GMRES_LENGTH = 32;
/** The limits of one cycle of GMRES: on the elements of its basis, and on the products that orthogonalise them. */
const MOST_BASIS_ELEMENTS = 2 ** 26;
const MOST_GMRES_PRODUCTS = 2 ** 33;
/** A method that leaves more than this share of the residual gives way to the next. */
const SLOW = 1 / 4;
/** The last method goes on until it leaves this share. */
const STAGNATED = 0.99;

/** Solves systems with one matrix, whose norm is about 1. It starts with the cheapest method that may suit. */
export class KrylovSolver {
  /** Those that have not failed yet, cheapest first. */
  #methods: KrylovMethod[] = [];
  /** A method is stopped after so many steps in which its residual has not halved. */
  #patience: number;
  /** A residual within this factor of `estimateRounding` may be all rounding. */
  #roundingMargin: number;

  constructor(readonly a: Operator, n: number, isSymmetric: boolean, mayBeDefinite: boolean) {
    const affordable = Math.floor(Math.min(MOST_BASIS_ELEMENTS / n, Math.sqrt(MOST_GMRES_PRODUCTS / n)));
    const longest = Math.min(Math.max(affordable, FIRST_GMRES_LENGTH), n);
    if (mayBeDefinite) this.#methods.push(conjugateGradients);
    if (isSymmetric) this.#methods.push(minres);
    else for (let length = FIRST_GMRES_LENGTH; length < longest; length *= 4) this.#methods.push(makeGmres(length));
    // With a whole basis, GMRES ends in n steps, where rounding can delay the short recurrences without limit.
    if (!isSymmetric || longest === n) this.#methods.push(makeGmres(longest));
    this.#patience = longest === n ? n + 20 : 10 * n;
    this.#roundingMargin = Math.max(64, Math.sqrt(n));
  }

  /**
   * Improves an iterate until its residual is small enough, or as small as rounding allows.
   *
   * @param findGoal The norm to which the residual of an iterate must fall.
   * @param onStep Gets the share of `from`'s residual that is left after each step of a method.
   * @returns The improved iterate. It is absent if every method has stagnated.
   */
  async refine(
    iterate: Iterate,
    findGoal: (iterate: Iterate) => number,
    onStep?: (share: number, from: Iterate) => void,
  ): Promise<Iterate | undefined> {
    while (true) {
      const from = iterate;
      const goal = Math.max(findGoal(from), estimateRounding(from));
      if (from.residualNorm <= goal) return from;
      const next = await this.#correct(from, goal / from.residualNorm, (share) => onStep?.(share, from));
      const share = next.residualNorm / from.residualNorm;
      if (share < 1) iterate = next;
      if (share <= SLOW || iterate.residualNorm <= goal) continue;
      if (iterate.residualNorm <= this.#roundingMargin * estimateRounding(iterate)) return iterate;
      if (this.#methods.length > 1) this.#methods.shift();
      else if (!(share < STAGNATED)) return undefined;
    }
  }

  /** Runs the current method until it has left less than the wanted share of the residual. */
  async #correct(from: Iterate, wanted: number, onStep: (share: number) => void): Promise<Iterate> {
    let lastHalved = 1;
    let stepsSince = 0;
    const correction = await this.#methods[0](this.a, divide(from.residual, from.residualNorm), (share) => {
      onStep(share);
      stepsSince++;
      if (share <= lastHalved / 2) {
        lastHalved = share;
        stepsSince = 0;
      }
      // The recurrence drifts from the true residual, so it aims lower.
      return share > wanted / 2 && stepsSince < this.#patience;
    });
    const x = axpby(1, from.x, from.residualNorm, correction);
    // An iterate this large is a null vector, and its residual is all rounding.
    if (!(EPSILON.f64 * vectorNorm(x) < vectorNorm(from.b))) return from;
    const residual = axpby(1, from.b, -1, await this.a(x));
    return { b: from.b, x, residual, residualNorm: vectorNorm(residual) };
  }
}

/** An approximate solution of A·x = b, with its measured residual b − A·x. */
export interface Iterate {
  b: Float64Array;
  x: Float64Array;
  residual: Float64Array;
  residualNorm: number;
}

/** The iterate x = 0. */
export function startFromZero(b: Float64Array): Iterate {
  return { b, x: new Float64Array(b.length), residual: b, residualNorm: vectorNorm(b) };
}

/** The norm of the rounding errors in a residual. */
export function estimateRounding({ b, x }: Iterate): number {
  return EPSILON.f64 * (vectorNorm(b) + vectorNorm(x));
}
