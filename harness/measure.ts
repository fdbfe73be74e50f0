/** How every figure is taken: contestants alternate within one run, on operands made anew for each round. */

/** Makes its operands, off the clock, and returns the work to time. */
export type Contestant = () => () => unknown;

/** The median time of each, in milliseconds. The first round only warms up. */
export async function race<Name extends string>(
  contestants: Record<Name, Contestant>,
  rounds: number,
): Promise<Record<Name, number>> {
  const entries = Object.entries<Contestant>(contestants);
  const times = entries.map((): number[] => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [index, [, prepare]] of entries.entries()) {
      const work = prepare();
      const start = performance.now();
      const outcome = work();
      if (outcome instanceof Promise) await outcome;
      if (round > 0) times[index].push(performance.now() - start);
    }
  }
  return Object.fromEntries(entries.map(([name], index) => [name, median(times[index])])) as Record<Name, number>;
}

/** OpenBLAS's threads spin for about this long after a call, and would take the cores from the next contestant. */
const SPIN_MS = 150;

/** The contestant, which now starts on idle cores. */
export function afterPause(prepare: Contestant): Contestant {
  return () => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, SPIN_MS);
    return prepare();
  };
}

/** The middle value, or the greater of the two in the middle. */
export function median(values: number[]): number {
  return values.toSorted((x, y) => x - y)[Math.floor(values.length / 2)];
}

/** The largest absolute difference between corresponding elements. */
export function maxError(actual: ArrayLike<number>, exact: ArrayLike<number>): number {
  let largest = 0;
  for (let e = 0; e < exact.length; e++) largest = Math.max(largest, Math.abs(actual[e] - exact[e]));
  return largest;
}

/** The loosest threshold from the series 1, 1.5, 2, 3, 5, 7 × 10ᵏ whose error meets the limit, by bisection. */
export async function loosest(
  errorAt: (threshold: number) => number | Promise<number>,
  limit: number,
): Promise<{ threshold: number; error: number }> {
  const MANTISSAS = [1, 1.5, 2, 3, 5, 7];
  const decade = Math.round(Math.log10(limit));
  // The candidates run from 10⁻⁴ to 10 times the limit's power of ten.
  const candidates = Array.from({ length: 5 * MANTISSAS.length + 1 }, (_, index) => {
    const exponent = decade - 4 + Math.floor(index / MANTISSAS.length);
    return Number(`${MANTISSAS[index % MANTISSAS.length]}e${exponent}`);
  });
  let best;
  let low = 0;
  let high = candidates.length - 1;
  while (low <= high) {
    const middle = Math.floor((low + high) / 2);
    const threshold = candidates[middle];
    const error = await errorAt(threshold);
    if (error <= limit) {
      best = { threshold, error };
      low = middle + 1;
    } else {
      high = middle - 1;
    }
  }
  if (!best) throw new Error(`No threshold gives an error of ${limit} or less`);
  return best;
}
