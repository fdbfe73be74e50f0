/** The three native passes over a plan. */
import { allocate } from "../ffi/memory.ts";
import type { Leaves } from "../tree/quadtree.ts";
import type { Convolution } from "./convolution.ts";
import { type Plan, TASK } from "./plan.ts";
import type { Request } from "./request.ts";
import { newControl, type Work } from "./work.ts";

/** Work that takes some tens of microseconds: less does not pay for waking a thread. */
const PAIRS_PER_THREAD = 8192;
export const STEPS_PER_THREAD = 8192;
/** How many gates one `bound` pass tries, as in `native/routines/gate.c`. */
export const RUNGS = 4;

export interface Survey {
  plan: Plan;
  gate: number;
  findings: Uint32Array<ArrayBuffer>;
  /** The products of a 16×4 panel and a 4×16 strip that survive. */
  steps: number;
}

export class Passes {
  constructor(readonly request: Request, readonly convolution: Convolution) {}

  /** Finds the tiles and steps of each task. */
  *survey(plan: Plan, gate: number): Work<Survey> {
    const pairs = plan.pairs.length / 2;
    const findings = allocate(Uint32Array, pairs + 16, "The plan of the product");
    const { call, args } = this.#common(plan, pairs / PAIRS_PER_THREAD);
    yield { ...call, pass: "survey", args: [...args, gate, findings] };
    return { plan, gate, findings, steps: stepsBefore(plan)[plan.count] };
  }

  /** For each of RUNGS gates, a scaled bound on the Frobenius norm of what the plan's pairs skip. */
  *bound(plan: Plan, gates: number[]): Work<number[]> {
    const { left, right } = this.convolution;
    const squares = new Float64Array(plan.count * RUNGS);
    const { call, args } = this.#common(plan, plan.pairs.length / 2 / PAIRS_PER_THREAD);
    yield { ...call, pass: "bound", args: [...args, left.weights, right.weights, Float32Array.from(gates), squares] };
    const totals = gates.map(() => 0);
    for (let i = 0; i < squares.length; i++) totals[i % RUNGS] += squares[i];
    return totals.map(Math.sqrt);
  }

  /** Fills the result's tiles and norms. The tasks have their slots. */
  *multiply({ plan, gate, findings, steps }: Survey, tolerance: number, result: Leaves): Work<void> {
    const { alpha, beta, c, symmetric } = this.request;
    const flush = mayFlush(this.request, tolerance);
    const { left, right } = this.convolution;
    const operands = [left.tree.leaves().tiles, right.tree.leaves().tiles, c?.leaves().tiles ?? null] as const;
    const { call, args } = this.#common(plan, steps / STEPS_PER_THREAD);
    let before: Float64Array | undefined;
    yield {
      ...call,
      pass: "multiply",
      args: [...args, gate, findings, ...operands, alpha, beta, symmetric, flush, result.tiles, result.norms],
      shareDone: (tasks) => (before ??= stepsBefore(plan))[tasks] / Math.max(steps, 1),
    };
  }

  #common({ tasks, count, pairs }: Plan, worthwhileThreads: number) {
    const { dtype, kernel } = this.request;
    const { left, right } = this.convolution;
    const control = newControl();
    const threads = Math.max(1, Math.min(this.request.threads, Math.floor(worthwhileThreads)));
    return {
      call: { dtype, kernel, control },
      args: [tasks, count, pairs, left.table, right.table, control, threads] as const,
    };
  }
}

/** Flushing denormal sums to zero loses nothing beside a tolerance so far above them. */
export function mayFlush({ alpha, dtype }: Request, tolerance: number): boolean {
  return tolerance * Math.min(Math.abs(alpha), 1) > (dtype === "f32" ? 2 ** -80 : 2 ** -950);
}

function stepsBefore({ count, tasks }: Plan): Float64Array {
  const before = new Float64Array(count + 1);
  for (let task = 0; task < count; task++) before[task + 1] = before[task] + tasks[task * TASK.words + TASK.steps];
  return before;
}
