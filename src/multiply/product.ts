/** The way of a product, from a checked request to a tree. */
import { scale, transpose } from "../tree/elementwise.ts";
import { allocateLeaves, describeOverflow, Quadtree } from "../tree/quadtree.ts";
import { tilesAcross } from "../tree/tiles.ts";
import { boundError, chooseTolerance } from "./bound.ts";
import { scaleTolerance } from "./condition.ts";
import { Convolution } from "./convolution.ts";
import { layOut } from "./layout.ts";
import { describeOperand, listMacroTiles } from "./macro_tiles.ts";
import { runNumericPhase } from "./numeric.ts";
import { Phases } from "./phases.ts";
import { buildPlan } from "./plan.ts";
import type { Request } from "./request.ts";
import type { Work } from "./work.ts";

/** What a product would do. */
export interface Estimate {
  /** The τ that was given, or the one chosen for `maxError`. */
  tolerance: number;
  /** The share of the dense product's arithmetic that is done, from 0 to 1. */
  volume: number;
  /** A proven bound on the Frobenius norm of all that is skipped. */
  errorBound: number;
}

function* describeOperands(request: Request, forBound: boolean): Work<Convolution> {
  const { a, b, transposeA, transposeB } = request;
  const left = describeOperand(transposeA && !a.symmetric ? transpose(a) : a, "left", forBound);
  yield;
  const right = describeOperand(transposeB && !b.symmetric ? transpose(b) : b, "right", forBound);
  yield;
  return new Convolution(left, right);
}

export function* product(request: Request): Work<Quadtree> {
  const { c, beta, maxError, symmetric, dtype } = request;
  if (request.alpha === 0) return c ? scale(c, beta) : Quadtree.empty(request);

  const convolution = yield* describeOperands(request, maxError !== undefined);
  const { left, right } = convolution;
  const phases = new Phases(request, convolution);
  const { tolerance } = maxError === undefined ? request : yield* chooseTolerance(phases, maxError);
  const threshold = scaleTolerance(tolerance, left, right);
  const plan = yield* buildPlan(convolution, threshold, symmetric, c && listMacroTiles(c));
  const symbolic = yield* phases.symbolic(plan, threshold);
  const leaves = allocateLeaves(dtype, layOut(plan, symmetric, dtype));
  const terms = {
    left: { table: left.table, tiles: left.tree.leaves().tiles },
    right: { table: right.table, tiles: right.tree.leaves().tiles },
    addend: c?.leaves().tiles,
    beta,
  };
  yield* runNumericPhase({ ...request, tolerance }, symbolic, terms, leaves);

  const tree = new Quadtree(request, leaves, describeOverflow("The product", dtype));
  if (symmetric) tree.symmetric = true;
  return tree;
}

export function* estimateProduct(request: Request): Work<Estimate> {
  const { rows, cols, inner, maxError } = request;
  const convolution = yield* describeOperands(request, true);
  const phases = new Phases(request, convolution);
  const choice = maxError === undefined ? undefined : yield* chooseTolerance(phases, maxError);
  const { tolerance } = choice ?? request;
  const threshold = scaleTolerance(tolerance, convolution.left, convolution.right);
  const plan = yield* buildPlan(convolution, threshold, request.symmetric);
  const errorBound = choice?.errorBound ?? (yield* boundError(phases, plan, threshold));
  const { steps } = yield* phases.symbolic(plan, threshold);
  const denseSteps = tilesAcross(rows) * tilesAcross(cols) * Math.ceil(inner / 4);
  return { tolerance, volume: steps > 0 && request.alpha !== 0 ? steps / denseSteps : 0, errorBound };
}
