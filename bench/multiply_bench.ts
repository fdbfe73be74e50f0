/** `deno task bench`: squares of the largest water clusters here, beside OpenBLAS if it is installed. */
import { kernels, Matrix, multiply, square } from "../mod.ts";
import { maxError, race } from "../harness/measure.ts";
import { loadOpenBlas } from "../harness/openblas.ts";
import { formatNumber } from "./report.ts";
import { loadMatrix, series } from "../data/load.ts";

const blas = loadOpenBlas();
console.log(blas?.description ?? "OpenBLAS is missing, so SpAMM runs alone.");

for (const [basis, tolerance] of [["sto-2g", 1e-7], ["6-31gss", 2e-8]] as const) {
  const name = series(basis).at(-1)!;
  const p = await loadMatrix(name);
  const n = p.rows;
  const dense = p.toDense();
  const group = `${name}, n = ${n}, τ = ${tolerance}, one thread`;
  const options = { tolerance, threads: 1 };
  const exact = square(p.astype("f64")).toDense();
  console.log(`${group}: max error ${formatNumber(maxError(multiply(p, p, options).toDense(), exact))}`);

  const onFreshMatrix = (work: (a: Matrix) => unknown) => (timer: Deno.BenchContext): void => {
    const a = Matrix.fromDense(dense, p);
    timer.start();
    work(a);
    timer.end();
  };
  for (const [rank, kernel] of kernels().entries()) {
    const work = (a: Matrix) => multiply(a, a, { ...options, kernel });
    Deno.bench(`multiply, ${kernel}`, { group, baseline: rank === 0 }, onFreshMatrix(work));
  }
  Deno.bench("square", { group }, onFreshMatrix((a) => square(a, options)));

  if (!blas) continue;
  const output = dense.slice();
  const sgemm = () => void blas.gemm(n, n, n, dense, dense, output);
  const { ms } = await race({ ms: () => sgemm }, 1);
  console.log(
    `  SGEMM: max error ${formatNumber(maxError(output, exact))}, ${formatNumber(2e-6 * n ** 3 / ms)} Gflop/s`,
  );
  Deno.bench("OpenBLAS SGEMM", { group }, sgemm);
}
