/**
 * `deno run -A bench/loop.ts [--weights] [--rounds=N] [SYSTEM...]`: a whole self-consistent loop, with default options,
 * against `dsygvd` and `dsyrk`. Both sides take and give dense arrays in f64, and use all cores.
 */
import { parseArgs } from "node:util";
import { hasMatrix } from "../data/load.ts";
import { loadSystem } from "../data/systems.ts";
import { ChargeLoop, type Outcome, type Solver } from "../harness/charge_loop.ts";
import { diagonalisation } from "../harness/lapack.ts";
import { maxError, median } from "../harness/measure.ts";
import { density, type DensitySolution, Matrix } from "../mod.ts";
import { describePeer, printMachine, printTable, requireOpenBlas, type Row } from "./report.ts";

const SYSTEMS = ["water300-sto-2g", "villin-xtb", "alkane-xtb", "water100-6-31gss", "silicon-xtb"];

const { values: flags, positionals } = parseArgs({
  options: { weights: { type: "boolean" }, rounds: { type: "string", default: "3" } },
  allowPositionals: true,
});
const blas = requireOpenBlas();
blas.useThreads(navigator.hardwareConcurrency);

/** As a user would write it. `methods` gets the one that ran in each cycle. */
function makeSolver(loop: ChargeLoop, methods: string[]): Solver {
  const { occupied, fock: shape } = loop.system;
  let overlap: Matrix | undefined;
  let previous: DensitySolution | undefined;
  return (elements) => async () => {
    overlap ??= Matrix.fromDense(loop.overlap, shape);
    using fock = Matrix.fromDense(elements, shape);
    previous = await density(fock, { overlap, occupied, previous, weights: flags.weights ? overlap : undefined });
    methods.push(previous.method);
    using matrix = previous.matrix;
    return matrix.toDense() as Float64Array;
  };
}

async function measure(system: string): Promise<Row> {
  const loop = new ChargeLoop(await loadSystem(system));
  const lapack: Solver = (fock) =>
    diagonalisation(blas, fock, loop.overlap, loop.system.occupied) as () => Float64Array;
  const reference = loop.findPopulations(await lapack(loop.fock)());
  const total = ({ times }: Outcome): number => times.reduce((sum, time) => sum + time) / 1000;
  const rounds: Row[] = [];
  for (let round = 0; round < Number(flags.rounds); round++) {
    const methods: string[] = [];
    const peer = await loop.converge(lapack, reference, round);
    const own = await loop.converge(makeSolver(loop, methods), reference, round);
    const weigh = (p: Float64Array): Float64Array => flags.weights ? p.map((x, e) => x * loop.overlap[e]) : p;
    console.log(system, own.times.map((time, cycle) => `${methods[cycle]} ${Math.round(time)}`).join(", "), "ms");
    rounds.push({
      system,
      "cycles, LAPACK's": `${own.times.length}, ${peer.times.length}`,
      "LAPACK, s": total(peer),
      "times as fast": total(peer) / total(own),
      "last error": maxError(weigh(own.density), weigh(await lapack(own.fock)())),
    });
  }
  const speed = median(rounds.map((row) => row["times as fast"] as number));
  return rounds.find((row) => row["times as fast"] === speed)!;
}

printMachine();
const rows: Row[] = [];
for (const system of positionals.length > 0 ? positionals : SYSTEMS.filter((name) => hasMatrix(name, "fock"))) {
  rows.push(await measure(system));
}
printTable(`The solver's time in the whole loop, in the median round. ${await describePeer(blas)}`, rows);
