import { assert, assertEquals, assertGreater, assertRejects } from "@std/assert";
import { gzipSync } from "node:zlib";
import { readAtoms, readMatrix } from "../mod.ts";
import { POINT, scanDecimal } from "../src/io/text/decimal.ts";
import { assertReads, assertRefuses, encode, joined, ROWS, utf16 } from "./support/io.ts";
import { seeded } from "./support/matrices.ts";

const market = (kind, body) => `%%MatrixMarket matrix ${kind}\n${body}\n`;
const general = (body) => market("coordinate real general", body);
const table = (separator, spell = String, rows = ROWS) =>
  rows.map((row) => row.map(spell).join(separator) + "\n").join("");
const withComma = (value) => String(value).replace(".", ",");

const MARKET = general("% résumé\n2 3 5\n1 1 1.5\n1 3 -2.25\n2 1 0.125\n2 2 4\n2 3 1250.5");
const XYZ = "2\nrésumé\nO 0 0.5 -1\nCl 2 3 4.25\n";
const ATOMS = [{ element: "O", position: [0, 0.5, -1] }, { element: "Cl", position: [2, 3, 4.25] }];

Deno.test("the fast scanner rounds as Number does, or declines", () => {
  const random = seeded(1);
  const bits = new DataView(new ArrayBuffer(8));
  const out = new Float64Array(1);
  const texts = [];
  const digits = (count) => Array.from({ length: count }, () => random.integer(0, 9)).join("");
  for (let trial = 0; trial < 20_000; trial++) {
    bits.setUint32(0, random.integer(0x05000000, 0x7a000000));
    bits.setUint32(4, random.integer(0, 2 ** 32 - 1));
    const value = bits.getFloat64(0);
    // Exactly halfway between two doubles.
    const tie = `${(2n * BigInt(2 ** 52 + bits.getUint32(4)) + 1n) << BigInt(trial % 9)}`;
    texts.push(
      `${-value}`,
      value.toExponential(random.integer(0, 30)),
      `${digits(trial % 15)}.${digits(1 + trial % 23)}`,
    );
    texts.push(`${tie[0]}.${tie.slice(1)}${random.pick(["", "0000001", "0".repeat(20) + "1"])}e${tie.length - 1}`);
  }
  const scanned = texts.filter((text) => {
    const end = scanDecimal(new DataView(encode(`${text}\n    `).buffer), 0, POINT, out, 0);
    assert(end < 0 || (end === text.length && out[0] === Number(text)), `${text} gave ${out[0]}`);
    return end >= 0;
  });
  assertGreater(scanned.length, 0.75 * texts.length);
});

Deno.test("encodings, line ends and gzip change nothing", async () => {
  const forms = [
    (text) => "\ufeff" + text.replaceAll("\n", "\r\n"),
    (text) => text.replaceAll("\n", "\r"),
    (text) => text.trimEnd(),
    (text) => `\n\n${text.replaceAll("\n", " \n")}\n \n\x1a`,
    (text) => `Water, step 12\n\n${text}`,
    (text) => Uint8Array.from(text, (character) => character.charCodeAt(0)),
    ...[true, false].map((order) => (text) => utf16("\ufeff" + text, order)),
    (text) => gzipSync(utf16("\ufeff" + text, true)),
    (text) => joined(gzipSync(text.slice(0, 9)), gzipSync(text.slice(9))),
  ];
  for (const form of forms) {
    for (const text of [MARKET, table(","), table(" "), "résumé\n" + table("\t")]) await assertReads(form(text), ROWS);
    assertEquals(await readAtoms(encode(form(XYZ))), ATOMS);
  }
  for (const order of [true, false]) await assertRefuses(utf16(MARKET, order), SyntaxError, "no byte-order mark");
});

