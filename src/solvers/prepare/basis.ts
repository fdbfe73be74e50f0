/**
 * The way from the caller's basis to an orthogonal one in which products are cheap, and back. It has up to three parts:
 * a scaling D that gives the overlap a diagonal of about 1, a reordering Π, and a factor Z of the overlap's inverse.
 * With W = D·Π·Z, a Fock matrix goes there as Wᵀ·F·W, and a density matrix comes back as W·P·Wᵀ.
 */
import { invertOrder } from "../../order/permutations.ts";
import type { Algebra } from "../algebra/algebra.ts";
import { Operator } from "../algebra/operator.ts";
import { axpby, minMax, randomUnitVector, vectorNorm } from "../algebra/vectors.ts";
import { BASIS, DENSITY, SHARE } from "../calibration.ts";
import { Failure } from "../failure.ts";
import type { Run } from "../run.ts";
import { factorOverlap } from "./factor.ts";
import { roundedInverseSqrt } from "./scaling.ts";
import { checkedSymmetric } from "./symmetry.ts";

/** Any W with Wᵀ·S·W = I, as it acts on vectors. The checks measure in it, since its norms do not depend on S. */
export interface Frame {
  w: Operator;
  wTransposed: Operator;
}

/** What a later problem can take over. */
export interface BasisRecord<M> {
  /** The overlap, or without one the Fock matrix, times a fixed random vector. */
  sample: Float64Array;
  /** Absent until an order has been looked for. It is null if the given order is kept. */
  order?: Uint32Array | null;
  /** Z, and the τ of the run that made it. That is infinite if Z belongs to a nearby overlap. `single` is Z in f32. */
  factor?: { z: M; tolerance: number; single?: M };
}

/** What decides a basis. */
export interface BasisOptions<M> {
  overlap?: M;
  /** By default, the rows are reordered if that pays. */
  reorder?: boolean;
  previous?: BasisRecord<M>;
}

/** The map W for one problem. The order and the factor are found when they are first needed. */
export class Basis<M> implements Frame {
  readonly overlap: M | undefined;
  readonly record: BasisRecord<M>;
  /** Whether the overlap is that of the previous problem. */
  readonly isUnchanged: boolean;
  readonly #reorder: boolean | undefined;
  readonly #scaling: Float64Array | undefined;

  private constructor(readonly algebra: Algebra<M>, readonly fock: M, options: BasisOptions<M>, sample: Float64Array) {
    const { overlap, reorder, previous } = options;
    this.overlap = overlap;
    this.#reorder = reorder;
    this.#scaling = overlap && chooseScaling(algebra.diagonal(overlap));

    const change = previous ? vectorNorm(axpby(1, sample, -1, previous.sample)) / vectorNorm(sample) : Infinity;
    const fitsOrder = reorder === undefined || reorder === Boolean(previous?.order);
    const { order, factor } = change < BASIS.nearby && fitsOrder ? previous! : {} as BasisRecord<M>;
    this.isUnchanged = overlap ? change <= Number.EPSILON : previous !== undefined && !previous.factor;
    const inherited = overlap && factor && (this.isUnchanged ? factor : { z: factor.z, tolerance: Infinity });
    this.record = { sample, order, factor: inherited };
  }

  /** @param fock Symmetric. */
  static async prepare<M>(algebra: Algebra<M>, fock: M, { overlap, ...options }: BasisOptions<M>): Promise<Basis<M>> {
    overlap &&= checkedSymmetric(algebra, overlap, "overlap");
    const [sample] = await algebra.apply(overlap ?? fock, [randomUnitVector(algebra.n)]);
    return new Basis(algebra, fock, { ...options, overlap }, sample);
  }

  /** This complete basis, for an algebra of the same matrices, or of pairs of them, that may be in f32. */
  convert<Other>(algebra: Algebra<M | Other>): Basis<M | Other> {
    using scope = this.algebra.scope();
    const { sample, order, factor } = this.record;
    const z = factor && algebra.dtype !== this.algebra.dtype
      ? factor.single ??= scope.detach(this.algebra.cast(factor.z, "f32"))
      : factor?.z;
    const previous = { sample, order, factor: z && { z, tolerance: 0 } };
    return new Basis<M | Other>(algebra, this.fock, { overlap: this.overlap, previous }, sample);
  }

  /** A matrix of the caller's basis with its rows and columns in this one's order. */
  reorder(a: M): M {
    return this.#permute(a, this.record.order, 0);
  }

  /** The overlap as an operator. */
  get s(): Operator {
    return this.overlap ? this.algebra.operator(this.overlap) : Operator.diagonal(this.algebra.n);
  }

