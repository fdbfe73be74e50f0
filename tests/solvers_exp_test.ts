// exp on matrices that are badly scaled, stiff or far from normal, against closed forms.
import { assertAlmostEquals, assertLessOrEqual, assertRejects } from "@std/assert";
import { exp, iteratingComplex, Matrix } from "./support/iterative.ts";
import { distance, DTYPES, matrixFrom } from "./support/matrices.ts";
import { linspace, ROUNDING, withSpectrum } from "./support/solvers.ts";
import { applyUnits, findFault } from "./support/trials.ts";

function factorial(k) {
  return k <= 1 ? 1 : k * factorial(k - 1);
}

Deno.test("exp: every element is right in any units", async () => {
  const evaluate = withSpectrum(linspace(40, -6, 2), { dense: true });
  for (const [dtype, spread] of [["f32", 1e10], ["f64", 1e10], ["f64", 1e100]]) {
    for (const unitOf of [(i) => i < 20 ? 1 : spread, (i) => spread ** (i / 39), (i) => i === 7 ? spread : 1]) {
      const units = Array.from({ length: 40 }, (_, i) => unitOf(i));
      const inverses = units.map((unit) => 1 / unit);
      const { matrix } = await exp(applyUnits(evaluate(), units, inverses).astype(dtype));
      const error = distance(applyUnits(matrix.astype("f64"), inverses, units), evaluate(Math.exp));
      assertLessOrEqual(error, 100 * ROUNDING[dtype] * evaluate(Math.exp).norm(), `${dtype}, ${unitOf}`);
    }
  }
});

Deno.test("exp: a decay chain keeps its slow rates beside a very fast one", async () => {
  for (const dtype of DTYPES) {
    for (const fast of [1e5, 1e12, 1e30]) {
      const rates = [0.5, fast, 3, 0];
      const a = matrixFrom(4, 4, (i, j) => i === j ? -rates[j] : i === j + 1 ? rates[j] : 0);
      const { matrix, errorEstimate } = await exp(a.astype(dtype));
      // Bateman's formula.
      const exact = matrixFrom(4, 4, (i, j) => {
        const part = rates.slice(j, i + 1);
        const feed = part.slice(0, -1).reduce((product, rate) => product * rate, 1);
        const term = (own) => Math.exp(-own) / part.reduce((all, rate) => rate === own ? all : all * (rate - own), 1);
        return feed * part.reduce((sum, rate) => sum + term(rate), 0);
      });
      assertLessOrEqual(distance(matrix, exact), 30 * ROUNDING[dtype], `${dtype}, ${fast}`);
      assertLessOrEqual(errorEstimate, 300 * ROUNDING[dtype], `${dtype}, ${fast}`);
    }
  }
});

Deno.test("exp: a matrix whose square is zero is within its errorEstimate, or refused", async () => {
  for (const dtype of DTYPES) {
    for (let size = 8; size < 1e15; size *= 16) {
      for (const [u, v] of [[[1, 1], [1, -1]], [[1, 2, 3], [3, 3, -3]], [[3, 5, 7, 1], [5, -3, 1, -7]]]) {
        const a = matrixFrom(u.length, u.length, (i, j) => size * u[i] * v[j]);
        const causes = size ** 2 * ROUNDING[dtype] > 1e-8 ? [/far from normal/] : [];
        const fault = await findFault(() => exp(a.astype(dtype)), a.shift(1), causes);
        if (fault) throw new Error(`${dtype}, ${size}, ${u}: ${fault}`);
      }
    }
  }
});

