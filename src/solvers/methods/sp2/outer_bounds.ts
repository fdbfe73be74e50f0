/**
 * Outer bounds on the band edges: energies below the HOMO and above the LUMO, between which SP2 must not fold. They only
 * have to be likely, since SP2 finds out if they were wrong.
 */
import type { Algebra } from "../../algebra/algebra.ts";
import type { Quadrature } from "../../algebra/lanczos.ts";
import { SP2 } from "../../calibration.ts";
import { type Edges, type Interval, type Sp2Step, unmapEdges } from "./polynomials.ts";

/** The traces of an iterate X. */
export interface Traces {
  /** tr X minus the number of occupied states. */
  excess: number;
  /** tr(X − X²) */
  idempotencyError: number;
  /** How far tr X is from what exact arithmetic would have given. */
  noise: number;
}

/** The traces of X = (I + Y) / 2. Y is symmetric, so tr Y² is the square of its Frobenius norm. */
export function measureTraces<M>(algebra: Algebra<M>, y: M, occupied: number, expectedExcess?: number): Traces {
  const excess = (algebra.trace(y) + algebra.n) / 2 - occupied;
  const idempotencyError = (algebra.n - algebra.norm(y) ** 2) / 4;
  return { excess, idempotencyError, noise: Math.abs(excess - (expectedExcess ?? excess)) };
}

/**
 * The weights of a Gauss quadrature bracket the share of the states below each node (Chebyshev, Markov and Stieltjes).
 * For one random vector, that share has a known variance.
 *
 * @returns Either bound is infinite if the quadrature gives none.
 */
export function bracketGap({ nodes, weights }: Quadrature, n: number, occupied: number): Interval {
  const share = occupied / n;
  const margin = SP2.deviations * Math.sqrt(2 * share * (1 - share) / n);
  let below = -Infinity;
  let sum = 0;
  for (const [index, node] of nodes.entries()) {
    if (sum > share + margin) return { below, above: node };
    sum += weights[index];
    if (sum < share - margin) below = node;
  }
  return { below, above: Infinity };
}

/**
 * Reads the edges off the last steps of a run, at no cost. Let x be the distances of the unoccupied eigenvalues from 0.
 * A step that lowers turns Σx into nearly Σx², and the ratio of the two is at most the largest x. The traces give Σx,
 * from the last iterate backwards. A step that raises does the same for the occupied states.
 *
 * @param traces Those of each iterate, the first included.
 * @param squaredResidual ‖X − X²‖² of the last.
 * @returns The edges in the first iterate. They are 0 where the run says nothing.
 */
export function inferEdges(
  steps: Sp2Step[],
  traces: Traces[],
  squaredResidual: number,
  n: number,
  occupied: number,
): Edges {
  const edges = { lumo: 0, homo: 0 };
  const last = traces[steps.length];
  let unoccupiedSum = (last.idempotencyError + last.excess + squaredResidual) / 2;
  for (let k = steps.length - 1; k >= 0; k--) {
    const { lowers, alpha } = steps[k];
    const { excess, idempotencyError } = traces[k];
    const count = lowers ? n - occupied : occupied;
    const sumAfter = lowers ? unoccupiedSum : unoccupiedSum - traces[k + 1].excess;
    // Two equations for Σx and Σx² at the end that this step shrinks. The other end's squares are smaller, and left out:
    //   sumAfter = count·(α − 1)² − 2α(α − 1)·Σx + α²·Σx²    and    2·Σx − Σx² = idempotencyError ± excess
    const known = idempotencyError + (lowers ? excess : -excess);
    const sum = (sumAfter - count * (alpha - 1) ** 2 + alpha ** 2 * known) / (2 * alpha);
    const squares = 2 * sum - known;
    const edge = (squares - SP2.traceMargin * (traces[k].noise + traces[k + 1].noise)) / sum;
    // Further from the ends, the traces cannot tell the two apart.
    if (edge > 1 / 4) break;
    if (sum > 0 && edge > 0) {
      const side = lowers ? "lumo" : "homo";
      edges[side] = Math.max(edges[side], unmapEdges(steps.slice(0, k), { lumo: edge, homo: edge })[side]);
    }
    unoccupiedSum = lowers ? sum : sum + excess;
  }
  return edges;
}
