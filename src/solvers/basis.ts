/**
 * The way from the caller's basis to an orthogonal one in which products are cheap, and back. It has up to three parts:
 * a scaling D that gives the overlap a diagonal of about 1, a reordering Π, and a factor Z of the overlap's inverse.
 * With W = D·Π·Z, a Fock matrix goes there as Wᵀ·F·W, and a density matrix comes back as W·P·Wᵀ.
 */
import { invertOrder } from "../order/permutations.ts";
import { warnOnce } from "../warn.ts";
import type { Algebra } from "./algebra.ts";
import { applyScaling, roundedInverseSqrt } from "./balance.ts";
import { PivotError } from "./cholesky.ts";
import { type Factor, FACTOR_TOLERANCE, factorOverlap, makeIndefiniteError } from "./factor.ts";
import { normBound } from "./operations.ts";
import { asOperator, compose, identityOperator, type Operator } from "./operators.ts";
import type { Run } from "./run.ts";
import { checkedSymmetric } from "./symmetry.ts";
import { axpby, minMax, randomUnitVector, vectorNorm } from "./vectors.ts";

/** Errors in the Fock matrix are amplified by its width over the gap, so its τ is smaller by this factor. */
const FOCK_TOLERANCE = 1 / 4;
/** An overlap whose diagonal is within this factor of 1 needs no scaling. */
const UNSCALED_RANGE = 4;
/** Matrices that differ by more than this share are of another system, whose order would not fit. */
const NEARBY = 1 / 2;

/** What decides a basis, beside the Fock matrix. */
export interface BasisOptions<M> {
  overlap?: M;
  /** By default, the rows are reordered if that pays. */
  reorder?: boolean;
  /** That of a nearby problem. */
  previous?: BasisRecord<M>;
}

/** What a later problem can take over. */
export interface BasisRecord<M> {
  /** The overlap, or without one the Fock matrix, times a fixed random vector. */
  sample: Float64Array;
  /** Whether an order was looked for. The given one may have been kept all the same. */
  isOrdered: boolean;
  order: Uint32Array | undefined;
  factor: Factor<M> | undefined;
}

/** The map W for one problem. The overlap is factored when that is first needed. */
export class Basis<M> {
  #record: BasisRecord<M>;
  /** A factor of another overlap, which may serve as a start. */
  #nearbyFactor: Factor<M> | undefined;
  #scaling: Float64Array | undefined;

  private constructor(
    readonly algebra: Algebra<M>,
    /** Symmetric, in the caller's basis. */
    readonly overlap: M | undefined,
    scaling: Float64Array | undefined,
    record: BasisRecord<M>,
    nearbyFactor: Factor<M> | undefined,
  ) {
    this.#scaling = scaling;
    this.#record = record;
    this.#nearbyFactor = nearbyFactor;
  }

  /** Checks the overlap, and chooses the scaling and the order. `fock` is symmetric. */
  static async prepare<M>(algebra: Algebra<M>, fock: M, options: BasisOptions<M>): Promise<Basis<M>> {
    const { reorder, previous } = options;
    const overlap = options.overlap && await checkedSymmetric(algebra, options.overlap, "overlap");
    const scaling = overlap && chooseScaling(algebra, await algebra.diagonal(overlap));
    const sample = await algebra.apply(overlap ?? fock, randomUnitVector(algebra.n));
    const change = previous ? vectorNorm(axpby(1, sample, -1, previous.sample)) / vectorNorm(sample) : Infinity;

    if (reorder && !algebra.reordering) {
      warnOnce(
        "reorder",
        "reorder is ignored for distributed matrices. Permute them first, into the order that orderByDecay finds",
      );
    }
    const isOrdered = reorder !== false;
    if (previous && change < NEARBY && previous.isOrdered === isOrdered) {
      const isSame = change <= 2 ** -52;
      const record = { ...previous, sample, factor: overlap && isSame ? previous.factor : undefined };
      return new Basis(algebra, overlap, scaling, record, previous.factor);
    }
    const matrices = overlap ? [fock, overlap] : [fock];
    const order = isOrdered ? algebra.reordering?.chooseOrder(matrices, reorder === true) : undefined;
    return new Basis(algebra, overlap, scaling, { sample, isOrdered, order, factor: undefined }, undefined);
  }

  get record(): BasisRecord<M> {
    return this.#record;
  }

  /** The overlap as an operator. */
  get s(): Operator {
    return this.overlap ? asOperator(this.algebra, this.overlap) : identityOperator;
  }

