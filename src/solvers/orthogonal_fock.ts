/** The Fock matrix in an orthogonal basis. It is freed while an iteration runs, and made again if it is needed. */
import type { Basis } from "./basis.ts";
import { normBound, shiftAndDivide } from "./operations.ts";
import type { Run } from "./run.ts";

/** factor·matrix, where the matrix has a norm of about 1. */
export interface Scaled<M> {
  matrix: M;
  factor: number;
}

/** Wᵀ·F·W, made on demand. */
export class OrthogonalFock<M> implements Disposable {
  #matrix: M | undefined;

  /**
   * @param given Symmetric, in the caller's basis.
   * @param isKept Whether it is certain to be needed after the iteration.
   */
  constructor(readonly run: Run<M>, readonly basis: Basis<M>, readonly given: M, readonly isKept: boolean) {}

  async get(): Promise<M> {
    return this.#matrix ??= await this.basis.toOrthogonal(this.run, this.given);
  }

  /** (F − shift·I) / divisor, as the start of an iteration. */
  async map(shift: number, divisor: number): Promise<M> {
    const first = await shiftAndDivide(this.run.algebra, await this.get(), shift, divisor);
    if (!this.isKept) this[Symbol.dispose]();
    return first;
  }

  /** The energy-weighted density in the caller's basis, from the density in the orthogonal one. */
  async computeEnergyWeighted(density: M): Promise<Scaled<M>> {
    const { run } = this;
    const fock = await this.get();
    const factor = await normBound(run.algebra, fock) || 1;
    const product = await run.multiply(density, fock, { alpha: 1 / factor, symmetric: true }, factor);
    return { matrix: await this.basis.fromOrthogonal(run, product), factor };
  }

  [Symbol.dispose](): void {
    if (this.#matrix !== this.given) this.run.algebra.dispose(this.#matrix);
    this.#matrix = undefined;
  }
}
