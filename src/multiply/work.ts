/**
 * A product is written once, as a generator. It yields the long native calls, and nothing at the points where it
 * can pause. One driver runs it straight through; the other keeps the event loop free.
 */
import { setImmediate } from "node:timers";
import { CONTROL } from "../ffi/interface.ts";
import { type Call, callLater, callNow, createControl } from "../ffi/jobs.ts";

type PhaseCall = Call & {
  /** Roughly the number of steps that would take as long. */
  cost: number;
  /** The share of the steps that are taken in f32. Only the numeric phase has it. */
  singleShare?: number;
  /** The share of the product that is done when so many tasks are. Only the numeric phase has it. */
  shareDone?: (tasksDone: number) => number;
};

export type Work<Result> = Generator<PhaseCall | undefined, Result, void>;

const LONGEST_TURN_MS = 8;
/** Some ten milliseconds for each thread. A shorter call stays on this one, as handing it over would cost too much. */
const LEAST_BACKGROUND_COST = 1 << 20;
/** Progress is reported only from the background, so a call goes there sooner if somebody follows it. */
const LEAST_REPORTED_COST = 1 << 18;
const REPORT_EVERY_MS = 40;

export function runNow<Result>(work: Work<Result>): Result {
  while (true) {
    const step = work.next();
    if (step.done) return step.value;
    if (step.value) callNow(step.value);
  }
}

/** The time for which this thread has been kept from its event loop, where timers and signals wait. */
export class Turn {
  #start = performance.now();

  get isOver(): boolean {
    return performance.now() - this.#start > LONGEST_TURN_MS;
  }

  restart(): void {
    this.#start = performance.now();
  }

  async pause(): Promise<void> {
    // A timer would sleep for a millisecond.
    await new Promise((resume) => setImmediate(resume));
    this.restart();
  }
}

/** @param turn A caller that runs many short products passes its own, so that the event loop gets its share. */
export async function runInBackground<Result>(
  work: Work<Result>,
  signal?: AbortSignal,
  onProgress?: (share: number) => void,
  turn: Turn = new Turn(),
): Promise<Result> {
  const leastCost = onProgress ? LEAST_REPORTED_COST : LEAST_BACKGROUND_COST;
  while (true) {
    signal?.throwIfAborted();
    const step = work.next();
    if (step.done) {
      onProgress?.(1);
      return step.value;
    }
    const call = step.value;
    if (call && call.cost >= leastCost * (call.job as { threads: number }).threads) {
      await callInBackground(call, signal, onProgress);
      turn.restart();
    } else {
      if (call) callNow(call);
      if (turn.isOver) await turn.pause();
    }
  }
}

/** Settles only once native code has let go of the arguments. */
async function callInBackground(
  call: PhaseCall,
  signal?: AbortSignal,
  onProgress?: (share: number) => void,
): Promise<void> {
  const { shareDone } = call;
  const control = createControl();
  const failures: unknown[] = [];
  const cancel = (): void => void Atomics.store(control, CONTROL.cancelled, 1);
  let reported = 0;
  const report = (): void => {
    if (failures.length > 0 || signal?.aborted) return;
    try {
      // Threads finish tasks out of order, and the share must never fall.
      reported = Math.max(reported, shareDone!(Atomics.load(control, CONTROL.tasksDone)));
      onProgress!(reported);
    } catch (error) {
      failures.push(error);
      cancel();
    }
  };

  signal?.addEventListener("abort", cancel);
  const timer = onProgress && shareDone && setInterval(report, REPORT_EVERY_MS);
  try {
    if (timer) report();
    await callLater(call, control);
  } finally {
    clearInterval(timer);
    signal?.removeEventListener("abort", cancel);
  }
  if (failures.length > 0) throw failures[0];
}
