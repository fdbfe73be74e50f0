/**
 * Bounds on the Frobenius norm of all that a product skips, and the search for the τ that meets one.
 *
 * A skipped product is no larger than the product of its factors' norms. These add along k, and combine in
 * quadrature over the result (Artemov and Rubensson, arXiv:2005.10680). Pairs of pages that the plan visits are
 * bounded step by step; the rest, which can be quadratically many, by whole rows.
 */
import { LOWEST_THRESHOLD, scaleTolerance, timesPowerOfTwo } from "./macro_tiles.ts";
import { type Passes, RUNGS } from "./passes.ts";
import { buildPlan, type Plan } from "./plan.ts";
import type { Work } from "./work.ts";

export interface Choice {
  tolerance: number;
  errorBound: number;
}

/** The share of the budget that the pairs outside the plan may take. */
const UNVISITED_SHARE = 1 / 4;
const MOST_PASSES = 8;

/** The true size of a scaled bound on one triangle or the whole, with alpha and a margin for rounding. */
function unscaled({ request, convolution: { left, right } }: Passes, bound: number): number {
  const size = Math.abs(request.alpha);
  if (bound === 0 || size === 0) return 0;
  const alphaExponent = Math.max(Math.min(Math.round(Math.log2(size)), 1000), -1000);
  const scaled = bound * (size / 2 ** alphaExponent) * (request.symmetric ? Math.SQRT2 : 1) * (1 + 2 ** -20);
  const exponent = Math.max(Math.min(alphaExponent - left.exponent - right.exponent, 2000), -2000);
  return timesPowerOfTwo(scaled, exponent) + Number.MIN_VALUE;
}

/** The bound for a plan that was made for this gate. */
export function* errorBoundOf(passes: Passes, plan: Plan, gate: number): Work<number> {
  if (gate === LOWEST_THRESHOLD) return 0;
  const [visited] = yield* passes.bound(plan, Array(RUNGS).fill(gate));
  return unscaled(passes, visited + passes.convolution.boundBeyondReach(gate));
}

/** A tolerance whose bound is at most `maxError`, within a factor of about two of the largest such. */
export function* chooseTolerance(passes: Passes, maxError: number): Work<Choice> {
  const { convolution, request } = passes;
  const { left, right } = convolution;
  const gateAt = (power: number): number => scaleTolerance(2 ** power, left, right);
  let best: Choice = { tolerance: 0, errorBound: 0 };
  if (maxError === 0 || request.alpha === 0) return best;

  // Tolerances are powers of two. Past maxError / alpha, skipping a single product could break the bound.
  const lowest = Math.max(-126 - left.exponent - right.exponent, -1074);
  const highest = Math.min(Math.floor(Math.log2(maxError) - Math.log2(Math.abs(request.alpha))), 1023);
  const planned = largestPassing(lowest, highest, (power) => {
    return unscaled(passes, convolution.boundBeyondReach(gateAt(power))) <= UNVISITED_SHARE * maxError;
  });
  if (planned === lowest && gateAt(planned) > LOWEST_THRESHOLD) return best;
  const plan = yield* buildPlan(convolution, gateAt(planned), request.symmetric);
  const unvisited = convolution.boundBeyondReach(gateAt(planned));

  // A tolerance below the plan's skips less than the plan does, so the bound holds for it too.
  let passing = -Infinity;
  let failing = highest + 1;
  for (let pass = 0, first = planned - 1; pass < MOST_PASSES && failing - passing > 1; pass++) {
    const powers = Array.from({ length: RUNGS }, (_, rung) => Math.min(first + rung, highest));
    const bounds = (yield* passes.bound(plan, powers.map(gateAt))).map((bound) => unscaled(passes, bound + unvisited));
    for (const [rung, power] of powers.entries()) {
      if (bounds[rung] > maxError) failing = Math.min(failing, power);
      else if (power > passing) [passing, best] = [power, { tolerance: 2 ** power, errorBound: bounds[rung] }];
    }
    if (best.errorBound > maxError / 2) break;
    // Going down, the bound falls about as fast as the tolerance, or a little slower.
    const excess = Math.min(Math.floor(Math.log2(bounds[0] / maxError)), 64);
    first = passing > -Infinity ? passing + 1 : first - RUNGS - Math.max(excess - 1, 0);
  }
  return best;
}

/** By bisection; `low` if no larger integer up to `high` passes. */
function largestPassing(low: number, high: number, passes: (value: number) => boolean): number {
  // The answer is nearly always within a few powers of the top.
  for (let stride = 8; low < high; stride *= 2) {
    const middle = Math.max(Math.ceil((low + high) / 2), high - stride);
    if (passes(middle)) low = middle;
    else high = middle - 1;
  }
  return low;
}
