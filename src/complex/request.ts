/** The options of a complex product, and their checks. */
import { isComplex, type Matrix, wrapTree } from "../matrix.ts";
import { type Accuracy, checkRequest, type Execution, MULTIPLY_OPTIONS, type Request } from "../multiply/request.ts";
import type { OptionNames } from "../options.ts";
import { findPattern, type Parts } from "../tree/complex.ts";
import * as check from "../validate.ts";
import { type ComplexMatrix, unwrapParts } from "./matrix.ts";
import { checkedComplex, type Complex } from "./scalar.ts";

/** The options of {@linkcode square}, which every product has. */
export interface SquareOptions extends Accuracy, Execution {
  /** The result has only the elements where this matrix is not zero, and tiles of 16×16 outside it cost nothing. */
  pattern?: ComplexMatrix | Matrix;
}

/** The terms of alpha·op(A)·op(B) + beta·C. `tolerance` is the τ of each of the four real products. */
export interface MultiplyOptions extends SquareOptions {
  /** Default: 1. */
  alpha?: Complex | number;
  /** The factor of `c`. Default: 1. */
  beta?: Complex | number;
  /** The matrix to add. It is not changed. */
  c?: ComplexMatrix | Matrix;
  /** Whether op(A) is the transpose of A. */
  transposeA?: boolean;
  /** Whether op(B) is the transpose of B. */
  transposeB?: boolean;
  /** Whether op(A) is the conjugate transpose of A. */
  adjointA?: boolean;
  /** Whether op(B) is the conjugate transpose of B. */
  adjointB?: boolean;
  /**
   * Your word that the exact result is Hermitian, as Zᴴ·(F·Z) is. Only the upper triangle is computed: half the work.
   * A real multiple of Aᴴ·A or A·Aᴴ is recognised without it.
   */
  hermitian?: boolean;
  /** Likewise, your word that the exact result equals its transpose, as Aᵀ·A does. */
  symmetric?: boolean;
}

/** The names that `checkOptionNames` accepts. */
export const COMPLEX_MULTIPLY_OPTIONS: OptionNames<MultiplyOptions> = {
  ...MULTIPLY_OPTIONS,
  adjointA: true,
  adjointB: true,
  hermitian: true,
};

/** A complex product whose arguments are all valid. */
export interface ComplexRequest {
  a: Parts;
  b: Parts;
  /** Absent when beta is 0. */
  c: Parts | undefined;
  conjugateA: boolean;
  conjugateB: boolean;
  alpha: Complex;
  beta: Complex;
  hermitian: boolean;
  /** What the real products share. Its `symmetric` is set for a Hermitian result too. */
  common: Request;
}

/** Checks the arguments of a product, and fills in the defaults. */
export function checkComplexRequest(
  first: ComplexMatrix | Matrix,
  second: ComplexMatrix | Matrix,
  options: MultiplyOptions,
): ComplexRequest {
  const a = unwrapParts(first, "a");
  const b = unwrapParts(second, "b");
  const { alpha: givenAlpha = 1, beta: givenBeta = 1, ...rest } = check.object(options, "options");
  const { adjointA, adjointB, hermitian: givenHermitian, pattern, ...realOptions } = rest;
  const c = options.c === undefined ? undefined : unwrapParts(options.c, "c");
  const alpha = checkedComplex(givenAlpha, "alpha");
  const beta = checkedComplex(givenBeta, "beta");
  const conjugateA = check.flag(adjointA, "adjointA");
  const conjugateB = check.flag(adjointB, "adjointB");
  const transposeA = checkedTransposition(options.transposeA, conjugateA, "A");
  const transposeB = checkedTransposition(options.transposeB, conjugateB, "B");

  const symmetric = check.flag(options.symmetric, "symmetric");
  const isGram = first === second && conjugateA !== conjugateB && transposeA !== transposeB && alpha.im === 0 && !c;
  const hermitian = check.flag(givenHermitian ?? isGram, "hermitian");
  if (symmetric && (hermitian || conjugateA || conjugateB)) {
    throw new TypeError(
      "symmetric says that the result equals its transpose, and does not go with hermitian or an adjoint. " +
        "If the result equals its adjoint, give hermitian: true alone",
    );
  }

  const common = checkRequest(wrapTree(a.re), wrapTree(b.re), {
    ...realOptions,
    c: c && wrapTree(c.re),
    pattern: isComplex(pattern) ? wrapTree(findPattern(unwrapParts(pattern, "pattern"))) : pattern,
    transposeA,
    transposeB,
  });
  const { rows, cols } = common;
  if (hermitian && rows !== cols) throw new RangeError(`A product of shape ${rows}×${cols} cannot be Hermitian`);
  return {
    a,
    b,
    c: beta.re === 0 && beta.im === 0 ? undefined : c,
    conjugateA,
    conjugateB,
    alpha,
    beta,
    hermitian,
    common: { ...common, c: undefined, symmetric: symmetric || hermitian },
  };
}

function checkedTransposition(transpose: boolean | undefined, adjoint: boolean, factor: string): boolean {
  if (check.flag(transpose, `transpose${factor}`) && adjoint) {
    throw new TypeError(`Give either transpose${factor} or adjoint${factor}, and not both`);
  }
  return transpose || adjoint;
}
