import { assert, assertEquals, assertRejects } from "@std/assert";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Matrix, readMatrix, writeMatrix } from "../mod.ts";
import { removePartialFiles, writeAtomically } from "../src/io/atomic.ts";
import { readShape, readTree } from "../src/io/read.ts";
import { wrapTree } from "../src/matrix.ts";
import { assertRefuses, encode, npy, ROWS } from "./support/io.ts";
import { DTYPES, integerMatrix, matrixFrom, seeded } from "./support/matrices.ts";
import { filesIn, inTemporaryFolder } from "./support/peers.ts";

const EXTENSIONS = ["npy", "npz", "mtx", "csv", "npy.gz", "npz.gz", "MM.GZ", "tsv", "dat"];
const SMALL = Matrix.fromRows(ROWS);

function testInFolder(name, action, options = {}) {
  Deno.test(name, options, () => inTemporaryFolder(action));
}

testInFolder("every format gives back what was written, at any shape", async (folder) => {
  const random = seeded(3);
  const sides = [1, 2, 15, 16, 17, 70];
  for (const extension of EXTENSIONS) {
    const shapes = [[450, 400], ...Array.from({ length: 5 }, () => [random.pick(sides), random.pick(sides)])];
    if (/np|m/i.test(extension)) shapes.push([0, 0], [0, 5], [5, 0]);
    for (const [rows, cols] of shapes) {
      const dtype = random.pick(DTYPES);
      const a = integerMatrix(random, rows, cols, dtype);
      const path = join(folder, `a.${extension}`);
      await writeMatrix(path, a);
      const b = await readMatrix(await Deno.readFile(path));
      const expected = extension.startsWith("np") ? dtype : "f64";
      assertEquals([b.rows, b.cols, b.dtype, b.tileCount], [rows, cols, expected, a.tileCount], path);
      assertEquals(b.astype(dtype).add(a, { beta: -1 }).tileCount, 0, path);
      assertEquals(await readShape(path), { rows, cols, dtype: expected });
    }
  }
});

testInFolder("a reader keeps only the tiles that it is asked for", async (folder) => {
  const element = (i, j) => 1 + (i * j) % 7;
  const keepTile = (row, col) => row > 25 && (row + 2 * col) % 3 === 0;
  const a = matrixFrom(500, 500, element);
  const part = matrixFrom(500, 500, (i, j) => keepTile(i >> 4, j >> 4) ? element(i, j) : 0);
  for (const [name, options] of [["a.npy"], ["a.npy.gz"], ["a.npz"], ["a.csv"], ["a.mtx", { symmetry: "symmetric" }]]) {
    await writeMatrix(join(folder, name), a, options);
    assertEquals(wrapTree(await readTree(join(folder, name), { keepTile })).add(part, { beta: -1 }).tileCount, 0, name);
  }
});

testInFolder("sparse formats never go through a dense array, and dense ones refuse a vast matrix", async (folder) => {
  const n = 2 ** 26;
  const a = Matrix.fromTriplets({ i: [0, n - 1], j: [n - 1, 5], values: [2, 3] }, { rows: n, cols: n });
  for (const [name, options] of [["a.mtx"], ["a.npz", { layout: "coo" }]]) {
    await writeMatrix(join(folder, name), a, options);
    assertEquals((await readMatrix(join(folder, name))).toTriplets(), a.toTriplets());
  }
  for (const name of ["a.npy", "a.csv"]) {
    await assertRejects(() => writeMatrix(join(folder, name), a), RangeError, "sparse");
  }
});

testInFolder("a source is a path, a file URL, an http URL or bytes", async (folder) => {
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async ({ url }) => {
    const bytes = await Deno.readFile(join(folder, decodeURI(new URL(url).pathname))).catch(() => null);
    return new Response(bytes, { status: bytes ? 200 : 404 });
  });
  const address = `http://127.0.0.1:${server.addr.port}`;
  for (const extension of EXTENSIONS) {
    const name = `größe 1.${extension}`;
    const url = pathToFileURL(join(folder, name));
    await writeMatrix(url, SMALL);
    const unaligned = Uint8Array.of(0, ...await Deno.readFile(url)).subarray(1);
    for (const source of [join(folder, name), url, url.href, `${address}/${name}`, new URL(name, address), unaligned]) {
      assertEquals((await readMatrix(source)).toRows(), ROWS, name);
    }
  }
  await assertRejects(() => readMatrix(`${address}/none?token=secret`), Deno.errors.NotFound, "/none: the server");
  await assertRejects(() => readMatrix(join(folder, "none.npy")), Deno.errors.NotFound, "none.npy");
  await assertRejects(() => readMatrix(folder), Deno.errors.IsADirectory, "folder");
  await assertRejects(() => readMatrix(7), TypeError, "source");
  await assertRejects(() => writeMatrix(`${address}/a.npy`, SMALL), TypeError, "local file");
});