Deno.test("files from Excel and PowerShell", async () => {
  const ansi = (text) => Uint8Array.from(text, (character) => character.charCodeAt(0));
  const unicode = (text) => utf16(`\ufeff${text}`, true);
  await assertReads(ansi(";é;à;ü\r\nÅ;1,5;0;-2,25\r\nß;0,125;4;1\xa0250,5\r\n"), ROWS);
  await assertRefuses(ansi("\x961,5;0\r\n2;3\r\n"), SyntaxError, "UTF-8");
  await assertReads(unicode(`α\tβ\tγ\r\n${table("\t")}`), ROWS);
  await assertReads(`#TYPE System.Object\r\n"a","b","c"\r\n${table(",", (x) => `"${x}"`)}`, ROWS);
  await assertReads(unicode(`\r\n    a b     c\r\n    - -     -\r\n${table(" ")}\r\n\r\n`), ROWS);
});

Deno.test("every reader takes every spelling of a number", async () => {
  const spellings = [
    ["+1.5D+02", 150],
    ["1.5d2", 150],
    ["1.5Q2", 150],
    ["15*^1", 150],
    ["2.500-101", 2.5e-101],
    ["-.25+101", -2.5e100],
    ["3.7E-002", 0.037],
    ["12.", 12],
    ["−0,5", -0.5],
    ["１２", 12],
    ["5e-324", 5e-324],
    ["1e-999", 0],
    ["1.7976931348623157e308", Number.MAX_VALUE],
    ["123456789012345678901", 123456789012345678901],
  ];
  for (const [text, value] of spellings) {
    await assertReads(general(`1 1 1\n1 1 ${text}`), [[value]]);
    await assertReads(market("array real general", `1 1\n${text}`), [[value]]);
    await assertReads(`7\t${text}\n`, [[7, value]]);
    assertEquals((await readAtoms(encode(`1\n\nH 0 0 ${text}`)))[0].position[2], value);
  }
  const faults = [
    ["NaN", RangeError, "finite"],
    ["-Infinity", RangeError, "finite"],
    ["1e999", RangeError, "finite"],
    ["*****", SyntaxError, "Fortran"],
    ["1.5-2", SyntaxError, "line 3"],
    ["0x10", SyntaxError, "line 3"],
    ["1e", SyntaxError, "line 3"],
    ["10²", SyntaxError, "line 3"],
    ["1+2j", TypeError, "complex"],
  ];
  await assertRefuses("(1.5,-2.0) (0.5,0.0)\n", TypeError, "complex");
  for (const [text, Type, part] of faults) {
    await assertRefuses(general(`1 1 1\n1 1 ${text}`), Type, part);
    await assertRefuses(`7 2\n3 4\n5 ${text}\n`, Type, part);
  }
});

Deno.test("Matrix Market: every layout, field and symmetry", async () => {
  const symmetric = [[1, 2, 3], [2, 0, 4], [3, 4, 5]];
  const skew = [[0, -2, -3], [2, 0, -4], [3, 4, 0]];
  await assertReads(market("coordinate real symmetric", "3 3 5\n1 1 1\n1 2 2\n3 1 3\n2 3 4\n3 3 5"), symmetric);
  await assertReads(market("array integer hermitian", "3 3\n1\n2\n3\n0\n4\n5"), symmetric);
  await assertReads(market("coordinate integer skew-symmetric", "3 3 3\n2 1 2\n1 3 -3\n3 2 4"), skew);
  await assertReads(market("array double skew-symmetric", "3 3\n2 3\n4"), skew);
  await assertReads(market("array real general", "2 3\n1.5 0.125 0\n4.0-2.25 1250,5"), ROWS);
  await assertReads(market("coordinate pattern symmetric", "2 2 2\n2 1\n2 2"), [[0, 1], [1, 1]]);
  await assertReads(general("1 2 3\n1.0e+00 1.0e+00 1\n% more\n\n1,1,2\n1 2-0.5 % last"), [[3, -0.5]]);
  await assertReads("  %matrixmarket MATRIX Coordinate Real General\n0 4 0", []);
  assertEquals((await readMatrix(encode(general("67108864 67108864 1\n67108864 1 2")))).get(2 ** 26 - 1, 0), 2);
});

