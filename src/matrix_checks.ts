/** Checks of the arrays, ranges and functions that the methods of `Matrix` take. */
import type { Elements } from "./dtype.ts";
import { checkOptionNames } from "./options.ts";
import type { Range } from "./tree/slice.ts";
import type { Shape } from "./tree/tiles.ts";
import * as check from "./validate.ts";

type ElementFunction = (value: number, i: number, j: number) => number;

/** Throws unless a vector has this length, and every element is finite. */
export function checkVector(vector: ArrayLike<number>, length: number, name: string): void {
  if (check.arrayLike(vector, name).length !== length) {
    throw new RangeError(`The length of ${name} must be ${length}, but is ${vector.length}`);
  }
  for (let i = 0; i < length; i++) if (!Number.isFinite(vector[i])) check.finite(vector[i], `${name}[${i}]`);
}

/** Checks the arguments of `multiplyVector`, and returns whether the matrix is to be transposed. */
export function checkedVectorProduct(
  shape: Shape,
  vector: ArrayLike<number>,
  options: { transpose?: boolean },
): boolean {
  checkOptionNames("multiplyVector", options, { transpose: true });
  const transpose = check.flag(options?.transpose, "transpose");
  checkVector(vector, transpose ? shape.rows : shape.cols, "vector");
  return transpose;
}

/** A range of indices below `length`. By default it is all of them. */
export function checkedRange(range: Range | undefined, length: number, name: string): Range {
  if (range === undefined) return [0, length];
  if (check.arrayLike(range, name).length !== 2) {
    throw new RangeError(`${name} must be [start, end], but its length is ${range.length}`);
  }
  const start = check.integerIn(range[0], 0, length, `The start of ${name}`);
  return [start, check.integerIn(range[1], start, length, `The end of ${name}`)];
}

/** Wraps a user's function for the element (i, j), so that a result that is not a finite number is an error. */
export function checkedElementFunction(f: ElementFunction, name: string): ElementFunction {
  if (typeof f !== "function") throw new TypeError(`${name} must be a function, but is ${check.shown(f)}`);
  return (value, i, j) => {
    const result = f(value, i, j);
    return Number.isFinite(result) ? result : check.finite(result, `The result of ${name}(${value}, ${i}, ${j})`);
  };
}

/** @param participle Completes "Only a square matrix can be …". */
export function requireSquare({ rows, cols }: Shape, participle: string): void {
  if (rows !== cols) throw new RangeError(`Only a square matrix can be ${participle}, but this is ${rows}×${cols}`);
}

/** An array that can take all the elements of a matrix. */
export function checkedDense(array: unknown, { rows, cols, dtype }: Shape, name: string): Elements {
  const Type = dtype === "f32" ? Float32Array : Float64Array;
  if (!(array instanceof Type)) throw new TypeError(`${name} must be a ${Type.name}, but is ${check.shown(array)}`);
  if (array.length !== rows * cols) {
    throw new RangeError(`The length of ${name} must be ${rows}×${cols} = ${rows * cols}, but is ${array.length}`);
  }
  return array as Elements;
}
