import { assertEquals, assertGreater, assertRejects } from "@std/assert";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { Matrix, readMatrix, writeMatrix } from "../mod.ts";
import { assertReads, assertRefuses, encode, joined, npy, npz, python, ROWS } from "./support/io.ts";
import { DTYPES, matrixFrom, seeded } from "./support/matrices.ts";
import { filesIn, hasPython, inTemporaryFolder, testWith } from "./support/peers.ts";

const withScipy = testWith.bind(null, "SciPy", hasPython("numpy", "scipy"));
const DENSE = npy("<f8", [2, 3], Float64Array.from(ROWS.flat()));
const integers = (...values) => npy("<i4", [values.length], Int32Array.from(values));

withScipy("what NumPy and SciPy write is read", () =>
  inTemporaryFolder(async (folder) => {
    await python(
      folder,
      `
a = np.fromfunction(lambda i, j: (7 * i + 3 * j) % 11 * (abs(i - j) < 20), (36, 50))
for code in "f2 f4 f8 i1 i2 i4 i8 u1 u2 u4 u8".split() + ["g"] * (np.finfo("g").nmant == 63):
    for order, end in zip("<>", ["little", "big"]):
        for layout in "CF":
            np.save(f"{code}-{end}-{layout}.npy", np.asarray(a, order + code, order=layout))
for version in 1, 2, 3:
    with open(f"version{version}", "wb") as file:
        np.lib.format.write_array(file, a, (version, 0))
np.savez("plain.npz", a, energy=1.5, occupations=np.ones(3))
np.savez_compressed("f4-packed.npz", density=a.astype("f4"))
np.savetxt("plain.txt.gz", a, header="density")
scipy.io.mmwrite("dense.mtx", a)
scipy.io.mmwrite("sparse.mtx", sparse.coo_matrix(a.astype("u4")))
for layout in "csr csc coo dia bsr".split():
    sparse.save_npz(f"f4-{layout}.npz", sparse.csr_array(a.astype("f4")).asformat(layout))
    sparse.save_npz(f"i8-{layout}.npz", sparse.csr_matrix(a.astype("i8")).asformat(layout), compressed=False)
for matrix in sparse.bsr_matrix(a, blocksize=(3, 5)), sparse.dia_matrix(a):
    matrix.data = np.asfortranarray(matrix.data)
    sparse.save_npz(f"columns-{matrix.format}.npz", matrix)
zipfile.ZIP64_LIMIT = 10
sparse.save_npz("zip64.npz", sparse.csr_matrix(a))
np.savez("others", flags=a > 0, signed=np.array([[-2**62, -1, 2**53 - 1]]), top=np.array([[2**64 - 1]], "u8"),
    objects=np.array([[None]]), complex=a * 1j, records=np.zeros((2, 2), "f4,i4"), text=np.array([["1"]]))
`,
    );
    const expected = matrixFrom(36, 50, (i, j) => Math.abs(i - j) < 20 ? (7 * i + 3 * j) % 11 : 0).toRows();
    const names = filesIn(folder).filter((name) => name !== "others.npz");
    assertGreater(names.length, 60);
    for (const name of names) {
      const matrix = await readMatrix(join(folder, name));
      assertEquals([matrix.dtype, matrix.toRows()], [/^f[24]/.test(name) ? "f32" : "f64", expected], name);
    }

    const others = await Deno.readFile(join(folder, "others.npz"));
    await assertReads(others, expected.map((row) => row.map(Math.sign)), { name: "flags" });
    await assertReads(others, [[-(2 ** 62), -1, 2 ** 53 - 1]], { name: "signed" });
    await assertReads(others, [[2 ** 64]], { name: "top" });
    const refused = { objects: "pickled", complex: "complex", records: "structured", text: "U1" };
    for (const [name, part] of Object.entries(refused)) {
      await assertRefuses(others, TypeError, part, { name });
    }
  }));

withScipy("NumPy and SciPy read back every bit that is written", () =>
  inTemporaryFolder(async (folder) => {
    const random = seeded(2);
    const extremes = { f32: [2 ** -149, 3.4e38], f64: [5e-324, Number.MAX_VALUE, 1e21] };
    for (const dtype of DTYPES) {
      const some = (i, j) =>
        Math.abs(i - j) > 20 || random() < 0.3 ? 0 : (random() - 0.5) * 10 ** random.integer(-30, 30);
      const a = matrixFrom(38, 52, (i, j) => (i === 0 && extremes[dtype][j]) || some(i, j), dtype);
      const square = matrixFrom(35, 35, some, dtype);
      const whole = matrixFrom(20, 9, () => random.integer(-3, 3) * 2 ** 60, dtype);
      const write = async (name, matrix, files) => {
        await Deno.writeFile(join(folder, `${dtype}-${name}.raw`), new Uint8Array(matrix.toDense().buffer));
        for (const [index, [extension, options]] of files.entries()) {
          const path = join(folder, `${dtype}-${name}-${index}.${extension}`);
          await writeMatrix(path, matrix, options);
          assertEquals((await readMatrix(path, { dtype })).toDense(), matrix.toDense(), path);
        }
      };
      const markets = (options) => [["mtx", options], ["mtx.gz", { ...options, layout: "array" }]];
      const archives = ["csr", "csc", "coo", "bsr", "dia", "array"].map((layout) => ["npz", { layout }]);
      await write("general", a, [["npy"], ["csv"], ["tsv"], ["txt.gz"], ...markets({}), ...archives]);
      await write("zero", Matrix.zeros(3, 5, { dtype }), [["npy"], ["csv"], ...markets({}), ...archives]);
      await write("symmetric", square.add(square.transpose()), markets({ symmetry: "symmetric" }));
      await write("skew", square.add(square.transpose(), { beta: -1 }), markets({ symmetry: "skew-symmetric" }));
      await write("integer", whole, markets({ field: "integer" }));
      await write("pattern", Matrix.identity(17, { dtype }), [["mtx", { field: "pattern", symmetry: "symmetric" }]]);
    }
    await python(
      folder,
      `
names = glob.glob("*-*-*")
assert len(names) == 58, len(names)
for name in names:
    dtype = {"f32": "f4", "f64": "f8"}[name[:3]]
    if ".mtx" in name: a = scipy.io.mmread(name)
    elif ".npy" in name: a = np.load(name)
    elif ".npz" in name: a = np.load(name)["arr_0"] if "arr_0" in np.load(name) else sparse.load_npz(name)
    else: a = np.loadtxt(name, delimiter="," if ".csv" in name else None)
    if ".np" in name: assert a.dtype == dtype, name
    a = a.toarray() if sparse.issparse(a) else a
    assert np.array_equal(a.ravel(), np.fromfile(name.rsplit("-", 1)[0] + ".raw", dtype)), name
`,
    );
  }));

