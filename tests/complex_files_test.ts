import { assertEquals, assertRejects } from "@std/assert";
import { readMatrix as readReal, readVector as readRealVector } from "../mod.ts";
import { ComplexMatrix, readMatrix, readVector, writeMatrix, writeVector } from "../src/complex/mod.ts";
import { hasPython, inTemporaryFolder, PYTHON, run, testWith } from "./support/peers.ts";

/** Some elements are real and some imaginary, and some tiles have only one part. */
const MATRICES = `
import io, os, numpy as np, scipy.io, scipy.sparse as sp
random = np.random.default_rng(1)
def make(rows, cols):
    re, im = random.normal(size=(2, rows, cols)) * 10.0 ** random.integers(-30, 30, (2, rows, cols))
    re[:16, 16:] = im[16:32] = 0
    return np.where(random.random(re.shape) < 0.5, re, 0) + 1j * np.where(random.random(re.shape) < 0.5, im, 0)
a = make(37, 37)
matrices = {"general": make(36, 50), "symmetric": a + a.T, "hermitian": a + a.conj().T, "skew-symmetric": a - a.T}
matrices["single"] = matrices["general"].astype("c8")
`;

async function runPython(cwd, script) {
  const { code, stderr } = await run(PYTHON, ["-c", MATRICES + script], { cwd });
  assertEquals(code, 0, stderr);
}

const SPARSE_LAYOUTS = ["csr", "csc", "coo", "bsr", "dia"];

testWith(
  "SciPy",
  hasPython("scipy"),
  "complex files agree with NumPy and SciPy bit for bit, both ways",
  () =>
    inTemporaryFolder(async (folder) => {
      await runPython(
        folder,
        `
for name, m in matrices.items():
    os.makedirs(f"{name}/out")
    (m + 0).tofile(f"{name}.raw")
    np.save(f"{name}/c.npy", m)
    np.save(f"{name}/fortran.npy", np.asfortranarray(m))
    np.save(f"{name}/big-endian.npy", m.astype(m.dtype.newbyteorder(">")))
    np.savez_compressed(f"{name}/dense.npz", m)
    for layout in ${JSON.stringify(SPARSE_LAYOUTS)}:
        sp.save_npz(f"{name}/{layout}.npz", sp.csr_matrix(m).asformat(layout))
    if name != "single":
        scipy.io.mmwrite(f"{name}/array.mtx", m, symmetry=name, precision=17)
        scipy.io.mmwrite(f"{name}/coordinate.mtx", sp.coo_matrix(m), symmetry=name, precision=17)
`,
      );
      for (const name of ["general", "symmetric", "hermitian", "skew-symmetric", "single"]) {
        const Type = name === "single" ? Float32Array : Float64Array;
        const expected = new Type((await Deno.readFile(`${folder}/${name}.raw`)).buffer);
        let matrix;
        for (const { name: file, isFile } of Deno.readDirSync(`${folder}/${name}`)) {
          if (!isFile) continue;
          const path = `${folder}/${name}/${file}`;
          matrix = await readMatrix(path);
          assertEquals(matrix.toDense().map((value) => value + 0), expected, path);
          await assertRejects(() => readReal(path), TypeError, "@spamm/spamm/complex");
        }

        const out = `${folder}/${name}/out`;
        const symmetry = name === "single" ? "general" : name;
        await writeMatrix(`${out}/dense.npy`, matrix);
        for (const layout of [...SPARSE_LAYOUTS, "array"]) {
          await writeMatrix(`${out}/${layout}.npz`, matrix, { layout });
        }
        await writeMatrix(`${out}/default.mtx.gz`, matrix);
        for (const layout of ["array", "coordinate"]) {
          await writeMatrix(`${out}/${layout}.mtx`, matrix, { layout, symmetry });
        }
      }
      await runPython(
        folder,
        `
for name, m in matrices.items():
    files = os.listdir(f"{name}/out")
    assert len(files) == 10
    for file in files:
        path = f"{name}/out/{file}"
        if ".mtx" in file: read = scipy.io.mmread(path)
        elif file == "dense.npy": read = np.load(path)
        else: read = np.load(path)["arr_0"] if file == "array.npz" else sp.load_npz(path)
        read = read.toarray() if sp.issparse(read) else read
        assert read.dtype == ("c16" if ".mtx" in file else m.dtype) and np.array_equal(read, m), path
`,
      );
    }),
);

function market(banner, ...lines) {
  return new TextEncoder().encode([`%%MatrixMarket matrix ${banner}`, ...lines].join("\n"));
}

Deno.test("unusual lines of Matrix Market are read, and wrong ones are named", async () => {
  const hermitian = [[{ re: 1, im: 0 }, { re: 0, im: -2.5 }], [{ re: 0, im: 2.5 }, { re: 0, im: 0 }]];
  const listed = market("coordinate complex hermitian", "2 2 2", "1,1,1,0 % a remark", "1 2 0 -2.5D0");
  assertEquals((await readMatrix(listed)).toRows(), hermitian);
  const array = market("array complex hermitian", "2 2", "1 0 0", "2,5", "0 0");
  assertEquals((await readMatrix(array)).toRows(), hermitian);
  assertEquals((await readMatrix(market("array real general", "1 1", "7"))).get(0, 0), { re: 7, im: 0 });

  const refusals = [
    [market("coordinate complex general", "2 2 1", "1 1 1.00000"), SyntaxError, "a real and an imaginary part"],
    [market("coordinate complex general", "2 2 1", "1 1 1 nan"), RangeError, "finite"],
    [market("coordinate complex hermitian", "2 2 2", "1 2 0 1", "2 1 0 -1"), SyntaxError, "Keep one triangle"],
    [market("array complex general", "2 1", "1.000 2.000", "3.000"), RangeError, "after 1 of its 2 entries"],
    [market("array complex general", "1 1", "1 2", "3"), RangeError, "goes on"],
  ];
  for (const [bytes, type, text] of refusals) await assertRejects(() => readMatrix(bytes), type, text);
  await assertRejects(() => readRealVector(market("array complex general", "1 1", "1 2")), TypeError, "complex");
});

