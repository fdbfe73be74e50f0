/** The Lanczos method, and what its tridiagonal matrix says about the spectrum of a symmetric operator. */
import { LANCZOS } from "../calibration.ts";
import { Failure } from "../failure.ts";
import type { Operator } from "./operator.ts";
import { addMultiple, axpby, divide, dot, randomUnitVector, sum, toUnitVector, vectorNorm } from "./vectors.ts";

/** The rounding errors of a step and of a Ritz value, relative to the norm of the operator. */
export const LANCZOS_ROUNDING = 2 ** -46;
export const RITZ_ROUNDING = 2 ** -40;

/** Ritz values in ascending order, each with the share of the start vector that it stands for. */
export interface Quadrature {
  nodes: number[];
  weights: number[];
}

/** An end of the spectrum: −1 for the lower, and 1 for the upper. */
export type End = -1 | 1;

/** The operator must have a norm of about 1 or less. */
export class Lanczos {
  /** The Gauss quadrature of the start vector's spectral measure (Golub and Welsch). */
  quadrature: Quadrature = { nodes: [], weights: [] };
  /** The diagonal of the tridiagonal matrix. `#betas[i]` couples row i to row i + 1. */
  readonly #alphas: number[] = [];
  readonly #betas: number[] = [];
  /** The vectors that are stored, the next one last. */
  readonly #basis: Float64Array[];

  /**
   * @param stores Two vectors are enough for the Ritz values, but `findRitzVector` needs all. If they are also kept
   * orthogonal, n steps find every eigenvalue.
   */
  constructor(
    readonly operator: Operator,
    readonly stores: "two" | "all" | "orthogonal" = "two",
    start = randomUnitVector(operator.n),
  ) {
    this.#basis = [start];
  }

  get steps(): number {
    return this.#alphas.length;
  }

  /** Whether the Krylov space is invariant. Then the Ritz values are eigenvalues, and there is no further step. */
  get isExhausted(): boolean {
    return this.#betas.at(-1)! <= LANCZOS_ROUNDING;
  }

