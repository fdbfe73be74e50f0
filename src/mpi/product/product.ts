/** A distributed product: the result's curve is cut into pieces of equal work, and each rank computes its own. */
import { scaleTolerance } from "../../multiply/condition.ts";
import { layOut } from "../../multiply/layout.ts";
import { listMacroTiles } from "../../multiply/macro_tiles.ts";
import { applyPattern, computeVolume, type Estimate, scaleAddend } from "../../multiply/product.ts";
import type { Request } from "../../multiply/request.ts";
import { weighEqually } from "../../multiply/selection.ts";
import { runNow } from "../../multiply/work.ts";
import { transpose } from "../../tree/elementwise.ts";
import { allocateLeaves, describeOverflow, Quadtree } from "../../tree/quadtree.ts";
import { Part } from "../part.ts";
import { accumulateWeights, curveLength, cutEvenly, type Cuts, ownedRegion } from "../planning/curve.ts";
import { describeFactor } from "../planning/metadata.ts";
import { isBalanced, planPiece, type Problem, sum, weighTasks } from "../planning/planner.ts";
import { buildSchedule, chooseRoundSize, countFetchedTiles } from "../planning/rounds.ts";
import { boundSharedError, chooseSharedTolerance } from "../planning/tolerance.ts";
import { computePiece, type Operands } from "./numeric.ts";

/** This rank's part of a product, and what it cost. */
export interface Outcome {
  result: Part;
  steps: number;
  fetchedTiles: number;
}

/**
 * Computes alpha·op(A)·op(B) + beta·C. Collective.
 *
 * @param request The checked options, with this rank's trees as the operands. Its `tileWeights` are those of the whole
 * result, unless there is a pattern.
 * @param roundSize The tiles to fetch in a round, in place of the usual number.
 */
export async function distributedProduct(operands: Operands, request: Request, roundSize?: number): Promise<Outcome> {
  const { world } = operands.a;
  request = selectWholePattern(operands, request);
  const { dtype, symmetric, maxError } = request;
  const a = request.transposeA ? transposePart(operands.a) : operands.a;
  const b = request.transposeB ? transposePart(operands.b) : operands.b;
  let c = request.c ? operands.c : undefined;
  let cuts = guessCuts(request, [c, a, b], world.size);
  const finish = (tree: Quadtree): Part => {
    const pattern = operands.pattern?.recut(cuts).tree;
    return new Part(world, applyPattern(tree, { pattern, threads: request.threads }), cuts);
  };
  if (request.alpha === 0) {
    const tree = runNow(scaleAddend({ ...request, c: c?.tree }));
    return { result: finish(tree), steps: 0, fetchedTiles: 0 };
  }

  const needsBound = maxError !== undefined;
  const left = describeFactor(a, "left", needsBound);
  const right = describeFactor(b, "right", needsBound);
  const { tolerance } = needsBound ? chooseSharedTolerance(world, request, left, right, maxError) : request;
  const problem: Problem = { request, left, right, threshold: scaleTolerance(tolerance, left, right) };

  // Plan with the guessed cuts. If the work is uneven, cut the curve by that work, and plan again.
  let piece = planPiece(problem, ownedRegion(cuts, world.rank), c && listMacroTiles(c.tree));
  const work = weighTasks(piece);
  if (!isBalanced(world.gather(sum(work)))) {
    const weighOwnBefore = accumulateWeights(piece.plan.keys, work);
    cuts = cutEvenly((positions) => world.sum(weighOwnBefore(positions)), request, world.size);
    c = c?.recut(cuts);
    piece = planPiece(problem, ownedRegion(cuts, world.rank), c && listMacroTiles(c.tree));
  }

  // Not from the pool: a task that is split adds to tiles that it has not written yet.
  const leaves = allocateLeaves(dtype, layOut(piece.plan, symmetric, dtype));
  const schedule = buildSchedule(piece, world.rank, a === b, roundSize ?? chooseRoundSize(dtype, leaves.keys.length));
  await computePiece({ a, b, c }, { ...request, tolerance }, piece, schedule, leaves);

  const tree = new Quadtree(request, leaves, describeOverflow("The product", dtype));
  if (symmetric) tree.symmetric = true;
  return { result: finish(tree), steps: piece.steps, fetchedTiles: countFetchedTiles(schedule) };
}

/** What a product would do, from norms alone. Collective. */
export function estimateDistributedProduct(operands: Operands, request: Request): Estimate {
  const { world } = operands.a;
  request = selectWholePattern(operands, request);
  const { maxError } = request;
  const a = request.transposeA ? transposePart(operands.a) : operands.a;
  const b = request.transposeB ? transposePart(operands.b) : operands.b;
  const left = describeFactor(a, "left", true);
  const right = describeFactor(b, "right", true);
  const { tolerance, errorBound } = maxError === undefined
    ? { tolerance: request.tolerance, errorBound: boundSharedError(world, request, left, right) }
    : chooseSharedTolerance(world, request, left, right, maxError);
  const problem: Problem = { request, left, right, threshold: scaleTolerance(tolerance, left, right) };
  const { steps } = planPiece(problem, ownedRegion(guessCuts(request, [a, b], world.size), world.rank));
  return { tolerance, volume: computeVolume(request, world.total(steps)), errorBound };
}

/** The cuts of the result are not known yet, so every rank gets the keys of all of the pattern's tiles. Collective. */
function selectWholePattern({ pattern }: Operands, request: Request): Request {
  if (!pattern) return request;
  return { ...request, tileWeights: weighEqually(pattern.world.concatenate(pattern.tree.leaves().keys).sort()) };
}

/** A rank owns each macro-tile together with its mirror image, so no tile moves to another rank. */
function transposePart(part: Part): Part {
  return part.with(part.tree.symmetric ? part.tree : transpose(part.tree));
}

/**
 * Takes the cuts of the first operand whose curve is as long as the result's, or else cuts the curve into equal lengths.
 * In an iteration the operands are earlier results, so their cuts usually balance the work already.
 */
function guessCuts(request: Request, operands: (Part | undefined)[], ranks: number): Cuts {
  const length = curveLength(request);
  const match = operands.find((part) => part?.cuts[ranks] === length);
  return match?.cuts ?? Float64Array.from({ length: ranks + 1 }, (_, rank) => Math.floor(length * rank / ranks));
}
