/**
 * A notebook's Stop button. It sends SIGINT, which would end the kernel. Here it becomes an `AbortError` instead, from
 * the call that is running, or from the next if the user's own code is.
 */
import { CONTROL } from "./interface.ts";
import { system } from "./kernels.ts";

/** The control of every blocking call. A native handler cancels it, so a call that is under way returns at once. */
export const blockingControl = new Uint32Array(new ArrayBuffer(4 * CONTROL.words));

/** Work that outlasts a blocking call. The native handler reads their number. */
const watchers = new Set<AbortController>();
const watcherCount = new Uint32Array(new ArrayBuffer(4));
let isFirstCall = true;

/** The kernel's interface, if this is a notebook. */
export function findJupyter(): typeof Deno.jupyter | undefined {
  try {
    return Deno.jupyter;
  } catch {
    return undefined; // Reading it throws outside a kernel.
  }
}

/** Throws if Stop has been pressed. It only reads a flag, so a loop may call it often. */
export function throwIfStopped(): void {
  if (isFirstCall) listen();
  if (blockingControl[CONTROL.cancelled] !== 0) throw abortWatchers();
}

/** A signal that Stop aborts, until it is disposed of. */
export function watchStop(): Disposable & { signal: AbortSignal } {
  throwIfStopped();
  const controller = new AbortController();
  watcherCount[0] = watchers.add(controller).size;
  return {
    signal: controller.signal,
    [Symbol.dispose](): void {
      watchers.delete(controller);
      watcherCount[0] = watchers.size;
    },
  };
}

function listen(): void {
  isFirstCall = false;
  if (!findJupyter()) return;
  // This hears a press while the thread waits, unless a blocking call has answered it already.
  Deno.addSignalListener("SIGINT", () => {
    if (blockingControl[CONTROL.cancelled] !== 0) abortWatchers();
  });
  system().listenForStop(blockingControl.subarray(CONTROL.cancelled), watcherCount);
}

function abortWatchers(): DOMException {
  blockingControl[CONTROL.cancelled] = 0;
  const reason = new DOMException("Interrupted by the Stop button", "AbortError");
  for (const watcher of watchers) watcher.abort(reason);
  return reason;
}