Deno.test("Matrix Market: faults are named", async () => {
  await assertRefuses(general("2 2 2\n1 1 1.000000000"), RangeError, "1 of its 2 entries");
  await assertRefuses(general("2 2 1\n1 1 1\n2 2 1"), RangeError, "line 4");
  await assertRefuses(general("2 2 1\n0 1 1"), RangeError, "counts from 1");
  await assertRefuses(general("2 2 1\n1 4294967297 1"), RangeError, "column index");
  await assertRefuses(general("2 2 1\n1 1.5 1"), RangeError, "column index");
  await assertRefuses(general("2 2 1\n1 1.500"), SyntaxError, "line 3");
  await assertRefuses(general("2 2 1\n1 1 1 2"), SyntaxError, "line 3");
  await assertRefuses(general("2 2\n1 1 1"), SyntaxError, "line 2");
  await assertRefuses(general("2 2 1000000000000\n1 1 1"), RangeError, "more than the file can hold");
  await assertRefuses(general("67108865 1 0"), RangeError, "2^26");
  await assertRefuses(general("1 1 1\n1 1 1e39"), RangeError, "overflows f32", { dtype: "f32" });
  await assertRefuses(market("array real general", "9999999 9999999\n1"), RangeError, "entries");
  await assertRefuses(market("coordinate real symmetric", "2 3 0"), RangeError, "square");
  await assertRefuses(market("coordinate real symmetric", "2 2 2\n1 2 5\n2 1 5"), SyntaxError, "line 4");
  await assertRefuses(market("coordinate complex hermitian", "1 1 0"), TypeError, "complex");
  await assertRefuses(market("coordinate real upper", "1 1 0"), SyntaxError, '"upper"');
  await assertRefuses("2 2 1\n1 1 1\n", SyntaxError, "banner", { name: "lost.MTX" });
});

/** Each makes a file of the given rows. */
const TABLES = {
  "blanks": (rows) => table("   ", (x) => ` ${x.toExponential(18)}`, rows),
  "full Fortran fields": (rows) => table("", (x) => x < 0 ? x.toFixed(4) : ` ${x.toFixed(4)}`, rows),
  "a size line": (rows) => `${rows.length} 3\n${table(" ", String, rows)}`,
  "comments": (rows) => `# name: A\n% 1 2 3\n${table(", ", String, rows)}! end\n`,
  "semicolons": (rows) => "sep=;\n" + table(";", withComma, rows) + ";;\n",
  "commas between blanks": (rows) => table(" ", withComma, rows),
  "quoted commas": (rows) => table(",", (x) => `"${withComma(x)}"`, rows),
  "German thousands": (rows) => table(";", (x) => x.toLocaleString("de"), rows),
  "French thousands": (rows) => table("\t", (x) => x.toLocaleString("fr"), rows),
  "Swiss thousands": (rows) => table(";", (x) => x.toLocaleString("de-CH"), rows),
  "English thousands": (rows) => table(",", (x) => `"${x.toLocaleString("en")}"`, rows),
  "empty margins": (rows) => ",,,,\n" + rows.map((row) => `,${row},\n`).join(""),
  "a title with numbers": (rows) => `Overlap 2 3\n\n${table(" ", String, rows)}`,
  "metadata": (rows) => `Overlap matrix\nRows,${rows.length}\nDate,2024-01-31\n\na,b,c\n${table(",", String, rows)}`,
  "Markdown": (rows) => "|a|b|c|\n|---|--:|---|\n" + rows.map((row) => `| ${row.join(" | ")} |\n`).join(""),
  "pandas": (rows) => ",0,1,2\n" + rows.map((row, i) => `${i},${row}\n`).join(""),
  "pandas, no index": (rows) => "0,1,2\n" + table(",", (x) => x.toFixed(3), rows),
  "pandas, no header's corner": (rows) => "   0  1  2\n" + rows.map((row, i) => `${i}  ${row.join("  ")}\n`).join(""),
  "pandas, named index": (rows) => "index,0,1,2\n" + rows.map((row, i) => `${i},${row}\n`).join(""),
  "pandas, part of a frame": (rows) => ",a,b,c\n" + rows.map((row, i) => `${3 * i + 7},${row}\n`).join(""),
  "R's write.csv2": (rows) =>
    '"";"V1";"V2";"V3"\n' + rows.map((row, i) => `"${i + 1}";${table(";", withComma, [row])}`).join(""),
  "R's write.table": (rows) => '"V1" "V2" "V3"\n' + rows.map((row, i) => `"${i + 1}" ${row.join(" ")}\n`).join(""),
  "R's print": (rows) => "     [,1] [,2] [,3]\n" + rows.map((row, i) => `[${i + 1},] ${row.join(" ")}\n`).join(""),
  "line breaks in cells": (rows) =>
    '"first\ncolumn",a,b,c\n' + rows.map((row, i) => `"O${i}\n""1s""",${row}\n`).join(""),
  "orbitals": (rows) => "orbital\t1s\t2s\t2px\n" + rows.map((row, i) => `O${i} 1s\t${row.join("\t")}\n`).join(""),
};