  /** W, which takes a vector from the orthogonal basis to the caller's. */
  get w(): Operator {
    const { algebra, record: { order, factor } } = this;
    const d = Operator.diagonal(algebra.n, this.#scaling);
    return d.times(order ? gather(invertOrder(order)) : undefined, factor && algebra.operator(factor.z));
  }

  get wTransposed(): Operator {
    const { algebra, record: { order, factor } } = this;
    const z = factor ? algebra.transposeOperator(factor.z) : Operator.diagonal(algebra.n);
    return z.times(order ? gather(order) : undefined, Operator.diagonal(algebra.n, this.#scaling));
  }

  /** A far more accurate W than the stored one: one Newton–Schulz step on each vector squares its error. */
  get refined(): Frame {
    const { w, wTransposed } = this;
    if (!this.overlap) return { w, wTransposed };
    const refine = wTransposed.times(this.s, w).scale(-0.5, 1.5);
    return { w: w.times(refine), wTransposed: refine.times(wTransposed) };
  }

  /** Finds the order, and factors the overlap unless a factor of about this run's accuracy is known. */
  async complete(run: Run<M>): Promise<void> {
    const { algebra, overlap, record } = this;
    if (record.order === undefined) {
      const matrices = overlap ? [this.fock, overlap] : [this.fock];
      record.order = this.#reorder !== false && algebra.local?.chooseOrder(matrices, this.#reorder === true) || null;
    }
    if (!overlap || (record.factor && record.factor.tolerance <= BASIS.reuse * run.tolerance)) return;
    const row = algebra.diagonal(overlap).findIndex((element) => !(element > 0));
    if (row >= 0) throw new Failure("indefinite", { row });
    using scope = algebra.scope();
    const s = scope.sweep(this.#permute(this.#scale(overlap), record.order, SHARE.factor * run.tolerance));
    const z = await factorOverlap(run, s, record.factor?.z).catch((error) => {
      const row = error instanceof Failure ? error.evidence.row : undefined;
      throw row === undefined ? error : new Failure("indefinite", { row: record.order?.[row] ?? row });
    });
    const large = algebra.combine([[1, z]], 0, DENSITY.leastTile * SHARE.factor * run.tolerance);
    record.factor = { z: scope.detach(large), tolerance: run.tolerance };
  }

  /** Wᵀ·A·W for a symmetric A, to the accuracy of the run. It may be A itself. */
  async toOrthogonal(run: Run<M>, a: M): Promise<M> {
    const { algebra } = this;
    await this.complete(run);
    using scope = algebra.scope();
    const { order, factor } = this.record;
    a = this.#scale(a);
    const unit = factor || order ? SHARE.fock * algebra.normBound(a) : 0;
    a = scope.sweep(this.#permute(a, order, run.tolerance * unit));
    if (!factor) return scope.keep(a);
    // If Z is triangular, the upper triangle of the result needs only that of A·Z. `symmetric` computes just that.
    a = scope.sweep(await run.multiply(a, factor.z, { symmetric: Boolean(algebra.local) }, unit));
    return scope.keep(await run.multiply(factor.z, a, { transposeA: true, symmetric: true }, unit));
  }

  /** W·A·Wᵀ for a symmetric A with a norm of about 1. It consumes A. */
  async fromOrthogonal(run: Run<M>, a: M): Promise<M> {
    using scope = this.algebra.scope();
    scope.take(a);
    const { order, factor } = this.record;
    if (factor) {
      a = scope.sweep(await run.multiply(factor.z, a, { symmetric: Boolean(this.algebra.local) }));
      a = scope.sweep(await run.multiply(a, factor.z, { transposeB: true, symmetric: true }));
    }
    a = scope.sweep(this.#permute(a, order && invertOrder(order), run.tolerance));
    return scope.keep(this.#scale(a));
  }

  #scale(a: M): M {
    return this.#scaling ? this.algebra.scaleRowsAndColumns(a, this.#scaling, this.#scaling) : a;
  }

  /** @param tolerance That of the products to come. Tiles that they would skip are left out. */
  #permute(a: M, order: Uint32Array | null | undefined, tolerance: number): M {
    return order ? this.algebra.local!.permute(a, order, SHARE.permutation * tolerance) : a;
  }
}

function chooseScaling(diagonal: Float64Array): Float64Array | undefined {
  const { min, max } = minMax(diagonal);
  const isNearOne = min >= 1 / BASIS.unscaledRange && max <= BASIS.unscaledRange;
  return min <= 0 || isNearOne ? undefined : diagonal.map(roundedInverseSqrt);
}

function gather(order: Uint32Array): Operator {
  return Operator.from(order.length, (vector) => vector.map((_, i) => vector[order[i]]));
}
