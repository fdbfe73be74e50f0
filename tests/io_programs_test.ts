// The files of other programs: DFTB+, CP2K, Gaussian, ORCA, the Boeing collections and the Protein Data Bank.
import { assertEquals, assertRejects } from "@std/assert";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { Matrix, readAtoms, readMatrix, writeMatrix } from "../mod.ts";
import { readShape, readTree } from "../src/io/read.ts";
import { wrapTree } from "../src/matrix.ts";
import { assertReads, assertRefuses, encode, joined, python, ROWS, utf16 } from "./support/io.ts";
import { filesIn, hasPython, inTemporaryFolder, testWith } from "./support/peers.ts";
import {
  BLOCK_STYLES,
  HARWELL_BOEING,
  printBlocks,
  printDftb,
  printEntries,
  printPdbAtom,
  symmetricRows,
  tabulate,
} from "./support/printed.ts";

const withScipy = testWith.bind(null, "SciPy", hasPython("numpy", "scipy"));
const { "ORCA": ORCA, "Gaussian's integrals": GAUSSIAN } = BLOCK_STYLES;
const COORDINATE = { layout: "coordinate" };
const upper = { keep: (i, j) => i <= j };
const dropLastLines = (text, count) => text.split("\n").slice(0, -count - 1).join("\n");

Deno.test("DFTB+'s square matrices", async () => {
  for (const n of [1, 2, 3, 40]) await assertReads(printDftb(symmetricRows(n)), symmetricRows(n));
  const text = printDftb([[1, 2], [3, 4]]);
  await assertReads(text, [[1, 2], [3, 4]]);
  await assertReads(text.replace(/^ +(T|1$)/gm, "#$&"), [[1, 2], [3, 4]]);
  await assertReads(text.replace("0.400000000000000E+01", "4.000000000000000-101"), [[1, 2], [3, 4e-101]]);
  await assertRefuses(dropLastLines(text, 1), RangeError, "2 of its 4");
  await assertRefuses(text + "5.0 6.0\n", RangeError, "line 8");
  await assertRefuses(text.replace(" T ", " F "), TypeError, "complex");
  await assertRefuses(text.replace("     2 ", "900000 "), RangeError, "more than the file can hold");
  await assertRefuses("#     NATOM\n 3\n#     IATOM    NNEIGH      NORB\n 1 3 4\n", TypeError, "DFTB+'s sparse");
});

Deno.test("lists of entries", async () => {
  const rows = symmetricRows(20);
  for (const base of [0, 1]) {
    await assertReads(printEntries(ROWS, { base }), ROWS, COORDINATE);
    await assertReads(printEntries(rows, { base, ...upper }), rows, { ...COORDINATE, symmetry: "symmetric" });
  }
  await assertReads("2 1 3\n", [[0, -3], [3, 0]], { ...COORDINATE, symmetry: "skew-symmetric" });
  await assertReads("row;col;value\n1;1;0,5\n1;1;0,25\n2;2;1\n", [[0.75, 0], [0, 1]], COORDINATE);
  await assertReads(",i,j,x\n0,0,0,1.5\n1,1,1,2.5\n", [[1.5, 0], [0, 2.5]], COORDINATE);
  await assertReads("1.0e+00 2.0e+00 5.0e-01\n2.0e+00 1.0e+00 3.0e+00\n", [[0, 0.5], [3, 0]], COORDINATE);
  await assertReads("value,col,row\n0.5,2,1\n3,1,2\n", [[0, 0.5], [3, 0]], COORDINATE);
  // The sizes, as a first line or as a last entry of zero.
  await assertReads("2 3 1\n1 1 0.5\n", [[0.5, 0, 0], [0, 0, 0]], COORDINATE);
  await assertReads("1 1 0.5\n2 3 0\n", [[0.5, 0, 0], [0, 0, 0]], COORDINATE);

  await assertRefuses("2 2 1\n1 1 5\n", SyntaxError, "line 1 may give the size", COORDINATE);
  await assertRefuses("2 2 3\n1 1 0.5\n", RangeError, "promises 3 rows, but 1 follow", COORDINATE);
  await assertRefuses("1 1 1\n1 2.5 1\n", RangeError, "line 2 has the indices 1 and 2.5", COORDINATE);
  await assertRefuses("1 1 1\n-1 2 1\n", RangeError, "line 2 has the indices -1 and 2", COORDINATE);
  await assertRefuses("1 1\n2 2\n", SyntaxError, "a row, a column and a value", COORDINATE);
  await assertRefuses("i j value error\n1 1 2.5 0.1\n", SyntaxError, 'not named "im"', COORDINATE);
  await assertRefuses("1 2 5\n2 1 5\n", SyntaxError, "one triangle", { ...COORDINATE, symmetry: "symmetric" });
  await assertRefuses("1 1 5\n", RangeError, "diagonal", { ...COORDINATE, symmetry: "skew-symmetric" });
  await assertRefuses("1 1 5\n", RangeError, "layout", { layout: "csr" });
  await assertRefuses("1 1 5\n", RangeError, "symmetry", { symmetry: "upper" });
});

