/**
 * Bounds on the Frobenius norm of all that a product skips, and the search for the τ that meets one.
 *
 * A skipped product is no larger than the product of its factors' norms. These add along k, and combine in
 * quadrature over the result (Artemov and Rubensson, arXiv:2005.10680). Pairs of macro-tiles that are in the plan are
 * bounded step by step; the rest, which can be quadratically many, by whole rows.
 */
import { CONSTANTS } from "../ffi/interface.ts";
import { LOWEST_THRESHOLD, scaleTolerance, timesPowerOfTwo } from "./condition.ts";
import type { Phases } from "./phases.ts";
import { buildPlan, type Plan } from "./plan.ts";
import type { Work } from "./work.ts";

const { CANDIDATES } = CONSTANTS;

export interface Choice {
  tolerance: number;
  errorBound: number;
}

/** The share of `maxError` that the pairs outside the plan may take. */
const UNPLANNED_SHARE = 1 / 4;
const MOST_PASSES = 8;

function clamp(value: number, limit: number): number {
  return Math.max(Math.min(value, limit), -limit);
}

/** The true size of a scaled bound on one triangle or the whole, with alpha and a margin for rounding. */
function unscaleBound({ request, convolution: { left, right } }: Phases, bound: number): number {
  const size = Math.abs(request.alpha);
  if (bound === 0 || size === 0) return 0;
  const alphaExponent = clamp(Math.round(Math.log2(size)), 1000);
  const scaled = bound * (size / 2 ** alphaExponent) * (request.symmetric ? Math.SQRT2 : 1) * (1 + 2 ** -20);
  return timesPowerOfTwo(scaled, clamp(alphaExponent - left.exponent - right.exponent, 2000)) + Number.MIN_VALUE;
}

/** The bound for a plan that was made for this threshold. */
export function* boundError(phases: Phases, plan: Plan, threshold: number): Work<number> {
  if (threshold === LOWEST_THRESHOLD) return 0;
  const [planned] = yield* phases.bound(plan, Array(CANDIDATES).fill(threshold));
  return unscaleBound(phases, planned + phases.convolution.boundSkippedPairs(threshold));
}

/** A tolerance whose bound is at most `maxError`, within a factor of about two of the largest such. */
export function chooseTolerance(phases: Phases, maxError: number): Work<Choice> {
  return chooseCommonTolerance([phases], maxError, ([bound]) => bound);
}

/**
 * One tolerance for several products.
 *
 * @param combine Bounds the whole error, given a bound for each product. It is no less than the largest of them.
 */
export function* chooseCommonTolerance(
  products: Phases[],
  maxError: number,
  combine: (bounds: number[]) => number,
): Work<Choice> {
  const thresholdAt = ({ convolution: { left, right } }: Phases, power: number): number => {
    return scaleTolerance(2 ** power, left, right);
  };
  const boundUnplanned = (phases: Phases, power: number): number => {
    return phases.convolution.boundSkippedPairs(thresholdAt(phases, power));
  };
  const alpha = Math.max(0, ...products.map(({ request }) => Math.abs(request.alpha)));
  let best: Choice = { tolerance: 0, errorBound: 0 };
  if (maxError === 0 || alpha === 0) return best;

  // Tolerances are powers of two. Past maxError / alpha, skipping a single product could break the bound.
  const exponent = Math.max(...products.map(({ convolution: { left, right } }) => left.exponent + right.exponent));
  const lowest = Math.max(-126 - exponent, -1074);
  const highest = Math.min(Math.floor(Math.log2(maxError) - Math.log2(alpha)), 1023);
  const planned = findLargestPassing(lowest, highest, (power) => {
    const bounds = products.map((phases) => unscaleBound(phases, boundUnplanned(phases, power)));
    return combine(bounds) <= UNPLANNED_SHARE * maxError;
  });
  if (planned === lowest && products.some((phases) => thresholdAt(phases, planned) > LOWEST_THRESHOLD)) return best;
  const plans: { phases: Phases; plan: Plan; unplanned: number }[] = [];
  for (const phases of products) {
    const plan = yield* buildPlan(phases.request, phases.convolution, thresholdAt(phases, planned));
    plans.push({ phases, plan, unplanned: boundUnplanned(phases, planned) });
  }

  // A tolerance below the plan's skips less than the plan does, so the bound holds for it too.
  let passing = -Infinity;
  let failing = highest + 1;
  let first = planned - 1;
  for (let pass = 0; pass < MOST_PASSES && failing - passing > 1; pass++) {
    const powers = Array.from({ length: CANDIDATES }, (_, candidate) => Math.min(first + candidate, highest));
    const byProduct: number[][] = [];
    for (const { phases, plan, unplanned } of plans) {
      const scaledBounds = yield* phases.bound(plan, powers.map((power) => thresholdAt(phases, power)));
      byProduct.push(scaledBounds.map((bound) => unscaleBound(phases, bound + unplanned)));
    }
    const bounds = powers.map((_, candidate) => combine(byProduct.map((bounds) => bounds[candidate])));
    for (const [candidate, power] of powers.entries()) {
      if (bounds[candidate] > maxError) {
        failing = Math.min(failing, power);
      } else if (power > passing) {
        passing = power;
        best = { tolerance: 2 ** power, errorBound: bounds[candidate] };
      }
    }
    if (best.errorBound > maxError / 2) break;
    // Going down, the bound falls about as fast as the tolerance, or a little slower.
    const excess = Math.min(Math.floor(Math.log2(bounds[0] / maxError)), 64);
    first = passing > -Infinity ? passing + 1 : first - CANDIDATES - Math.max(excess - 1, 0);
  }
  return best;
}

/** By bisection; `low` if no larger integer up to `high` passes. */
function findLargestPassing(low: number, high: number, passes: (value: number) => boolean): number {
  // The answer is nearly always within a few powers of the top.
  for (let stride = 8; low < high; stride *= 2) {
    const middle = Math.max(Math.ceil((low + high) / 2), high - stride);
    if (passes(middle)) low = middle;
    else high = middle - 1;
  }
  return low;
}
