/**
 * How well and how fast `orderByDecay` undoes a shuffle (the parts `water`, `xtb` and `models`), and what the density
 * solver's own choice of an order costs and saves (`solver`).
 */
import { estimate, exponentialDecay, type Matrix, multiply, orderByDecay, tightBinding } from "../mod.ts";
import { race } from "../harness/measure.ts";
import { loadOpenBlas } from "../harness/openblas.ts";
import { printTable, type Row, runParts } from "./report.ts";
import { shuffle } from "../harness/shuffle.ts";
import { hasMatrix, loadMatrix, series } from "../data/load.ts";
import { unwrapMatrix } from "../src/matrix.ts";
import { chooseOrder } from "../src/order/choose.ts";

const XTB = ["alkane-xtb", "villin-xtb", "ribbon-xtb", "silicon-xtb"];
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
  }, 3);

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
    "ordering ms": ordering,
    ...peer && { "speed-up over SGEMM": times.dense / times.found, "SGEMM Gflop/s": 2e-6 * n ** 3 / times.dense },
  };
}

/** The solver orders by the Fock matrix and the overlap, but its products are as full as the density matrix. */
async function compareChoice(system: string): Promise<Row> {
  const matrices = [await loadMatrix(system, "fock"), await loadMatrix(system, "overlap")];
  const trees = matrices.map((matrix) => unwrapMatrix(matrix));
  const { choosing } = await race({ choosing: () => () => chooseOrder(trees, 1) }, ROUNDS);
  const order = chooseOrder(trees, 1);
  const row = { system, "n": `${trees[0].rows}`, "reorders": order ? "yes" : "no", "choosing ms": choosing };
  if (!order || !hasMatrix(system)) return row;
  const p = await loadMatrix(system);
  return { ...row, "ratio of the density's volumes": estimateVolume(p.permute(order)) / estimateVolume(p) };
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
  async xtb() {
    const rows = [];
    for (const name of XTB) rows.push(await compare(`${name} fock`, await loadMatrix(name, "fock")));
    printTable(TITLE, rows);
  },
  async solver() {
    const rows = [];
    for (const name of [...series("sto-2g", "fock"), ...series("6-31gss", "fock"), ...XTB]) {
      rows.push(await compareChoice(name));
    }
    printTable(`The solver's order on one thread, against the order given, at τ = ${TOLERANCE}`, rows);
  },
  async models() {
    const rows = [];
    for (const n of [4_000, 16_000]) rows.push(await compare("exponential model", exponentialDecay(n, { rate: 2 })));
    for (const n of [4_096, 32_768]) rows.push(await compare("tight-binding model", tightBinding(n).hamiltonian));
    printTable(TITLE, rows);
  },
});