Deno.test("CP2K's lists are told by their name", async () => {
  const rows = symmetricRows(20);
  const name = "water-S_SPIN_1-1_0.csr";
  await assertReads(printEntries(rows), rows, { name });
  await assertReads(gzipSync(printEntries(rows, upper)), rows, { name: `${name}.gz` });
  await assertRefuses("1 1 1.0\n1 2 2.0\n", SyntaxError, "one triangle", { name: "ice-S_SPIN_1_R_2-1_0.csr" });
  await assertRefuses("1 1 1.0 0.0\n", TypeError, "complex", { name: "ice-S_SPIN_1_K_1-1_0.csr" });
  const record = joined(Int32Array.of(16, 1, 1), Float64Array.of(1), Int32Array.of(16));
  await assertRefuses(record, TypeError, "CP2K's binary");
});

for (const [name, style] of Object.entries(BLOCK_STYLES)) {
  Deno.test(`blocks of columns: ${name}`, async () => {
    for (const n of [2, 4, 5, 6, 7, 10, 12, 13]) {
      const rows = symmetricRows(n);
      const text = printBlocks(rows, style);
      await assertReads(text, rows);
      if (n <= style.width) continue;
      await assertReads(`Step 3, energy -76.25\n\n${text}\n Total of 12 orbitals:\n  1  O  -0.25\n`, rows);
      await assertRefuses(dropLastLines(text, 1), RangeError, "truncated");
      await assertRefuses(text + text, RangeError, "several matrices");
      await assertRefuses(text.replace(/\S+\n$/, "*********\n"), SyntaxError, "Fortran");
    }
  });
}

Deno.test("blocks of columns: long, rectangular, crowded and cut", async () => {
  // The second heading is far beyond the start from which formats are told.
  const tall = tabulate(1500, 8, (i, j) => (i - 7 * j) / 16);
  await assertReads(printBlocks(tall, ORCA), tall);
  await assertReads(gzipSync(utf16("\ufeff" + printBlocks(tall, ORCA), true)), tall);
  const crowded = tabulate(7, 7, (i, j) => -100.5 - i - j);
  await assertReads(printBlocks(crowded, ORCA), crowded);

  const rows = symmetricRows(13);
  const lower = tabulate(13, 13, (i, j) => j <= i ? rows[i][j] : 0);
  await assertReads(printBlocks(rows, GAUSSIAN), lower, { symmetry: "general" });
  await assertRefuses(dropLastLines(printBlocks(rows, ORCA), 14), RangeError, "13 rows and 12 columns");
  await assertRefuses(printBlocks(rows, ORCA).replace(/^ +8 .*\..*\n/m, ""), RangeError, "must hold row 8");
  await assertRefuses(` Entering Gaussian System, Link 0=g16\n${" Input line\n".repeat(9)}`, TypeError, "whole log");
});

Deno.test("blocks of columns: PySCF's dump_rec in one block, and a matrix far down a log", async () => {
  for (const base of [0, 1]) {
    for (const [m, n] of [[1, 1], [3, 1], [2, 2], [4, 4], [7, 3], [2, 5]]) {
      const rows = tabulate(m, n, (i, j) => (i - 3 * j) / 8);
      const style = { ...BLOCK_STYLES["PySCF"], base, triangular: false, label: (i) => `${i + base}`.padEnd(5) };
      await assertReads(printBlocks(rows, style), rows);
    }
  }
  const log = ` Entering Gaussian System\n${" Step 1.5 of the input\n".repeat(5000)}`;
  await assertReads(log + printBlocks(symmetricRows(7), GAUSSIAN), symmetricRows(7), { skipRows: 5001 });
});