Deno.test("exp: an element far below τ counts where the others amplify it", async () => {
  const n = 48;
  const speed = 14;
  const feedback = 1e-9;
  const a = matrixFrom(n, n, (i, j) => j === i + 1 ? speed : i === n - 1 && j === 0 ? feedback : 0);
  // The path from i to j may go once round the ring.
  const exact = matrixFrom(n, n, (i, j) => {
    const direct = j >= i ? speed ** (j - i) / factorial(j - i) : 0;
    return direct + feedback * speed ** (j - i + n - 1) / factorial(j - i + n);
  });
  const { matrix, errorEstimate } = await exp(a, { tolerance: 1e-7 });
  assertLessOrEqual(distance(matrix, exact), 3 * errorEstimate);
  assertLessOrEqual(errorEstimate, 1e-5 * exact.norm());
});

/** The diagonal of exp(A) for weights that are not negative, by a Taylor sum in which nothing cancels. */
function sumClosedWalks(a, nodes) {
  return nodes.map((node) => {
    let term = new Float64Array(a.rows).fill(1, node, node + 1);
    let sum = 1;
    for (let k = 1; k <= 220; k++) {
      term = a.multiplyVector(term).map((x) => x / k);
      sum += term[node];
    }
    return sum;
  });
}

Deno.test("exp: beside a clique, each diagonal element is right relative to itself", async () => {
  const n = 300;
  const nodes = Array.from({ length: 10 }, (_, k) => 33 * k);
  const grid = (i, j) => +(Math.hypot(i % 10 - j % 10, Math.floor(i / 10) - Math.floor(j / 10)) === 1);
  const graphs = { grid, path: (i, j) => +(Math.abs(i - j) === 1), directed: (i, j) => grid(i, j) / (i < j ? 1 : 8) };
  for (const [dtype, size] of [["f32", 14], ["f32", 50], ["f64", 20], ["f64", 100]]) {
    for (const [name, weight] of Object.entries(graphs)) {
      const a = matrixFrom(n, n, (i, j) => i !== j && Math.max(i, j) < size ? 1 : weight(i, j));
      const diagonals = [(await exp(a.astype(dtype))).matrix.diagonal()];
      if (name === "grid") {
        // A phase of iᵏ for each row leaves the diagonal as it is.
        const part = (phases) => matrixFrom(n, n, (i, j) => a.get(i, j) * phases[(n + i - j) % 4], dtype);
        const turned = new iteratingComplex.ComplexMatrix(part([1, 0, -1, 0]), part([0, 1, 0, -1]));
        diagonals.push((await iteratingComplex.exp(turned)).matrix.re.diagonal());
      }
      for (const [k, exact] of sumClosedWalks(a, nodes).entries()) {
        for (const diagonal of diagonals) {
          const what = `${dtype}, ${name} with a clique of ${size}, node ${nodes[k]}`;
          assertAlmostEquals(diagonal[nodes[k]] / exact, 1, 20 * size * ROUNDING[dtype], what);
        }
      }
    }
  }
});

Deno.test("exp: results at the ends of the range", async () => {
  const rotation = (shift) => Matrix.fromRows([[shift, -1], [1, shift]], { dtype: "f64" });
  for (const shift of [-700, 709]) {
    assertAlmostEquals((await exp(rotation(shift))).matrix.get(1, 0) / Math.exp(shift), Math.sin(1), 1e-12);
  }
  await assertRejects(() => exp(rotation(712)), RangeError, "overflows f64");
  assertLessOrEqual((await exp(withSpectrum(linspace(20, -1e20, -1e19))())).matrix.norm(), 0);
});

Deno.test("exp: the diagonal of a row that has decayed keeps its digits beside one that has not", async () => {
  const rates = linspace(12, 0, 60);
  for (const dtype of DTYPES) {
    const chain = matrixFrom(12, 12, (i, j) => i === j ? -rates[i] : i === j + 1 ? rates[j] : 0, dtype);
    const { matrix } = await exp(chain);
    for (const [i, element] of matrix.diagonal().entries()) {
      assertAlmostEquals(element / Math.exp(chain.get(i, i)), 1, 1000 * ROUNDING[dtype], `${dtype}, row ${i}`);
    }
  }
});
