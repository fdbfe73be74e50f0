/** TRS4: quartic polynomials that keep the trace at the number of occupied states. */
import type { Run } from "../run.ts";
import { bisect } from "./fermi/occupation.ts";
import { type Edges, monitorPurification } from "./sp2/polynomials.ts";

/** Below this idempotency error, every eigenvalue of X is within 1/8 of 0 or 1. */
const NEARLY_IDEMPOTENT = 7 / 64;

/** What a step does to each eigenvalue. It increases on [0, 1]. */
type Polynomial = (x: number) => number;

/**
 * Purifies X until it is nearly the projector on its `occupied` largest eigenvalues. Then γ no longer matters, and its
 * numerator and denominator would soon both be noise.
 *
 * @param x A symmetric matrix with eigenvalues in [0, 1]. It is consumed.
 * @returns The last iterate, and inner bounds on the band edges in the first.
 */
export async function purifyByTrs4<M>(run: Run<M>, x: M, occupied: number): Promise<{ x: M; edges: Edges }> {
  const { algebra } = run;
  using scope = algebra.scope();
  scope.take(x);
  const monitor = monitorPurification(run, 2);
  const polynomials: Polynomial[] = [];
  let expectedCount: number | undefined;
  while (true) {
    const count = algebra.trace(x);
    // X is symmetric, so tr X² is the square of its Frobenius norm.
    const idempotencyError = count - algebra.norm(x) ** 2;
    monitor.add(idempotencyError, 2 * Math.abs(count - (expectedCount ?? count)));
    const isCountRight = Math.abs(count - occupied) < 1 / 2 + 2 * Math.abs(idempotencyError);
    if (isCountRight && (monitor.hasStagnated || idempotencyError < NEARLY_IDEMPOTENT)) break;

    // Niklasson, Tymczak and Challacombe (2003). With R = X − X², McWeeny's step is X² + 2·X·R, and this adds γ·R².
    const r = await run.multiply(x, x, { alpha: -1, c: x, symmetric: true });
    const gamma = (occupied - count + idempotencyError - 2 * algebra.dot(x, r)) / algebra.norm(r) ** 2;
    if (Math.abs(gamma) <= 3) {
      const [factor, square] = [algebra.combine([[2, x], [gamma, r]]), algebra.combine([[1, x], [-1, r]])];
      x = scope.sweep(await run.multiply(factor, r, { c: square, symmetric: true }));
      polynomials.push((x) => x * x * (3 - 2 * x + gamma * (1 - x) ** 2));
      expectedCount = occupied;
    } else {
      // For any other γ the quartic does not increase on all of [0, 1], so this is a step of SP2.
      const sign = gamma > 0 ? 1 : -1;
      x = scope.sweep(algebra.combine([[1, x], [sign, r]]));
      polynomials.push((x) => x + sign * (x - x * x));
      expectedCount = count + sign * idempotencyError;
    }
  }
  // X has no eigenvalue in (1/8, 7/8), so the first iterate had none in the interval that the steps map to that one.
  const unmap = (image: number): number => bisect(0, 1, (x) => polynomials.reduce((x, step) => step(x), x) >= image);
  return { x: scope.keep(x), edges: { lumo: unmap(1 / 8), homo: 1 - unmap(7 / 8) } };
}
