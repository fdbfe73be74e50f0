// Text that can be read in two ways is refused, or read with a warning. A warning comes once, so the order matters.
import { assertEquals, assertStringIncludes } from "@std/assert";
import { readAtoms, readMatrix, readVector } from "../mod.ts";
import { assertReads, assertRefuses, encode, ROWS } from "./support/io.ts";
import { printEntries, printPdbAtom } from "./support/printed.ts";
import { collectWarnings } from "./support/warnings.ts";

/** Runs an action, which must give one warning with the given part, or if there is no part, none. */
async function assertWarns(part, action) {
  const warnings = await collectWarnings(action);
  assertEquals(warnings.length, part ? 1 : 0, warnings.join("\n"));
  if (part) assertStringIncludes(warnings[0], part);
}

const assertQuiet = (action) => assertWarns(undefined, action);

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
  }
  for (const cell of ["#GETTING_DATA", "#Error", "#n/a", "#Н/Д"]) {
    await assertRefuses(`${"1,5;2\n".repeat(20_000)}${cell};2,5\n`, SyntaxError, "line 20001");
  }
});

Deno.test("comments stay comments", async () => {
  const rows = [[1, 2], [3, 4]];
  await assertQuiet(async () => {
    for (const comment of ["#5,6", "# N/A,6", "#SIZE,2,2", "#STEP 3", "#TODO", "########", "#a,b"]) {
      await assertReads(`${comment}\n1,2\n${comment}\n3,4\n`, rows);
    }
    await assertReads("#ID,1,2\nO1,1,2\n#H1,5,6\nH2,3,4\n", rows);
  });
  await assertWarns('line 1 starts with "#STEP"', () => assertReads("#STEP,7\n1,2\n3,4\n", rows));
  await assertReads("#####\n1\n2\n#####\n", [[1], [2]]);
});

Deno.test("an empty first cell makes labels only of what looks like labels", async () => {
  for (const separator of [",", ";", "\t"]) {
    for (const body of [",-0.5,7.25\n0.5,2,3\n7.25,3,4", ",0,0\n0,1,0\n0,0,1"]) {
      await assertRefuses(body.replaceAll(",", separator), SyntaxError, "line 1, column 1 is empty");
    }
  }
  await assertRefuses("a,b,c\n,1,2\n1,5,6\n2,6,7", SyntaxError, "line 2, column 1 is empty");
  await assertQuiet(() => assertReads(",0,1\n0,5,6\n1,6,7", [[5, 6], [6, 7]]));
  await assertWarns("taken for labels", () => assertReads(",1,2\n3,4,5\n6,7,8", [[4, 5], [7, 8]]));
  await assertReads(",0.5,1,1.5\n0.5,1,2,3\n1,4,5,6\n1.5,7,8,9", [[1, 2, 3], [4, 5, 6], [7, 8, 9]]);
  await assertReads(",0.5,1.7\n0.5,1,2\n1.7,4,5", [[1, 2], [4, 5]]);
  await assertReads(",0.5,1.7,4\n0.5,1,2,3\n1.7,2,5,6\n4,3,6,9", [[1, 2, 3], [2, 5, 6], [3, 6, 9]]);
});

Deno.test("row numbers under what may be a title are skipped with a warning", async () => {
  const body = "1 2 3\n2 5 6\n3 6 9";
  const rest = [[2, 3], [5, 6], [6, 9]];
  await assertQuiet(() => assertReads(`V1 V2\n${body}`, rest));
  await assertQuiet(() => assertReads(`#1 #2\n${body}`, rest.map((row, i) => [i + 1, ...row])));
  await assertWarns("row numbers", () => assertReads(`Run #1\n${body}`, rest));
});

Deno.test("a table that resembles a list of entries stays a table", async () => {
  const list = encode(printEntries(ROWS));
  await assertQuiet(async () => {
    await assertReads("1,2,3\n4,5,6\n7,8,9", [[1, 2, 3], [4, 5, 6], [7, 8, 9]]);
    assertEquals((await readMatrix(list, { layout: "array" })).rows, 5);
  });
  await assertWarns('layout: "coordinate"', async () => assertEquals((await readMatrix(list)).rows, 5));
});

Deno.test("a triangle is mirrored only on request, and only in a list", async () => {
  const list = "1 1 1.5\n1 2 2.5\n2 2 3.5\n";
  const rows = [[1.5, 2.5], [0, 3.5]];
  await assertQuiet(() => assertReads(list, rows, { layout: "coordinate", symmetry: "general" }));
  await assertWarns("only one triangle", () => assertReads(list, rows, { layout: "coordinate" }));
  await assertWarns("symmetrize", () => assertReads("1.5,2.5\n0,3.5", rows, { symmetry: "symmetric" }));
});

Deno.test("a vector's first number may be a name or a length", async () => {
  const assertVector = async (text, values) => assertEquals([...await readVector(encode(text))], values);
  await assertQuiet(() => assertVector("0.0\n1.5\n", [0, 1.5]));
  await assertQuiet(() => assertVector("2\n1\n0\n", [2, 1, 0]));
  await assertWarns("pandas", () => assertVector("0\n1.5\n", [0, 1.5]));
  await assertWarns("length", () => assertVector("2\n1.5\n2.5\n", [2, 1.5, 2.5]));
  await assertQuiet(() => assertVector("Charges\n\nq\n1.5\n2.5\n\n", [1.5, 2.5]));
  await assertWarns("Line 2", () => assertVector("atom,q\nO,\nH,1.5\nH,2.5\n", [1.5, 2.5]));
});

Deno.test("an atom's name may fit two elements", async () => {
  const read = (residue) => readAtoms(encode(printPdbAtom({ name: " CD ", residue, position: [0, 0, 0] })));
  await assertQuiet(() => read("PRO"));
  await assertWarns("may be C or Cd, and is read as C.", () => read("LIG"));
});
