/**
 * `deno run -A bench/cores.ts [SYSTEM...]`: what all cores gain over one, for `density` and for SGEMM. The serial share
 * is Amdahl's, with SGEMM's gain in place of the number of cores.
 */
import { loadSystem } from "../data/systems.ts";
import { afterPause, type Contestant, race } from "../harness/measure.ts";
import { density, type DType } from "../mod.ts";
import { printMachine, printTable, requireOpenBlas, type Row } from "./report.ts";

const TOLERANCES: [DType, number][] = [["f32", 1e-7], ["f64", 1e-10]];
const ROUNDS = 15;

const cores = navigator.hardwareConcurrency;
const blas = requireOpenBlas();

async function measure(system: string, dtype: DType, tolerance: number): Promise<Row> {
  const { fock, overlap, occupied } = await loadSystem(system, "f32");
  const [matrices, n] = [[fock, overlap], fock.rows];
  const [a, c] = matrices.map((matrix) => matrix.toDense());
  const solve = (threads: number): Contestant => () => {
    const [fock, overlap] = matrices.map((matrix) => matrix.astype(dtype));
    return async () => {
      const { matrix } = await density(fock, { overlap, occupied, tolerance, threads, method: "sp2" });
      for (const done of [matrix, fock, overlap]) done[Symbol.dispose]();
    };
  };
  const gemm = (threads: number): Contestant => () => {
    blas.useThreads(threads);
    return () => blas.gemm(n, n, n, a, a, c);
  };
  const [one, all] = [1, cores].map(solve).map(afterPause);
  const times = await race({ one, all, gemmOne: gemm(1), gemmAll: gemm(cores) }, ROUNDS);
  const [gain, gemmGain] = [times.one / times.all, times.gemmOne / times.gemmAll];
  return {
    system,
    dtype,
    τ: tolerance,
    "one thread, ms": times.one,
    gain,
    "SGEMM's gain": gemmGain,
    "SGEMM, Gflop/s": 2e-6 * n ** 3 / times.gemmAll,
    "serial, %": 100 * (gemmGain / gain - 1) / (gemmGain - 1),
  };
}

printMachine();
const rows: Row[] = [];
for (const system of Deno.args.length > 0 ? Deno.args : ["water300-sto-2g"]) {
  for (const [dtype, tolerance] of TOLERANCES) rows.push(await measure(system, dtype, tolerance));
}
printTable(`On ${cores} cores. ${blas.description}`, rows);
