// Text that can be read in two ways is refused with the option that settles it, and is read with that option.
import { assertEquals, assertRejects } from "@std/assert";
import { join } from "node:path";
import { Matrix, readMatrix, readVector, writeMatrix, writeVector } from "../mod.ts";
import { assertReads, assertRefuses, encode, ROWS } from "./support/io.ts";
import { seeded } from "./support/matrices.ts";
import { inTemporaryFolder } from "./support/peers.ts";
import { printEntries, symmetricRows, tabulate } from "./support/printed.ts";

const print = (rows, separator = ",") => rows.map((row) => `${row.join(separator)}\n`).join("");

const ERROR_CELLS = [
  ...["#N/A", "#N/D", "#NV", "#I/T", "#Н/Д", "#Δ/Υ", "#YOK", "#HIÁNYZIK", "#NENÍ_K_DISPOZICI", "#####", "Err:502"],
  ...["#¡DIV/0!", "#¿NOMBRE?", "#VALEUR !", "#ДЕЛ/0!", "#DZIEL/0!", "#DELING.DOOR.0!", "#Num!", "#×ÈÑËÎ!"],
];

Deno.test("a spreadsheet's failed cell is refused in any language and place", async () => {
  for (const cell of ERROR_CELLS) {
    for (const separator of [";", ",", "\t"]) {
      for (let at = 0; at < 9; at++) {
        const cells = [..."912345678"].with(at, cell);
        const text = [0, 3, 6].map((start) => cells.slice(start, start + 3).join(separator)).join("\n");
        await assertRefuses(text, SyntaxError, `line ${Math.floor(at / 3) + 1}`);
      }
    }
    await assertRefuses(`1.5\n${cell}\n2.5\n`, SyntaxError, "line 2");
    await assertRefuses(`${cell}\n1.5\n2.5\n`, SyntaxError, "line 1");
  }
  for (const cell of ["#GETTING_DATA", "#Error", "#n/a", "#Н/Д"]) {
    await assertRefuses(`${"1,5;2\n".repeat(20_000)}${cell};2,5\n`, SyntaxError, "line 20001");
  }
});

Deno.test("comments stay comments, unless they look like a row", async () => {
  const rows = [[1, 2], [3, 4]];
  for (const comment of ["#5,6", "# N/A,6", "#SIZE,2,2", "#STEP 3", "#TODO", "########", "#a,b"]) {
    await assertReads(`${comment}\n1,2\n${comment}\n3,4\n`, rows);
  }
  await assertReads("#ID,1,2\nO1,1,2\n#H1,5,6\nH2,3,4\n", rows);
  await assertReads("#energy\n1\n# more\n2\n", [[1], [2]]);
  await assertRefuses("#STEP,7\n1,2\n3,4\n", SyntaxError, 'line 1, column 1 has "#STEP"');
  await assertReads("#STEP,7\n1,2\n3,4\n", rows, { skipRows: 1 });
});

Deno.test("an empty first cell makes labels only of numbers that count", async () => {
  for (const separator of [",", ";", "\t"]) {
    for (const body of [",-0.5,7.25\n0.5,2,3\n7.25,3,4", ",0,0\n0,1,0\n0,0,1", ",0.5,1.7\n0.5,1,2\n1.7,4,5"]) {
      await assertRefuses(body.replaceAll(",", separator), SyntaxError, "line 1, column 1 is empty");
    }
  }
  await assertRefuses("a,b,c\n,1,2\n1,5,6\n2,6,7", SyntaxError, "line 2, column 1 is empty");
  await assertRefuses(",400,500\n0,1.5,2\n1,3,4\n2,5,6", SyntaxError, "line 1, column 1 is empty");
  await assertRefuses(",1,2\n3,4,5\n6,7,8", SyntaxError, "--labels");
  await assertReads(",1,2\n3,4,5\n6,7,8", [[4, 5], [7, 8]], { labels: "both" });
  await assertReads(",0,1\n3,5.0,6.0\n7,6.0,7.5", [[5, 6], [6, 7.5]]);
  await assertReads(",0,1\n3,5,6\n7,6,7", [[5, 6], [6, 7]]);
  await assertReads(",0,1\n0,5,6\n1,6,7", [[5, 6], [6, 7]]);
});

