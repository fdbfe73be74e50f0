/** How well and how fast `orderByDecay` undoes a shuffle. The parts are `water` and `models`. */
import { estimate, exponentialDecay, type Matrix, multiply, orderByDecay, tightBinding } from "../mod.ts";
import { race } from "../harness/measure.ts";
import { loadOpenBlas } from "../harness/openblas.ts";
import { printTable, type Row, runParts } from "./report.ts";
import { shuffle } from "../harness/shuffle.ts";
import { loadMatrix, series } from "../data/load.ts";

const TOLERANCES = [1e-10, 1e-7, 1e-4];
const TOLERANCE = 1e-7;
const ROUNDS = 5;
const LARGEST_DENSE = 2500;
const TITLE =
  `Volumes and times of products at τ = ${TOLERANCE} on one thread. A ratio compares the order found with the order given`;
const blas = loadOpenBlas();

function estimateVolume(a: Matrix, tolerance = TOLERANCE): number {
  return estimate(a, a, { tolerance }).volume;
}

async function compare(matrix: string, given: Matrix): Promise<Row> {
  const n = given.rows;
  const peer = n <= LARGEST_DENSE ? blas : undefined;
  let shuffled = given;
  let order: Uint32Array = new Uint32Array();
  let seed = 0;
  const { ordering } = await race({
    ordering: () => {
      shuffled = given.permute(shuffle(n, seed));
      seed++;
      return () => {
        order = orderByDecay(shuffled);
      };
    },
  }, 1);

  const found = shuffled.permute(order);
  const squaring = (a: Matrix) => () => {
    const copy = a.scale(1);
    return () => multiply(copy, copy, { tolerance: TOLERANCE, threads: 1 });
  };
  const dense = () => {
    if (!peer) return () => {};
    const a = given.toDense();
    const c = a.slice();
    return () => peer.gemm(n, n, n, a, a, c);
  };
  const times = await race({ given: squaring(given), found: squaring(found), dense }, ROUNDS);

  return {
    matrix,
    "n": `${n}`,
    "shuffled tiles": `${shuffled.tileCount}`,
    "shuffled %": 100 * estimateVolume(shuffled),
    "given %": 100 * estimateVolume(given),
    "found %": 100 * estimateVolume(found),
    ...Object.fromEntries(TOLERANCES.map((tolerance) => {
      return [
        `ratio at ${tolerance.toExponential()}`,
        estimateVolume(found, tolerance) / estimateVolume(given, tolerance),
      ];
    })),
    "time ratio": times.found / times.given,
    "ordering s": ordering / 1000,
    ...peer && { "speed-up over SGEMM": times.dense / times.found, "SGEMM Gflop/s": 2e-6 * n ** 3 / times.dense },
  };
}

await runParts({
  async water() {
    console.log(blas?.description ?? "OpenBLAS is missing, so there is no comparison with SGEMM");
    for (const kind of ["density", "fock", "overlap"] as const) {
      const rows = [];
      for (const name of [...series("sto-2g", kind), ...series("6-31gss", kind)]) {
        rows.push(await compare(`${name} ${kind}`, await loadMatrix(name, kind)));
      }
      printTable(TITLE, rows);
    }
  },
  async models() {
    const rows = [];
    for (const n of [4_000, 16_000]) rows.push(await compare("exponential model", exponentialDecay(n, { rate: 2 })));
    for (const n of [4_096, 32_768]) rows.push(await compare("tight-binding model", tightBinding(n).hamiltonian));
    printTable(TITLE, rows);
  },
});
