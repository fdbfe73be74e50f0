/** What a notebook adds to asynchronous work: the Stop button aborts it, a bar follows it, and a card shows its result. */
import { findJupyter, throwIfStopped, watchStop } from "../ffi/stop.ts";
import { type ProgressBar, startBar } from "./progress.ts";
import { type Convergence, renderSolution } from "./solution.ts";

interface Supervised<Report> {
  signal?: AbortSignal;
  onProgress?: (report: Report) => void;
}

/** Shorter work gets no bar. */
const BAR_AFTER_MS = 1000;

/** In a notebook, gives work a signal that Stop aborts, as the user's own does. Elsewhere it only calls the work. */
export function abortOnStop<Options extends { signal?: AbortSignal }, Result>(
  options: Options,
  work: (options: Options) => Promise<Result>,
): Promise<Result> {
  return canSupervise(options) ? listenDuring(options, work) : work(options);
}

/** {@linkcode abortOnStop} for a product, which also gets a bar if it is long and has no `onProgress`. */
export function superviseProduct<Options extends Supervised<number>, Result>(
  options: Options,
  work: (options: Options) => Promise<Result>,
): Promise<Result> {
  return canSupervise(options) ? showProgress("Multiplying", options, work, (share: number) => [share]) : work(options);
}

/** {@linkcode abortOnStop} for a solver, which also gets a bar, and whose solution displays as a card. */
export async function superviseSolver<Options extends Supervised<never>, Result>(
  options: Options,
  work: (options: Options) => Promise<Result>,
): Promise<Result> {
  if (!canSupervise(options)) return await work(options);
  const result = await showProgress("Solving", options, work, ({ iteration, residual }: Convergence["history"][0]) => {
    // The number of steps is not known beforehand, and the residual does not foretell it.
    return [undefined, `iteration ${iteration}, residual ${residual.toExponential(1)}`];
  });
  if (Array.isArray((result as Partial<Convergence>).history)) {
    // It is not enumerable, so the solution prints, spreads and serialises as it does anywhere else.
    Object.defineProperty(result, Symbol.for("Jupyter.display"), {
      value: () => renderSolution(result as Convergence),
    });
  }
  return result;
}

/** Options of the wrong type are left for the work's own checks to name. */
function canSupervise(options: { signal?: unknown }): boolean {
  if (!findJupyter() || typeof options !== "object" || options === null) return false;
  return options.signal === undefined || options.signal instanceof AbortSignal;
}

/** @param describe Turns a report into the share that is done, if that is known, and a note. */
async function showProgress<Report, Options extends Supervised<never>, Result>(
  label: string,
  options: Options,
  work: (options: Options) => Promise<Result>,
  describe: (report: Report) => [share: number | undefined, note?: string],
): Promise<Result> {
  if (options.onProgress !== undefined) return await listenDuring(options, work);
  const start = performance.now();
  let bar: ProgressBar | undefined;
  let share: number | undefined;
  let note: string | undefined;
  const timer = setTimeout(() => {
    bar = startBar(label, 1, start);
    bar.update(share, note);
  }, BAR_AFTER_MS);
  const onProgress = (report: Report): void => {
    [share, note] = describe(report);
    bar?.update(share, note);
  };

  try {
    const result = await listenDuring({ ...options, onProgress }, work);
    bar?.update(1, note);
    return result;
  } finally {
    clearTimeout(timer);
    bar?.close();
  }
}

async function listenDuring<Options extends { signal?: AbortSignal }, Result>(
  options: Options,
  work: (options: Options) => Promise<Result>,
): Promise<Result> {
  using stop = watchStop();
  const signal = options.signal ? AbortSignal.any([options.signal, stop.signal]) : stop.signal;
  const result = await work({ ...options, signal });
  throwIfStopped();
  stop.signal.throwIfAborted();
  return result;
}
