/** The way of a product, from a checked request to a tree. */
import { scale, transpose } from "../tree/elementwise.ts";
import { allocateLeaves, describeOverflow, Quadtree } from "../tree/quadtree.ts";
import { tilesAcross } from "../tree/tiles.ts";
import { chooseTolerance, errorBoundOf } from "./bound.ts";
import { Convolution } from "./convolution.ts";
import { layOut } from "./layout.ts";
import { describeOperand, listMacroTiles, scaleTolerance } from "./macro_tiles.ts";
import { Passes } from "./passes.ts";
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

function* passesOf(request: Request, weighted: boolean): Work<Passes> {
  const { a, b, transposeA, transposeB } = request;
  const left = describeOperand(transposeA && !a.symmetric ? transpose(a) : a, "left", weighted);
  yield;
  const right = describeOperand(transposeB && !b.symmetric ? transpose(b) : b, "right", weighted);
  yield;
  return new Passes(request, new Convolution(left, right));
}

export function* product(request: Request): Work<Quadtree> {
  const { c, maxError, symmetric, dtype } = request;
  if (request.alpha === 0) return c ? scale(c, request.beta) : Quadtree.empty(request);

  const passes = yield* passesOf(request, maxError !== undefined);
  const { convolution } = passes;
  const { tolerance } = maxError === undefined ? request : yield* chooseTolerance(passes, maxError);
  const gate = scaleTolerance(tolerance, convolution.left, convolution.right);
  const plan = yield* buildPlan(convolution, gate, symmetric, c && listMacroTiles(c));
  const survey = yield* passes.survey(plan, gate);
  const leaves = allocateLeaves(dtype, layOut(plan, symmetric, dtype));
  yield* passes.multiply(survey, tolerance, leaves);

  const tree = new Quadtree(request, leaves, describeOverflow("The product", dtype));
  if (symmetric) tree.symmetric = true;
  return tree;
}

export function* estimateOf(request: Request): Work<Estimate> {
  const { rows, cols, inner, maxError } = request;
  const passes = yield* passesOf(request, true);
  const { convolution } = passes;
  const choice = maxError === undefined ? undefined : yield* chooseTolerance(passes, maxError);
  const { tolerance } = choice ?? request;
  const gate = scaleTolerance(tolerance, convolution.left, convolution.right);
  const plan = yield* buildPlan(convolution, gate, request.symmetric);
  const errorBound = choice?.errorBound ?? (yield* errorBoundOf(passes, plan, gate));
  const { steps } = yield* passes.survey(plan, gate);
  const denseSteps = tilesAcross(rows) * tilesAcross(cols) * Math.ceil(inner / 4);
  return { tolerance, volume: steps > 0 && request.alpha !== 0 ? steps / denseSteps : 0, errorBound };
}
