/**
 * How fast files load: Matrix Market against SciPy on one thread, `.npy` in GB/s, and how the time grows with the file.
 * The arguments `scipy`, `npy` and `scaling` pick parts.
 */
import { join } from "node:path";
import { Matrix, readMatrix, writeMatrix } from "../mod.ts";
import { median } from "../harness/measure.ts";
import { shuffle } from "../harness/shuffle.ts";
import { loadMatrix } from "../data/load.ts";

const ROUNDS = 9;

/** SciPy times itself, so that starting Python is off the clock. Its first call only warms up. */
const MMREAD = `
import sys, time, scipy.io, scipy.io._fast_matrix_market as market
market.PARALLELISM = 1
scipy.io.mmread(sys.argv[1])
for _ in sys.stdin:
    start = time.perf_counter()
    scipy.io.mmread(sys.argv[1])
    print(1e3 * (time.perf_counter() - start), flush=True)
`;

type Timer = () => Promise<number>;

function timeReadMatrix(path: string): Timer {
  return async () => {
    const start = performance.now();
    await readMatrix(path);
    return performance.now() - start;
  };
}

function startScipy(path: string): Timer & AsyncDisposable {
  const python = Deno.env.get("PYTHON") ?? "python3";
  const child = new Deno.Command(python, { args: ["-c", MMREAD, path], stdin: "piped", stdout: "piped" }).spawn();
  const input = child.stdin.getWriter();
  const output = child.stdout.pipeThrough(new TextDecoderStream()).getReader();
  const time = async (): Promise<number> => {
    await input.write(new TextEncoder().encode("\n"));
    let line = "";
    while (!line.endsWith("\n")) {
      const { value } = await output.read();
      if (value === undefined) throw new Error("This benchmark needs Python with SciPy 1.12 or later");
      line += value;
    }
    return Number(line);
  };
  return Object.assign(time, { [Symbol.asyncDispose]: () => input.close() });
}

/** The median of each, in milliseconds. They take turns, and the first round only warms up. */
async function alternate(...timers: Timer[]): Promise<number[]> {
  const times = timers.map((): number[] => []);
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [index, timer] of timers.entries()) times[index].push(await timer());
  }
  return times.map((all) => median(all.slice(1)));
}

/** 101 elements a row, which fall by a factor of e every two steps from the diagonal. */
function banded(n: number, value = (distance: number) => (Math.random() - 0.5) * Math.exp(-distance / 2)): Matrix {
  const i = [];
  const j = [];
  const values = [];
  for (let row = 0; row < n; row++) {
    for (let col = Math.max(0, row - 50); col < Math.min(n, row + 51); col++) {
      i.push(row);
      j.push(col);
      values.push(value(Math.abs(row - col)));
    }
  }
  return Matrix.fromTriplets({ i, j, values }, { rows: n, cols: n, dtype: "f64" });
}

/** Random elements with no decay, of which the share `fill` are not zero. */
function full(n: number, Type: Float32ArrayConstructor | Float64ArrayConstructor = Float64Array, fill = 1): Matrix {
  const data = new Type(n * n).map(() => Math.random() < fill ? Math.random() - 0.5 : 0);
  return Matrix.fromDense(data, { rows: n, cols: n });
}

async function save(name: string, matrix: Matrix, options?: Parameters<typeof writeMatrix>[2]): Promise<string> {
  const path = join(folder, name);
  await writeMatrix(path, matrix, options);
  return path;
}

function megabytes(path: string): number {
  return Deno.statSync(path).size / 1e6;
}

async function againstScipy(): Promise<void> {
  const water = await loadMatrix("water200-sto-2g");
  const files = {
    "water200-sto-2g": () => save("a.mtx", water),
    "water, symmetric": () => save("a.mtx", water, { symmetry: "symmetric" }),
    "water, shuffled": () => save("a.mtx", water.permute(shuffle(water.rows, 0))),
    "water, array": () => save("a.mtx", water, { layout: "array" }),
    "band, 17 digits": () => save("a.mtx", banded(20_000)),
    "band, small integers": () => save("a.mtx", banded(20_000, (distance) => 51 - distance), { field: "integer" }),
    "no decay, 10% filled": () => save("a.mtx", full(4000, Float64Array, 0.1)),
    "no decay, 0.1% filled": () => save("a.mtx", full(10_000, Float64Array, 0.001)),
  };
  console.log("Matrix Market            MB   ours ms  SciPy ms  speed against SciPy");
  for (const [name, make] of Object.entries(files)) {
    const path = await make();
    await using peer = startScipy(path);
    const [own, theirs] = await alternate(timeReadMatrix(path), peer);
    const columns = [megabytes(path), own, theirs].map((x, index) => x.toFixed(0).padStart(index ? 10 : 5)).join("");
    console.log(`${name.padEnd(22)}${columns}  ${(theirs / own).toFixed(2)}×`);
  }
}

async function npyRate(): Promise<void> {
  for (const [n, Type] of [[5000, Float32Array], [5000, Float64Array]] as const) {
    const path = await save("a.npy", full(n, Type));
    const [time] = await alternate(timeReadMatrix(path));
    console.log(`.npy, ${n}×${n} ${Type.name}: ${(megabytes(path) / time).toFixed(2)} GB/s`);
  }
}

async function scaling(): Promise<void> {
  const pairs = {
    mtx: () => [banded(4000), banded(40_000)],
    npz: () => [banded(4000), banded(40_000)],
    csv: () => [full(632), full(2000)],
    npy: () => [full(2500), full(7906)],
  };
  for (const [extension, make] of Object.entries(pairs)) {
    const [small, large] = await Promise.all(make().map((matrix, index) => save(`${index}.${extension}`, matrix)));
    const [short, long] = await alternate(timeReadMatrix(small), timeReadMatrix(large));
    const size = megabytes(large);
    console.log(
      `.${extension}: ${(size / megabytes(small)).toFixed(1)}× the file takes ${(long / short).toFixed(1)}× the time ` +
        `(${size.toFixed(0)} MB in ${long.toFixed(0)} ms)`,
    );
  }
}

const PARTS = { scipy: againstScipy, npy: npyRate, scaling };
const folder = await Deno.makeTempDir({ prefix: "spamm-bench-" });
try {
  for (const [name, run] of Object.entries(PARTS)) {
    if (Deno.args.length === 0 || Deno.args.includes(name)) await run();
  }
} finally {
  await Deno.remove(folder, { recursive: true });
}