Deno.test("blocks of columns: PySCF's dump_rec with any first number, and as a tall matrix", async () => {
  const style = { ...BLOCK_STYLES["PySCF"], triangular: false };
  for (const n of [3, 7]) {
    const numbered = { ...style, base: 5, label: (i) => `${i + 5}`.padEnd(5) };
    await assertReads(printBlocks(symmetricRows(n), numbered), symmetricRows(n));
  }
  const tall = symmetricRows(7).map((row) => row.slice(0, 3));
  await assertRefuses(printBlocks(tall, style), RangeError, 'symmetry: "general"');
  await assertReads(printBlocks(tall, style), tall, { symmetry: "general" });
});

Deno.test("blocks of columns under names are refused for their lack of numbers", async () => {
  const print = (n, name, label) =>
    printBlocks(symmetricRows(n), { ...BLOCK_STYLES["PySCF"], triangular: false, label }).replaceAll("#", name);
  const [orbital, number, word] = [BLOCK_STYLES["PySCF"].label, (i) => `${i} `, (i) => `O${i} `];
  for (const name of ["a", "MO ", "0 O s"]) {
    await assertRefuses(print(4, name, orbital), SyntaxError, "labels of several words");
    for (const label of [orbital, number, word]) await assertRefuses(print(7, name, label), SyntaxError, "label2");
  }
  for (const label of [number, word]) await assertReads(print(4, "a", label), symmetricRows(4));
  await assertReads("5 0.5 1.5\n2 3 4\n5 0.5 2.5\n", [[5, 0.5, 1.5], [2, 3, 4], [5, 0.5, 2.5]], { layout: "array" });
});

Deno.test("tables that resemble other formats stay tables", async () => {
  await assertReads("1 2 3\n4 5 6.5\n7 8.5 9.5\n", [[1, 2, 3], [4, 5, 6.5], [7, 8.5, 9.5]]);
  const tall = tabulate(2000, 2, (i, j) => i === j ? 1 : i < 1999 ? 0 : 1e-7);
  const print = (value) => Number.isInteger(value) ? value.toFixed(6) : value;
  await assertReads(`   0  1\n${tall.map((row, i) => `${i} ${row.map(print).join(" ")}\n`).join("")}`, tall);
  await assertReads("ATOM 1,1,2\nATOM 2,3,4\nATOM 3,5,6\n", [[1, 2], [3, 4], [5, 6]]);
  await assertReads("TITLE water\nSOURCE us\nREMARK none\n\n1,2\n3,4\n", [[1, 2], [3, 4]]);
  await assertReads("# type: sparse overlap\n1 2\n3 4\n", [[1, 2], [3, 4]], { name: "fock.hb" });
});

Deno.test("Harwell–Boeing and Rutherford–Boeing", async () => {
  const rutherford = (type, formats, body) => `Title\n 3 1 1 1\n${type} 3 3 3 0\n${formats}\n${body}\n`;
  const lower = "1344\n233";
  await assertReads(HARWELL_BOEING, ROWS);
  await assertReads(rutherford("isa", "(9i1) (9i1) (3i2)", `${lower}\n 5-610`), [[0, 5, -6], [5, 0, 10], [-6, 10, 0]]);
  await assertReads(rutherford("psa", "(9i1) (9i1)", lower), [[0, 1, 1], [1, 0, 1], [1, 1, 0]]);
  // A scale factor divides only the numbers that have no exponent.
  await assertReads(
    rutherford("RZA", "(9I1) (9I1) (1P,2(F5.1,1X))", `${lower}\n 15.0 .2E 1\n3.0+1`),
    [[0, -1.5, -2], [1.5, 0, -30], [2, 30, 0]],
  );

  const faults = [
    ["RRA", "CRA", TypeError, "complex"],
    ["RRA", "RRE", TypeError, "elemental"],
    ["RRA", "RSA", RangeError, "square"],
    ["RRA", "R?A", SyntaxError, "Harwell–Boeing type"],
    ["(1P,3D16.8)", "(3A16)", SyntaxError, "format for the values"],
    ["    5     ", "5000000000     ", RangeError, "more than the file can hold"],
    ["    3    4    6", "    4    3    6", RangeError, "must ascend"],
    ["    2    2    1", "    2    3    1", RangeError, "row index 3"],
    [/ -2\.25[^]*/, "", RangeError, "3 of its 5 values"],
    ["  1.25050000D+03", "", SyntaxError, "line 9"],
    ["  1.25050000D+03", "      1250500000", SyntaxError, "implies 8 decimals"],
  ];
  for (const [from, to, Type, part] of faults) await assertRefuses(HARWELL_BOEING.replace(from, to), Type, part);
});

