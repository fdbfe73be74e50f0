/** The native phases that read norms alone: the symbolic phase, and the error bound. */
import { CONSTANTS, TASK } from "../ffi/interface.ts";
import { type Job, limitThreads } from "../ffi/jobs.ts";
import type { Convolution } from "./convolution.ts";
import { chooseDoubleThreshold, type Marks } from "./mixed.ts";
import type { Plan } from "./plan.ts";
import type { Request } from "./request.ts";
import type { Work } from "./work.ts";

const { CANDIDATES, PAIR_MASK_PADDING } = CONSTANTS;

/** They take some tens of microseconds. Less work does not pay for waking a thread. */
const PAIRS_PER_THREAD = 1024;

/** A plan whose tasks have their masks and steps, and only the pairs that have a step. */
export interface SymbolicResult {
  plan: Plan;
  threshold: number;
  /** For each pair, the tiles that it reaches and its number of steps. */
  pairMasks: Uint32Array<ArrayBuffer>;
  /** The number of steps that survive, and of those that an f64 product may take in f32. */
  steps: number;
  singleSteps: number;
  /** Absent if no step may be taken in f32. */
  marks?: Marks;
}

/** What the jobs of both phases have. */
type PlanFields = Pick<Job<"symbolic">, keyof Job<"symbolic"> & keyof Job<"bound">>;

/** A class, so that a distributed product can add up the bounds of all ranks. */
export class Phases {
  constructor(readonly request: Request, readonly convolution: Convolution) {}

  /** Finds the tiles and steps of each task. */
  *symbolic(plan: Plan, threshold: number): Work<SymbolicResult> {
    const { dtype, kernel } = this.request;
    const { left, right, allocate } = this.convolution;
    const pairMasks = allocate(Uint32Array, plan.pairs.length / 2 + PAIR_MASK_PADDING);
    const doubleThreshold = chooseDoubleThreshold(dtype, threshold);
    const marks = doubleThreshold > 0
      ? { left: allocate(Uint32Array, left.count), right: allocate(Uint32Array, right.count) }
      : undefined;
    const outputs = { pairMasks, leftMarks: marks?.left ?? null, rightMarks: marks?.right ?? null };
    const job = Object.assign(this.#describePlan(plan), { threshold, doubleThreshold }, outputs);
    yield { phase: "symbolic", dtype, kernel, job, cost: plan.pairs.length };

    let steps = 0;
    let singleSteps = 0;
    for (let task = 0; task < plan.count * TASK.words; task += TASK.words) {
      steps += plan.tasks[task + TASK.steps];
      singleSteps += plan.tasks[task + TASK.singleSteps];
    }
    return { plan, threshold, pairMasks, steps, singleSteps, marks };
  }

  /** For each of CANDIDATES thresholds, a scaled bound on the Frobenius norm of the error of the plan's pairs. */
  *bound(plan: Plan, thresholds: number[]): Work<number[]> {
    const { dtype, kernel } = this.request;
    const squares = this.convolution.allocate(Float64Array, plan.count * CANDIDATES);
    const job = {
      ...this.#describePlan(plan),
      leftNorms: this.convolution.left.panelNorms,
      rightNorms: this.convolution.right.panelNorms,
      thresholds: Float32Array.from(thresholds),
      doubleThresholds: Float32Array.from(thresholds, (threshold) => chooseDoubleThreshold(dtype, threshold)),
      squares,
    };
    yield { phase: "bound", dtype, kernel, job, cost: CANDIDATES * plan.pairs.length };

    const totals = thresholds.map(() => 0);
    for (let i = 0; i < squares.length; i++) totals[i % CANDIDATES] += squares[i];
    return totals.map(Math.sqrt);
  }

  #describePlan({ tasks, count, pairs, factors }: Plan): PlanFields {
    const { left, right } = this.convolution;
    const threads = limitThreads(this.request.threads, pairs.length / 2 / PAIRS_PER_THREAD);
    return { threads, taskCount: count, tasks, pairs, left: left.table, right: right.table, factors };
  }
}