Deno.test("a header that promises more than the machine holds is refused before the body comes", async () => {
  const headers = [npy("<f8", [2 ** 22, 2 ** 22]), encode("%%MatrixMarket matrix coordinate real general\n9 9 1e15\n")];
  for (const header of headers) {
    const endless = new ReadableStream({
      start: (stream) => stream.enqueue(header),
      pull: (stream) => stream.enqueue(encode("1 1 1\n".repeat(1e4))),
    });
    await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, () => new Response(endless));
    await assertRejects(() => readMatrix(`http://127.0.0.1:${server.addr.port}`), RangeError, "this machine has");
  }
});

Deno.test("other kinds of file are named, and options are checked", async () => {
  await assertRefuses("MATLAB 5.0 MAT-file, Platform: GLNXA64", TypeError, "MAT-file");
  await assertRefuses(Uint8Array.of(0x80, 4, 0x95), TypeError, "pickle");
  await assertRefuses("<!DOCTYPE html>\n1 2", TypeError, "web page");
  await assertRefuses(new Uint8Array(Float64Array.of(1, 2, Math.PI).buffer), SyntaxError, "binary data");
  await assertRefuses("1", RangeError, "dtype", { dtype: "f16" });
  await assertRefuses("1", TypeError, "name", { name: 1 });
});

testInFolder("a write that fails leaves the old file, and nothing else", async (folder) => {
  const path = join(folder, "a.mtx");
  await Deno.writeTextFile(path, "old");
  const refuses = (options, Type, part) => assertRejects(() => writeMatrix(path, SMALL, options), Type, part);
  await refuses({ field: "integer" }, RangeError, "(0, 0) is 1.5");
  await refuses({ symmetry: "symmetric" }, RangeError, "square");
  await refuses({ layout: "csr" }, RangeError, "layout");
  await refuses({ signal: AbortSignal.abort() }, DOMException, "abort");
  await assertRejects(
    () => writeMatrix(path, Matrix.identity(2), { symmetry: "skew-symmetric" }),
    RangeError,
    "not skew",
  );
  await assertRejects(() => writeMatrix(path, ROWS), TypeError, "Matrix");
  await assertRejects(() => writeMatrix(join(folder, "a.xlsx"), SMALL), RangeError, ".npy");
  await assertRejects(() => writeMatrix(join(folder, "a.csv.gz"), Matrix.zeros(0, 3)), RangeError, "0×3");
  await assertRejects(() => writeMatrix(join(folder, "none", "a.npy"), SMALL), Deno.errors.NotFound, "no folder");

  function* interrupted() {
    yield encode("new");
    assertEquals(filesIn(folder).length, 2);
    removePartialFiles();
    assertEquals(filesIn(folder), ["a.mtx"]);
    throw new Error("interrupted");
  }
  await assertRejects(() => writeAtomically(path, interrupted()), Error, "interrupted");
  assertEquals([filesIn(folder), await Deno.readTextFile(path)], [["a.mtx"], "old"]);
});

testInFolder("a write follows links, and keeps the old file's mode", async (folder) => {
  const target = join(folder, "target");
  const link = join(folder, "link.npy");
  await Deno.symlink("target", link);
  await writeMatrix(link, Matrix.identity(1));
  await Deno.chmod(target, 0o660);
  await writeMatrix(link, SMALL);
  assert((await Deno.lstat(link)).isSymlink);
  assertEquals([(await Deno.stat(target)).mode & 0o777, (await readMatrix(target)).toRows()], [0o660, ROWS]);
}, { ignore: Deno.build.os === "windows" });

testInFolder("a file holds the matrix as it was when the write began", async (folder) => {
  const a = Matrix.fromRows(ROWS);
  const writing = writeMatrix(join(folder, "a.npy"), a);
  a.set(0, 0, 9);
  await writing;
  assertEquals((await readMatrix(join(folder, "a.npy"))).toRows(), ROWS);
});
