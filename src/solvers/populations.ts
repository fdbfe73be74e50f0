/** Mulliken populations: the diagonal of P·S, which takes one pass over the two matrices and no product. */
import { allocate } from "../ffi/memory.ts";
import { isComplex, type Matrix, unwrapMatrix } from "../matrix.ts";
import { checkOptionNames } from "../options.ts";
import { MAX_SIDE, type Shape } from "../tree/tiles.ts";
import * as check from "../validate.ts";
import { requireFittingOverlap } from "./density.ts";
import { COMPLEX_WORDS, REAL_WORDS } from "./symmetry.ts";

/** The options of {@linkcode mullikenPopulations}. */
export interface PopulationOptions<M = Matrix> {
  /** The overlap matrix of a basis that is not orthogonal. */
  overlap?: M;
  /** For each basis function, the number of its atom, counted from 0. */
  atoms?: ArrayLike<number>;
}

/** What differs between local, complex and distributed matrices. `Given` is what the user may pass for one. */
export interface MatrixKind<M, Given = M> {
  /** Throws unless the argument is such a matrix. */
  checked(matrix: Given, name: string): M;
  /** The real part of the diagonal. */
  diagonal(a: M): Float64Array;
  /** It is A itself if the two are equal. */
  adjoint(a: M): M;
  /** For each row, the real part of the inner product of the two. */
  dotRows(a: M, b: M): Float64Array;
}

interface Operand<M> extends Shape {
  add(other: M, options: { beta: number }): M;
  norm(): number;
}

const LOCAL: MatrixKind<Matrix> = {
  checked(matrix, name) {
    unwrapMatrix(matrix, name);
    return matrix;
  },
  diagonal: (a) => a.diagonal(),
  adjoint: (a) => a.isSymmetric() ? a : a.transpose(),
  dotRows,
};

/** An overlap that is further than this share of its norm from its transpose is not merely noisy. */
const MAX_ASYMMETRY = 1e-3;

/**
 * The Mulliken populations of a density matrix P: the diagonal of P·S, found without forming that product.
 *
 * @param density P, as {@linkcode density} gives it. No factor for spin is added.
 * @param options Give `overlap` if the basis is not orthogonal, and `atoms` to sum over each atom's functions.
 * @returns The population of each basis function, or with `atoms`, of each atom up to the highest that it names.
 *
 * @example
 * ```ts
 * import { Matrix, mullikenPopulations } from "@spamm/spamm";
 *
 * const density = Matrix.fromRows([[0.25, 0.25], [0.25, 0.25]]);
 * const overlap = Matrix.fromRows([[1.5, 0.5], [0.5, 1.5]]);
 * console.log(mullikenPopulations(density, { overlap })); // 0.5 and 0.5
 * console.log(mullikenPopulations(density, { overlap, atoms: [0, 0] })); // 1
 * ```
 */
export function mullikenPopulations(density: Matrix, options: PopulationOptions = {}): Float64Array {
  return findPopulations(LOCAL, density, options);
}

/** For each row, the sum of the products of corresponding elements. */
export function dotRows(a: Matrix, b: Matrix): Float64Array {
  using products = a.hadamard(b);
  return products.rowSums();
}

/** The generic form of `mullikenPopulations`. */
export function findPopulations<M extends Operand<M>, Given>(
  kind: MatrixKind<M, Given>,
  given: Given,
  options: PopulationOptions<Given>,
): Float64Array {
  const density = kind.checked(given, "density");
  // The populations of P alone would look plausible, so this slip must not pass.
  if ("dtype" in check.object(options, "options") && "rows" in options) {
    throw new TypeError("options must be an object such as { overlap }, but is a matrix");
  }
  checkOptionNames("mullikenPopulations", options, { overlap: true, atoms: true });
  const { rows, cols } = density;
  if (rows !== cols) throw new RangeError(`density must be square, but is ${rows}×${cols}`);
  const overlap = options.overlap === undefined ? undefined : kind.checked(options.overlap, "overlap");
  if (overlap) requireFittingOverlap(density, overlap, "density");
  const { atoms } = options;
  const atomCount = atoms === undefined ? 0 : countAtoms(atoms, rows);

  const byFunction = overlap ? kind.dotRows(density, checkedAdjoint(kind, overlap)) : kind.diagonal(density);
  if (atoms === undefined) return byFunction;
  const byAtom = allocate(Float64Array, atomCount, `The populations of ${atomCount} atoms`);
  for (let i = 0; i < rows; i++) byAtom[atoms[i]] += byFunction[i];
  return byAtom;
}

/** Checks that each of n basis functions has an atom, and returns the highest atom's number plus 1. */
export function countAtoms(atoms: ArrayLike<number>, n: number, name = "atoms"): number {
  if (check.arrayLike(atoms, name).length !== n) {
    throw new RangeError(
      `${name} must give the atom of each of ${n} basis functions, but its length is ${atoms.length}`,
    );
  }
  let count = 0;
  for (let i = 0; i < n; i++) {
    if (!check.isIndex(atoms[i], MAX_SIDE)) check.integerIn(atoms[i], 0, MAX_SIDE - 1, `${name}[${i}]`);
    count = Math.max(count, atoms[i] + 1);
  }
  return count;
}

/** Throws unless the overlap is all but symmetric: one triangle alone would give wrong populations. */
function checkedAdjoint<M extends Operand<M>, Given>(kind: MatrixKind<M, Given>, overlap: M): M {
  const adjoint = kind.adjoint(overlap);
  if (adjoint === overlap) return overlap;
  const asymmetry = overlap.add(adjoint, { beta: -1 }).norm() / overlap.norm();
  if (asymmetry <= MAX_ASYMMETRY) return adjoint;
  const { symmetric, transpose, symmetrize } = isComplex(overlap) ? COMPLEX_WORDS : REAL_WORDS;
  throw new RangeError(
    `overlap must be ${symmetric}, but differs from its ${transpose} by ${asymmetry.toPrecision(2)} of its norm. ` +
      `If only one triangle is filled, mirror it with ${symmetrize}`,
  );
}