Deno.test("numbers that may be labels need the option labels", async () => {
  const rows = [[1, 0.5, 0], [0.5, 1, 0.5], [0, 0.5, 1]];
  const numbered = rows.map((row, i) => [i + 1, ...row]);
  const floats = tabulate(3, 3, (i, j) => i + j + 0.5);
  const grid = [[0, 1, 2, 3], ...floats.map((row, i) => [i + 1, ...row])];
  const years = floats.map((row, i) => [2000 + 5 * i, ...row]);
  const integers = tabulate(5, 6, (i, j) => j === 0 ? i + 1 : i * j % 4 + 5);
  const doubts = [
    [print(numbered), { rows, none: numbered }],
    [`atom,a,b,c\n${print(numbered)}`, { both: rows, columns: numbered }],
    [print([[1, 2, 3], ...rows]), { columns: rows, none: [[1, 2, 3], ...rows] }],
    [print(grid, " "), { both: floats, none: grid }],
    [print([[0, 1, 2, 3], ...numbered]), { both: rows }],
    [print(years), { rows: floats, none: years }],
    [print(rows.map((row, i) => [10 * i + 7, ...row])), { rows }],
    [print([[1, 2, 3], [-5, 0, 0], [0, 5, 0], [0, 0, 5]]), { columns: [[-5, 0, 0], [0, 5, 0], [0, 0, 5]] }],
    [print(integers), { rows: integers.map((row) => row.slice(1)), none: integers }],
    ["Overlap matrix\n1 2 3\n2 5 6\n3 6 9", {
      both: [[2, 3], [5, 6], [6, 9]],
      none: [[1, 2, 3], [2, 5, 6], [3, 6, 9]],
    }],
    ["id,a\n7,5\n3,6\n", { both: [[5], [6]], columns: [[7, 5], [3, 6]] }],
  ];
  for (const [text, readings] of doubts) {
    await assertRefuses(text, SyntaxError, "--labels");
    for (const [labels, expected] of Object.entries(readings)) await assertReads(text, expected, { labels });
  }
  await assertReads("V1 V2\n1 2 3\n2 5 6\n3 6 9", [[2, 3], [5, 6], [6, 9]]);
  await assertReads("Overlap\n0,1\n1,0\n", [[0, 1], [1, 0]]);
  await assertReads("a,b,c\n0,1,2\n5,0,1\n2,1,0\n", [[0, 1, 2], [5, 0, 1], [2, 1, 0]]);
  await assertReads("0,1,2\n0.5,1.5,2.5\n", [[0.5, 1.5, 2.5]]);
  await assertRefuses(",Unnamed: 0,a,b\n0,0,5,6\n1,1,7,8\n", SyntaxError, "second column holds labels");
});

Deno.test("integers that count along the side of other integers are never taken for elements", async () => {
  const random = seeded(11);
  for (let trial = 0; trial < 400; trial++) {
    const [m, n, from] = [random.integer(2, 7), random.integer(2, 7), trial % 2];
    const rows = tabulate(m, n, () => random.pick([-3, -1, 9, 12, 40]));
    const names = rows[0].map((_, j) => from + j);
    const numbered = rows.map((row, i) => [from + i, ...row]);
    const tables = { columns: [names, ...rows], rows: numbered, both: [[0, ...names], ...numbered] };
    for (const [labels, table] of Object.entries(tables)) {
      const text = print(table, random.pick([",", ";", " "]));
      await assertReads(text, rows, { labels });
      await assertReads(text, table, { labels: "none" });
      const isSmallSquare = table.length === 3 && table[0].length === 3;
      if (!isSmallSquare || (from === 0 && labels !== "both")) await assertRefuses(text, SyntaxError, "ambiguous");
    }
  }
  await assertRefuses(print(tabulate(6, 6, (i, j) => j === 0 ? 100 + i * i : i * j % 3)), SyntaxError, "--labels");
  await assertRefuses("2 2\n1 0\n0 1\n", SyntaxError, "skipRows: 1");
});

