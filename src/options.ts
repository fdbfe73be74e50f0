/** Refuses an option that a call does not have. Ignoring `transA` or `max_error` would give a wrong result. */
import { throwIfStopped } from "./ffi/stop.ts";
import { shown } from "./validate.ts";

/** The names in a type of options. The type checker refuses a literal that lacks one of them, or has another. */
export type OptionNames<Options> = Record<Options extends unknown ? keyof Options : never, true>;

/** A call that has no use for one of these gives the result that was meant, so one object may serve many calls. */
const HARMLESS = new Set(["threads", "kernel", "signal", "onProgress", "maxIterations", "seed"]);
/** Two names that have no more than this share of their letters in common are not mistaken for each other. */
const LEAST_LIKENESS = 0.5;

/**
 * Throws a `TypeError` for an unknown option. Options that are not an object are left to the call's own checks.
 *
 * @param call The name of the function that the user called.
 * @param related Options of related calls, which this one ignores in silence. Leave out any that would change the
 * meaning of its result.
 */
export function checkOptionNames<Options>(
  call: string,
  options: Options,
  names: OptionNames<NoInfer<Options>>,
  related: Record<string, true> = {},
): void {
  throwIfStopped();
  if (typeof options !== "object") return;
  for (const name in options) {
    if (Object.hasOwn(names, name) || Object.hasOwn(related, name) || HARMLESS.has(name)) continue;
    if (options[name] !== undefined) throw new TypeError(describeUnknown(call, name, Object.keys(names)));
  }
}

function describeUnknown(call: string, name: string, names: string[]): string {
  const likenesses = names.map((candidate) => measureLikeness(name, candidate));
  const best = Math.max(...likenesses);
  const hint = best > LEAST_LIKENESS ? ` Did you mean ${names[likenesses.indexOf(best)]}?` : "";
  return `${call} has no option ${shown(name)}.${hint} It takes ${names.join(", ") || "none"}`;
}

/** The share of the letters of two names that lie in their longest common subsequence. It suits abbreviations. */
function measureLikeness(first: string, second: string): number {
  const [x, y] = [first, second].map((name) => name.toLowerCase().replace(/[-_ ]/g, ""));
  if (x.length >= 3 && y.startsWith(x)) return 1;
  // For each prefix of y, its longest common subsequence with the letters of x so far.
  let lengths = new Uint32Array(y.length + 1);
  for (const letter of x) {
    const next = new Uint32Array(y.length + 1);
    for (let j = 0; j < y.length; j++) {
      next[j + 1] = letter === y[j] ? lengths[j] + 1 : Math.max(lengths[j + 1], next[j]);
    }
    lengths = next;
  }
  return 2 * lengths[y.length] / (x.length + y.length);
}
