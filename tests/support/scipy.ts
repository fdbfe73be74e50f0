// References from SciPy, refined in NumPy's long double, so that they can judge results in f64 too.
import { Matrix } from "../../mod.ts";
import { inTemporaryFolder, PYTHON, run, succeeds } from "./peers.ts";

/** Long double has 11 more bits than f64 on x86-64 Linux, but none on Windows or Apple silicon. */
export function hasPreciseSciPy() {
  return succeeds(PYTHON, "-c", "import numpy, scipy; assert numpy.finfo(numpy.longdouble).eps < 1e-18");
}

/** What a script may call. Each function takes and gives arrays of long double. */
const PRELUDE = `
import json, numpy as np, scipy.linalg as la
np.seterr(all="ignore")

def eigh(a, is_graded=False):
    """SciPy's eigensystem, refined by Jacobi rotations of disjoint pairs of rows. They alone keep small rows' digits."""
    n = len(a)
    q = la.eigh((a / (np.abs(a).max() or 1)).astype(float))[1].astype(np.longdouble)
    q = np.eye(n, dtype=a.dtype) if is_graded else q @ (1.5 * np.eye(n) - q.T @ q / 2)
    b = q.T @ a @ q
    for sweep in range(10 if is_graded else 2):
        for total in range(n):
            i = np.arange(n)
            j = (total - i) % n
            i, j = i[i < j], j[i < j]
            angle = np.nan_to_num(np.arctan(2 * b[i, j] / (b[i, i] - b[j, j])) / 2)
            cos, sin = np.cos(angle), np.sin(angle)
            for m in b, b.T, q:
                m[:, i], m[:, j] = cos * m[:, i] + sin * m[:, j], cos * m[:, j] - sin * m[:, i]
    return np.diag(b), q

def apply_function(f, a):
    values, vectors = eigh(a)
    return vectors * f(values) @ vectors.T

def equilibrate(a):
    """Factors for the rows and the columns, after which each has a sum of magnitudes near 1."""
    rows, cols = np.ones((2, len(a)), np.longdouble)
    for _ in range(100):
        rows = 1 / (np.abs(a) @ cols)
        cols = 1 / (rows @ np.abs(a))
    return rows[:, None], cols[None, :]

def inv(a):
    """SciPy's inverse of the equilibrated matrix, refined by Newton's method."""
    rows, cols = equilibrate(a)
    b = rows * a * cols
    x = la.inv(b.astype(float)).astype(np.longdouble)
    for _ in range(3):
        x += (np.eye(len(a)) - x @ b) @ x
    return cols.T * x * rows.T
`;

const MAIN = `
def decode(value):
    return np.array(value, float).astype(np.longdouble) if isinstance(value, list) else value

def encode(value):
    value = np.asarray(value).astype(float)
    return value.tolist() if np.isfinite(value).all() else None

with open("inputs.json") as inputs, open("outputs.json", "w") as outputs:
    results = [reference(**{key: decode(value) for key, value in each.items()}) for each in json.load(inputs)]
    json.dump([{key: encode(value) for key, value in each.items()} for each in results], outputs)
`;

function mapValues(object, f) {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, f(value)]));
}

/**
 * Calls the Python function `reference` once for each input, all in one process.
 *
 * @param script Defines `reference`, which gets an input's fields as keywords and returns a dict.
 * @param inputs Objects whose fields are matrices, numbers or strings.
 * @returns Each dict, with its square arrays as f64 matrices, and null for whatever is not finite in f64.
 */
export function computeReferences(script, inputs) {
  const encode = (value) => value instanceof Matrix ? value.toRows().map((row) => Array.from(row)) : value;
  const decode = (value) => Array.isArray(value?.[0]) ? Matrix.fromRows(value, { dtype: "f64" }) : value;
  return inTemporaryFolder(async (cwd) => {
    await Deno.writeTextFile(`${cwd}/inputs.json`, JSON.stringify(inputs.map((input) => mapValues(input, encode))));
    const env = { OPENBLAS_NUM_THREADS: "1" };
    const { code, stderr } = await run(PYTHON, ["-c", PRELUDE + script + MAIN], { cwd, env });
    if (code !== 0) throw new Error(stderr);
    return JSON.parse(await Deno.readTextFile(`${cwd}/outputs.json`)).map((output) => mapValues(output, decode));
  });
}
