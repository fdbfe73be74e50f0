/** Linear maps that are known only by their action on vectors, so that their products are never formed. */
import type { Algebra, Block } from "./algebra.ts";
import { axpby, multiplyElements } from "./vectors.ts";

/** Gives the image of each vector of a block. */
export type Operator = (block: Block) => Promise<Block>;

/** It returns the vectors themselves, and no copies. */
export const identityOperator: Operator = (block) => Promise.resolve(block);

/** The product of the matrices as an operator, which applies them one after another. */
export function asOperator<M>(algebra: Algebra<M>, ...factors: M[]): Operator {
  return compose(...factors.map((factor): Operator => (block) => algebra.apply(factor, block)));
}

export function transposeOperator<M>(algebra: Algebra<M>, a: M): Operator {
  return (block) => algebra.apply(a, block, true);
}

/** A diagonal matrix, or the identity if there is none. */
export function diagonalOperator(diagonal: Float64Array | undefined): Operator {
  return diagonal ? (block) => Promise.resolve(block.map((x) => multiplyElements(diagonal, x))) : identityOperator;
}

/** The last operator acts first. */
export function compose(...operators: Operator[]): Operator {
  return async (block) => {
    for (const operator of operators.toReversed()) block = await operator(block);
    return block;
  };
}

/** first − second */
export function subtract(first: Operator, second: Operator): Operator {
  return async (block) => addBlocks(1, await first(block), -1, await second(block));
}

/** factor·operator + shift·I */
export function scaleAndShift(factor: number, operator: Operator, shift = 0): Operator {
  return async (block) => addBlocks(factor, await operator(block), shift, block);
}

/** alpha·X + beta·Y */
export function addBlocks(alpha: number, x: Block, beta: number, y: Block): Block {
  return x.map((vector, v) => axpby(alpha, vector, beta, y[v]));
}

export async function applyToOne(operator: Operator, vector: Float64Array): Promise<Float64Array> {
  return (await operator([vector]))[0];
}

/** The images of two blocks, from one pass over the matrices. */
export async function applyToBoth(operator: Operator, first: Block, second: Block): Promise<[Block, Block]> {
  const images = await operator([...first, ...second]);
  return [images.slice(0, first.length), images.slice(first.length)];
}
