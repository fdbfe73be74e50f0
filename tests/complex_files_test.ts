import { assertEquals, assertRejects } from "@std/assert";
import { readMatrix as readReal, readVector } from "../mod.ts";
import { ComplexMatrix, readMatrix, writeMatrix } from "../src/complex/mod.ts";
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
  await assertRejects(() => readVector(market("array complex general", "1 1", "1 2")), TypeError, "complex");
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