for (const [name, make] of Object.entries(TABLES)) {
  Deno.test(`delimited text: ${name}`, async () => {
    await assertReads(make(ROWS), ROWS);
    // Longer than the sample from which the layout is told.
    const long = Array.from({ length: 7000 }, (_, i) => [i + 0.5, ...ROWS[i % 2].slice(1)]);
    await assertReads(make(long), long);
  });
}

Deno.test("delimited text: numbers that look like labels stay numbers", async () => {
  const matrices = [
    [[0, 1, 2], [3, 4, 5]],
    [[0, 1], [1, 0]],
    [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9, 10, 11]],
    [[1], [2], [3]],
    [[1, 2, 3]],
    [[7]],
    [[2, 2], [1, 5], [2, 6], [7, 4]],
  ];
  for (const rows of matrices) {
    for (const separator of [",", " ", "\t", ";"]) {
      await assertReads(table(separator, String, rows), rows);
      await assertReads(`Overlap; step\tone, of many\n\n${table(separator, String, rows)}`, rows);
    }
  }
});

Deno.test("delimited text: faults and doubts name their line", async () => {
  const faults = [
    ["1,2,3\n4,5\n6,7,8", "line 2"],
    ["1,2\n3,4,5", "line 2"],
    ...[...",;| \t"].map((separator) => ["1,2\n3,4\n5".replaceAll(",", separator), "line 3"]),
    ["1;2\n3,4\n5,6", "line 1"],
    ["1,2,3\n4,,6", "line 2, column 2"],
    ["1,n/a,3\n4,5,6", "line 1, column 2"],
    ["#N/A,2,3\n4,5,6", "line 1"],
    ["x,2,3\n4,5,6", "line 1"],
    [",5,3\n4,5,6\n9,8,7", "line 1"],
    ["a,1\nb,1,2\nc,1,2,3", "line 2"],
    ["1.5 kg\t2\n3\t4", "line 1"],
    ["1,2\n3,4\nSource: us", "line 3"],
    ["a,5,2\nb,3,4\nTotal,8,6", "line 3"],
    ["row,col,value\n0,0,1.5", "list of entries"],
    ["1,234\t5\n6\t7", 'line 1, column 1 has "1,234", which may be 1.234 or 1234'],
    ["1.234;5\n0,5;7", "ambiguous"],
    ["0,1\n0.5,0.25", "ambiguous: line 1"],
    ["1,,2\n3,,4", "line 1, column 2"],
    ['1,2\n"3,4\n5,6', "line 2 opens a quote"],
    ["1,2,ok\n3,4,ok", "line 1, column 3"],
    ["1.0e+03 *\n\n1 2 3\n4 5 6", "line 1"],
    ["a,1,2\n\nb,3,4\n\nc,5", "line 5"],
    ["$1.5,2\n$3.5,4", "line 1"],
    ["1,2\n-,-\n3,4", "line 2, column 1"],
    ["1 2 and some words\n3 4\n5 6", "skipRows: 1"],
    ['"1,2\n3,4', "line 1 opens a quote"],
    ["", "empty"],
    ["a,b\n", "no row of numbers"],
    ["7,2\n".repeat(30_000) + "1,2,3", "line 30001"],
  ];
  for (const [text, part] of faults) await assertRefuses(text, SyntaxError, part);
  await assertRefuses("3 3\n1 2 3\n4 5 6", RangeError, "promises 3 rows");
  await assertReads("1,234\t5", [[1.234, 5]], { decimal: "," });
  await assertReads("1,234\t5", [[1234, 5]], { decimal: "." });
});