Deno.test("a write that cannot be right is refused, and leaves no file", () =>
  inTemporaryFolder(async (folder) => {
    const a = ComplexMatrix.fromRows([[1, { re: 0, im: 2 }], [{ re: 0, im: 2 }, 1]]);
    const refuses = (name, options, text) =>
      assertRejects(() => writeMatrix(`${folder}/${name}`, a, options), RangeError, text);
    await refuses("a.csv", {}, "Use .npy, .npz or .mtx");
    await refuses("a.mtx", { symmetry: "hermitian" }, "(0, 1) is 0+2i, and (1, 0) is 0+2i");
    await refuses("a.mtx", { field: "real" }, '"complex"');
    assertEquals([...Deno.readDirSync(folder)], []);
  }));

const HERMITIAN = [[[1, 0], [0.5, -0.25]], [[0.5, 0.25], [3, 0]]];
const toPairs = (matrix) => matrix.toRows().map((row) => row.map(({ re, im }) => [re, im]));
const readPairs = async (text, options) => toPairs(await readMatrix(new TextEncoder().encode(text), options));

Deno.test("the complex files of DFTB+, CP2K and Harwell–Boeing", async () => {
  const dftb = "#      REAL   NALLORB   NKPOINT\n F 2 1\n#   IKPOINT\n 1\n# MATRIX\n" +
    " 1.0E+00 0.0E+00 5.0E-01 2.5E-01\n 5.0E-01 -2.5E-01 3.0E+00 0.0E+00\n";
  assertEquals(await readPairs(dftb), HERMITIAN);
  await assertRejects(() => readPairs(dftb.replace("F 2 1", "F 2 4")), RangeError, "4 k-points");

  const upper = "1 1 0.1E+001 0.0E+000\n1 2 0.5E+000 -0.25E+000\n2 2 0.3E+001 0.0E+000\n";
  const name = "ice-KS_SPIN_1_K_2-1_0.csr";
  assertEquals(await readPairs(upper, { name }), HERMITIAN);
  assertEquals(await readPairs(`${upper}2 1 0.5E+000 0.25E+000\n`, { name }), HERMITIAN);
  assertEquals(await readPairs(upper, { layout: "coordinate", symmetry: "hermitian" }), HERMITIAN);
  assertEquals((await readPairs(upper, { layout: "coordinate", symmetry: "symmetric" }))[1][0], [0.5, -0.25]);
  await assertRejects(() => readPairs(upper, { layout: "coordinate" }), SyntaxError, "hermitian");
  assertEquals(await readPairs("1 1 1.0 0.5\n2 2 3.0 0.0\n3 3 1.0 0.0\n", { name }).then((rows) => rows[0][0]), [
    1,
    0.5,
  ]);

  // A line may end between the two parts of a number.
  const boeing = (type) =>
    `Title\n 4 1 1 2\n${type} 2 2 3 0\n(3I2) (3I2) (3F5.2)\n 1 3 4\n 1 2 2\n 1.00 0.00 0.50\n 0.25 3.00 0.00\n`;
  assertEquals(await readPairs(boeing("CHA")), HERMITIAN);
  assertEquals((await readPairs(boeing("CSA")))[0][1], [0.5, 0.25]);
  assertEquals((await readPairs(boeing("CUA")))[0][1], [0, 0]);
});

Deno.test("complex vectors", () =>
  inTemporaryFolder(async (folder) => {
    const vector = { re: Float64Array.of(1.5, 0, Math.PI), im: Float64Array.of(0, -2, 1e-300) };
    for (const name of ["x.npy", "x.npy.gz"]) {
      await writeVector(`${folder}/${name}`, vector);
      assertEquals(await readVector(`${folder}/${name}`), vector);
    }
    await assertRejects(() => readRealVector(`${folder}/x.npy`), TypeError, "complex");
    await assertRejects(() => writeVector(`${folder}/x.csv`, vector), RangeError, "must be .npy");
    await assertRejects(() => writeVector(`${folder}/y.npy`, { re: [1], im: [NaN] }), RangeError, "values.im[0]");
    await assertRejects(() => writeVector(`${folder}/y.npy`, { re: [1], im: [] }), RangeError, "equal length");

    const read = (text) => readVector(new TextEncoder().encode(text));
    const market = "%%MatrixMarket matrix array complex general\n2 1\n1 2\n3 4\n";
    assertEquals(await read(market), { re: Float64Array.of(1, 3), im: Float64Array.of(2, 4) });
    assertEquals(await read("1.5\n2.5\n"), { re: Float64Array.of(1.5, 2.5), im: new Float64Array(2) });
  }));
