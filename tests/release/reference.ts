// Exact values, from plain loops over arrays of rows. Nothing here uses the package.
// The stand-in is imported by its path, since the ranks of an MPI job run without the test task's import map.
import { assert, assertEquals, assertLessOrEqual } from "../support/assert.ts";

/** A generous bound on the rounding error of a well-conditioned result, relative to its norm. */
export const ROUNDING = { f32: 2e-5, f64: 1e-12 };

export function tabulate(rows, cols, element) {
  return Array.from({ length: rows }, (_, i) => Array.from({ length: cols }, (_, j) => element(i, j)));
}

export function transpose(a) {
  return tabulate(a[0].length, a.length, (i, j) => a[j][i]);
}

export function product(a, b) {
  return tabulate(a.length, b[0].length, (i, j) => a[i].reduce((sum, value, k) => sum + value * b[k][j], 0));
}

/** alpha·A + beta·B */
export function combine(alpha, a, beta, b) {
  return a.map((row, i) => row.map((value, j) => alpha * value + beta * b[i][j]));
}

export function norm(a) {
  return Math.sqrt(a.flat().reduce((sum, value) => sum + value * value, 0));
}

/** Elements that fall off exponentially, and are exact in f32. The matrix is not symmetric. */
export function decaying(rows, cols) {
  return tabulate(rows, cols, (i, j) => Math.fround((1.5 + Math.sin(i + 2 * j)) * Math.exp(-Math.abs(i - j) / 3)));
}

/** Returns a function that gives f(A) for a full symmetric A with these eigenvalues, or A itself if it gets no f. */
export function withSpectrum(eigenvalues) {
  const n = eigenvalues.length;
  // The eigenvectors are those of the discrete sine transform.
  const q = tabulate(n, n, (i, k) => Math.sqrt(2 / (n + 1)) * Math.sin(Math.PI * (i + 1) * (k + 1) / (n + 1)));
  return (f = (x) => x) => {
    const values = eigenvalues.map((x) => f(x));
    return tabulate(n, n, (i, j) => values.reduce((sum, value, k) => sum + value * (q[i][k] * q[j][k]), 0));
  };
}

/** Each solver of one argument, with the scalar function that it applies. All accept a positive definite matrix. */
export const FUNCTIONS = { sqrt: Math.sqrt, inverseSqrt: (x) => x ** -0.5, inverse: (x) => 1 / x, exp: Math.exp };

/** Eigenvalues from 1 to 2. */
export function definiteSpectrum(n) {
  return Array.from({ length: n }, (_, k) => 1 + k / (n - 1));
}

/** A Fock matrix with a gap round 0, alone and with an overlap, and the exact density matrices and band energy. */
export function densityProblem(n, occupied) {
  const energies = definiteSpectrum(n).map((x, k) => k < occupied ? -x : x);
  const evaluate = withSpectrum(energies);
  const projector = evaluate((energy) => energy < 0 ? 1 : 0);
  // The basis functions are the columns of B = I + N / 4, where N has ones above the diagonal.
  const basis = tabulate(n, n, (i, j) => i === j ? 1 : Number(j === i + 1) / 4);
  const inverseBasis = tabulate(n, n, (i, j) => j >= i ? (-1 / 4) ** (j - i) : 0);
  return {
    occupied,
    energy: energies.slice(0, occupied).reduce((sum, energy) => sum + energy, 0),
    orthogonal: { fock: evaluate(), density: projector, sign: evaluate(Math.sign) },
    fock: product(transpose(basis), product(evaluate(), basis)),
    overlap: product(transpose(basis), basis),
    density: product(inverseBasis, product(projector, transpose(inverseBasis))),
  };
}

/** Asserts that a Matrix is within `maxError` of the exact rows in the Frobenius norm, with rounding on top. */
export function assertClose(matrix, exact, maxError = 0) {
  assertEquals([matrix.rows, matrix.cols], [exact.length, exact[0].length]);
  assertLessOrEqual(norm(combine(1, matrix.toRows(), -1, exact)), maxError + ROUNDING[matrix.dtype] * norm(exact));
}

/** Asserts that each of the named fields is a finite number, and not negative. */
export function assertMeasures(record, ...fields) {
  for (const field of fields) {
    assert(Number.isFinite(record[field]) && record[field] >= 0, `${field} is ${record[field]}`);
  }
}

/** Asserts these fields, and allows any others. */
export function assertFields(record, expected) {
  for (const [field, value] of Object.entries(expected)) assertEquals(record[field], value, field);
}

/** Asserts what every solver documents of its history. */
export function assertHistory({ iterations, residual, history }) {
  assertEquals(history.length, iterations);
  for (const [index, step] of history.entries()) {
    assertEquals(step.iteration, index + 1);
    assertMeasures(step, "residual");
  }
  assertEquals(residual, history.at(-1).residual);
  assertLessOrEqual(residual, 0.01);
}