Deno.test("lines may cross the edge of a chunk, or be longer than one, up to a limit", async () => {
  for (let shift = 0; shift < 8; shift++) {
    const text = general(`%${"x".repeat(2 ** 20 - 58 + shift)}\n1 1 2\n1 1 2.5\n1 1 ?`).replaceAll("\n", "\r\n");
    await assertRefuses(text, SyntaxError, "line 5 ");
  }
  const wide = await readMatrix(encode(market("array real general", `1 400000\n${"0.25 ".repeat(400_000)}`)));
  assertEquals(wide.norm("infinity"), 100_000);
  await assertRefuses(gzipSync("1".repeat(2 ** 24 + 1)), RangeError, "16 MiB");
});

Deno.test("XYZ: the forms that programs write", async () => {
  const texts = [
    "2\n\n8 0 0.5 -1\n17 2 3 4.25",
    "2\n3\no1 0 0,5 -1 0.3\n\nCL_a 2 3 4,25 0.1\n",
    XYZ + XYZ.replace("0.5", "9"),
    "O 0 0.5 -1\nCl 2 3 4.25",
    "2\nO 0 0.5 -1\nCl 2 3 4.25",
    "2\n# a\nOW,0,0.5,-1\nCl, 2, 3, 4.25\nVEC1 9 0 0",
    '2\nLattice="9 0 0 0 9 0 0 0 9" Properties=id:I:1:forces:R:3:pos:R:3:Z:I:1\n1 7 7 7 0 0.5 -1 8\n2 7 7 7 2 3 4.25 17',
  ];
  for (const text of texts) assertEquals(await readAtoms(encode(text)), ATOMS, text);
  assertEquals(await readAtoms(encode("0\n\n")), []);
  assertEquals((await readAtoms(encode("118 0 0 0\n79 0 0 0"))).map(({ element }) => element), ["Og", "Au"]);

  const faults = [
    [XYZ.replace("2", "3"), RangeError, "truncated"],
    [XYZ.replace("2", "1"), RangeError, "line 4"],
    [XYZ.replace("Cl", "Zz"), SyntaxError, "line 4"],
    [XYZ.replace(" -1", ""), SyntaxError, "line 3"],
    [XYZ.replace("0.5", "nan"), RangeError, "finite"],
    ["99999999999\n", RangeError, "limit"],
    ["water", SyntaxError, "line 1"],
    ["1\nProperties=species:S:1\nH 0 0 0", SyntaxError, "pos"],
  ];
  for (const [text, Type, part] of faults) await assertRejects(() => readAtoms(encode(text)), Type, part, text);
});

Deno.test("a long list of entries is read whole, up to the largest indices", async () => {
  const [count, side] = [60_000, 2 ** 26];
  const lines = Array.from({ length: count }, (_, e) => `${side - e} ${side - 2 * e} ${e + 0.5}\n`);
  const options = { layout: "coordinate", symmetry: "general" };
  const a = await readMatrix(new TextEncoder().encode(lines.join("")), options);
  assertEquals([a.rows, a.cols, a.toTriplets().values.length], [side, side, count]);
  for (let e = 0; e < count; e++) assertEquals(a.get(side - 1 - e, side - 1 - 2 * e), e + 0.5);
});
