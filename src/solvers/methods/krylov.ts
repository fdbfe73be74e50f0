/**
 * Krylov methods for A·x = b, where A and b have a norm of about 1. Each starts from x = 0, and returns its last
 * iterate when it is told to stop or can go no further. None vouches for that iterate: the caller measures it.
 */
import type { Operator } from "../algebra/operator.ts";
import { addMultiple, axpby, divide, dot } from "../algebra/vectors.ts";

/** @param proceed Gets the norm of the residual after each step, by the method's recurrence. False stops the method. */
export type KrylovMethod = (
  a: Operator,
  b: Float64Array,
  proceed: (residual: number) => boolean,
) => Promise<Float64Array>;

/** A direction that A shrinks to less than this cannot be told from a null vector. */
const NEGLIGIBLE = 2 ** -50;

/** For a symmetric A. It stops at the first direction in which A is not positive. */
export const conjugateGradients: KrylovMethod = async (a, b, proceed) => {
  const x = new Float64Array(b.length);
  const residual = b.slice();
  let direction = b;
  let squares = dot(b, b);
  while (true) {
    const image = await a.applyToOne(direction);
    const curvature = dot(direction, image);
    if (!(curvature > NEGLIGIBLE * dot(direction, direction))) return x;
    addMultiple(x, squares / curvature, direction);
    addMultiple(residual, -squares / curvature, image);
    const newSquares = dot(residual, residual);
    if (!proceed(Math.sqrt(newSquares))) return x;
    direction = axpby(1, residual, newSquares / squares, direction);
    squares = newSquares;
  }
};

/** Paige and Saunders's MINRES, for any symmetric A: Lanczos, with its tridiagonal matrix factored as it grows. */
export const minres: KrylovMethod = async (a, b, proceed) => {
  const x = new Float64Array(b.length);
  let residual = Math.sqrt(dot(b, b));
  let beta = 0;
  // Each pair holds the latest of its kind, and then the one before.
  let vectors = [divide(b, residual), x.slice()];
  let directions: Float64Array[] = [x.slice(), x.slice()];
  let rotations = [NO_ROTATION, NO_ROTATION];
  while (true) {
    const image = await a.applyToOne(vectors[0]);
    addMultiple(image, -beta, vectors[1]);
    const alpha = dot(vectors[0], image);
    addMultiple(image, -alpha, vectors[0]);
    const nextBeta = Math.sqrt(dot(image, image));

    const column = Float64Array.of(0, beta, alpha, nextBeta);
    rotate(column, 0, rotations[1]);
    rotate(column, 1, rotations[0]);
    const rotation = eliminate(column, 2);
    const pivot = column[2];
    const direction = axpby(1 / pivot, vectors[0], -column[1] / pivot, directions[0]);
    addMultiple(direction, -column[0] / pivot, directions[1]);
    // A maps the direction to a unit vector.
    if (!(Math.sqrt(dot(direction, direction)) < 1 / NEGLIGIBLE)) return x;
    addMultiple(x, rotation.cos * residual, direction);
    residual *= -rotation.sin;
    if (!proceed(Math.abs(residual)) || nextBeta === 0) return x;

    vectors = [divide(image, nextBeta), vectors[0]];
    directions = [direction, directions[0]];
    rotations = [rotation, rotations[0]];
    beta = nextBeta;
  }
};

/** One cycle of GMRES, for any A. It takes at most `length` steps, and keeps a vector for each. */
export function makeGmres(length: number): KrylovMethod {
  return async (a, b, proceed) => {
    // The Hessenberg matrix is rotated into a triangle as it grows, and the right-hand side with it.
    const columns: Float64Array[] = [];
    const rotations: Rotation[] = [];
    const rightSide = new Float64Array(length + 1);
    rightSide[0] = Math.sqrt(dot(b, b));
    const basis = [divide(b, rightSide[0])];
    for (let step = 0; step < length; step++) {
      const image = await a.applyToOne(basis[step]);
      const column = new Float64Array(step + 2);
      for (let row = 0; row <= step; row++) {
        column[row] = dot(basis[row], image);
        addMultiple(image, -column[row], basis[row]);
      }
      const norm = Math.sqrt(dot(image, image));
      column[step + 1] = norm;
      rotations.forEach((rotation, row) => rotate(column, row, rotation));
      rotations.push(eliminate(column, step));
      if (!(column[step] > NEGLIGIBLE)) break;
      columns.push(column);
      rotate(rightSide, step, rotations[step]);
      if (!proceed(Math.abs(rightSide[step + 1])) || norm === 0) break;
      basis.push(divide(image, norm));
    }

    const x = new Float64Array(b.length);
    for (let step = columns.length - 1; step >= 0; step--) {
      const weight = rightSide[step] / columns[step][step];
      addMultiple(x, weight, basis[step]);
      addMultiple(rightSide.subarray(0, step), -weight, columns[step]);
    }
    return x;
  };
}

/** A Givens rotation. */
interface Rotation {
  cos: number;
  sin: number;
}

const NO_ROTATION: Rotation = { cos: 1, sin: 0 };

/** Rotates the elements `row` and `row + 1` of a column. */
function rotate(column: Float64Array, row: number, { cos, sin }: Rotation): void {
  const upper = column[row];
  column[row] = cos * upper + sin * column[row + 1];
  column[row + 1] = cos * column[row + 1] - sin * upper;
}

/** Applies the rotation that makes element `row + 1` of a column zero, and returns it. */
function eliminate(column: Float64Array, row: number): Rotation {
  const radius = Math.hypot(column[row], column[row + 1]);
  const rotation = radius > 0 ? { cos: column[row] / radius, sin: column[row + 1] / radius } : NO_ROTATION;
  rotate(column, row, rotation);
  return rotation;
}
