/**
 * A product is written once, as a generator. It yields the long native calls, and nothing at the points where it
 * can pause. One driver runs it straight through; the other keeps the event loop free.
 */
import type { DType } from "../dtype.ts";
import { backgroundPasses, routines } from "../ffi/kernels.ts";
import type { Pass, Routines } from "../ffi/symbols.ts";

export type Call = {
  [Name in Pass]: {
    pass: Name;
    args: Parameters<Routines[Name]>;
    dtype: DType;
    kernel: string;
    /** The native `control` among the arguments. */
    control: Uint32Array;
    /** The share of the product that is done when so many tasks are. Only the numeric pass has one. */
    shareDone?: (tasks: number) => number;
  };
}[Pass];

export type Work<Result> = Generator<Call | undefined, Result, void>;

const CANCELLED = 0;
const TASKS_DONE = 1;
const LONGEST_TURN_MS = 8;
const REPORT_EVERY_MS = 40;

export function newControl(): Uint32Array<ArrayBuffer> {
  return new Uint32Array(new ArrayBuffer(8));
}

export function runNow<Result>(work: Work<Result>): Result {
  for (let step = work.next();; step = work.next()) {
    if (step.done) return step.value;
    const call = step.value;
    if (call) Reflect.apply(routines(call.dtype, call.kernel)[call.pass], undefined, call.args);
  }
}

export async function runInBackground<Result>(
  work: Work<Result>,
  signal?: AbortSignal,
  onProgress?: (share: number) => void,
): Promise<Result> {
  for (let turnStart = performance.now();;) {
    signal?.throwIfAborted();
    const step = work.next();
    if (step.done) {
      onProgress?.(1);
      return step.value;
    }
    if (step.value) await callInBackground(step.value, signal, onProgress);
    else if (performance.now() - turnStart > LONGEST_TURN_MS) await new Promise((resume) => setTimeout(resume));
    else continue;
    turnStart = performance.now();
  }
}

/** Settles only once native code has let go of the arguments. */
async function callInBackground(call: Call, signal?: AbortSignal, onProgress?: (share: number) => void): Promise<void> {
  const { control, shareDone } = call;
  const failures: unknown[] = [];
  const cancel = (): void => void Atomics.store(control, CANCELLED, 1);
  let reported = 0;
  const report = (): void => {
    try {
      if (failures.length > 0 || signal?.aborted) return;
      onProgress!(reported = Math.max(reported, shareDone!(Atomics.load(control, TASKS_DONE))));
    } catch (error) {
      failures.push(error);
      cancel();
    }
  };

  signal?.addEventListener("abort", cancel);
  const timer = onProgress && shareDone && setInterval(report, REPORT_EVERY_MS);
  try {
    if (timer) report();
    await Reflect.apply(backgroundPasses(call.dtype, call.kernel)[call.pass], undefined, call.args);
  } finally {
    clearInterval(timer);
    signal?.removeEventListener("abort", cancel);
  }
  if (failures.length > 0) throw failures[0];
}
