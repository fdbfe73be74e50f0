// Repeated entries are summed in f64 and rounded once, however they arrive.
import { assertEquals, assertThrows } from "@std/assert";
import { Matrix, readMatrix } from "../mod.ts";
import { encode, npy, npz } from "./support/io.ts";
import { seeded } from "./support/matrices.ts";

const N = 70;
const dtype = "f32";

/** Each builds an N×N matrix of f32 from a list of [i, j, value]. */
const BUILDERS = {
  fromTriplets(entries) {
    const [i, j, values] = [0, 1, 2].map((field) => entries.map((entry) => entry[field]));
    return Matrix.fromTriplets({ i, j, values }, { rows: N, cols: N, dtype });
  },
  "Matrix Market"(entries) {
    const body = entries.map(([i, j, value]) => `${i + 1} ${j + 1} ${value}\n`).join("");
    const text = `%%MatrixMarket matrix coordinate real general\n${N} ${N} ${entries.length}\n${body}`;
    return readMatrix(encode(text), { dtype });
  },
  async "SciPy's COO"(entries) {
    const column = (field) => npy("<f8", [entries.length], Float64Array.from(entries, (entry) => entry[field]));
    const header = { format: npy("|S3", [], encode("coo")), shape: npy("<i4", [2], Int32Array.of(N, N)) };
    return readMatrix(await npz({ ...header, row: column(0), col: column(1), data: column(2) }), { dtype });
  },
};

for (const [name, build] of Object.entries(BUILDERS)) {
  Deno.test(`${name}: repeated entries are rounded once`, async () => {
    const random = seeded(3);
    // The first rows have many repeats, and the others few or none.
    const entries = Array.from({ length: 4000 }, (_, e) => {
      const i = e < 100 ? random.integer(0, N - 2) : random.integer(0, 3);
      return [i, random.integer(0, N - 1), (random() - 0.5) * 10 ** random.integer(-4, 4)];
    });
    const cancelling = [[1e8, 1, -1e8], [1e39, -1e39, 2], [3e38, 3e38, -3e38], [0.1, -0.1, 1e-12], [1 + 1e-10, -1]];
    entries.push(...cancelling.flatMap((values, k) => values.map((value) => [N - 1, 16 * k, value])));
    const sums = Array.from({ length: N }, () => new Array(N).fill(0));
    for (const [i, j, value] of entries) sums[i][j] += value;
    assertEquals((await build(entries)).toRows(), sums.map((row) => row.map(Math.fround)));
  });
}

Deno.test("a sum that is too large for f32 is refused", () => {
  assertThrows(() => BUILDERS.fromTriplets([[0, 0, 3e38], [0, 0, 3e38]]), RangeError, "overflows f32");
});
