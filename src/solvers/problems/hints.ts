/** What the solution of one density problem lends to the next. */
import type { Matrix } from "../../matrix.ts";
import type { Shape } from "../../tree/tiles.ts";
import * as check from "../../validate.ts";
import type { Snapshot } from "../kind.ts";
import type { Bands, GapRecord } from "../methods/purify.ts";
import type { BasisRecord } from "../prepare/basis.ts";

/** Any of it may mislead. */
export interface Hints<M> {
  basis: BasisRecord<M>;
  gap?: GapRecord;
  /** Whether states were partly filled, so that a projector is not worth trying. */
  isMetal?: boolean;
  /** Set if diagonalising was cheaper: the width of the gap, or of the thermal window, at which that was seen. */
  denseAtGap?: number;
  /** The τ that would have met the default accuracy with the usual margin. */
  tolerance?: number;
  /** The squares of the tiles of the projector in the orthogonal basis, if there were weights. */
  tiles?: Matrix;
  earlier?: Earlier<M>;
  /** Keeps the earlier matrices from being freed by the user's disposal, until the next problem takes it over. */
  hold?: DisposableStack;
}

/** A solved problem, from which the next can find the change. */
export interface Earlier<M> {
  fock: M;
  density: M;
  bands: Bands;
  /** The τ and the estimated error of the last purification from scratch. */
  tolerance: number;
  freshError: number;
  /** The sum of the errors of the changes since then, as a τ. */
  drift: number;
  /** Those of the snapshots of both matrices, once they have been counted. */
  edits?: number;
}

/** Keyed by the solution's matrix, so that the hints live as long as it does, and survive a copy of the solution. */
const hintsByMatrix = new WeakMap<object, Hints<unknown>>();

export function rememberHints<M>(matrix: M, hints: Hints<M>): void {
  hintsByMatrix.set(matrix as object, hints);
}

/** The hints of `previous`, if its matrix has the size, the dtype and the class of `fock`. */
export function findHints<M>(fock: M, previous: { matrix: M } | undefined): Partial<Hints<M>> {
  if (previous === undefined || previous === null) return {};
  const earlier = check.object(check.object(previous, "previous").matrix, "previous.matrix") as Shape;
  const { rows, dtype, constructor } = fock as Shape;
  if (earlier.constructor !== constructor || earlier.rows !== rows || earlier.dtype !== dtype) return {};
  return hintsByMatrix.get(earlier) as Hints<M> ?? {};
}

/** The problem with snapshots of its matrices, which the stack owns. There is none if they were freed or edited. */
export function holdEarlier<M>(
  stack: DisposableStack,
  snapshot: (matrix: M) => Snapshot<M>,
  earlier: Earlier<M> | undefined,
): Earlier<M> | undefined {
  if (!earlier) return undefined;
  try {
    const [fock, density] = [earlier.fock, earlier.density].map((matrix) => stack.use(snapshot(matrix)));
    const edits = fock.edits + density.edits;
    if (edits !== (earlier.edits ?? edits)) return undefined;
    return { ...earlier, fock: fock.matrix, density: density.matrix, edits };
  } catch (error) {
    if (error instanceof TypeError) return undefined;
    throw error;
  }
}
