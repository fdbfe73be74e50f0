// Seeded complex matrices, and plain loops to compare answers with.
import { ComplexMatrix } from "../../src/complex/mod.ts";
import { decayingMatrix, distance } from "./matrices.ts";

export function times(x, y) {
  return { re: x.re * y.re - x.im * y.im, im: x.re * y.im + x.im * y.re };
}

export function plus(x, y) {
  return { re: x.re + y.re, im: x.im + y.im };
}

export function decayingComplex(random, n, rate, dtype = "f64") {
  return new ComplexMatrix(decayingMatrix(random, n, rate, dtype), decayingMatrix(random, n, rate, dtype));
}

/** The Frobenius norm of the difference, in f64. */
export function complexDistance(a, b) {
  return Math.hypot(distance(a.re, b.re), distance(a.im, b.im));
}