Deno.test(".npy: faults are named, and sizes are checked before memory is taken", async () => {
  for (const length of [7, 9, 60, DENSE.length - 1]) {
    await assertRefuses(DENSE.subarray(0, length), RangeError, "truncated");
  }
  await assertRefuses(DENSE.subarray(0, 3), SyntaxError, "truncated", { name: "a.npy" });
  await assertRefuses(gzipSync(DENSE.subarray(0, -1)), RangeError, "truncated");
  await assertRefuses(gzipSync(DENSE).subarray(0, -9), RangeError, "truncated");
  await assertRefuses(gzipSync(joined(DENSE, new Uint8Array(1e5))), RangeError, "more data than its header declares");
  for (const wrap of [(bytes) => bytes, gzipSync, (bytes) => npz({ a: bytes })]) {
    await assertRefuses(await wrap(npy("<f8", [2 ** 26, 2 ** 26])), RangeError, "more than the file holds");
  }
  await assertRefuses(npy("<f8", [0, 2 ** 26 + 1]), RangeError, "2^26");
  await assertRefuses(npy("<f4", [1, 1, 1], Float32Array.of(1)), RangeError, "shape is (1, 1, 1)");
  await assertRefuses(npy("<f4", [2], Float32Array.of(1, 2)), RangeError, "shape is (2,)");
  await assertRefuses(npy("<f4", [2, 2], Float32Array.of(0, 0, NaN, 0)), RangeError, "(1, 0) must be finite");
  await assertRefuses(npy("<f8", [1, 2], Float64Array.of(0, 1e39)), RangeError, "overflows f32", { dtype: "f32" });
  // 1.0 in quadruple precision, whose first 80 bits are x86's zero.
  await assertRefuses(npy("<f16", [1, 1], Uint32Array.of(0, 0, 0, 0x3fff0000)), TypeError, "long doubles");
});

Deno.test(".npz: one of several arrays is picked by name", async () => {
  const both = await npz({ fock: npy("<f4", [1, 1], Float32Array.of(2)), overlap: DENSE });
  await assertReads(both, ROWS, { name: "overlap" });
  await assertReads(await npz({ overlap: DENSE }), ROWS, { name: "upload.npz" });
  await assertRefuses(both, RangeError, '"fock", "overlap"');
  await assertRefuses(await npz({ overlap: DENSE }), RangeError, 'no array "fock"', { name: "fock" });
});

Deno.test(".npz: an archive is checked against what it declares", async () => {
  const archive = await npz({ a: DENSE });
  const text = String.fromCharCode(...archive);
  const entry = text.indexOf("PK\x01\x02");
  const patched = (at, value) => {
    const copy = archive.slice();
    new DataView(copy.buffer).setUint32(entry + at, value, true);
    return copy;
  };
  await assertRefuses(patched(55, 150), RangeError, "expands past");
  await assertRefuses(patched(55, 2 ** 31), RangeError, "more than the archive holds");
  await assertRefuses(patched(16, 1), SyntaxError, "checksum");
  await assertRefuses(archive.subarray(0, -30), RangeError, "truncated");
});

Deno.test(".npz: sparse parts must agree", async () => {
  const csr = (changes) =>
    npz({
      format: npy("|S3", [], encode("csr")),
      shape: integers(2, 3),
      data: integers(5, 6, 7),
      indices: integers(2, 2, 0),
      indptr: integers(0, 2, 3),
      ...changes,
    });
  await assertReads(await csr({}), [[0, 0, 11], [7, 0, 0]]);
  await assertRefuses(await csr({ indices: integers(2, 3, 0) }), RangeError, "index (0, 3)");
  await assertRefuses(await csr({ indices: integers(2) }), RangeError, "indices");
  await assertRefuses(await csr({ indptr: integers(0, 3, 2) }), RangeError, "indptr");
  await assertRefuses(await csr({ format: npy("|O", []) }), TypeError, "pickled");
  const unlabelled = await npz({ data: DENSE, indptr: integers(0) });
  await assertRejects(() => readMatrix(unlabelled), SyntaxError, "save_npz");
});
