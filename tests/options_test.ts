import { assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import * as spamm from "../mod.ts";
import * as complex from "../src/complex/mod.ts";
import * as paper from "../src/paper/mod.ts";
import * as plot from "../src/plot/mod.ts";
import { inTemporaryFolder } from "./support/peers.ts";

const { Matrix } = spamm;
const a = Matrix.fromRows([[2, 1], [1, 2]]);
const entries = { i: [0], j: [1], values: [3] };
const line = [{ x: [1, 2], y: [3, 4] }];
const figure = plot.plotLines(line);

/** Families of calls, each with one object of options that all of them must take in silence. */
const FAMILIES = [
  [{ maxError: 1e-3, threads: 1, symmetric: true, signal: new AbortController().signal, onProgress() {} }, {
    multiply: (options) => spamm.multiply(a, a, options),
    multiplyAsync: (options) => spamm.multiplyAsync(a, a, options),
    estimate: (options) => spamm.estimate(a, a, options),
    square: (options) => spamm.square(a, options),
  }],
  [{ rows: 2, cols: 2, dtype: "f64", seed: 1 }, {
    fromDense: (options) => Matrix.fromDense(new Float32Array(4), options),
    fromRows: (options) => Matrix.fromRows([[1]], options),
    fromTriplets: (options) => Matrix.fromTriplets(entries, { ...entries, ...options }),
    fromDiagonal: (options) => Matrix.fromDiagonal([1], options),
    fromPoints: (options) => Matrix.fromPoints([[0]], () => 1, { cutoff: 1, ...options }),
    zeros: (options) => Matrix.zeros(1, 1, options),
    identity: (options) => Matrix.identity(1, options),
  }],
  [{ threads: 1 }, {
    add: (options) => a.add(a, { alpha: 2, beta: 3, ...options }),
    slice: (options) => a.slice({ rows: [0, 1], ...options }),
    truncate: (options) => a.truncate({ maxError: 1, ...options }),
    orderByCurve: (options) => spamm.orderByCurve([[0, 0]], { curve: "morton", ...options }),
    panels: (options) => plot.panels([figure], { columns: 1, ...options }),
  }],
  [{ occupied: 1, overlap: a, chemicalPotential: 0, maxError: 1e-3, maxIterations: 50 }, {
    density: (options) => spamm.density(Matrix.fromDiagonal([-1, 1]), options),
    fermi: (options) => spamm.fermi({ temperature: 1, ...options }),
    inverse: (options) => spamm.inverse(a, options),
    inverseCholesky: (options) => spamm.inverseCholesky(a, options),
    inverseSqrt: (options) => spamm.inverseSqrt(a, options),
    sqrt: (options) => spamm.sqrt(a, options),
    solve: (options) => spamm.solve(a, [1, 2], options),
  }],
  [{ occupied: 1, temperature: 1, tolerance: 1e-8 }, {
    chebyshev: (options) => spamm.chebyshev(a, Math.exp, { overlap: a, ...options }),
    sign: (options) => spamm.sign(a, options),
    exp: (options) => spamm.exp(a, options),
    spectralBounds: (options) => spamm.spectralBounds(a, options),
  }],
  [{ layout: "array", field: "real" }, {
    writeMatrix: (options) => inTemporaryFolder((folder) => spamm.writeMatrix(`${folder}/a.mtx`, a, options)),
    readMatrix: (options) => spamm.readMatrix(new TextEncoder().encode("1,2\n3,4\n"), options),
  }],
  [{ decimal: ".", threads: 1 }, {
    readVector: (options) => spamm.readVector(new TextEncoder().encode("1\n3\n"), options),
  }],
  [{ seed: 2, dtype: "f64", rate: 1, power: 2, gap: 1 }, {
    exponentialDecay: (options) => spamm.exponentialDecay(4, options),
    algebraicDecay: (options) => spamm.algebraicDecay(4, options),
    tightBinding: (options) => spamm.tightBinding(4, options),
  }],
  [{ title: "A", width: 300, height: 200, bands: [0.1, 1], threshold: 0.1, tolerance: 0.1, x: { label: "x" } }, {
    plotDecay: (options) => plot.plotDecay(a, options),
    plotQuadtree: (options) => plot.plotQuadtree(a, options),
    plotProductSpace: (options) => plot.plotProductSpace(a, a, options),
    plotField: (options) => plot.plotField([[0, 0]], [1], options),
    plotLines: (options) => plot.plotLines(line, options),
    plotError: (options) => plot.plotError([{ tolerance: 1, error: 1 }], options),
    plotTime: (options) => plot.plotTime([{ n: 1, seconds: 1 }], options),
    plotConvergence: (options) => plot.plotConvergence([{ iteration: 1, residual: 1 }], options),
  }],
  [{ scale: 1 }, {
    "a figure": (options) => inTemporaryFolder((folder) => figure.save(`${folder}/a.svg`, options)),
  }],
];
if (paper.paperKernels().length > 0) {
  FAMILIES.push([{ tolerance: 1e-3, numeric: "16x16" }, {
    paperMultiply: (options) => paper.paperMultiply(a, a, options),
    symbolicMultiply: (options) => paper.symbolicMultiply(a, a, options),
  }]);
}

const assertRefused = (call, text) => assertRejects(() => Promise.try(call), TypeError, text);

Deno.test("every call refuses an unknown option, and takes those of its family", async () => {
  for (const [shared, calls] of FAMILIES) {
    for (const [name, call] of Object.entries(calls)) {
      await call({ ...shared, unset: undefined });
      await assertRefused(() => call({ ...shared, bogus: 1 }), `${name} has no option "bogus"`);
    }
  }
});

Deno.test("the error names the nearest option, if one is near", () => {
  const nearest = {
    transA: "transposeA",
    trans_b: "transposeB",
    max_error: "maxError",
    MAXERR: "maxError",
    tol: "tolerance",
    tolerence: "tolerance",
    num_threads: "threads",
    aplha: "alpha",
    C: "c",
    verbose: undefined,
    constructor: undefined,
    "": undefined,
  };
  for (const [name, expected] of Object.entries(nearest)) {
    const { message } = assertThrows(() => spamm.multiply(a, a, { [name]: 100 }), TypeError);
    assertEquals(message.match(/Did you mean (\w+)/)?.[1], expected, name);
    assertMatch(message, /It takes tolerance, maxError, .*transposeA/);
  }
});

Deno.test("an option of a related call is refused if ignoring it changes the result", async () => {
  const mistakes = [
    [() => spamm.square(a, { alpha: 3 }), 'square has no option "alpha"'],
    [() => spamm.exp(a, { overlap: a }), 'exp has no option "overlap"'],
    [() => spamm.spectralBounds(a, { overlap: a }), 'spectralBounds has no option "overlap"'],
    [() => Matrix.fromRows([[1]], { threshold: 2 }), 'fromRows has no option "threshold"'],
    [() => spamm.writeMatrix("a.npy", a, { dtype: "f64" }), 'writeMatrix has no option "dtype"'],
    [() => plot.plotTime([{ n: 1, seconds: 1 }], { y: { lable: "t" } }), "Did you mean label?"],
  ];
  for (const [call, text] of mistakes) await assertRefused(call, text);
});

Deno.test("complex calls have options of their own", async () => {
  const z = new complex.ComplexMatrix(a, a);
  assertEquals(complex.multiply(z, z, { adjointA: true, hermitian: true }).isHermitian(), true);
  const mistakes = [
    [() => complex.multiply(z, z, { adjA: true }), "Did you mean adjointA?"],
    [() => complex.estimate(z, z, { hermitean: true }), "Did you mean hermitian?"],
    [() => complex.square(z, { max_err: 1 }), "Did you mean maxError?"],
    [() => z.add(z, { bet: 1 }), "Did you mean beta?"],
    [() => z.truncate({ maxError: 1, thresh: 1 }), "Did you mean threshold?"],
    [() => complex.ComplexMatrix.fromRows([[1]], { type: "f64" }), "Did you mean dtype?"],
  ];
  for (const [call, text] of mistakes) await assertRefused(call, text);
});
