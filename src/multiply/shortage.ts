/** Adds to a product's error for lack of memory what was being made, and whether scattered elements are the cause. */
import { describeUse, MemoryError } from "../ffi/memory.ts";
import { countEntries } from "../tree/entries.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { describeScatter } from "../tree/scatter.ts";
import { product } from "./product.ts";
import type { Request } from "./request.ts";
import type { Work } from "./work.ts";

/** A product whose lack of memory is explained. */
export function* explainedProduct(request: Request): Work<Quadtree> {
  try {
    return yield* product(request);
  } catch (error) {
    throw explainShortage(error, request);
  }
}

/** Gives the error to throw for one that a product has met. Only a lack of memory is reworded. */
export function explainShortage(error: unknown, { rows, cols, a, b }: Request): unknown {
  // V8 says no more than this of the small arrays, which are allocated directly.
  const isBare = error instanceof RangeError && error.message === "Array buffer allocation failed";
  if (!isBare && !(error instanceof MemoryError)) return error;
  const problem = isBare ? `The system has refused more memory. ${describeUse()}` : error.message;
  const scatter = describeScatter(countEntries(a), a.count) ?? describeScatter(countEntries(b), b.count);
  const advice = scatter ? `In a factor, the ${scatter}` : "A larger tolerance makes a product smaller";
  return new MemoryError(`Cannot make the ${rows}×${cols} product. ${problem}. ${advice}`, { cause: error });
}
