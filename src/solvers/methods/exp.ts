/** Scaling and squaring: the exponential of A / 2ˢ by its Taylor series, squared s times. */
import { EPSILON } from "../../dtype.ts";
import type { Algebra } from "../algebra/algebra.ts";
import { Operator } from "../algebra/operator.ts";
import { addBlocks, axpby, divide, maxAbs, minMax, vectorNorm } from "../algebra/vectors.ts";
import { EXP } from "../calibration.ts";
import type { Run } from "../run.ts";

/** A limit on the Taylor series. A matrix of spectral radius 1 needs 18 terms. */
const MAX_TERMS = 100;

/**
 * The matrix 2^exponent · (diag(diagonal) + rest), whose last factor has a spectral radius near 1. The identity is kept
 * apart, since adding it would round away the slow rates of a stiff matrix, which start far below 1.
 */
export interface Power<M> {
  exponent: number;
  /** Its elements are one power of two, or 0 in a row that has decayed. */
  diagonal: Float64Array;
  rest: M;
}

/** Looks at each iterate: first the Taylor sum, then each square. `exact` is what its last factor should have been. */
export type Observer<M> = (power: Power<M>, exact: Operator) => Promise<void>;

/** diag(diagonal) + rest */
export function powerOperator<M>(algebra: Algebra<M>, { diagonal, rest }: Power<M>, transposed = false): Operator {
  return Operator.diagonal(algebra.n, diagonal).plus(
    transposed ? algebra.transposeOperator(rest) : algebra.operator(rest),
  );
}

/** Roughly the spectral radius. The norm can be far larger, and scaling by it would take needless squarings. */
export async function estimateSpectralRadius(operator: Operator, steps: number): Promise<number> {
  const late = (await operator.runPowerMethod(steps)).slice(steps / 2);
  return late.reduce((mean, factor) => mean * factor ** (1 / late.length), 1);
}

/** exp(B) · vector, in double precision. */
function taylorOperator<M>(algebra: Algebra<M>, b: M): Operator {
  return new Operator(algebra.n, async (block) => {
    let [sum, term] = [block, block];
    for (let k = 1; k <= MAX_TERMS && term.some((vector) => vectorNorm(vector) > EPSILON[algebra.dtype] / 16); k++) {
      term = (await algebra.apply(b, term)).map((vector) => divide(vector, k));
      sum = addBlocks(1, sum, 1, term);
    }
    return sum;
  });
}

/** exp(B) − I, with products at `factor` times τ. */
async function sumTaylorSeries<M>(run: Run<M>, b: M, symmetric: boolean, factor: number): Promise<M> {
  const { algebra } = run;
  using scope = algebra.scope();
  const negligible = Math.max(factor * run.tolerance, EPSILON[algebra.dtype]);
  let [term, sum] = [b, algebra.scale(1, b)];
  for (let k = 2; k <= MAX_TERMS; k++) {
    const norm = algebra.normBound(term);
    if (!(norm > negligible)) break;
    run.record(norm);
    term = await run.multiply(term, b, { alpha: 1 / k, symmetric, rowSums: true }, factor);
    [term, sum] = scope.sweep([term, algebra.combine([[1, sum], [1, term]])]);
  }
  return scope.keep(sum);
}

/** How to square. */
export interface Squaring {
  squarings: number;
  symmetric: boolean;
  /** Whether τ is relative to the least row and column of each iterate, and not to its norm. */
  keepsSmallRows: boolean;
  /** On τ, for the last product. */
  factor: number;
}

/** The sum of the magnitudes in the least row, times that in the least column. Rounding acts on the diagonal apart. */
function findLeastSize<M>(algebra: Algebra<M>, { diagonal, rest }: Power<M>, symmetric: boolean): number {
  const findLeast = (sums: Float64Array): number => minMax(axpby(1, diagonal, 1, sums)).min;
  const row = findLeast(algebra.absoluteRowSums(rest));
  return row * (symmetric ? row : findLeast(algebra.absoluteColumnSums(rest)));
}

/** @returns exp(B)^(2^squarings), and the ratio of its small rows to its norm, if they are kept. */
export async function exponentiate<M>(
  run: Run<M>,
  b: M,
  { squarings, symmetric, keepsSmallRows, factor }: Squaring,
  observe?: Observer<M>,
): Promise<Power<M> & { grading: number }> {
  const { algebra } = run;
  using scope = algebra.scope();
  // Each squaring doubles the error so far, so the early products get the tightest τ.
  const rest = await sumTaylorSeries(run, b, symmetric, factor * 2 ** -squarings);
  const ones = new Float64Array(algebra.n).fill(1);
  let power: Power<M> = { exponent: 0, diagonal: ones, rest };
  await observe?.(power, taylorOperator(algebra, b));
  let grading = 1;
  for (let remaining = squarings - 1; remaining >= 0; remaining--) {
    const x = powerOperator(algebra, power);
    const radius = await estimateSpectralRadius(x, EXP.powerSteps[symmetric ? "symmetric" : "general"]) || 1;
    // In a row that has decayed, the rest would cancel the identity.
    const own = algebra.diagonal(power.rest);
    power = scope.sweep(absorbDiagonal(algebra, power, power.diagonal.map((d, i) => own[i] < -d / 2 ? d : 0)));
    const { exponent, diagonal, rest } = power;
    const halvings = Math.round(2 * Math.log2(radius));
    const alpha = 2 ** -halvings;
    if (keepsSmallRows) grading = alpha * findLeastSize(algebra, power, symmetric);
    // (D + R)² = D² + R² + (D·R + R·D)
    const { min, max } = minMax(diagonal);
    const half = divide(diagonal, 2 * max);
    const scaleRest = (rows: Float64Array, cols: Float64Array): M => algebra.scaleRowsAndColumns(rest, rows, cols);
    const c = min === max ? rest : algebra.combine([[1, scaleRest(half, ones)], [1, scaleRest(ones, half)]]);
    const terms = { alpha, beta: 2 * alpha * max, c, symmetric, rowSums: true };
    const square = await run.multiply(rest, rest, terms, Math.min(factor, grading) * 2 ** -remaining / alpha);
    const next = { exponent: 2 * exponent + halvings, diagonal: diagonal.map((d) => alpha * d ** 2), rest: square };
    const before = powerOperator(algebra, power);
    await observe?.(next, before.times(before).scale(alpha));
    power = scope.sweep(next);
  }
  return scope.keep({ ...power, grading });
}

/** The same matrix, with this part of the diagonal moved into `rest`. */
export function absorbDiagonal<M>(algebra: Algebra<M>, power: Power<M>, part = power.diagonal): Power<M> {
  if (maxAbs(part) === 0) return power;
  const rest = algebra.combine([[1, power.rest], [1, algebra.fromDiagonal(part)]]);
  return { ...power, diagonal: axpby(1, power.diagonal, -1, part), rest };
}
