/** The Protein Data Bank's format: records in fixed columns, of which ATOM and HETATM give the atoms. */
import type { Atom } from "../../options.ts";
import type { Lines } from "../../text/lines.ts";
import { parseNumber, quote } from "../../text/numbers.ts";
import { addAtom, findSymbol } from "./elements.ts";

const ATOM_RECORD = /^(ATOM[\s\d]|HETATM)/i;
/** An atom after a quote, a line number or a colour code. Only a comment or another record may hide one. */
const PREFIXED_ATOM_RECORD = /^[^A-Z#!].{0,20}(ATOM|HETATM) *\d/i;
/** A serial number, an atom's name, its residue, and three coordinates of eight columns each. */
const WHOLE_ATOM_RECORD = /^[ \t]*(ATOM[ \d]|HETATM).{6}(?=.{0,3}[A-Z]).{18}((?=.{0,6}\.\d)[ \d.+-]{8}){3}/im;
/** Some programs miss the columns of the coordinates, but leave blanks between them. What comes before must be aligned. */
const SHIFTED_POSITION = /^[^.]{25}\w[ A-Z] *(-?\d+\.\d{3,}) +(-?\d+\.\d{3,}) +(-?\d+\.\d{3,})(?!\S)/;
/** The same fields, with blanks between them but in no fixed columns. */
const LOOSE_ATOM_RECORD = /^(ATOM|HETATM) *\d+ +\d?[A-Z]\S* +[A-Z][^.\r\n]* (-?\d+\.\d{3,} *){3}/m;
const HEADER_RECORD = /^(COMPND|SOURCE|REMARK|SEQRES) [ \d]{2}\d /gm;

/** Amino acids, with their modified forms and the names that force fields give them; nucleotides; and hemes. */
const ORGANIC_RESIDUE =
  /^([CN]?(ALA|ARG|AS[HNP]|CY[MSX]|GL[HNUY]|HI[DEPS]|HS[DEP]|ILE|LEU|LY[NS]|MET|PHE|PRO|SER|THR|TRP|TYR|VAL)|ALAD|HYP|MSE|PTR|SEP|TPO|ACE|NME|[DR]?[ACGTU]|HE[ABCM]E?)$/;

/** The names that CHARMM gives to ions. */
const IONS = new Map(Object.entries({ LIT: "Li", SOD: "Na", POT: "K", CES: "Cs", CAL: "Ca", CLA: "Cl" }));

/** These start no name of a lighter atom, wherever they stand in the field. CA, CD, HG and NE do. */
const CERTAIN_SYMBOL = /^(BR|FE|MG|MN|SE|SI|ZN)/;
/** In column 14, these are the usual names of light atoms, and not cerium, holmium or oganesson out of place. */
const USUAL_NAME = /^ (C[EFMN]|H[EFOS]|HG\d|N[BDEHOP]|O[GS]|P[ABO]|S[BG]|(?!CL)[A-Z]{3})/;

/** Whether the start of a text is that of a PDB file. Its header can be too long for an atom to be in sight. */
export function isPdb(head: string): boolean {
  return WHOLE_ATOM_RECORD.test(head) || LOOSE_ATOM_RECORD.test(head) || (head.match(HEADER_RECORD)?.length ?? 0) >= 20;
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
  if (ORGANIC_RESIDUE.test(residue)) return one;
  if (letters === two || /^C[LU]/.test(name)) return two;
  // A name of four characters starts in column 13 whatever its element.
  if (!name.includes(" ") || USUAL_NAME.test(name) || /^\dH/.test(name)) return one;
  // Many programs ignore the alignment, so it is no proof.
  throw new SyntaxError(
    `${location} has the atom ${quote(name)}, whose element may be ${one} or ${two}. Give it in columns 77 and 78`,
  );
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
      `but has ${quote(fields[faulty])}. Align its columns, or convert the file to XYZ`,
  );
}

/** Throws if the atom's name and alternate location cannot be told apart by their columns. */
function requireAlignedName(record: string, location: string): void {
  // True alternates share their occupancy, and have a letter.
  const isAlternate = /[A-Z]/i.test(record[16]) &&
    (parseNumber(record.slice(54, 60).trim()) < 1 || ORGANIC_RESIDUE.test(record.slice(17, 21).trim()));
  if (isAlternate || !/^ \S{4}/.test(record.slice(12))) return;
  throw new SyntaxError(
    `${location} has the atom ${quote(record.slice(12, 17))}, whose name may be shifted into column 17, which is for ` +
      "alternate locations. Start a name of four characters in column 13",
  );
}

function parseAtom(record: string, location: string): Atom {
  const position = parsePosition(record, location);
  requireAlignedName(record, location);
  // Old files have a line number where newer ones have the element. Shifted coordinates shift the element too.
  const symbol = /^ *([A-Z]{1,2})(\d?[-+])? *$/i.exec(record.slice(74))?.[1] ?? record.slice(76, 78).trim();
  const element = findSymbol(symbol) ?? inferElement(record, location);
  if (element) return { element, position };
  throw new SyntaxError(
    `${location} has the atom ${quote(record.slice(12, 16))}, which names no element. Give it in columns 77 and 78`,
  );
}

/** Picks one location of each atom. The first of several may have a letter or none. */
class Locations {
  /** The letter and the residue's name under which each atom was taken, by its residue and name. */
  #atoms = new Map<string, string>();
  /** For each residue, the letter that is taken, and those that have repeated an atom. */
  #residues = new Map<string, { taken?: string; repeats: string }>();

  takes(record: string): boolean {
    const letter = record[16];
    // The chain, the residue's number, the insertion code and the segment.
    const residueKey = record.slice(21, 27) + record.slice(72, 76);
    const atomKey = residueKey + record.slice(12, 16);
    const earlier = this.#atoms.get(atomKey);
    // Large systems repeat their residues' numbers, so two atoms with no letter are two atoms.
    if (letter === " " && earlier?.[0] !== " " && earlier?.slice(1) === record.slice(17, 21)) return false;
    if (letter !== " ") {
      const residue = this.#residues.get(residueKey) ?? { repeats: "" };
      this.#residues.set(residueKey, residue);
      if (earlier !== undefined && earlier[0] !== letter) residue.repeats += letter;
      if (residue.repeats.includes(letter) || (residue.taken ??= letter) !== letter) return false;
    }
    this.#atoms.set(atomKey, record.slice(16, 21));
    return true;
  }
}

/** Reads the atoms of the first model. Of a residue with alternate locations, it takes the first. */
export async function readPdb(lines: Lines): Promise<Atom[]> {
  const atoms: Atom[] = [];
  const locations = new Locations();
  while (await lines.hasMore()) {
    const record = lines.take().trimStart();
    if (atoms.length > 0 && /^(END|ENDMDL|MODEL)\b/i.test(record)) break;
    if (PREFIXED_ATOM_RECORD.test(record)) {
      throw new SyntaxError(`${lines.location} is ${quote(record)}, with text before ATOM or HETATM. Remove that text`);
    }
    if (!ATOM_RECORD.test(record)) continue;
    const atom = parseAtom(record, lines.location);
    if (locations.takes(record)) addAtom(atoms, atom);
  }
  if (atoms.length === 0) throw new SyntaxError("it is a PDB file with no ATOM or HETATM record");
  return atoms;
}
