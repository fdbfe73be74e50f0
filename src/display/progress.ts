/** Progress bars: one line of text, redrawn in a notebook's output or on a terminal's standard error. */
import { findJupyter, throwIfStopped, watchStop } from "../ffi/stop.ts";
import * as check from "../validate.ts";

/** A bar that {@linkcode progressBar} has started. `using` closes it. */
export interface ProgressBar extends Disposable {
  /**
   * Says how much of the total is done, with a note beside it. `undefined` says that this is not known, and the bar
   * then shows only that time passes. It needs no `this`, so it can be `onProgress`.
   */
  update(done: number | undefined, note?: string): void;
  /** Ends the bar. A terminal's line is erased; a notebook keeps the last state and the time taken. */
  close(): void;
}

interface Screen {
  draw(line: string): void;
  close(line: string): void;
}

const CELLS = 24;
const REDRAW_EVERY_MS = 100;
/** The bar is redrawn this often without any update, so that its clock runs. */
const TICK_MS = 250;
/** The length of the block that travels along a bar whose share is not known. */
const BLOCK_CELLS = 4;

/**
 * Starts a progress bar that runs from 0 to `total`. It shows in a notebook, and on standard error if that is a
 * terminal. Anywhere else it is silent.
 *
 * @param label The text before the bar.
 * @param total The amount of work. With the default, 1, the bar shows a percentage from its first update on.
 * @returns The bar, already drawn. Close it when the work ends.
 *
 * @example
 * ```ts
 * import { exponentialDecay, multiplyAsync, progressBar } from "@spamm/spamm";
 *
 * const a = exponentialDecay(1000);
 * using bar = progressBar("Multiplying");
 * await multiplyAsync(a, a, { onProgress: bar.update });
 * ```
 */
export function progressBar(label: string, total = 1): ProgressBar {
  throwIfStopped();
  const bar = startBar(label, check.nonNegative(total, "total"), performance.now());
  const update: ProgressBar["update"] = (done, note) => {
    throwIfStopped();
    bar.update(done, note);
  };
  return { ...bar, update };
}

/** @param start When the work began, by `performance.now`. */
export function startBar(label: string, total: number, start: number): ProgressBar {
  let screen = openNotebook() ?? openTerminal();
  let done: number | undefined;
  let note = "";
  let lastDrawn = -Infinity;

  const computeShare = (done: number): number => total > 0 ? Math.min(done / total, 1) : 1;
  const countFilledCells = (): number | undefined => {
    return done === undefined ? undefined : Math.floor(computeShare(done) * CELLS);
  };
  const formatLine = (running: boolean): string => {
    const milliseconds = performance.now() - start;
    const seconds = milliseconds / 1000;
    if (done === undefined) {
      const first = Math.floor(milliseconds / TICK_MS) % (CELLS - BLOCK_CELLS + 1);
      return joinFields(label, formatCells(first, running ? BLOCK_CELLS : 0), formatDuration(seconds), note);
    }
    const share = computeShare(done);
    const canPredict = running && seconds > 1 && share > 0 && share < 1;
    return joinFields(
      label,
      formatCells(0, countFilledCells()!),
      total === 1 ? `${Math.floor(100 * share)}%` : `${Math.floor(done)}/${total}`,
      formatDuration(seconds) + (canPredict ? `, about ${formatDuration(seconds / share - seconds)} left` : ""),
      note,
    );
  };
  const draw = (): void => {
    lastDrawn = performance.now();
    screen?.draw(formatLine(true));
  };
  const update = (newDone: number | undefined, newNote = ""): void => {
    const filled = countFilledCells();
    done = newDone === undefined ? undefined : check.nonNegative(newDone, "done");
    note = newNote;
    if (countFilledCells() !== filled || performance.now() - lastDrawn >= REDRAW_EVERY_MS) draw();
  };
  // The clock stops with a full bar, and never keeps a program alive.
  const clock = screen && setInterval(() => countFilledCells() === CELLS || draw(), TICK_MS);
  if (clock) Deno.unrefTimer(clock);
  const close = (): void => {
    clearInterval(clock);
    screen?.close(formatLine(false));
    screen = undefined;
  };

  update(total === 1 ? undefined : 0);
  return { update, close, [Symbol.dispose]: close };
}

/** The bar itself, with `count` cells filled from `first` on. */
function formatCells(first: number, count: number): string {
  return ("░".repeat(first) + "█".repeat(count)).padEnd(CELLS, "░");
}

function joinFields(...fields: string[]): string {
  return fields.filter(Boolean).join("  ").replace(/\p{Cc}/gu, " ");
}

/**
 * The items of a sweep, one by one, with a {@linkcode progressBar} that counts them.
 *
 * @param items They are all read before the first is given, to count them.
 * @param label The text before the bar.
 *
 * @example
 * ```ts
 * import { exponentialDecay, square, withProgress } from "@spamm/spamm";
 *
 * const a = exponentialDecay(1000);
 * for (const tolerance of withProgress([1e-4, 1e-6, 1e-8], "Tolerances")) square(a, { tolerance });
 * ```
 */
export function* withProgress<Item>(items: Iterable<Item>, label = ""): Generator<Item, void, void> {
  const all = [...items];
  using stop = watchStop();
  using bar = progressBar(label, all.length);
  for (const [index, item] of all.entries()) {
    yield item;
    stop.signal.throwIfAborted();
    bar.update(index + 1);
  }
}

function formatDuration(seconds: number): string {
  if (seconds < 59.5) return `${seconds.toFixed(seconds < 9.95 ? 1 : 0)} s`;
  return `${Math.floor(Math.round(seconds) / 60)} min ${Math.round(seconds) % 60} s`;
}

function openNotebook(): Screen | undefined {
  const jupyter = findJupyter();
  if (!jupyter) return undefined;
  const transient = { display_id: crypto.randomUUID() };
  let type = "display_data";
  const draw = (line: string): void => {
    jupyter.broadcast(type, { data: { "text/plain": line }, metadata: {}, transient });
    type = "update_display_data";
  };
  return { draw, close: draw };
}

function openTerminal(): Screen | undefined {
  if (!Deno.stderr.isTerminal()) return undefined;
  const write = (text: string): void => {
    Deno.stderr.writeSync(new TextEncoder().encode(text));
  };
  // With wrapping off, a line too long for the window is cut short, so a carriage return still reaches its start.
  return { draw: (line) => write(`\r\x1b[K\x1b[?7l${line}\x1b[?7h`), close: () => write("\r\x1b[K") };
}
