/** Linear maps that are known only by their action on vectors, so that their products are never formed. */
import type { Algebra } from "./algebra.ts";
import { axpby } from "./vectors.ts";

/** A linear map, known only by its action on a vector. */
export type Operator = (vector: Float64Array) => Promise<Float64Array>;

/** It returns the vector itself, and not a copy. */
export const identityOperator: Operator = (vector) => Promise.resolve(vector);

/** The product of the matrices as an operator, which applies them one after another. */
export function asOperator<M>(algebra: Algebra<M>, ...factors: M[]): Operator {
  return compose(...factors.map((factor): Operator => (vector) => algebra.apply(factor, vector)));
}

/** The last operator acts first. */
export function compose(...operators: Operator[]): Operator {
  return async (vector) => {
    for (const operator of operators.toReversed()) vector = await operator(vector);
    return vector;
  };
}

/** first − second */
export function subtract(first: Operator, second: Operator): Operator {
  return async (vector) => axpby(1, await first(vector), -1, await second(vector));
}

/** The image of each vector. They are taken one at a time, since an operator may be collective. */
export async function applyToAll(operator: Operator, vectors: Float64Array[]): Promise<Float64Array[]> {
  const images: Float64Array[] = [];
  for (const vector of vectors) images.push(await operator(vector));
  return images;
}