Deno.test("ordinary integer matrices need no option", async () => {
  const matrices = [[[1, 2, 3], [4, 5, 6], [7, 8, 10]], [[1, 2], [2, 1]], [[0, 1], [-1, 0]], [[1, 0], [2, 5]]];
  for (const [m, n] of [[1, 4], [4, 1], [2, 2], [2, 3], [3, 3], [3, 5], [5, 5], [7, 8]]) {
    const elements = [
      (i, j) => n * i + j,
      (i, j) => n * i + j + 1,
      (i, j) => i + m * j + 1,
      (i, j) => 10 * i + j + 11,
      (i, j) => Number(i === j),
      (i, j) => [2, -1][Math.abs(i - j)] ?? 0,
    ];
    matrices.push(...elements.map((element) => tabulate(m, n, element)));
  }
  for (const rows of matrices) await assertReads(print(rows), rows);
});

Deno.test("the row numbers of R and pandas need no option, whatever the shape", async () => {
  for (const [m, n] of [[1, 1], [3, 1], [2, 2], [5, 2], [4, 3], [2, 6]]) {
    const rows = tabulate(m, n, (i, j) => (i + 7 * j) % 3 / 2 + 4);
    const names = [..."abcdef"].slice(0, n);
    const writeTable = [names.map((name) => `"${name}"`), ...rows.map((row, i) => [`"${i + 1}"`, ...row])];
    const frame = [["", ...names.keys()], ...rows.map((row, i) => [i, ...row])];
    for (const separator of [" ", ",", "\t"]) {
      for (const lines of [writeTable, frame]) await assertReads(print(lines, separator), rows);
    }
  }
  assertEquals([...await readVector(encode('"x"\n"1" 5\n"2" 0.5\n'))], [5, 0.5]);
});

Deno.test("the options read any table as it was written", async () => {
  const random = seeded(7);
  const LABELS = [(i) => `C${i}`, (i) => i, (i) => i + 1, (i) => 0.25 * i];
  for (let trial = 0; trial < 300; trial++) {
    // The first is longer than the sample from which the layout is told.
    const [m, n] = [trial === 0 ? 9001 : random.integer(1, 6), random.integer(1, 6)];
    const rows = tabulate(m, n, () => random.pick([0, 1, 2, 3, -0.5, 1.25]));
    const labels = random.pick(["none", "rows", "columns", "both"]);
    const separator = random.pick([",", ";", "\t", " ", ":", "&", "::", "¦"]);
    const [rowLabel, columnLabel] = [random.pick(LABELS), random.pick(LABELS)];
    const lines = rows.map((row, i) => labels === "rows" || labels === "both" ? [rowLabel(i), ...row] : row);
    const corner = labels === "both" ? random.pick([[], [""], ["atom"], [0]]) : [];
    if (labels === "columns" || labels === "both") lines.unshift([...corner, ...rows[0].map((_, j) => columnLabel(j))]);
    const preamble = random.pick([[], ["1 2 3"], ['An "open quote', "", "# 4", "5.5,6"]]);
    const text = preamble.map((line) => `${line}\n`).join("") + print(lines, separator);
    await assertReads(text, rows, { labels, separator, skipRows: preamble.length });
  }
  await assertReads("# a b\n5 6\n7 8\n", [[5, 6], [7, 8]], { labels: "columns" });
  await assertReads("Title\n0.5,1.5\n5,6\n7,8\n", [[5, 6], [7, 8]], { labels: "columns" });
  await assertRefuses("in eV  in Ha\n5 6\n7 8\n", SyntaxError, "line 1 or 2", { labels: "columns" });
  await assertRefuses("1,2\n", RangeError, "only 1 lines", { skipRows: 3 });
  await assertRefuses("1,2\n", SyntaxError, "no row of numbers below", { labels: "columns" });
  for (const options of [{ separator: "" }, { separator: "1" }, { skipRows: -1 }, { labels: "left" }]) {
    await assertRefuses("1,2\n", RangeError, Object.keys(options)[0], options);
  }
});

