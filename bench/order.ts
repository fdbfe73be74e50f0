/** How well and how fast `orderByDecay` undoes a shuffle, on every water matrix that is here and on the models. */
import { estimate, exponentialDecay, type Matrix, multiply, orderByDecay, tightBinding } from "../mod.ts";
import { race } from "./measure.ts";
import { shuffle } from "./shuffle.ts";
import { loadWater, series } from "./water.ts";

const TOLERANCES = [1e-10, 1e-7, 1e-4], TOLERANCE = 1e-7, ROUNDS = 3;

function volumeOf(a: Matrix, tolerance: number): number {
  return estimate(a, a, { tolerance }).volume;
}

async function compare(name: string, given: Matrix): Promise<void> {
  let shuffled = given, order: Uint32Array = new Uint32Array(), seed = 0;
  const { ordering } = await race({
    ordering: () => {
      shuffled = given.permute(shuffle(given.rows, seed++));
      return () => order = orderByDecay(shuffled);
    },
  }, ROUNDS);
  const found = shuffled.permute(order);
  const squaring = (a: Matrix) => () => {
    const copy = a.scale(1);
    return () => multiply(copy, copy, { tolerance: TOLERANCE, threads: 1 });
  };
  const times = await race({ given: squaring(given), found: squaring(found) }, 2 * ROUNDS + 1);

  console.log(line(name, [
    given.rows,
    shuffled.tileCount,
    ...[shuffled, given, found].map((a) => `${(100 * volumeOf(a, TOLERANCE)).toPrecision(3)}%`),
    ...TOLERANCES.map((tolerance) => (volumeOf(found, tolerance) / volumeOf(given, tolerance)).toFixed(3)),
    (times.found / times.given).toFixed(2),
    (ordering / 1000).toFixed(2),
    (1000 * ordering / shuffled.tileCount).toFixed(0),
  ]));
}

function line(name: string, cells: (string | number)[]): string {
  return name.padEnd(26) + cells.map((cell) => String(cell).padStart(10)).join("");
}

console.log(
  `Tiles are the shuffled matrix's. Then come the volumes at τ = ${TOLERANCE} in three orders, the volume in the`,
);
console.log(
  "found order over that in the given one at three τ, and the same ratio for a product's time on one thread.\n",
);
const ratios = TOLERANCES.map((tolerance) => tolerance.toExponential());
console.log(line("", ["n", "tiles", "shuffled", "given", "found", ...ratios, "time", "order (s)", "µs a tile"]));

for (const kind of ["density", "fock", "overlap"] as const) {
  for (const name of [...series("sto-2g", kind), ...series("6-31gss", kind)]) {
    await compare(`${name} ${kind}`, await loadWater(name, kind));
  }
}
for (const n of [4_000, 16_000]) await compare("exponential model", exponentialDecay(n, { rate: 2 }));
for (const n of [4_096, 32_768]) await compare("tight-binding model", tightBinding(n).hamiltonian);
