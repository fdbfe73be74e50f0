// Seeded matrices, and plain loops to compare the product's answers with.
import { Matrix } from "../../mod.ts";

export { seeded } from "../../harness/random.ts";

export const DTYPES = ["f32", "f64"];

export function matrixFrom(rows, cols, element, dtype = "f64") {
  const data = new Float64Array(rows * cols);
  for (let i = 0; i < rows; i++) for (let j = 0; j < cols; j++) data[i * cols + j] = element(i, j);
  return Matrix.fromDense(data, { rows, cols, dtype });
}

/** Small integers, whose products are exact, with whole tiles and single elements missing. */
export function integerMatrix(random, rows, cols, dtype) {
  const tiles = random.pick([0.3, 1, 1]);
  const elements = random.pick([0.02, 0.5, 1]);
  const present = new Map();
  return matrixFrom(rows, cols, (i, j) => {
    const tile = (i >> 4) * cols + (j >> 4);
    if (!present.has(tile)) present.set(tile, random() < tiles);
    return present.get(tile) && random() < elements ? random.integer(-4, 4) : 0;
  }, dtype);
}

export function decayingMatrix(random, n, rate, dtype = "f64") {
  return matrixFrom(n, n, (i, j) => (2 * random() - 1) * Math.exp(-rate * Math.abs(i - j)), dtype);
}

/** a·b in double precision, row-major. */
export function plainProduct(a, b) {
  const x = a.toDense();
  const y = b.toDense();
  const { rows, cols: inner } = a;
  const { cols } = b;
  const product = new Float64Array(rows * cols);
  for (let i = 0; i < rows; i++) {
    for (let k = 0; k < inner; k++) {
      const factor = x[i * inner + k];
      if (factor !== 0) { for (let j = 0; j < cols; j++) product[i * cols + j] += factor * y[k * cols + j]; }
    }
  }
  return product;
}

export function largestDifference(x, y) {
  if (x.length !== y.length) throw new RangeError(`Lengths ${x.length} and ${y.length} differ`);
  let largest = 0;
  for (let e = 0; e < x.length; e++) largest = Math.max(largest, Math.abs(x[e] - y[e]));
  return largest;
}

/** The Frobenius norm of the difference of two matrices, in f64. */
export function distance(a, b) {
  return a.astype("f64").add(b.astype("f64"), { beta: -1 }).norm();
}
