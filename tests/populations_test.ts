import { assertEquals, assertLess, assertThrows } from "@std/assert";
import { Matrix, mullikenPopulations } from "../mod.ts";
import * as complex from "../src/complex/mod.ts";
import { DTYPES, integerMatrix, largestDifference, plainProduct, seeded } from "./support/matrices.ts";

function diagonalOfProduct(a, b) {
  return plainProduct(a, b).filter((_, e) => e % (a.rows + 1) === 0);
}

Deno.test("populations are the diagonal of P·S, summed by atom", () => {
  const random = seeded(1);
  for (let trial = 0; trial < 20; trial++) {
    const n = random.pick([0, 1, 15, 16, 17, 70, 130]);
    const dtype = random.pick(DTYPES);
    const density = integerMatrix(random, n, n, dtype);
    const overlap = integerMatrix(random, n, n, dtype).symmetrize("upper");
    const expected = diagonalOfProduct(density, overlap);
    assertEquals(largestDifference(mullikenPopulations(density, { overlap }), expected), 0, `trial ${trial}`);
    assertEquals(mullikenPopulations(density), density.diagonal());

    const atoms = Array.from({ length: n }, () => random.integer(0, 9));
    const sums = new Float64Array(Math.max(-1, ...atoms) + 1);
    atoms.forEach((atom, i) => sums[atom] += expected[i]);
    assertEquals(mullikenPopulations(density, { overlap, atoms }), sums, `trial ${trial}`);
  }
});

Deno.test("complex populations are the real part of the diagonal of P·S", () => {
  const random = seeded(2);
  const [a, b, c, d] = [0, 1, 2, 3].map(() => integerMatrix(random, 40, 40, "f64"));
  const density = new complex.ComplexMatrix(a, b).hermitize("upper");
  const hermitian = new complex.ComplexMatrix(c, d).hermitize("upper");
  for (const overlap of [hermitian, hermitian.re]) {
    assertEquals(complex.mullikenPopulations(density, { overlap }), complex.multiply(density, overlap).re.diagonal());
  }
  assertEquals(complex.mullikenPopulations(density), density.re.diagonal());
  const overlap = new complex.ComplexMatrix(c, d);
  assertThrows(() => complex.mullikenPopulations(density, { overlap }), RangeError, "Hermitian");
});

Deno.test("populations take an overlap with noise, and refuse one triangle", () => {
  const density = Matrix.fromRows([[1, 2], [2, 3]], { dtype: "f64" });
  const noisy = Matrix.fromRows([[1, 0.5], [0.50001, 1]], { dtype: "f64" });
  const populations = mullikenPopulations(density, { overlap: noisy });
  assertLess(largestDifference(populations, diagonalOfProduct(density, noisy.symmetrize("average"))), 1e-14);
  const overlap = Matrix.fromRows([[1, 0.5], [0, 1]], { dtype: "f64" });
  assertThrows(() => mullikenPopulations(density, { overlap }), RangeError, "symmetrize");
});

Deno.test("populations refuse what does not fit", () => {
  const p = Matrix.identity(2);
  assertThrows(() => mullikenPopulations({ matrix: p }), TypeError, "density must be a Matrix");
  assertThrows(() => mullikenPopulations(Matrix.zeros(2, 3)), RangeError, "square");
  assertThrows(() => mullikenPopulations(p, p), TypeError, "{ overlap }");
  assertThrows(() => mullikenPopulations(p, { overlap: null }), TypeError, "overlap");
  assertThrows(() => mullikenPopulations(p, { overlap: Matrix.identity(3) }), RangeError, "2×2 like density");
  assertThrows(() => mullikenPopulations(p, { overlap: p.astype("f64") }), TypeError, "astype");
  assertThrows(() => mullikenPopulations(p, { atoms: [0] }), RangeError, "each of 2 basis functions");
  for (const atom of [-1, 0.5, NaN, 1e12]) {
    assertThrows(() => mullikenPopulations(p, { atoms: [0, atom] }), RangeError, "atoms[1]");
  }
  assertThrows(() => mullikenPopulations(p, { atoms: ["O", "H"] }), TypeError, "atoms[0]");
});
