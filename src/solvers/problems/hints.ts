/** What the solution of one density problem lends to the next. */
import type { Shape } from "../../tree/tiles.ts";
import * as check from "../../validate.ts";
import type { GapRecord } from "../methods/purify.ts";
import type { BasisRecord } from "../prepare/basis.ts";

/** Any of it may mislead. */
export interface Hints<M> {
  basis: BasisRecord<M>;
  gap?: GapRecord;
  /** Whether states were partly filled, so that a projector is not worth trying. */
  isMetal?: boolean;
  /** Set if diagonalising was cheaper: the width of the gap, or of the thermal window, at which that was seen. */
  denseAtGap?: number;
}

/** Keyed by the solution's matrix, so that the hints live as long as it does, and survive a copy of the solution. */
const hintsByMatrix = new WeakMap<object, Hints<unknown>>();

export function rememberHints<M>(matrix: M, hints: Hints<M>): void {
  hintsByMatrix.set(matrix as object, hints);
}

/** The hints of `previous`, if its matrix has the size, the dtype and the class of `fock`. */
export function findHints<M>(fock: M, previous: { matrix: M } | undefined): Hints<M> | undefined {
  if (previous === undefined || previous === null) return undefined;
  const earlier = check.object(check.object(previous, "previous").matrix, "previous.matrix") as Shape;
  const { rows, dtype, constructor } = fock as Shape;
  if (earlier.constructor !== constructor || earlier.rows !== rows || earlier.dtype !== dtype) return undefined;
  return hintsByMatrix.get(earlier) as Hints<M> | undefined;
}
