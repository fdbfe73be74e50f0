/** The Protein Data Bank's format: records in fixed columns, of which ATOM and HETATM give the atoms. */
import { warnOnce } from "../../../warn.ts";
import type { Atom } from "../../options.ts";
import type { Lines } from "../../text/lines.ts";
import { parseNumber, quote } from "../../text/numbers.ts";
import { addAtom, findSymbol } from "./elements.ts";

const ATOM_RECORD = /^(ATOM[\s\d]|HETATM)/i;
/** A serial number, an atom's name, its residue, and three coordinates of eight columns each. */
const WHOLE_ATOM_RECORD = /^[ \t]*(ATOM[ \d]|HETATM).{6}(?=.{0,3}[A-Z]).{18}((?=.{0,6}\.\d)[ \d.+-]{8}){3}/im;
/** Some programs miss the columns of the coordinates, but leave blanks between them. */
const SHIFTED_POSITION = /^[^.]{26,32} +(-?\d+\.\d{3,}) +(-?\d+\.\d{3,}) +(-?\d+\.\d{3,})(?!\S)/;
const HEADER_RECORD = /^(COMPND|SOURCE|REMARK|SEQRES) [ \d]{2}\d /gm;

/** Amino acids, with the names that force fields give to their states, and nucleotides. */
const POLYMER_RESIDUE =
  /^([CN]?(ALA|ARG|AS[HNP]|CY[MSX]|GL[HNUY]|HI[DEPS]|HS[DEP]|ILE|LEU|LY[NS]|MET|PHE|PRO|SER|THR|TRP|TYR|VAL)|ACE|NME|[DR]?[ACGTU])$/;

/** The names that CHARMM gives to ions. */
const IONS = new Map(Object.entries({ LIT: "Li", SOD: "Na", POT: "K", CES: "Cs", CAL: "Ca", CLA: "Cl" }));

/** These start no name of a lighter atom, wherever they stand in the field. CA, CD, HG and NE do. */
const CERTAIN_SYMBOL = /^(BR|CL|CU|FE|MG|MN|SE|ZN)/;

/** Whether the start of a text is that of a PDB file. Its header can be too long for an atom to be in sight. */
export function isPdb(head: string): boolean {
  return WHOLE_ATOM_RECORD.test(head) || (head.match(HEADER_RECORD)?.length ?? 0) >= 20;
}

/** Tells the element by the atom's name, in which a symbol ends at column 14: " CA " is carbon, and "CA  " calcium. */
function inferElement(record: string, location: string): string | undefined {
  const name = record.slice(12, 16);
  const letters = /[A-Z]+/i.exec(name)?.[0] ?? "";
  const upper = letters.toUpperCase();
  const residue = /[A-Z]+/.exec(record.slice(17, 21).toUpperCase())?.[0] ?? "";
  const ion = upper === residue ? IONS.get(upper) ?? findSymbol(upper) : undefined;
  if (ion) return ion;

  const one = findSymbol(letters.slice(0, 1));
  const two = findSymbol(letters.slice(0, 2));
  if (!one || !two || one === two) return one ?? two;
  if (CERTAIN_SYMBOL.test(upper)) return two;
  if (POLYMER_RESIDUE.test(residue)) return one;
  if (letters === two) return two;
  // A name of four characters starts in column 13 whatever its element.
  if (!name.includes(" ")) return one;
  // Many programs ignore the alignment, so it is no proof.
  const element = /^[A-Z]{2}/i.test(name) && one !== "H" ? two : one;
  warnOnce(
    "an atom's name that fits two elements",
    `The atom ${quote(name)} in ${location} of a PDB file may be ${one} or ${two}, and is read as ${element}. ` +
      "To be sure, give the elements in columns 77 and 78",
  );
  return element;
}

function parsePosition(record: string, location: string): Atom["position"] {
  const fields = [30, 38, 46].map((start) => record.slice(start, start + 8));
  const [x, y, z] = fields.map((field) => field.length === 8 ? parseNumber(field.trimStart()) : NaN);
  const faulty = [x, y, z].findIndex((value) => !Number.isFinite(value));
  if (faulty < 0) return [x, y, z];
  const shifted = SHIFTED_POSITION.exec(record);
  if (shifted) return [Number(shifted[1]), Number(shifted[2]), Number(shifted[3])];
  throw new SyntaxError(
    `${location} must have a coordinate in columns ${31 + 8 * faulty} to ${38 + 8 * faulty}, ` +
      `but has ${quote(fields[faulty])}`,
  );
}

function parseAtom(record: string, location: string): Atom {
  const position = parsePosition(record, location);
  // Old files have a line number where newer ones have the element.
  const element = findSymbol(record.slice(76, 78).trim()) ?? inferElement(record, location);
  if (element) return { element, position };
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