  /** W, which takes a vector from the orthogonal basis to the caller's. */
  get w(): Operator {
    const { order, factor } = this.#record;
    const z = factor ? asOperator(this.algebra, factor.z) : identityOperator;
    return compose(this.#scaleVector, order ? gather(invertOrder(order)) : identityOperator, z);
  }

  get wTransposed(): Operator {
    const { order, factor } = this.#record;
    const zTransposed = factor ? asOperator(this.algebra, factor.zTransposed) : identityOperator;
    return compose(zTransposed, order ? gather(order) : identityOperator, this.#scaleVector);
  }

  /** Wᵀ·A·W for a symmetric A, to the accuracy of the run. It may be A itself. */
  async toOrthogonal(run: Run<M>, a: M): Promise<M> {
    const { algebra } = this;
    const factor = await this.#findFactor(run);
    const scaled = await this.#scale(a);
    const unit = factor || this.#record.order ? FOCK_TOLERANCE * await normBound(algebra, scaled) : 0;
    const ordered = await this.#permute(scaled, this.#record.order, run.tolerance * unit, scaled !== a);
    if (!factor) return ordered;
    // The upper triangle of the result needs only that of A·Z, if Z is triangular. `symmetric` computes just that.
    const half = await run.multiply(ordered, factor.z, { symmetric: factor.isTriangular }, unit);
    if (ordered !== a) algebra.dispose(ordered);
    const result = await run.multiply(factor.zTransposed, half, { symmetric: true }, unit);
    algebra.dispose(half);
    return result;
  }

  /** W·A·Wᵀ for a symmetric A with a norm of about 1. It disposes of A. `toOrthogonal` must have been called. */
  async fromOrthogonal(run: Run<M>, a: M): Promise<M> {
    const { algebra } = this;
    const { order, factor } = this.#record;
    if (factor) {
      const half = await run.multiply(factor.z, a, { symmetric: factor.isTriangular });
      algebra.dispose(a);
      a = await run.multiply(half, factor.zTransposed, { symmetric: true });
      algebra.dispose(half);
    }
    const ordered = await this.#permute(a, order && invertOrder(order), run.tolerance, true);
    const result = await this.#scale(ordered);
    if (result !== ordered) algebra.dispose(ordered);
    return result;
  }

  /** The root mean square of the factor by which W lengthens a vector. */
  async measureAmplification(run: Run<M>): Promise<number> {
    await this.#findFactor(run);
    return vectorNorm(await this.w(randomUnitVector(this.algebra.n)));
  }

  /** Factors the overlap, unless a factor of about this accuracy is known. */
  async #findFactor(run: Run<M>): Promise<Factor<M> | undefined> {
    const { overlap, algebra } = this;
    const { order, factor: known } = this.#record;
    if (!overlap || (known && known.tolerance <= 4 * run.tolerance)) return known;
    const scaled = await this.#scale(overlap);
    const s = await this.#permute(scaled, order, FACTOR_TOLERANCE * run.tolerance, scaled !== overlap);
    try {
      const factor = await factorOverlap(run, s, known ?? this.#nearbyFactor);
      this.#record = { ...this.#record, factor };
      return factor;
    } catch (error) {
      throw error instanceof PivotError ? makeIndefiniteError(algebra, order?.[error.row] ?? error.row) : error;
    } finally {
      if (s !== overlap) algebra.dispose(s);
    }
  }

  #scale(a: M): Promise<M> {
    return applyScaling(this.algebra, a, this.#scaling && { rows: this.#scaling, cols: this.#scaling });
  }

  #scaleVector: Operator = (vector) => {
    const scaling = this.#scaling;
    return Promise.resolve(scaling ? vector.map((element, i) => element * scaling[i]) : vector);
  };

  /** @param tolerance That of the products to come. Tiles that they would skip are left out. */
  async #permute(a: M, order: Uint32Array | undefined, tolerance: number, disposesOfA: boolean): Promise<M> {
    if (!order) return a;
    const result = await this.algebra.reordering!.permute(a, order, tolerance / 16);
    if (disposesOfA) this.algebra.dispose(a);
    return result;
  }
}

/** Powers of two, so that scaling is exact. */
function chooseScaling<M>(algebra: Algebra<M>, diagonal: Float64Array): Float64Array | undefined {
  const { min, max } = minMax(diagonal);
  if (min <= 0) throw makeIndefiniteError(algebra, diagonal.indexOf(min));
  if (min >= 1 / UNSCALED_RANGE && max <= UNSCALED_RANGE) return undefined;
  return diagonal.map(roundedInverseSqrt);
}

function gather(order: ArrayLike<number>): Operator {
  return (vector) => {
    const gathered = new Float64Array(vector.length);
    for (let i = 0; i < gathered.length; i++) gathered[i] = vector[order[i]];
    return Promise.resolve(gathered);
  };
}
