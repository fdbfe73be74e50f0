/** What the readers of atoms share: the elements' symbols, and the limit on a list of atoms. */
import type { Atom } from "../../options.ts";
import { splitWords } from "../../text/numbers.ts";

/** By atomic number. X is a dummy. */
export const SYMBOLS = splitWords(
  `X H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr
  Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os
  Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc
  Lv Ts Og`,
);

/** By name in lower case. It includes isotopes, the atoms of water models, and ghost atoms. */
const SYMBOLS_BY_NAME = new Map([
  ...SYMBOLS.map((symbol) => [symbol.toLowerCase(), symbol] as const),
  ...Object.entries({ d: "H", t: "H", hw: "H", ow: "O", bq: "X", xx: "X" }),
]);

/** Each atom is an object on V8's heap, and running out of that ends the process. */
export const MAX_ATOMS = 2 ** 23;

/** Finds the symbol that a name in any case stands for. */
export function findSymbol(name: string): string | undefined {
  return SYMBOLS_BY_NAME.get(name.toLowerCase());
}

/** Appends an atom. Throws if the list is full. */
export function addAtom(atoms: Atom[], atom: Atom): void {
  if (atoms.length === MAX_ATOMS) throw new RangeError(`it has too many atoms: the limit is ${MAX_ATOMS}`);
  atoms.push(atom);
}
