/** Purification by traces: polynomials that drive a given number of eigenvalues to 1, and the rest to 0. */
import { trace } from "./operations.ts";
import type { Diagnosis, Run } from "./run.ts";

/** An iterate X, with tr X, and its impurity tr(X − X²). */
interface State<M> {
  x: M;
  trace: number;
  impurity: number;
}

interface Move<M> {
  x: M;
  /** What it did to each eigenvalue. It rises on [0, 1]. */
  polynomial: (x: number) => number;
  /** The trace that exact arithmetic would have given. */
  trace: number;
}

/** An iterate, after the polynomial that made it. */
type Stage = Pick<Move<never>, "polynomial"> & Pick<State<never>, "impurity">;

export interface Scheme {
  move<M>(run: Run<M>, state: State<M>, occupied: number): Promise<Move<M>>;
  isDone(stages: Stage[]): boolean;
}

/** With less impurity than this, every eigenvalue is within 1/8 of 0 or 1. */
const DECIDED = 7 / 64;
/** The least factor by which a step of either scheme widens the gap, on average. */
const SLOWEST_RATE = 1.2;

const lowering = (x: number): number => x * x;
const raising = (x: number): number => 2 * x - x * x;

/** Niklasson (2002): X² or 2X − X², whichever brings the trace nearer. */
export const SP2: Scheme = {
  async move(run, { x, trace, impurity }, occupied) {
    const lowers = (trace - occupied) * impurity > 0;
    const terms = lowers ? {} : { alpha: -1, beta: 2, c: x };
    return {
      x: await run.multiply(x, x, { ...terms, symmetric: true }),
      polynomial: lowers ? lowering : raising,
      trace: lowers ? trace - impurity : trace + impurity,
    };
  },
  /** Two different steps square the impurity, up to this factor, until noise rules (arXiv:1507.02087). */
  isDone(stages) {
    const [first, second, third] = stages.slice(-3);
    return third && third.polynomial !== second.polynomial && third.impurity >= 4.5 * first.impurity ** 2;
  },
};

/** Niklasson, Tymczak and Challacombe (2003), as McWeeny's step plus γ·(X − X²)², with γ from the trace. */
export const TRS4: Scheme = {
  async move(run, { x, trace, impurity }, occupied) {
    const { algebra } = run;
    const r = await run.multiply(x, x, { alpha: -1, c: x, symmetric: true });
    const shortfall = occupied - (trace - impurity + 2 * await algebra.dot(x, r));
    const norm = await algebra.norm(r);
    const gamma = shortfall / norm ** 2;
    if (!(Math.abs(gamma) <= 3)) {
      const side = gamma > 0 ? 1 : -1;
      const polynomial = gamma > 0 ? raising : lowering;
      return { x: await algebra.add(1, x, side, r), polynomial, trace: trace + side * impurity };
    }
    const factor = await algebra.add(2, x, gamma, r);
    const square = await algebra.add(1, x, -1, r);
    return {
      x: await run.multiply(factor, r, { c: square, symmetric: true }),
      polynomial: (x) => x * x * (3 - 2 * x + gamma * (1 - x) ** 2),
      trace: occupied,
    };
  },
  /** From here on γ no longer matters, and would soon be a quotient of noise. */
  isDone: (stages) => stages.at(-1)!.impurity < DECIDED,
};

/** Nearly the projector on the `occupied` largest eigenvalues of X, which lie in [0, 1]; and the gap below them. */
export async function purify<M>(
  run: Run<M>,
  scheme: Scheme,
  x: M,
  occupied: number,
  diagnosis: Diagnosis,
): Promise<{ x: M; gap: number }> {
  const { algebra } = run;
  const stages: Stage[] = [];
  const limit = -Math.log(Math.min(run.noise, 1)) / Math.log(SLOWEST_RATE) + Math.log2(algebra.n) + 8;
  for (let state = await stateOf(run, x); stages.length < limit && state.impurity > -algebra.n;) {
    const move = await scheme.move(run, state, occupied);
    state = await stateOf(run, move.x);
    stages.push({ polynomial: move.polynomial, impurity: state.impurity });
    run.record(Math.abs(state.impurity));

    // The noise in a trace grows with n, and can keep the impurity too high for the scheme's own test.
    const drowned = state.impurity <= 4 * Math.abs(state.trace - move.trace);
    const counted = Math.abs(state.trace - occupied) < 1 / 2 + 2 * Math.abs(state.impurity);
    if (counted && (drowned || scheme.isDone(stages))) return { x: state.x, gap: gapOf(stages) };
  }
  throw run.failure(diagnosis);
}

async function stateOf<M>({ algebra }: Run<M>, x: M): Promise<State<M>> {
  const sum = await trace(algebra, x);
  const norm = await algebra.norm(x);
  return { x, trace: sum, impurity: sum - norm ** 2 };
}

/** The width of an interval that held no eigenvalue at the start, since it maps to one that holds none later. */
function gapOf(stages: Stage[]): number {
  const needed = stages.slice(0, stages.findLastIndex(({ impurity }) => impurity >= DECIDED) + 2);
  const origin = (target: number): number => {
    let low = 0;
    let high = 1;
    while (high - low > Number.EPSILON) {
      const middle = (low + high) / 2;
      if (needed.reduce((x, { polynomial }) => polynomial(x), middle) < target) low = middle;
      else high = middle;
    }
    return low;
  };
  return origin(7 / 8) - origin(1 / 8);
}
