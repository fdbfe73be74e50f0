/** Whether a solver should reorder, and how. */
import type { Quadtree } from "../tree/quadtree.ts";
import { findOrder } from "./decay.ts";
import { sampleOrder } from "./sample.ts";

/** The products of a smaller matrix take less time than ordering it. */
const LEAST_ROWS = 256;
/** Bands, chains and lattices in a good order stay below both. See `Sample`. */
const LEAST_GAIN = 1.15;
const LEAST_SPREAD = 1.2;

/**
 * An order that makes products of functions of these matrices cheap.
 *
 * @param matrices Square, symmetric and of one size, such as a Fock matrix and its overlap. The first is sampled to
 * decide whether a search is worth its time.
 * @returns `order[i]` is the old index of what comes to stand at i. There is none if reordering would not pay.
 */
export function chooseOrder(matrices: Quadtree[], _threads: number): Uint32Array | undefined {
  const [first] = matrices;
  if (first.rows < LEAST_ROWS) return undefined;
  const { gain, spread } = sampleOrder(first);
  return gain < LEAST_GAIN && spread < LEAST_SPREAD ? undefined : findOrder(first);
}