Deno.test("every format gives its shape, and only the tiles that are asked for", async () => {
  const rows = symmetricRows(35);
  const secondBand = rows.map((row, i) => i >> 4 === 1 ? row : row.map(() => 0));
  const files = [
    [printDftb(rows)],
    [printBlocks(rows, GAUSSIAN)],
    [printBlocks(rows, ORCA)],
    [printEntries(rows, upper), { name: "S.csr" }],
    [printEntries(rows, { base: 0 }), COORDINATE],
  ];
  for (const [text, options] of files) {
    assertEquals(await readShape(encode(text), options), { rows: 35, cols: 35, dtype: "f64" });
    const tree = await readTree(encode(text), { ...options, keepTile: (row) => row === 1 });
    assertEquals(wrapTree(tree).toRows(), secondBand);
  }
});

withScipy(
  "SciPy's Harwell–Boeing and coords are read, and its Fortran records and pickles named",
  () =>
    inTemporaryFolder(async (folder) => {
      await python(
        folder,
        `
import pickle
a = np.fromfunction(lambda i, j: ((7 * i + 3 * j) % 11 - 5) / 8, (12, 12))
coo = sparse.coo_array(a)
scipy.io.hb_write("read.hb", coo.tocsc())
for order in "CF":
    coords = np.array([coo.row, coo.col], order=order)
    np.savez(f"read-{order}.npz", format=b"coo", shape=a.shape, data=coo.data, coords=coords)
for marker in "<u4", ">u4", "<u8", ">u8":
    with scipy.io.FortranFile(f"Fortran-{marker[1:]}-{ord(marker[0])}", "w", marker) as file:
        file.write_record(a)
for protocol in range(6):
    with open(f"pickle-{protocol}", "wb") as file:
        pickle.dump(a, file, protocol)
`,
      );
      const rows = tabulate(12, 12, (i, j) => ((7 * i + 3 * j) % 11 - 5) / 8);
      assertEquals(filesIn(folder).length, 13);
      for (const name of filesIn(folder)) {
        const bytes = await Deno.readFile(join(folder, name));
        for (const content of [bytes, gzipSync(bytes)]) {
          if (name.startsWith("read")) await assertReads(content, rows);
          else await assertRefuses(content, TypeError, `it is a ${name.split("-")[0]}`);
        }
      }
    }),
);

Deno.test("a pattern is not written as skew-symmetric", () =>
  inTemporaryFolder(async (folder) => {
    const path = join(folder, "a.mtx");
    const skew = Matrix.fromRows([[0, 2], [-2, 0]]);
    const write = (symmetry) => writeMatrix(path, skew, { field: "pattern", symmetry });
    await assertRejects(() => write("skew-symmetric"), RangeError, "no signs");
    assertEquals(filesIn(folder), []);
    await write("general");
    assertEquals((await readMatrix(path)).toRows(), [[0, 1], [1, 0]]);
  }));

Deno.test("PDB: models, alternate locations and full columns", async () => {
  const oxygen = { name: " O  ", position: [-100.125, 1000.5, -200.25], element: "O" };
  const chlorine = { record: "HETATM", name: "X1  ", position: [2, 3, 4.25], element: "CL" };
  const atoms = [{ element: "O", position: oxygen.position }, { element: "Cl", position: chlorine.position }];
  const model = printPdbAtom(oxygen) + "TER\n" + printPdbAtom(chlorine);
  const locations = ["B", "C"].map((alternate) => printPdbAtom({ ...oxygen, alternate })).join("");
  const texts = [
    model,
    `HEADER    WATER\n${"REMARK 465 A LONG HEADER\n".repeat(2000)}${model}CONECT    1    2\nEND\n`,
    `MODEL        1\n${model}ENDMDL\nMODEL        2\n${model}ENDMDL\n`,
    locations + printPdbAtom(chlorine),
  ];
  for (const text of texts) assertEquals(await readAtoms(encode(text)), atoms);
  const shifted = printPdbAtom({ name: " N  ", position: [-4.125, 2, 3] }).replace("  -4", " -4");
  assertEquals(await readAtoms(encode(shifted)), [{ element: "N", position: [-4.125, 2, 3] }]);
  await assertRejects(() => readAtoms(encode(model.slice(0, -30))), SyntaxError, "line 3 must have a coordinate");
  await assertRejects(() => readAtoms(encode("data_1\n_atom_site.id\n")), TypeError, "CIF");
  await assertRefuses(model, TypeError, "readAtoms");
});

