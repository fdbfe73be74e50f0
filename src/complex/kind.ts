/** Complex matrices as a kind, for the solvers and the command line. */
import type { Matrix } from "../matrix.ts";
import { checkVector } from "../matrix_checks.ts";
import { checkedExecution } from "../multiply/request.ts";
import type { Kind, ProductOptions } from "../solvers/kind.ts";
import { deinterleave, interleave, mapParts } from "../tree/complex.ts";
import { complexAlgebra } from "./algebra.ts";
import { readRealOrComplex, writeMatrix, writeVector } from "./files.ts";
import { ComplexMatrix, unwrapParts, wrapParts } from "./matrix.ts";
import { estimate, multiplyAsync } from "./multiply.ts";
import { type ComplexVector, splitVector } from "./scalar.ts";

type Given = ComplexMatrix | Matrix;

export const COMPLEX: Kind<ComplexMatrix, Given, ComplexVector> = {
  snapshot(given, name) {
    const parts = unwrapParts(given, name);
    mapParts(parts, (part) => part.beginReading());
    const edits = parts.re.edits + parts.im.edits;
    return {
      matrix: wrapParts(parts),
      edits,
      [Symbol.dispose]: () => void mapParts(parts, (part) => part.endReading()),
    };
  },
  algebra: (shape, options) => complexAlgebra(shape, { ...checkedExecution(options), signal: options.signal }),
  fromVector(given, n, name) {
    const parts = splitVector(given as ComplexVector, name);
    checkVector(parts.re, n, name);
    checkVector(parts.im, n, `${name}.im`);
    return interleave(parts, new Float64Array(2 * n));
  },
  toVector: deinterleave,
  multiply: (a, b, options) => multiplyAsync(a, b, markHermitian(a, b, options)),
  estimate: (a, b, options) => estimate(a, b, markHermitian(a, b, options)),
  readMatrix: readRealOrComplex,
  writeMatrix,
  writeVector,
};

/** The square of a Hermitian matrix takes half the work. */
function markHermitian(a: Given, b: Given, options: ProductOptions): ProductOptions & { hermitian: boolean } {
  const isPlain = !options.symmetric && !options.transposeA && !options.transposeB;
  return { ...options, hermitian: isPlain && a === b && a instanceof ComplexMatrix && a.isHermitian() };
}
