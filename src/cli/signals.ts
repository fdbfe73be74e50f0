/** Writes that a signal may end at any moment, without leaving a partial file. */
import { ignoreSignal, isSignalIgnored, SIGNALS } from "../ffi/libc.ts";
import { removePartialFiles } from "../io/atomic.ts";

/**
 * Runs a write, and removes its temporary file if a signal ends the process meanwhile.
 *
 * Handlers run only when the event loop turns, so they are set for the write alone. Before it, a signal ends the
 * process at once, and there is nothing to remove.
 */
export async function writeInterruptibly(write: () => Promise<void>): Promise<void> {
  using listeners = new DisposableStack();
  const signals = Deno.build.os === "windows" ? ["SIGINT" as const] : Object.keys(SIGNALS) as (keyof typeof SIGNALS)[];
  // SIGHUP is ignored under nohup, and SIGINT in a script's background jobs.
  const ignored = signals.filter((signal) => isSignalIgnored(SIGNALS[signal]));
  for (const signal of signals) {
    const exit = (): void => {
      if (ignored.includes(signal)) return;
      removePartialFiles();
      Deno.exit(128 + SIGNALS[signal]);
    };
    Deno.addSignalListener(signal, exit);
    listeners.defer(() => Deno.removeSignalListener(signal, exit));
  }
  // With its first listener, Deno takes these over for good, and after the write they would end the process.
  for (const signal of ignored) ignoreSignal(SIGNALS[signal]);
  await write();
}