Deno.test("PDB: the name tells the element where its columns are empty", async () => {
  const names = [
    [" CA ", "ALA", "C"],
    ["CA  ", "ALA", "C"],
    ["CA  ", "CA", "Ca"],
    ["HG11", "VAL", "H"],
    ["Hg13", "VAL", "H"],
    ["1HB ", "ALA", "H"],
    [" SE ", "MSE", "Se"],
    ["FE  ", "HEM", "Fe"],
    [" NA ", "HEM", "N"],
    ["SI1 ", "MOL", "Si"],
    ["  Si", "MOL", "Si"],
    ["SOD ", "SOD", "Na"],
    [" OW ", "SOL", "O"],
    [" CL ", "ALAD", "C"],
    [" CLP", "ALAD", "C"],
    [" CL ", "CL", "Cl"],
    ["CL1 ", "LIG", "Cl"],
    [" CAA", "LIG", "C"],
    [" HO1", "LIG", "H"],
  ];
  const text = names.map(([name, residue]) => printPdbAtom({ name, residue, position: [0, 0, 0] })).join("");
  assertEquals((await readAtoms(encode(text))).map(({ element }) => element), names.map((entry) => entry[2]));
  const unknown = printPdbAtom({ name: " QQ ", position: [0, 0, 0] });
  await assertRejects(() => readAtoms(encode(unknown)), SyntaxError, "names no element");
  for (const name of [" CL ", " CLP", " CL1", " CD ", "CA  ", " NA "]) {
    const read = (element) => readAtoms(encode(printPdbAtom({ name, residue: "LIG", position: [0, 0, 0], element })));
    await assertRejects(() => read(""), SyntaxError, "columns 77 and 78");
    assertEquals((await read("C"))[0].element, "C");
  }
});

Deno.test("PDB: each atom is read once, whichever of its locations have letters", async () => {
  const residues = [
    ["N ", "OG ", "OGB"],
    ["N ", "OGA", "OG "],
    ["N ", "OG ", "OGB", "OGC", "HGB"],
    ["NA", "OGA", "NB", "OGB", "HGB"],
    ["N ", "NB", "OGA", "OGB"],
  ];
  for (const given of residues) {
    const print = (atom, at) =>
      printPdbAtom({ name: ` ${atom.slice(0, -1)}`.padEnd(4), alternate: atom.at(-1), position: [at, 0, 0] });
    assertEquals(await readAtoms(encode(given.map(print).join(""))), [
      { element: "N", position: [0, 0, 0] },
      { element: "O", position: [given.findIndex((atom) => atom.startsWith("OG")), 0, 0] },
    ], `${given}`);
  }
  // The numbers of residues start again in a large system.
  assertEquals((await readAtoms(encode(printPdbAtom({ name: " OW ", position: [0, 0, 0] }).repeat(2)))).length, 2);
  const oxygens = [["A", "SER"], ["B", "SER"], [" ", "HOH"]]
    .map(([alternate, residue]) => printPdbAtom({ name: " O  ", alternate, residue, position: [0, 0, 0] }));
  assertEquals((await readAtoms(encode(oxygens.join("")))).length, 2);
});

Deno.test("PDB: shifted columns lose no atom and change no element", async () => {
  const names = [" N  ", " CA ", "HG11", "HG12", "HG13"];
  const atoms = names.map((name, at) => ({ element: name.trim()[0], position: [1.5 * at, -0.25, 3] }));
  const records = names.map((name, at) => printPdbAtom({ name, residue: "VAL", ...atoms[at] }));
  const read = (change) => readAtoms(encode(`REMARK   1 \n${records.map(change).join("")}`));
  for (const blanks of [" ", "  "]) {
    assertEquals(await read((record) => record.slice(0, 38) + blanks + record.slice(38)), atoms);
    await assertRejects(() => read((record) => record.slice(0, 6) + blanks + record.slice(6)), SyntaxError, "column");
  }
  const shiftName = (record) => `${record.slice(0, 12)} ${record.slice(12, 16)}${record.slice(17)}`;
  await assertRejects(() => read(shiftName), SyntaxError, "shifted into column 17");
  const prefixSecond = (prefix) => read((record, at) => at === 1 ? prefix + record : record);
  for (const prefix of ['"', "3:", "> ", "\x1b[01;31m\x1b[K"]) {
    await assertRejects(() => prefixSecond(prefix), SyntaxError, "text before ATOM");
  }
  for (const prefix of ["#", "REMARK "]) assertEquals(await prefixSecond(prefix), atoms.toSpliced(1, 1));
});
