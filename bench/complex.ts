/**
 * `deno run -A bench/complex.ts [PART...]`: complex products against CGEMM, and the density against `chegvd`. The
 * matrices are a water cluster's, with a random phase on each basis function.
 */
import { type Kind, loadMatrix, loadReference } from "../data/load.ts";
import { maxComplexError, prepareGemm, prepareHegvd } from "../harness/complex.ts";
import { type Contestant, loosest, race } from "../harness/measure.ts";
import type { Dense } from "../harness/openblas.ts";
import { seeded } from "../harness/random.ts";
import { ComplexMatrix, density, multiply, square } from "../src/complex/mod.ts";
import { formatNumber, printTable, requireOpenBlas, runParts } from "./report.ts";

const CLUSTER = "water300-sto-2g";
/** The largest magnitude of an element's error. */
const ERROR = 2e-6;

const blas = requireOpenBlas();

/** Dᴴ·A·D in f32, where the diagonal D holds the phases. */
async function loadWithPhases(kind: Kind): Promise<ComplexMatrix> {
  const a = (await loadMatrix(CLUSTER, kind)).astype("f64");
  const random = seeded(1);
  const angles = Array.from({ length: a.rows }, () => 2 * Math.PI * random());
  const d = ComplexMatrix.fromDiagonal({ re: angles.map(Math.cos), im: angles.map(Math.sin) }, { dtype: "f64" });
  return multiply(d, multiply(a, d), { adjointA: true, hermitian: true }).astype("f32");
}

/** Work on new copies, which have nothing cached. They and the result are disposed of, as in a loop with `using`. */
function onFreshCopies(
  matrices: ComplexMatrix[],
  work: (...copies: ComplexMatrix[]) => ComplexMatrix | Promise<ComplexMatrix>,
): Contestant {
  return () => {
    const copies = matrices.map((a) => ComplexMatrix.fromDense(a.toDense(), { rows: a.rows, cols: a.cols }));
    return async () => {
      for (const matrix of [await work(...copies), ...copies]) matrix[Symbol.dispose]();
    };
  };
}

async function products(): Promise<void> {
  const a = await loadWithPhases("density");
  const dense = a.toDense();
  const exact = prepareGemm(blas, Float64Array.from(dense))();
  const measure = (result: Dense): number => maxComplexError(result, exact);
  const { threshold, error } = await loosest((tolerance) => measure(multiply(a, a, { tolerance }).toDense()), ERROR);
  const options = { tolerance: threshold, threads: 1 };
  const times = await race({
    CGEMM: () => prepareGemm(blas, dense),
    multiply: onFreshCopies([a], (a) => multiply(a, a, options)),
    square: onFreshCopies([a], (a) => square(a, options)),
  }, 7);
  const errors = {
    CGEMM: measure(prepareGemm(blas, dense)()),
    multiply: error,
    square: measure(square(a, options).toDense()),
  };
  printTable(
    `${CLUSTER} at τ = ${threshold}, on one thread. ${blas.description}, ` +
      `CGEMM at ${formatNumber(8e-6 * a.rows ** 3 / times.CGEMM)} Gflop/s`,
    (["CGEMM", "multiply", "square"] as const).map((method) => {
      return { method, ms: times[method], speedup: times.CGEMM / times[method], error: errors[method] };
    }),
  );
}

async function densities(): Promise<void> {
  const { occupied } = loadReference(CLUSTER);
  const fock = await loadWithPhases("fock");
  const overlap = await loadWithPhases("overlap");
  const exact = prepareHegvd(blas, fock.astype("f64").toDense(), overlap.astype("f64").toDense(), occupied)();
  const purify = async (fock: ComplexMatrix, overlap: ComplexMatrix, tolerance: number): Promise<ComplexMatrix> => {
    return (await density(fock, { overlap, occupied, tolerance, method: "iterative", threads: 1 })).matrix;
  };
  const { threshold, error } = await loosest(async (tolerance) => {
    using p = await purify(fock, overlap, tolerance);
    return maxComplexError(p.toDense(), exact);
  }, ERROR);

  let diagonalised: Dense = exact;
  const times = await race({
    lapack() {
      const work = prepareHegvd(blas, fock.toDense(), overlap.toDense(), occupied);
      return () => diagonalised = work();
    },
    density: onFreshCopies([fock, overlap], (fock, overlap) => purify(fock, overlap, threshold)),
  }, 3);
  printTable(`${CLUSTER} on one thread. ${blas.description}`, [
    { method: "chegvd and cherk", ms: times.lapack, speedup: 1, error: maxComplexError(diagonalised, exact) },
    { method: `density, τ = ${threshold}`, ms: times.density, speedup: times.lapack / times.density, error },
  ]);
}

await runParts({ multiply: products, density: densities });
