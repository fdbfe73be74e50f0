/** XYZ: a count, a comment, and then an atom a line. Extended XYZ names its columns in the comment. */
import type { Atom } from "../options.ts";
import type { Lines } from "../text/lines.ts";
import { finite, numberIn, quoted, words } from "../text/numbers.ts";

/** By atomic number. X is a dummy. */
const SYMBOLS = words(
  `X H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr
  Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os
  Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc
  Lv Ts Og`,
);

/** With isotopes, the atoms of water models, and ghosts. */
const ELEMENT_OF = new Map([
  ...SYMBOLS.map((symbol) => [symbol.toLowerCase(), symbol] as const),
  ...Object.entries({ d: "H", t: "H", hw: "H", ow: "O", bq: "X", xx: "X" }),
]);

/** Each atom is an object on V8's heap, and running out of that ends the process. */
const MOST_ATOMS = 2 ** 23;

interface Columns {
  element: number;
  position: number;
}

const PLAIN: Columns = { element: 0, position: 1 };

function hasContent(line: string): boolean {
  return /^\s*[^\s#!`]/.test(line);
}

function fieldsOf(line: string): string[] {
  const fields = words(line);
  return fields.length < 4 || /[,;]$/.test(fields[0])
    ? words(line.replace(line.includes(";") ? /;/g : /,/g, " "))
    : fields;
}

/** From a symbol in any case, a label such as O1 or C_sp2, or an atomic number. */
function elementOf(field: string): string | undefined {
  return SYMBOLS[numberIn(field)] ?? ELEMENT_OF.get(/^"?([a-z]*)/.exec(field.toLowerCase())![1]);
}

function isAtom(line: string, { element, position }: Columns): boolean {
  const fields = fieldsOf(line);
  const numbers = fields.slice(position, position + 3).map(numberIn);
  return numbers.filter(Number.isFinite).length === 3 && elementOf(fields[element] ?? "") !== undefined;
}

function atomOf(line: string, columns: Columns, place: string): Atom {
  const fields = fieldsOf(line);
  if (fields.length < Math.max(columns.element + 1, columns.position + 3)) {
    throw new SyntaxError(`${place} must give an atom's element and three coordinates, but is ${quoted(line.trim())}`);
  }
  const element = elementOf(fields[columns.element]);
  if (!element) throw new SyntaxError(`${place} has ${quoted(fields[columns.element])}, which names no element`);
  const [x, y, z] = fields.slice(columns.position, columns.position + 3).map((field) =>
    finite(numberIn(field), field, place)
  );
  return { element, position: [x, y, z] };
}

/** From a comment such as `Properties=species:S:1:pos:R:3`. */
function columnsOf(comment: string, place: string): Columns {
  const list = /(?:^|\s)"?properties"?\s*=\s*["']?([^\s"':]+:[^\s"']+)/i.exec(comment)?.[1].toLowerCase().split(":");
  if (!list) return PLAIN;
  const starts = new Map<string, number>();
  for (let at = 0, column = 0; at < list.length; column += Number(list[at + 2]), at += 3) starts.set(list[at], column);
  const find = (...names: string[]) => {
    const start = names.map((name) => starts.get(name)).find((start) => Number.isInteger(start) && start! >= 0);
    if (start === undefined) throw new SyntaxError(`the Properties in ${place} have no valid column ${names[0]}`);
    return start;
  };
  return { element: find("species", "element", "symbols", "z", "numbers"), position: find("pos", "positions") };
}

/** The atoms of the first frame. */
export async function readXyz(lines: Lines): Promise<Atom[]> {
  const isCount = (line: string) => /^\s*\d+(\s+(atoms?\s*$|[#!])|[\s,;]*$)/i.test(line);
  const atoms: Atom[] = [];
  const add = (line: string, columns: Columns) => {
    if (atoms.length === MOST_ATOMS) throw new RangeError(`it has too many atoms: the limit is ${MOST_ATOMS}`);
    atoms.push(atomOf(line, columns, lines.place));
  };

  let line = await lines.next(hasContent);
  if (line === undefined) throw new SyntaxError("it is empty, or has only comments");
  if (isAtom(line, PLAIN)) {
    // A bare list, as in the input of many programs.
    for (; line !== undefined; line = await lines.next(hasContent)) add(line, PLAIN);
    return atoms;
  }
  const complaint = `${lines.place} must give the number of atoms, but is ${quoted(line.trim())}`;
  if (!isCount(line)) line = await lines.next((line) => isCount(line) || isAtom(line, PLAIN));
  if (line === undefined || !isCount(line)) throw new SyntaxError(complaint);

  const count = parseInt(line);
  const promise = `${lines.place} promises ${count} atoms`;
  if (count > MOST_ATOMS) throw new RangeError(`${promise}, and the limit is ${MOST_ATOMS}`);
  const comment = await lines.next(() => true) ?? "";
  const columns = columnsOf(comment, lines.place);
  while (atoms.length < count && (line = await lines.next(hasContent)) !== undefined) add(line, columns);
  // Some writers leave the comment out.
  if (atoms.length === count - 1 && isAtom(comment, PLAIN)) return [atomOf(comment, PLAIN, "the comment"), ...atoms];
  if (atoms.length < count) throw new RangeError(`it is truncated: ${promise}, but ${atoms.length} follow`);

  line = await lines.next(hasContent);
  if (line !== undefined && isAtom(line, columns)) throw new RangeError(`${promise}, but ${lines.place} has another`);
  return atoms;
}
