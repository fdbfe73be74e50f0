// Problems from the hard families, each with its exact result and the error that SciPy makes in the same dtype.
import { Matrix } from "../../mod.ts";
import { FAMILIES } from "./families.ts";
import { matrixFrom, seeded } from "./matrices.ts";
import { computeReferences } from "./scipy.ts";
import { ROUNDING } from "./solvers.ts";
import { drawMagnitude, listSeeds } from "./trials.ts";

/** What `chebyshev` is given. The script has it too. */
export const smoothStep = (x) => 1 / (1 + Math.exp(20 * (x - 0.3)));

/** `least` is the magnitude of the eigenvalue nearest to 0, over the largest. */
const SCRIPT = `
FUNCTIONS = dict(
    sqrt=lambda x: np.sqrt(np.maximum(x, 0)), inverseSqrt=lambda x: x ** -0.5, sign=np.sign, exp=np.exp,
    chebyshev=lambda x: 1 / (1 + np.exp(20 * (x - 0.3))))

def reference(name, family, dtype, a, b):
    given = a.astype(dict(f32=np.float32, f64=np.float64)[dtype])
    values, vectors = eigh(a, family == "graded")
    if name in FUNCTIONS:
        exact = vectors * FUNCTIONS[name](values) @ vectors.T
        w, v = la.eigh(given, driver="evd")
        peer = la.expm(given) if name == "exp" else v * FUNCTIONS[name](w) @ v.T
    else:
        right = b if name == "solve" else np.eye(len(a))
        exact = inv(a) @ right
        peer = la.lu_solve(la.lu_factor(given), right.astype(given.dtype))
    least = np.abs(values).min() / np.abs(values).max()
    return dict(exact=exact, peerError=np.sqrt(((peer - exact) ** 2).sum()), least=least)
`;

/** A shift would hide a grading, so a graded matrix has a principal submatrix negated instead. */
function makeIndefinite(random, a, family) {
  if (family !== "graded") return a.shift(-a.trace() / a.rows * drawMagnitude(random, 0.01, 0.9));
  const signs = Array.from({ length: a.rows }, () => random.pick([-1, 1]));
  return matrixFrom(a.rows, a.rows, (i, j) => (signs[i] < 0 && signs[j] < 0 ? -1 : 1) * a.get(i, j));
}

/** Draws so many problems for the solver of this name, from each family in turn. */
export async function drawContests(name, count) {
  const contests = listSeeds(count).map((seed) => {
    const random = seeded(seed);
    const family = Object.keys(FAMILIES)[seed % 3];
    const dtype = seed % 2 ? "f32" : "f64";
    const n = random.pick([6, 24, 50]);
    // Units cost no digits, so a graded matrix may span more than the dtype's precision.
    const limit = family === "graded" ? ROUNDING[dtype] ** -1.5 : 1e-4 / ROUNDING[dtype];
    let a = FAMILIES[family](random, n, drawMagnitude(random, 10, limit));
    const isIndefinite = name === "sign" || (!/sqrt/i.test(name) && random() < 0.5);
    if (isIndefinite) a = makeIndefinite(random, a, family);
    if (name === "exp") a = a.scale(random.pick([isIndefinite ? 2 : -300, -20, 20]) / a.norm());
    const b = Array.from({ length: n }, () => Math.fround(random() - 0.5));
    return { what: `${name}, seed ${seed}, ${family}, ${dtype}, n ${n}`, random, family, dtype, a: a.astype(dtype), b };
  });
  const references = await computeReferences(
    SCRIPT,
    contests.map(({ family, dtype, a, b }) => ({ name, family, dtype, a, b })),
  );
  return contests.map((contest, k) => {
    const { exact, peerError, least } = references[k];
    return {
      ...contest,
      exact: exact instanceof Matrix ? exact : Matrix.fromRows([exact], { dtype: "f64" }),
      peerError,
      least,
    };
  });
}
