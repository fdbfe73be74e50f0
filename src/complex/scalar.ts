/** Complex numbers and vectors, as users give and get them. */
import * as check from "../validate.ts";

/** A complex number. Wherever one is taken, a plain number serves too. */
export type Complex = { re: number; im: number };

/** A complex vector, as two arrays of one length. */
export type ComplexVector = { re: Float64Array; im: Float64Array };

/** Throws unless the value is a finite number, real or complex. */
export function checkedComplex(value: Complex | number, name: string): Complex {
  if (typeof value === "number") return { re: check.finite(value, name), im: 0 };
  if (typeof value !== "object" || value === null || !("re" in value || "im" in value)) {
    throw new TypeError(`${name} must be a number or { re, im }, but is ${check.shown(value)}`);
  }
  return { re: check.finite(value.re, `${name}.re`), im: check.finite(value.im, `${name}.im`) };
}

/** Splits what may be a real array. The elements are left for the caller to check. */
export function splitVector(
  vector: ArrayLike<number> | { re: ArrayLike<number>; im: ArrayLike<number> },
  name: string,
): { re: ArrayLike<number>; im: ArrayLike<number> } {
  if (!("re" in check.object(vector, name))) {
    const re = check.arrayLike(vector as ArrayLike<number>, name);
    return { re, im: new Float64Array(re.length) };
  }
  const { re, im } = vector as ComplexVector;
  if (check.arrayLike(re, `${name}.re`).length === check.arrayLike(im, `${name}.im`).length) return { re, im };
  throw new RangeError(`The parts of ${name} must be of equal length, but have ${re.length} and ${im.length} elements`);
}