  /** Takes up to so many steps. */
  async advance(steps: number): Promise<this> {
    const [alphas, betas, basis] = [this.#alphas, this.#betas, this.#basis];
    for (let step = 0; step < steps && !this.isExhausted; step++) {
      const vector = basis.at(-1)!;
      const next = axpby(1, await this.operator.applyToOne(vector), -(betas.at(-1) ?? 0), basis.at(-2) ?? vector);
      alphas.push(dot(next, vector));
      addMultiple(next, -alphas.at(-1)!, vector);
      for (const u of this.stores === "orthogonal" ? basis : []) addMultiple(next, -dot(u, next), u);
      betas.push(vectorNorm(next));
      basis.push(divide(next, betas.at(-1) || 1));
      if (this.stores === "two" && basis.length > 2) basis.shift();
    }
    const [values, firstRow] = [[...alphas], alphas.map((_, i) => Number(i === 0))];
    diagonalize(values, betas.slice(0, -1), firstRow);
    const order = [...values.keys()].sort((i, j) => values[i] - values[j]);
    this.quadrature = { nodes: order.map((i) => values[i]), weights: order.map((i) => firstRow[i] ** 2) };
    return this;
  }

  /** Takes the first steps, and then more until the test passes or there are no more. */
  async advanceUntil(firstSteps: number, isEnough: (lanczos: this) => boolean | Promise<boolean>): Promise<this> {
    await this.advance(firstSteps);
    while (!this.isExhausted && !await isEnough(this)) {
      if (this.steps >= LANCZOS.maxSteps && this.stores !== "two") throw new Failure("diverged");
      await this.advance(Math.ceil(LANCZOS.growth * this.steps));
    }
    return this;
  }

  /** The least or the largest Ritz value. */
  extreme(end: End): number {
    return this.quadrature.nodes.at(end < 0 ? 0 : -1)!;
  }

  /**
   * The unit vector that belongs to that value, and the norm of its residual. Just past the value the tridiagonal matrix
   * is definite, so inverse iteration needs no pivoting.
   */
  findRitzVector(end: End): { vector: Float64Array; residual: number } {
    const betas = this.#betas;
    const pivots = this.#alphas.map((alpha) => alpha - this.extreme(end) - end * RITZ_ROUNDING);
    for (let i = 1; i < pivots.length; i++) pivots[i] -= betas[i - 1] ** 2 / pivots[i - 1];
    let y = randomUnitVector(pivots.length);
    for (let pass = 0; pass < 3; pass++) {
      for (let i = 1; i < y.length; i++) y[i] -= betas[i - 1] / pivots[i - 1] * y[i - 1];
      for (let i = y.length - 1; i >= 0; i--) y[i] = (y[i] - betas[i] * (y[i + 1] ?? 0)) / pivots[i];
      y = toUnitVector(y);
    }
    const vector = new Float64Array(this.operator.n);
    y.forEach((weight, i) => addMultiple(vector, weight, this.#basis[i]));
    return { vector: toUnitVector(vector), residual: Math.abs(betas.at(-1)! * y.at(-1)!) / vectorNorm(vector) };
  }

  /** Bounds an end of the spectrum, by bisecting the logarithm of its distance. Past the Ritz values |p| only grows. */
  boundEnd(end: End, missProbability: number): number {
    if (this.isExhausted) return this.extreme(end);
    let [near, far] = [LANCZOS_ROUNDING, Math.sqrt(this.operator.n) / missProbability];
    while (far > 1.01 * near) {
      const middle = Math.sqrt(near * far);
      if (this.rulesOut(this.extreme(end) + end * middle, missProbability)) far = middle;
      else near = middle;
    }
    return this.extreme(end) + end * far;
  }

  /**
   * The last vector is p(A)·start, where the roots of p are the Ritz values, and has norm 1. So an eigenvalue x with a
   * component c in the start vector has |c·p(x)| ≤ 1 (van Dorsselaer, Hochstenbach and van der Vorst, 2000).
   *
   * @param missProbability The chance that a random start has a c below this over √n.
   */
  rulesOut(x: number, missProbability: number): boolean {
    const limit = sum(this.#betas.map(Math.log)) + Math.log(Math.sqrt(this.operator.n) / missProbability);
    return sum(this.quadrature.nodes.map((node) => Math.log(Math.abs(x - node)))) > limit;
  }
}

/** Turns `diagonal` into the eigenvalues by implicit QR steps, and applies their rotations to `row`. */
function diagonalize(diagonal: number[], offDiagonal: number[], row: number[]): void {
  // A coupling below the rounding of its neighbours cannot move the shift, and would never shrink. Nor would a NaN.
  const isNegligible = (i: number): boolean =>
    !(Math.abs(offDiagonal[i]) > Number.EPSILON * Math.max(Math.abs(diagonal[i]), Math.abs(diagonal[i + 1]), 1 / 4));
  let last = diagonal.length - 1;
  while (last > 0) {
    if (isNegligible(last - 1)) {
      last--;
      continue;
    }
    let first = last - 1;
    while (first > 0 && !isNegligible(first - 1)) first--;

    // Wilkinson's shift, and then the bulge is chased down the block.
    const half = (diagonal[last - 1] - diagonal[last]) / 2;
    const coupling = offDiagonal[last - 1];
    const shift = diagonal[last] - coupling ** 2 / (half + (half < 0 ? -1 : 1) * Math.hypot(half, coupling));
    let x = diagonal[first] - shift;
    let bulge = offDiagonal[first];
    for (let i = first; i < last; i++) {
      const radius = Math.sqrt(x * x + bulge * bulge);
      const cos = radius > 0 ? x / radius : 1;
      const sin = radius > 0 ? bulge / radius : 0;
      if (i > first) offDiagonal[i - 1] = radius;
      const difference = diagonal[i + 1] - diagonal[i];
      const change = sin * (sin * difference + 2 * cos * offDiagonal[i]);
      diagonal[i] += change;
      diagonal[i + 1] -= change;
      offDiagonal[i] = cos * sin * difference + (cos * cos - sin * sin) * offDiagonal[i];
      const rotated = cos * row[i] + sin * row[i + 1];
      row[i + 1] = cos * row[i + 1] - sin * row[i];
      row[i] = rotated;
      if (i + 1 === last) break;
      x = offDiagonal[i];
      bulge = sin * offDiagonal[i + 1];
      offDiagonal[i + 1] *= cos;
    }
  }
}
