// Reading and writing files.
import { assertEquals, assertRejects } from "@std/assert";
import { fileURLToPath, pathToFileURL } from "node:url";
import { Matrix, readAtoms, readMatrix, readVector, writeMatrix } from "@spamm/spamm";
import * as complex from "@spamm/spamm/complex";
import { filesIn, inTemporaryFolder } from "../support/peers.ts";
import { assertFields } from "./reference.ts";
import { FOLDER, MPI_SAMPLES, SAMPLES } from "./samples.ts";
import * as second from "./samples_2.ts";

const encode = (text) => new TextEncoder().encode(text);

Deno.test("release: every file that it wrote opens whole, from a path, a URL and bytes", async () => {
  const samples = [...SAMPLES, ...MPI_SAMPLES];
  assertEquals(filesIn(FOLDER), samples.map(({ name }) => name).sort());
  for (const { name, rows, readsAs } of samples) {
    const url = new URL(name, FOLDER);
    for (const source of [fileURLToPath(url), url, await Deno.readFile(url)]) {
      const matrix = await readMatrix(source);
      assertEquals([matrix.dtype, matrix.toRows()], [readsAs, rows], name);
    }
  }
});

Deno.test("release: so do the complex matrices and the vectors of format version 2", async () => {
  const { FOLDER, MATRICES, VECTORS } = second;
  assertEquals(filesIn(FOLDER), [...MATRICES, ...VECTORS].map(({ name }) => name).sort());
  for (const { name, dtype, re, im } of MATRICES) {
    const matrix = await complex.readMatrix(new URL(name, FOLDER), { dtype });
    assertEquals([matrix.re.toRows(), matrix.im.toRows()], [re, im], name);
  }
  for (const { name, values } of VECTORS) assertEquals([...await readVector(new URL(name, FOLDER))], values, name);
});

Deno.test("release: every format and option of writeMatrix", () =>
  inTemporaryFolder(async (folder) => {
    for (const { name, dtype, options, rows, readsAs } of SAMPLES) {
      const path = `${folder}/${name}`;
      await writeMatrix(path, Matrix.fromRows(rows, { dtype }), options);
      const matrix = await readMatrix(path);
      assertEquals([matrix.dtype, matrix.toRows()], [readsAs, rows], name);
      if (options.field) {
        const [banner] = (await Deno.readTextFile(path)).split("\n");
        assertEquals(banner, `%%MatrixMarket matrix ${options.layout} ${options.field} ${options.symmetry}`);
      }
    }

    const url = pathToFileURL(`${folder}/kept.npy`);
    await writeMatrix(url, Matrix.identity(1));
    const signal = AbortSignal.abort(new Error("enough"));
    await assertRejects(() => writeMatrix(url, Matrix.identity(2), { signal }), Error, "enough");
    assertEquals((await readMatrix(url)).toRows(), [[1]]);
  }));

Deno.test("release: every option of readMatrix", async () => {
  const table = encode("1,234\t2,500\n");
  assertEquals((await readMatrix(table, { decimal: ",", name: "table.tsv" })).toRows(), [[1.234, 2.5]]);
  const thousands = await readMatrix(table, { decimal: ".", dtype: "f32" });
  assertEquals([thousands.dtype, thousands.toRows()], ["f32", [[1234, 2500]]]);

  const archive = new URL("f32-array.npz", FOLDER);
  assertFields(await readMatrix(archive, { name: "arr_0", dtype: "f64" }), { rows: 19, cols: 18, dtype: "f64" });
  await assertRejects(() => readMatrix(archive, { name: "absent" }), Error);
});

Deno.test("release: readAtoms", () =>
  inTemporaryFolder(async (folder) => {
    const path = `${folder}/molecule.xyz`;
    const bytes = encode("2\nhydrogen chloride\nH 0 0 0\nCL 0 0.5 1.27\n");
    await Deno.writeFile(path, bytes);
    for (const source of [path, pathToFileURL(path), bytes]) {
      const atoms = await readAtoms(source);
      assertEquals(atoms.map(({ element, position }) => [element, position]), [["H", [0, 0, 0]], ["Cl", [
        0,
        0.5,
        1.27,
      ]]]);
    }
  }));
