/** The way of a product, from a checked request to a tree. */
import { allocateLasting, type Allocator, Arena } from "../ffi/arena.ts";
import { scale } from "../tree/elementwise.ts";
import {
  compactLeaves,
  countBelow,
  describeOverflow,
  type Leaves,
  Quadtree,
  reserveLeaves,
  slotsFrom,
} from "../tree/quadtree.ts";
import { tilesAcross } from "../tree/tiles.ts";
import { WORTH_DROPPING } from "../tree/truncate.ts";
import { boundError, chooseTolerance } from "./bound.ts";
import { scaleTolerance } from "./condition.ts";
import { Convolution } from "./convolution.ts";
import { layOut } from "./layout.ts";
import { describeOperand, describeTranspose, listMacroTiles, type Operand } from "./macro_tiles.ts";
import { copyToSingle, releaseCopies } from "./mixed.ts";
import { type FactorTiles, runNumericPhase } from "./numeric.ts";
import { Phases } from "./phases.ts";
import { buildPlan } from "./plan.ts";
import type { Request } from "./request.ts";
import { addTaskSums, allocateTaskSums } from "./row_sums.ts";
import type { Work } from "./work.ts";

/** What a product would do. */
export interface Estimate {
  /** The τ that was given, or the one chosen for `maxError`. */
  tolerance: number;
  /** The share of the dense product's arithmetic that is done, from 0 to 1. */
  volume: number;
  /** A proven bound on the Frobenius norm of all that is skipped, and of what an f64 product loses in f32. */
  errorBound: number;
}

type Factor = Operand & FactorTiles;

function* describeFactors(request: Request, forBound: boolean, allocate: Allocator): Work<[Factor, Factor]> {
  const describe = (tree: Quadtree, transpose: boolean, side: "left" | "right"): Factor => {
    const transposed = transpose && !tree.symmetric;
    const operand = (transposed ? describeTranspose : describeOperand)(tree, side, forBound, tree.norm, allocate);
    return Object.assign(operand, { tiles: tree.leaves().tiles, transposed });
  };
  const left = describe(request.a, request.transposeA, "left");
  yield;
  const right = describe(request.b, request.transposeB, "right");
  yield;
  return [left, right];
}

export function* product(request: Request): Work<Quadtree> {
  const { c, beta, maxError, symmetric, dtype, shift, dropBelow } = request;
  if (request.alpha === 0) return yield* scaleAddend(request);

  using arena = new Arena();
  const { allocate } = arena;
  const [left, right] = yield* describeFactors(request, maxError !== undefined, allocate);
  const convolution = new Convolution(left, right, allocate);
  const phases = new Phases(request, convolution);
  if (maxError !== undefined) request = { ...request, tolerance: (yield* chooseTolerance(phases, maxError)).tolerance };
  const threshold = scaleTolerance(request.tolerance, left, right);
  const addendTiles = c && listMacroTiles(c, allocate);
  const plan = yield* buildPlan(convolution, threshold, symmetric, addendTiles, shift ? request.rows : 0);
  const symbolic = yield* phases.symbolic(plan, threshold);

  const addend = c?.leaves();
  const filter = addend && dropBelow > 0 ? { norms: addend.norms, least: dropBelow / Math.abs(beta) } : undefined;
  const { keys, tiles, norms } = reserveLeaves(
    dtype,
    layOut(plan, symmetric && !request.upperOnly, dtype, filter, allocate),
  );
  const output = { keys, tiles, norms, taskSums: request.rowSums ? allocateTaskSums(plan, allocate) : undefined };
  const copies = yield* copyToSingle(request, left, right, symbolic.singleSteps);
  yield* runNumericPhase(request, symbolic, { left, right, addend: addend?.tiles, beta, copies }, output);
  if (copies) releaseCopies(copies);

  const tree = new Quadtree(request, dropSmallTiles(output, dropBelow), describeOverflow("The product", dtype));
  if (symmetric && !request.skew && !request.upperOnly) tree.symmetric = true;
  if (output.taskSums) tree.absoluteRowSums = addTaskSums(plan, output.taskSums, request.rows, symmetric);
  return tree;
}

/** A product whose alpha is 0. Its factors are not read, so they cannot overflow. */
export function* scaleAddend(request: Request): Work<Quadtree> {
  const { c, beta, rows, cols, dtype } = request;
  if (!request.symmetric && request.shift === 0) return c ? scale(c, beta) : Quadtree.empty(request);
  // A product of empty factors mirrors the upper triangle and adds the shift, as any other does.
  const a = Quadtree.empty({ rows, cols: 0, dtype });
  const b = Quadtree.empty({ rows: 0, cols, dtype });
  return yield* product({ ...request, a, b, inner: 0, alpha: 1, transposeA: false, transposeB: false });
}

/** A tile and its mirror image have the same norm, so they go together. A norm that is NaN stays, to be reported. */
function dropSmallTiles(leaves: Leaves, least: number): Leaves {
  if (least === 0) return leaves;
  const { norms } = leaves;
  return countBelow(norms, least) < WORTH_DROPPING * norms.length
    ? leaves
    : compactLeaves(leaves, slotsFrom(norms, least));
}

/** The phases of a product whose error is to be bounded. */
export function* prepareBound(request: Request): Work<Phases> {
  return new Phases(request, new Convolution(...yield* describeFactors(request, true, allocateLasting)));
}

export function* estimateProduct(request: Request): Work<Estimate> {
  const { maxError } = request;
  const phases = yield* prepareBound(request);
  const { convolution } = phases;
  const choice = maxError === undefined ? undefined : yield* chooseTolerance(phases, maxError);
  const { tolerance } = choice ?? request;
  const threshold = scaleTolerance(tolerance, convolution.left, convolution.right);
  const plan = yield* buildPlan(convolution, threshold, request.symmetric);
  const errorBound = choice?.errorBound ?? (yield* boundError(phases, plan, threshold));
  const { steps } = yield* phases.symbolic(plan, threshold);
  return { tolerance, volume: computeVolume(request, steps), errorBound };
}

/** The share of the dense product that so many steps are. */
export function computeVolume({ rows, cols, inner, alpha }: Request, steps: number): number {
  const denseSteps = tilesAcross(rows) * tilesAcross(cols) * Math.ceil(inner / 4);
  return steps > 0 && alpha !== 0 ? steps / denseSteps : 0;
}
