// Symmetric matrices with a known spectrum, so that every function of them is known too.
import { loadReference } from "../../data/load.ts";
import { loadSystem } from "../../data/systems.ts";
import { Matrix, multiply } from "../../mod.ts";
import { seeded } from "./matrices.ts";

/** An orthogonal matrix: `layers` rounds of rotations of neighbouring rows, or of any two if `dense`. */
function randomOrthogonal(random, n, layers, dense) {
  const q = new Float64Array(n * n);
  for (let i = 0; i < n; i++) q[i * n + i] = 1;
  for (let layer = 0; layer < layers; layer++) {
    for (let i = layer % 2; i + 1 < n; i += 2) {
      const j = dense ? (i + random.integer(1, n - 1)) % n : i + 1;
      const angle = 0.2 + random();
      const cos = Math.cos(angle);
      const sin = Math.sin(angle);
      for (let k = 0; k < n; k++) {
        const x = q[i * n + k];
        const y = q[j * n + k];
        q[i * n + k] = cos * x - sin * y;
        q[j * n + k] = sin * x + cos * y;
      }
    }
  }
  return Matrix.fromDense(q, { rows: n, cols: n });
}

export function diagonalMatrix(values, dtype = "f64") {
  const i = values.map((_, index) => index);
  return Matrix.fromTriplets({ i, j: i, values }, { rows: i.length, cols: i.length, dtype });
}

/** Makes an A with these eigenvalues. Returns a function that gives f(A) in f64, or A itself if it gets no f. */
export function withSpectrum(eigenvalues, { seed = 1, layers = 12, dense = false } = {}) {
  const random = seeded(seed);
  const q = randomOrthogonal(random, eigenvalues.length, layers, dense);
  const keyed = eigenvalues.map((value) => ({ key: random(), value }));
  const shuffled = keyed.sort((x, y) => x.key - y.key).map(({ value }) => value);
  return (f = (x) => x) => {
    return multiply(multiply(q, diagonalMatrix(shuffled.map((x) => f(x)))), q, { transposeB: true, symmetric: true });
  };
}

export function linspace(n, first, last) {
  return Array.from({ length: n }, (_, k) => first + (last - first) * k / Math.max(n - 1, 1));
}

/** A geometric sequence from 1 down to 1 / condition. */
export function geometric(n, condition) {
  return linspace(n, 0, -1).map((power) => condition ** power);
}

/** Eigenvalues from −1 to 1, with `occupied` of them below a gap round 0. */
export function gapped(n, occupied, gap) {
  return [...linspace(occupied, -gap / 2, -1), ...linspace(n - occupied, gap / 2, 1)];
}

export const ROUNDING = { f32: 2 ** -24, f64: 2 ** -53 };

/** A carried system as the arguments of `density`, for any purification, and LAPACK's band energy. */
export async function loadProblem(name, dtype = "f32") {
  const { fock, overlap, occupied } = await loadSystem(name, dtype);
  const { homo, lumo, band_energy: energy } = loadReference(name);
  return { fock, options: { overlap, occupied, chemicalPotential: (homo + lumo) / 2 }, energy };
}
