/** TRS4: quartic polynomials that keep the trace at the number of occupied states. */
import { trace } from "../operations.ts";
import type { Diagnosis, Run } from "../run.ts";
import { countMaxPurificationSteps, type Edges, NEARLY_IDEMPOTENT } from "./polynomials.ts";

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

/** Niklasson, Tymczak and Challacombe (2003), as McWeeny's step plus γ·(X − X²)², with γ from the trace. */
async function takeStep<M>(run: Run<M>, iterate: Iterate<M>, occupied: number): Promise<StepResult<M>> {
  const { algebra } = run;
  const { x, trace, idempotencyError } = iterate;
  // With R = X − X², McWeeny's step is X² + 2·X·R, and the whole step is X² + (2X + γ·R)·R.
  const r = await run.multiply(x, x, { alpha: -1, c: x, symmetric: true });
  const mcWeenyTrace = trace - idempotencyError + 2 * await algebra.dot(x, r);
  const norm = await algebra.norm(r);
  const gamma = (occupied - mcWeenyTrace) / norm ** 2;
  if (Math.abs(gamma) <= 3) {
    const factor = await algebra.add(2, x, gamma, r);
    const square = await algebra.add(1, x, -1, r);
    const next = await run.multiply(factor, r, { c: square, symmetric: true });
    algebra.dispose(r, factor, square);
    return { x: next, polynomial: (x) => x * x * (3 - 2 * x + gamma * (1 - x) ** 2), expectedTrace: occupied };
  }
  // For any other γ the quartic does not increase on all of [0, 1], so take a step of SP2.
  const sign = gamma > 0 ? 1 : -1;
  const next = await algebra.add(1, x, sign, r);
  algebra.dispose(r);
  return { x: next, polynomial: (x) => x + sign * (x - x * x), expectedTrace: trace + sign * idempotencyError };
}

/**
 * Purifies X until it is nearly the projector on its `occupied` largest eigenvalues.
 *
 * @param x A symmetric matrix with eigenvalues in [0, 1]. It is disposed of.
 * @returns The last iterate, and inner bounds on the band edges in the first.
 */
export async function purifyByTrs4<M>(
  run: Run<M>,
  x: M,
  occupied: number,
  diagnosis: Diagnosis,
): Promise<{ x: M; edges: Edges }> {
  const { n } = run.algebra;
  const maxSteps = countMaxPurificationSteps(run);
  const steps: PastStep[] = [];
  let iterate = await measure(run, x);
  // An idempotency error below −n means that eigenvalues have left [0, 1] and diverge.
  while (steps.length < maxSteps && iterate.idempotencyError > -n) {
    const result = await takeStep(run, iterate, occupied);
    run.algebra.dispose(iterate.x);
    iterate = await measure(run, result.x);
    const { trace, idempotencyError } = iterate;
    steps.push({ polynomial: result.polynomial, idempotencyError });
    run.record(Math.abs(idempotencyError));

    // The noise in a trace grows with n, and can keep the idempotency error high.
    const traceNoise = Math.abs(trace - result.expectedTrace);
    const hasStagnated = idempotencyError <= 4 * traceNoise;
    const hasRightTrace = Math.abs(trace - occupied) < 1 / 2 + 2 * Math.abs(idempotencyError);
    // Once X is nearly idempotent, γ no longer matters, and its numerator and denominator would soon both be noise.
    if (hasRightTrace && (hasStagnated || idempotencyError < NEARLY_IDEMPOTENT)) {
      return { x: iterate.x, edges: boundEdges(steps) };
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
 * steps map to that one. Returns its ends.
 */
function boundEdges(steps: PastStep[]): Edges {
  const firstNearlyIdempotent = steps.findLastIndex((step) => step.idempotencyError >= NEARLY_IDEMPOTENT) + 1;
  const polynomials = steps.slice(0, firstNearlyIdempotent + 1).map((step) => step.polynomial);
  return { lumo: findPreimage(polynomials, 1 / 8), homo: 1 - findPreimage(polynomials, 7 / 8) };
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
