/** The Lanczos method, and what its tridiagonal matrix says about the spectrum of a symmetric operator. */
import { applyToOne, type Operator } from "./operators.ts";
import { addMultiple, axpby, divide, dot, randomUnitVector, vectorNorm } from "./vectors.ts";

/** The rounding error of a step, relative to the norm of the operator. */
export const LANCZOS_ROUNDING = 2 ** -46;

/** Ritz values in ascending order, each with the share of the start vector that it stands for. */
export interface Quadrature {
  nodes: number[];
  weights: number[];
}

/** The operator must have a norm of about 1 or less. */
export class Lanczos {
  /** The diagonal of the tridiagonal matrix. `#betas[i]` couples row i to row i + 1. */
  #alphas: number[] = [];
  #betas: number[] = [];
  #vector: Float64Array;
  #previous: Float64Array;
  #basis: Float64Array[] | undefined;

  /**
   * @param start A unit vector.
   * @param keepsBasis Whether to store every vector, for `findRitzVector`. Otherwise two are stored.
   * @param reorthogonalises Against that basis. Then n steps find every eigenvalue.
   */
  constructor(readonly operator: Operator, start: Float64Array, keepsBasis = false, readonly reorthogonalises = false) {
    this.#basis = keepsBasis ? [] : undefined;
    this.#vector = start;
    this.#previous = start;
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
    for (let step = 0; step < steps && !this.isExhausted; step++) {
      const vector = this.#vector;
      const image = axpby(1, await applyToOne(this.operator, vector), -(this.#betas.at(-1) ?? 0), this.#previous);
      const alpha = dot(image, vector);
      const next = axpby(1, image, -alpha, vector);
      if (this.reorthogonalises) { for (const u of [...this.#basis!, vector]) addMultiple(next, -dot(u, next), u); }
      const beta = vectorNorm(next);
      this.#alphas.push(alpha);
      this.#betas.push(beta);
      this.#basis?.push(vector);
      this.#previous = vector;
      this.#vector = divide(next, beta || 1);
    }
    return this;
  }

  /** The Gauss quadrature of the start vector's spectral measure (Golub and Welsch). */
  findQuadrature(): Quadrature {
    const diagonal = [...this.#alphas];
    const firstRow = diagonal.map((_, i) => i === 0 ? 1 : 0);
    diagonalize(diagonal, this.#betas.slice(0, -1), firstRow);
    const order = [...diagonal.keys()].sort((i, j) => diagonal[i] - diagonal[j]);
    return { nodes: order.map((i) => diagonal[i]), weights: order.map((i) => firstRow[i] ** 2) };
  }

  /**
   * The unit vector that belongs to the least or the largest Ritz value. Just past that value the tridiagonal matrix
   * is definite, so inverse iteration needs no pivoting.
   *
   * @param direction −1 for the lower end, and 1 for the upper.
   * @returns Also the norm of the vector's residual.
   */
  findRitzVector(node: number, direction: number): { vector: Float64Array; residual: number } {
    const betas = this.#betas;
    const pivots = this.#alphas.map((alpha) => alpha - node - direction * 2 ** -40);
    for (let i = 1; i < pivots.length; i++) pivots[i] -= betas[i - 1] ** 2 / pivots[i - 1];
    let y = randomUnitVector(pivots.length);
    for (let pass = 0; pass < 3; pass++) {
      for (let i = 1; i < y.length; i++) y[i] -= betas[i - 1] / pivots[i - 1] * y[i - 1];
      for (let i = y.length - 1; i >= 0; i--) y[i] = (y[i] - betas[i] * (y[i + 1] ?? 0)) / pivots[i];
      y = divide(y, vectorNorm(y));
    }
    const vector = new Float64Array(this.#vector.length);
    this.#basis!.forEach((column, i) => addMultiple(vector, y[i], column));
    const norm = vectorNorm(vector);
    return { vector: divide(vector, norm), residual: Math.abs(betas.at(-1)! * y.at(-1)!) / norm };
  }

  /**
   * Bounds one end of the spectrum. The last vector is p(A)·start for a polynomial p, and has norm 1. So an eigenvalue λ
   * with a component c in the start vector has |c·p(λ)| ≤ 1, and past the Ritz values |p| only grows
   * (van Dorsselaer, Hochstenbach and van der Vorst, 2000).
   *
   * @param nodes The Ritz values, which are the roots of p.
   * @param direction −1 for the lower end, and 1 for the upper.
   * @param leastComponent The bound holds for eigenvectors with at least this component.
   */
  boundEnd(nodes: number[], direction: number, leastComponent: number): number {
    const end = direction < 0 ? nodes[0] : nodes.at(-1)!;
    if (this.isExhausted) return end;
    // Bisects the logarithm of the distance.
    let near = LANCZOS_ROUNDING;
    let far = 1 / leastComponent;
    while (far > 1.01 * near) {
      const middle = Math.sqrt(near * far);
      if (this.rulesOut(nodes, end + direction * middle, leastComponent)) far = middle;
      else near = middle;
    }
    return end + direction * far;
  }

  /** Whether |p(x)| is too large for x to be an eigenvalue. See `boundEnd`. */
  rulesOut(nodes: number[], x: number, leastComponent: number): boolean {
    const limit = this.#betas.reduce((sum, beta) => sum + Math.log(beta), -Math.log(leastComponent));
    return nodes.reduce((sum, node) => sum + Math.log(Math.abs(x - node)), 0) > limit;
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