Deno.test("a table that may be a list of entries needs the option layout", async () => {
  const entries = [[1, 1, 4], [1, 2, -1], [2, 1, -1], [2, 2, 4]];
  const texts = [
    printEntries(ROWS),
    `Overlap matrix\n${printEntries(ROWS, { base: 0 })}`,
    "1 1 0.5\n3 3 1.5\n4 4 2.5\n2 2 3.5\n",
    print(entries.map(([i, j, value]) => [90 * i, 70 * j, value / 8].map((number) => number.toExponential(18)))),
    "1 1 2.0 0.0\n1 2 0.5 0.25\n",
    "1 1 2.0 0.0\n1 2 0.5 0.25\n2 1 0.5 -0.25\n2 2 3.0 0.0\n",
    print(entries),
    print(entries.map((entry) => entry.map((number) => number.toExponential(18)))),
  ];
  for (const text of texts) {
    await assertRefuses(text, SyntaxError, 'layout: "coordinate"');
    const { rows } = await readMatrix(encode(text), { layout: "array" });
    assertEquals(rows, text.match(/^[ \d]/gm).length);
  }
  await assertReads(print(entries), [[4, -1], [-1, 4]], { layout: "coordinate" });
  await assertRefuses("1 1 0.5\n2 2 1.5\n3 3 2.5\n4 4 3.5\n", SyntaxError, 'layout: "coordinate"');
  const counted = tabulate(4, 3, (i, j) => 3 * i + j + 1);
  await assertReads(print(counted), counted);
});

Deno.test("blocks of columns with no headings need the option layout", async () => {
  const cut = (rows, width) =>
    tabulate(rows.length / width, rows.length, (b, i) => rows[i].slice(b * width, (b + 1) * width));
  const general = tabulate(8, 8, (i, j) => (i + 1.5) * (j + 9));
  const texts = [
    [cut(symmetricRows(12), 4), ""],
    [cut(symmetricRows(300), 5), ""],
    [cut(general, 4), "\n"],
    // Fortran wraps the elements at the end of a format.
    ...[3, 4].map((width) => [[tabulate(36 / width, width, (i, j) => symmetricRows(6).flat()[i * width + j])], ""]),
  ];
  for (const [blocks, gap] of texts) {
    const text = blocks.map((block) => print(block, " ")).join(gap);
    await assertRefuses(text, SyntaxError, "blocks of columns");
    await assertReads(text, blocks.flat(), { layout: "array" });
  }
  await assertRefuses("1.5\n2.5 3.5\n4.5 5.5 6.5\n", SyntaxError, "A triangle");
  await assertRefuses("1.5 2 3\n2 4.5 5\n\n3\n5\n", SyntaxError, "blocks of columns");
  const tall = symmetricRows(16).map((row) => row.slice(4, 8));
  await assertReads(print(tall), tall);
});

Deno.test("one triangle needs the option symmetry, which is never ignored", async () => {
  const layout = "coordinate";
  for (const list of ["1 1 1.5\n1 2 2.5\n2 2 3.5\n", "0 0 1.5\n1 0 2.5\n1 1 3.5\n"]) {
    await assertRefuses(list, SyntaxError, 'symmetry: "symmetric"', { layout });
    await assertReads(list, [[1.5, 2.5], [2.5, 3.5]], { layout, symmetry: "symmetric" });
  }
  await assertReads("1 1 1.5\n1 2 2.5\n2 2 3.5\n", [[1.5, 2.5], [0, 3.5]], { layout, symmetry: "general" });
  for (const symmetry of ["symmetric", "skew-symmetric", "hermitian"]) {
    await assertRefuses("1.5,2.5\n0,3.5", RangeError, `not ${symmetry}`, { symmetry });
  }
  await assertReads("1.5,2\n2,3.5", [[1.5, 2], [2, 3.5]], { symmetry: "symmetric" });
});

