/** The Protein Data Bank's format: records in fixed columns, of which ATOM and HETATM give the atoms. */
import type { Atom } from "../../options.ts";
import type { Lines } from "../../text/lines.ts";
import { parseNumber, quote } from "../../text/numbers.ts";
import { addAtom, findSymbol } from "./elements.ts";

const ATOM_RECORD = /^(ATOM[\s\d]|HETATM)/i;
const WHOLE_ATOM_RECORD = /^[ \t]*(ATOM |HETATM).{24,25}[ \d-]{4}\.\d/im;
const ANY_RECORD = /^(HEADER|TITLE |COMPND|SOURCE|REMARK|SEQRES|CRYST1|MODEL |ATOM |HETATM)/gm;

/** The names that CHARMM gives to ions. */
const IONS = new Map(Object.entries({ LIT: "Li", SOD: "Na", POT: "K", CES: "Cs", CAL: "Ca", CLA: "Cl" }));

/** These start no name of a lighter atom, wherever they stand in the field. CA, CD, HG and NE do. */
const CERTAIN_SYMBOL = /^(BR|CL|CU|FE|MG|MN|SE|ZN)/;

/** Whether the start of a text is that of a PDB file. Its header can be too long for an atom to be in sight. */
export function isPdb(head: string): boolean {
  return WHOLE_ATOM_RECORD.test(head) || (head.match(ANY_RECORD)?.length ?? 0) >= 3;
}

/** Tells the element by the atom's name, in which a symbol ends at column 14: " CA " is carbon, and "CA  " calcium. */
function inferElement(record: string): string | undefined {
  const field = record.slice(12, 16).toUpperCase();
  const letters = /[A-Z]+/.exec(field)?.[0] ?? "";
  const residue = /[A-Z]+/.exec(record.slice(17, 21).toUpperCase())?.[0];
  const ion = letters === residue ? IONS.get(letters) ?? findSymbol(letters) : undefined;
  if (ion) return ion;
  // A name of four characters starts in column 13 whatever its element, and some programs start every name there.
  const isAligned = /^HETATM/i.test(record) && /^[A-Z]{2}.? +$/.test(field) && !/^H[A-Z]\d/.test(field);
  const one = findSymbol(letters.slice(0, 1));
  const two = findSymbol(letters.slice(0, 2));
  return isAligned || CERTAIN_SYMBOL.test(letters) ? two ?? one : one ?? two;
}

function parseAtom(record: string, location: string): Atom {
  const [x, y, z] = [30, 38, 46].map((start) => {
    const field = record.slice(start, start + 8);
    const value = parseNumber(field.trimStart());
    if (field.length === 8 && Number.isFinite(value)) return value;
    throw new SyntaxError(
      `${location} must have a coordinate in columns ${start + 1} to ${start + 8}, but has ${quote(field)}`,
    );
  });
  // Old files have a line number where newer ones have the element.
  const element = findSymbol(record.slice(76, 78).trim()) ?? inferElement(record);
  if (element) return { element, position: [x, y, z] };
  throw new SyntaxError(
    `${location} has the atom ${quote(record.slice(12, 16))}, which names no element. Give it in columns 77 and 78`,
  );
}

/** Reads the atoms of the first model. Of a residue with alternate locations, it takes the first. */
export async function readPdb(lines: Lines): Promise<Atom[]> {
  const atoms: Atom[] = [];
  /** The alternate location that is taken, by chain, residue number and insertion code. */
  const locations = new Map<string, string>();
  while (await lines.hasMore()) {
    const record = lines.take().trimStart();
    if (atoms.length > 0 && /^(END|ENDMDL|MODEL)\b/i.test(record)) break;
    if (!ATOM_RECORD.test(record)) continue;
    const atom = parseAtom(record, lines.location);
    const alternate = record[16];
    const residue = record.slice(21, 27);
    if (alternate !== " " && !locations.has(residue)) locations.set(residue, alternate);
    if (alternate === " " || alternate === locations.get(residue)) addAtom(atoms, atom);
  }
  if (atoms.length === 0) throw new SyntaxError("it is a PDB file with no ATOM or HETATM record");
  return atoms;
}
