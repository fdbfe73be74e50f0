import { assertEquals, assertLessOrEqual } from "@std/assert";
import { loadMatrix } from "../data/load.ts";
import {
  chebyshev,
  exp,
  fermi,
  inverse,
  inverseSqrt,
  readMatrix,
  sign,
  sqrt,
  writeMatrix,
} from "./support/iterative.ts";
import { distance } from "./support/matrices.ts";
import { hasPython, inTemporaryFolder, PYTHON, run, testWith } from "./support/peers.ts";

/** Writes NAME.npy and FUNCTION-NAME.npy. Every input is exact in f32. */
const SCRIPT = `
import numpy as np, scipy.linalg as la, scipy.special
rng = np.random.default_rng(1)
n = 120
general = rng.standard_normal((n, n))
decaying = rng.standard_normal((n, n)) * np.exp(-0.5 * np.abs(np.subtract.outer(range(n), range(n))))
inputs = dict(fock=np.load("fock.npy"), overlap=np.load("overlap.npy"), general=general / 4 + 4 * np.eye(n),
              decaying=decaying, wigner=(general + general.T) / 8, wishart=general @ general.T / n + 0.05 * np.eye(n))
def fermi(a):
    values, vectors = la.eigh(a)
    return vectors * scipy.special.expit(-values / 0.4) @ vectors.T
def sign(a):
    values, vectors = la.eigh(a)
    return vectors * np.sign(values) @ vectors.T
for f, function, names in [
    ("sqrt", la.sqrtm, "overlap wishart"), ("inverseSqrt", lambda a: la.inv(la.sqrtm(a)), "overlap wishart"),
    ("inverse", la.inv, "overlap fock general wishart"), ("sign", sign, "fock wigner"),
    ("exp", la.expm, "fock general decaying wigner"), ("fermi", fermi, "fock wigner"),
]:
    for name in names.split():
        a = inputs[name].astype(np.float32).astype(np.float64)
        np.save(name, a)
        np.save(f"{f}-{name}", np.real(function(a)))
        print(f, name)
`;

const occupation = fermi({ chemicalPotential: 0, temperature: 0.4 });
const SOLVERS = { sqrt, inverseSqrt, inverse, sign, exp, fermi: (a, options) => chebyshev(a, occupation, options) };

testWith("SciPy", hasPython("scipy"), "each function agrees with SciPy, to the accuracy asked", () => {
  return inTemporaryFolder(async (cwd) => {
    for (const kind of ["fock", "overlap"]) {
      await writeMatrix(`${cwd}/${kind}.npy`, await loadMatrix("water030-sto-2g", kind));
    }
    const { code, stdout, stderr } = await run(PYTHON, ["-c", SCRIPT], { cwd, env: { OPENBLAS_NUM_THREADS: "1" } });
    assertEquals(code, 0, stderr);
    const cases = stdout.trim().split(/\r?\n/).map((line) => line.split(" "));
    assertEquals(cases.length, 16);

    for (const [f, name] of cases) {
      const a = await readMatrix(`${cwd}/${name}.npy`);
      const exact = await readMatrix(`${cwd}/${f}-${name}.npy`);
      const measureError = async (a, options) => distance((await SOLVERS[f](a, options)).matrix, exact);
      assertLessOrEqual(await measureError(a), 1e-12 * exact.norm(), `${f} of ${name}`);
      assertLessOrEqual(await measureError(a.astype("f32")), 2e-5 * exact.norm(), `${f} of ${name} in f32`);
      for (const maxError of [1e-2, 1e-7]) {
        assertLessOrEqual(await measureError(a, { maxError }), maxError, `${f} of ${name}`);
      }
    }
  });
});
