/** Whether a solver should reorder, and how. */
import type { Quadtree } from "../tree/quadtree.ts";
import { buildGraph } from "./graph.ts";
import { sampleOrder } from "./sample.ts";
import { findOrder } from "./search.ts";

/** The products of a smaller matrix take less time than ordering it. */
const LEAST_ROWS = 256;
/**
 * A function of a matrix reaches far along chains of strong couplings, so weak ones say little about it. They also hide
 * sets of rows that hardly mix, such as the σ and π orbitals of a flat molecule.
 */
const MEAN_DEGREE = 32;
/** A search starts if a `Sample` reaches either. Bands, chains, and clusters along a space-filling curve do not. */
const LEAST_GAIN = 1.15;
const LEAST_SCATTERED = 0.15;
/** A smaller saving would not pay for permuting the operands and the result. */
const MAX_WORK = 0.85;
const ROUNDS = 2;

/**
 * An order that makes products of functions of these matrices cheap.
 *
 * @param matrices Square and of one size, such as a Fock matrix and its overlap. The first alone decides
 * whether a search is worth its time.
 * @param threads It does not change the result.
 * @returns `order[i]` is the old index of what comes to stand at i. There is none if reordering would not pay.
 */
export function chooseOrder(matrices: Quadtree[], threads: number): Uint32Array | undefined {
  const [{ rows }] = matrices;
  if (rows < LEAST_ROWS) return undefined;
  const first = buildGraph(matrices.slice(0, 1), MEAN_DEGREE);
  if (first.indices.length === 0) return undefined;
  const { gain, scattered } = sampleOrder(first);
  if (gain < LEAST_GAIN && scattered < LEAST_SCATTERED) return undefined;
  const graph = matrices.length === 1 ? first : buildGraph(matrices, MEAN_DEGREE);
  return findOrder(graph, rows, { attempts: 1, rounds: ROUNDS, maxWork: MAX_WORK, threads });
}
