/** Purification by traces: polynomials that drive a given number of eigenvalues to 1, and the rest to 0. */
import { trace } from "./operations.ts";
import type { Diagnosis, Run } from "./run.ts";

/** What a step does to each eigenvalue. It increases on [0, 1]. */
type Polynomial = (x: number) => number;

interface Iterate<M> {
  x: M;
  trace: number;
  /** tr(X − X²) */
  idempotencyError: number;
}

interface StepResult<M> {
  x: M;
  polynomial: Polynomial;
  /** The trace that exact arithmetic would have given. */
  expectedTrace: number;
}

/** The polynomial of a past step, and the idempotency error after it. */
interface PastStep {
  polynomial: Polynomial;
  idempotencyError: number;
}

/** A method of purification. */
export interface Scheme {
  step<M>(run: Run<M>, iterate: Iterate<M>, occupied: number): Promise<StepResult<M>>;
  hasConverged(steps: PastStep[]): boolean;
}

/** Below this idempotency error, every eigenvalue is within 1/8 of 0 or 1. */
const NEARLY_IDEMPOTENT = 7 / 64;
/** The least factor by which a step of either scheme widens the gap, on average. */
const SLOWEST_RATE = 1.2;

const lowering: Polynomial = (x) => x * x;
const raising: Polynomial = (x) => 2 * x - x * x;

/** Niklasson (2002): X² or 2X − X², whichever brings the trace nearer to the number of occupied states. */
export const SP2: Scheme = {
  async step(run, { x, trace, idempotencyError }, occupied) {
    // Squaring subtracts the idempotency error from the trace. Noise can make that error negative.
    if ((trace - occupied) * idempotencyError > 0) {
      const square = await run.multiply(x, x, { symmetric: true });
      return { x: square, polynomial: lowering, expectedTrace: trace - idempotencyError };
    }
    const raised = await run.multiply(x, x, { alpha: -1, beta: 2, c: x, symmetric: true });
    return { x: raised, polynomial: raising, expectedTrace: trace + idempotencyError };
  },

  // In exact arithmetic, two different steps take an idempotency error e to less than 4.5·e². Once they do not,
  // noise dominates (arXiv:1507.02087).
  hasConverged(steps) {
    if (steps.length < 3) return false;
    const [first, second, third] = steps.slice(-3);
    return third.polynomial !== second.polynomial && third.idempotencyError >= 4.5 * first.idempotencyError ** 2;
  },
};

/** Niklasson, Tymczak and Challacombe (2003), as McWeeny's step plus γ·(X − X²)², with γ from the trace. */
export const TRS4: Scheme = {
  async step(run, { x, trace, idempotencyError }, occupied) {
    const { algebra } = run;
    // With R = X − X², McWeeny's step is X² + 2·X·R, and the whole step is X² + (2X + γ·R)·R.
    const r = await run.multiply(x, x, { alpha: -1, c: x, symmetric: true });
    const mcWeenyTrace = trace - idempotencyError + 2 * await algebra.dot(x, r);
    const norm = await algebra.norm(r);
    const gamma = (occupied - mcWeenyTrace) / norm ** 2;
    if (Math.abs(gamma) <= 3) {
      const factor = await algebra.add(2, x, gamma, r);
      const square = await algebra.add(1, x, -1, r);
      return {
        x: await run.multiply(factor, r, { c: square, symmetric: true }),
        polynomial: (x) => x * x * (3 - 2 * x + gamma * (1 - x) ** 2),
        expectedTrace: occupied,
      };
    }
    // For any other γ the quartic does not increase on all of [0, 1], so take a step of SP2.
    if (gamma > 0) {
      return { x: await algebra.add(1, x, 1, r), polynomial: raising, expectedTrace: trace + idempotencyError };
    }
    return { x: await algebra.add(1, x, -1, r), polynomial: lowering, expectedTrace: trace - idempotencyError };
  },

  // Once X is nearly idempotent, γ no longer matters, and its numerator and denominator would soon both be noise.
  hasConverged(steps) {
    return steps.at(-1)!.idempotencyError < NEARLY_IDEMPOTENT;
  },
};

/**
 * Purifies X until it is nearly the projector on its `occupied` largest eigenvalues.
 *
 * @param x A symmetric matrix with eigenvalues in [0, 1].
 * @returns The last iterate, and an estimate of the gap below those eigenvalues in the first.
 */
export async function purify<M>(
  run: Run<M>,
  scheme: Scheme,
  x: M,
  occupied: number,
  diagnosis: Diagnosis,
): Promise<{ x: M; gap: number }> {
  const { n } = run.algebra;
  // Enough steps to open a gap as small as the noise, to bring the trace to its target, and to converge.
  const maxSteps = -Math.log(Math.min(run.noise, 1)) / Math.log(SLOWEST_RATE) + Math.log2(n) + 8;
  const steps: PastStep[] = [];
  let iterate = await measure(run, x);
  // An idempotency error below −n means that eigenvalues have left [0, 1] and diverge.
  while (steps.length < maxSteps && iterate.idempotencyError > -n) {
    const result = await scheme.step(run, iterate, occupied);
    iterate = await measure(run, result.x);
    const { trace, idempotencyError } = iterate;
    steps.push({ polynomial: result.polynomial, idempotencyError });
    run.record(Math.abs(idempotencyError));

    // The noise in a trace grows with n, and can keep the idempotency error too high for the scheme's own test.
    const traceNoise = Math.abs(trace - result.expectedTrace);
    const hasStagnated = idempotencyError <= 4 * traceNoise;
    const hasRightTrace = Math.abs(trace - occupied) < 1 / 2 + 2 * Math.abs(idempotencyError);
    if (hasRightTrace && (hasStagnated || scheme.hasConverged(steps))) {
      return { x: iterate.x, gap: estimateGap(steps) };
    }
  }
  throw run.failure(diagnosis);
}

async function measure<M>({ algebra }: Run<M>, x: M): Promise<Iterate<M>> {
  const traceX = await trace(algebra, x);
  // X is symmetric, so tr X² is the square of its Frobenius norm.
  const norm = await algebra.norm(x);
  return { x, trace: traceX, idempotencyError: traceX - norm ** 2 };
}

/**
 * A nearly idempotent iterate has no eigenvalue in (1/8, 7/8). So the first iterate had none in the interval that the
 * steps map to that one. Returns the width of that interval.
 */
function estimateGap(steps: PastStep[]): number {
  const firstNearlyIdempotent = steps.findLastIndex((step) => step.idempotencyError >= NEARLY_IDEMPOTENT) + 1;
  const polynomials = steps.slice(0, firstNearlyIdempotent + 1).map((step) => step.polynomial);
  return findPreimage(polynomials, 7 / 8) - findPreimage(polynomials, 1 / 8);
}

/** Bisects for the point of [0, 1] that the polynomials, applied in turn, map to the target. */
function findPreimage(polynomials: Polynomial[], target: number): number {
  let low = 0;
  let high = 1;
  while (high - low > Number.EPSILON) {
    const middle = (low + high) / 2;
    const image = polynomials.reduce((x, polynomial) => polynomial(x), middle);
    if (image < target) low = middle;
    else high = middle;
  }
  return low;
}
