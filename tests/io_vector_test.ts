import { assertEquals, assertRejects } from "@std/assert";
import { join } from "node:path";
import { readMatrix, readVector, writeVector } from "../mod.ts";
import { encode, npy, npz, python } from "./support/io.ts";
import { filesIn, hasPython, inTemporaryFolder, testWith } from "./support/peers.ts";

const withNumpy = testWith.bind(null, "SciPy", hasPython("numpy", "scipy"));
const VALUES = [1.5, 0, -2.25];

Deno.test("a vector comes back bit for bit", () =>
  inTemporaryFolder(async (folder) => {
    const long = Array.from({ length: 20_000 }, (_, i) => Math.sin(i) * 10 ** (i % 600 - 300));
    for (const name of ["x.npy", "x.npy.gz", "x.csv", "x.tsv", "x.txt.gz", "x.dat"]) {
      for (const values of [[7], [0, 1, 2], [1.234, 5e-324, Number.MAX_VALUE], Float32Array.of(0.1), long]) {
        await writeVector(join(folder, name), values);
        assertEquals(await readVector(join(folder, name)), Float64Array.from(values));
      }
    }
    await assertRejects(() => readMatrix(join(folder, "x.npy")), RangeError, "use readVector");
    await writeVector(join(folder, "x.npy"), []);
    assertEquals((await readVector(join(folder, "x.npy"))).length, 0);
  }));

withNumpy("NumPy and we read each other's vectors", () =>
  inTemporaryFolder(async (folder) => {
    for (const name of ["ours.npy", "ours.txt"]) await writeVector(join(folder, name), VALUES);
    await python(
      folder,
      `
x = np.array([1.5, 0, -2.25])
assert np.array_equal(np.load("ours.npy"), x) and np.array_equal(np.loadtxt("ours.txt"), x)
np.save("half.npy", x.astype(">f2"))
np.save("column.npy", x[:, None])
np.savetxt("column.txt", x, header="x")
np.savetxt("row.csv", x[None], delimiter=",")
scipy.io.mmwrite("dense.mtx", x[:, None])
scipy.io.mmwrite("sparse.mtx", sparse.coo_matrix(x))
`,
    );
    assertEquals(filesIn(folder).length, 8);
    for (const name of filesIn(folder)) assertEquals([...await readVector(join(folder, name))], VALUES, name);
  }));

Deno.test("a vector's text may have names, labels and decimal commas", async () => {
  const texts = [
    ",0\n0,1.5\n1,0.0\n2,-2.25\n",
    '"","x"\n"1",1.5\n"2",0\n"3",-2.25\n',
    "atom;charge\nO;1,5\nH;0\nH;-2,25\n",
    "x y z\n1.5 0 -2.25\n",
  ];
  for (const text of texts) assertEquals([...await readVector(encode(text))], VALUES, text);
  assertEquals([...await readVector(encode("1,5\n0\n-2,25\n"), { decimal: "," })], VALUES);
});

Deno.test("what is no vector is refused", async () => {
  const faults = [
    ["1 2\n3 4\n", RangeError, "readMatrix"],
    ["1,5\n2,5\n", RangeError, "option decimal"],
    ["1.5\nnan\n", RangeError, "line 2"],
    ['x\n1.5\n""\n2.5\n', SyntaxError, "line 3"],
    ["1.5\n-\n2.5\n", SyntaxError, "line 2"],
    [npy("<f8", [2, 2], new Float64Array(4)), RangeError, "(2, 2)"],
    [npy("<f8", [2], Float64Array.of(1, NaN)), RangeError, "element 1"],
    [npy("<f8", [3], new Float64Array(2)), RangeError, "truncated"],
    [await npz({ x: npy("<f8", [1], new Float64Array(1)) }), TypeError, "archive"],
  ];
  for (const [content, Type, part] of faults) await assertRejects(() => readVector(encode(content)), Type, part);
});

Deno.test("a vector that cannot be written leaves no file", () =>
  inTemporaryFolder(async (folder) => {
    await assertRejects(() => writeVector(join(folder, "x.npy"), [1, NaN]), RangeError, "values[1]");
    await assertRejects(() => writeVector(join(folder, "x.npy"), [[1]]), TypeError, "values[0]");
    await assertRejects(() => writeVector(join(folder, "x.mtx"), [1]), RangeError, ".npy");
    await assertRejects(() => writeVector(join(folder, "x.txt"), []), RangeError, "empty");
    assertEquals(filesIn(folder), []);
  }));
