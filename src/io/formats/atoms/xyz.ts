/** XYZ: a count, a comment, and then an atom a line. Extended XYZ names its columns in the comment. */
import type { Atom } from "../../options.ts";
import type { Lines } from "../../text/lines.ts";
import { parseNumber, quote, requireFinite, splitWords } from "../../text/numbers.ts";
import { addAtom, findSymbol, MAX_ATOMS, SYMBOLS } from "./elements.ts";

/** The fields of a line that hold the element and the first coordinate. */
interface Columns {
  element: number;
  position: number;
}

const PLAIN: Columns = { element: 0, position: 1 };

function hasContent(line: string): boolean {
  return /^\s*[^\s#!`]/.test(line);
}

function splitFields(line: string): string[] {
  const fields = splitWords(line);
  if (fields.length >= 4 && !/[,;]$/.test(fields[0])) return fields;
  // Semicolons separate the fields if there are any, and otherwise commas do.
  return splitWords(line.replaceAll(line.includes(";") ? ";" : ",", " "));
}

/** Accepts a symbol in any case, a label such as O1 or C_sp2, or an atomic number. */
function parseElement(field: string): string | undefined {
  return SYMBOLS[parseNumber(field)] ?? findSymbol(/^"?([a-z]*)/.exec(field.toLowerCase())![1]);
}

function isAtom(line: string, { element, position }: Columns): boolean {
  const fields = splitFields(line);
  const numbers = fields.slice(position, position + 3).map(parseNumber);
  return numbers.filter(Number.isFinite).length === 3 && parseElement(fields[element] ?? "") !== undefined;
}

function parseAtom(line: string, columns: Columns, location: string): Atom {
  const fields = splitFields(line);
  if (fields.length < Math.max(columns.element + 1, columns.position + 3)) {
    throw new SyntaxError(
      `${location} must give an atom's element and three coordinates, but is ${quote(line.trim())}`,
    );
  }
  const element = parseElement(fields[columns.element]);
  if (!element) throw new SyntaxError(`${location} has ${quote(fields[columns.element])}, which names no element`);
  const [x, y, z] = fields.slice(columns.position, columns.position + 3).map((field) =>
    requireFinite(parseNumber(field), field, location)
  );
  return { element, position: [x, y, z] };
}

/** Finds the columns in a comment such as `Properties=species:S:1:pos:R:3`. */
function parseColumns(comment: string, location: string): Columns {
  const list = /(?:^|\s)"?properties"?\s*=\s*["']?([^\s"':]+:[^\s"']+)/i.exec(comment)?.[1].toLowerCase().split(":");
  if (!list) return PLAIN;
  const starts = new Map<string, number>();
  let column = 0;
  // Each property has a name, a type and a number of columns.
  for (let at = 0; at < list.length; at += 3) {
    starts.set(list[at], column);
    column += Number(list[at + 2]);
  }
  const find = (...names: string[]): number => {
    const start = names.map((name) => starts.get(name)).find((start) => Number.isInteger(start) && start! >= 0);
    if (start === undefined) throw new SyntaxError(`the Properties in ${location} have no valid column ${names[0]}`);
    return start;
  };
  return { element: find("species", "element", "symbols", "z", "numbers"), position: find("pos", "positions") };
}

function isCount(line: string): boolean {
  return /^\s*\d+(\s+(atoms?\s*$|[#!])|[\s,;]*$)/i.test(line);
}

/** Reads the atoms of the first frame. */
export async function readXyz(lines: Lines): Promise<Atom[]> {
  const atoms: Atom[] = [];
  const add = (line: string, columns: Columns): void => addAtom(atoms, parseAtom(line, columns, lines.location));

  let line = await lines.next(hasContent);
  if (line === undefined) throw new SyntaxError("it is empty, or has only comments");
  if (isAtom(line, PLAIN)) {
    // A bare list, as in the input of many programs.
    for (; line !== undefined; line = await lines.next(hasContent)) add(line, PLAIN);
    return atoms;
  }
  const noCountMessage = `${lines.location} must give the number of atoms, but is ${quote(line.trim())}`;
  if (!isCount(line)) line = await lines.next((line) => isCount(line) || isAtom(line, PLAIN));
  if (line === undefined || !isCount(line)) throw new SyntaxError(noCountMessage);

  const count = parseInt(line);
  const declared = `${lines.location} promises ${count} atoms`;
  if (count > MAX_ATOMS) throw new RangeError(`${declared}, and the limit is ${MAX_ATOMS}`);
  const comment = await lines.next(() => true) ?? "";
  const columns = parseColumns(comment, lines.location);
  while (atoms.length < count) {
    line = await lines.next(hasContent);
    if (line === undefined) break;
    add(line, columns);
  }
  // Some writers leave the comment out.
  if (atoms.length === count - 1 && isAtom(comment, PLAIN)) return [parseAtom(comment, PLAIN, "the comment"), ...atoms];
  if (atoms.length < count) throw new RangeError(`it is truncated: ${declared}, but ${atoms.length} follow`);

  line = await lines.next(hasContent);
  if (line !== undefined && isAtom(line, columns)) {
    throw new RangeError(`${declared}, but ${lines.location} has another`);
  }
  return atoms;
}