Deno.test("a vector's first number may be a name or a length, and a blank line an empty cell", async () => {
  const read = async (text, options) => [...await readVector(encode(text), options)];
  assertEquals(await read("0.0\n1.5\n"), [0, 1.5]);
  assertEquals(await read("2\n1\n0\n"), [2, 1, 0]);
  assertEquals(await read("1\n0.5\n0.25\n"), [1, 0.5, 0.25]);
  assertEquals(await read("Charges\n\nq\n1.5\n2.5\n\n"), [1.5, 2.5]);
  for (const first of [0, 2]) {
    const text = `${first}\n1.5\n2.5\n`;
    await assertRejects(() => read(text), SyntaxError, "skipRows: 1");
    assertEquals(await read(text, { skipRows: 1 }), [1.5, 2.5]);
    assertEquals(await read(text, { labels: "none" }), [first, 1.5, 2.5]);
  }
  assertEquals(await read("1:0.5\n2:0.25\n", { separator: ":", labels: "rows" }), [0.5, 0.25]);
  for (
    const text of [
      ",q\n0,\n1,1.5\n2,2.5\n",
      ",q\n0,\n1,\n",
      "atom,q\nO,\nH,1.5\nH,2.5\n",
      'q\n""\n1.5\n2.5\n',
      "1.5\n\n2.5\n",
    ]
  ) {
    await assertRejects(() => read(text), SyntaxError, "line 2");
  }
  assertEquals(await read("1.5\n\n2.5\n", { separator: " " }), [1.5, 2.5]);
  await assertRejects(() => read(`${"1.5\n".repeat(30_000)}\n2.5\n`), SyntaxError, "line 30001 is blank");
});

Deno.test("what was written is never in doubt", () =>
  inTemporaryFolder(async (folder) => {
    const random = seeded(3);
    const matrices = [
      tabulate(9000, 3, (i, j) => [i + 1, i % 7 + 1, 0.5][j]),
      tabulate(6, 4, (i, j) => j < 2 ? i + j : 1e-7),
      tabulate(6, 5, (i, j) => i + j),
      tabulate(16, 4, () => 0),
      tabulate(4, 3, (i, j) => j < 2 ? (i + j) * 1e21 : 1.234),
      [[2, 2], [0.5, 1], [1, 0.5]],
      [[2], [1.5], [2.5]],
      ...tabulate(40, 1, () => tabulate(random.integer(1, 8), random.integer(1, 4), () => random.integer(0, 3))).flat(),
    ];
    for (const [at, rows] of matrices.entries()) {
      const path = join(folder, `a.${["csv", "tsv", "txt"][at % 3]}`);
      await writeMatrix(path, Matrix.fromRows(rows, { dtype: "f64" }));
      assertEquals((await readMatrix(path)).toRows(), rows);
      const column = rows.map(([first]) => first);
      await writeVector(path, column);
      assertEquals([...await readVector(path)], column);
    }
  }));

Deno.test("a table that is cut short loses no row but its last", async () => {
  const rows = tabulate(4, 4, (i, j) => 7 - i * j + (i + j) % 2 / 4);
  for (const separator of [",", ";", "\t", " ", "|"]) {
    const text = print(rows, separator);
    for (let end = text.indexOf("\n") + 1; end < text.length; end++) {
      const matrix = await readMatrix(encode(text.slice(0, end))).catch(() => undefined);
      if (matrix) assertEquals(matrix.toRows()[0], rows[0], text.slice(0, end));
    }
  }
});
