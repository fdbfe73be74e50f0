/** One description of a kind of matrix: real, complex or distributed. The solvers and the command line take no other. */
import type { ReadOptions } from "../io/options.ts";
import type { Estimate } from "../multiply/product.ts";
import type { Execution, MultiplyOptions, Supervision } from "../multiply/request.ts";
import type { Shape } from "../tree/tiles.ts";
import type { Algebra } from "./algebra/algebra.ts";

/** A matrix that neither `set` on the original changes, nor disposing of that frees, until it is itself disposed of. */
export interface Snapshot<M> extends Disposable {
  matrix: M;
  /** How many times `set` had changed the original's storage in place. */
  edits: number;
}

/** The terms of a product that adds no third matrix. */
export type ProductOptions = Omit<MultiplyOptions, "c" | "pattern">;

/**
 * `Given` is what a user may pass for a matrix, and `Vector` what a user gets for a vector. Under MPI every function is
 * collective, so all ranks must make the same calls.
 */
export interface Kind<M extends Shape & Given, Given = M, Vector = Float64Array> {
  /** Throws unless the argument is such a matrix. `name` is what the error calls it. */
  snapshot(given: Given, name: string): Snapshot<M>;
  /** That of the square matrices with this shape. */
  algebra(shape: Shape, options: Execution & { signal?: AbortSignal }): Algebra<M>;
  /** Checks a user's vector of n elements, and lays it out as the algebra does. */
  fromVector(given: unknown, n: number, name: string): Float64Array;
  toVector(vector: Float64Array): Vector;

  multiply(a: Given, b: Given, options: ProductOptions & Supervision<number>): Promise<M>;
  estimate(a: Given, b: Given, options: ProductOptions): Estimate;
  readMatrix(path: string, options: ReadOptions): Promise<Given>;
  writeMatrix(path: string, matrix: M): Promise<void>;
  writeVector(path: string, vector: Vector): Promise<void>;
}
