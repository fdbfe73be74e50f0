/** The way of a distributed product: cut the result's curve by work, then let each rank compute its own piece. */
import { layOut } from "../../multiply/layout.ts";
import { scaleTolerance } from "../../multiply/condition.ts";
import { listMacroTiles } from "../../multiply/macro_tiles.ts";
import type { Request } from "../../multiply/request.ts";
import { scale, transpose } from "../../tree/elementwise.ts";
import { allocateLeaves, describeOverflow, Quadtree } from "../../tree/quadtree.ts";
import { Arithmetic, type Operands } from "./numeric.ts";
import { describeFactor } from "../planning/metadata.ts";
import { accumulateWeights, curveLength, cutEvenly, type Cuts, ownedRegion } from "../planning/curve.ts";
import { Part } from "../part.ts";
import { isBalanced, type Piece, planPiece, type Problem, sumOf, weighTasks } from "../planning/planner.ts";
import { buildSchedule, chooseRoundSize, countFetchedTiles } from "../planning/rounds.ts";
import { sharedTolerance } from "../planning/tolerance.ts";

/** This rank's part of a product, and what it cost. */
export interface Outcome {
  result: Part;
  steps: number;
  fetchedTiles: number;
}

/** `request` holds the terms, and this rank's trees of the operands. `roundTiles` overrides a round's size. */
export async function distributedProduct(
  operands: Operands,
  request: Request,
  roundTiles?: number,
): Promise<Outcome> {
  const { world } = operands.a;
  const { dtype, symmetric, maxError } = request;
  const a = request.transposeA ? transposed(operands.a) : operands.a;
  const b = request.transposeB ? transposed(operands.b) : operands.b;
  let c = request.c && operands.c;
  let cuts = likelyCuts(request, [c, a, b], world.size);
  if (request.alpha === 0) {
    const tree = c ? scale(c.tree, request.beta) : Quadtree.empty(request);
    return { result: new Part(world, tree, cuts), steps: 0, fetchedTiles: 0 };
  }

  const left = describeFactor(a, "left", maxError !== undefined);
  const right = describeFactor(b, "right", maxError !== undefined);
  const tolerance = maxError === undefined ? request.tolerance : sharedTolerance(world, request, left, right, maxError);
  const problem: Problem = { request, left, right, threshold: scaleTolerance(tolerance, left.own, right.own) };
  const survey = (): Piece => planPiece(problem, ownedRegion(cuts, world.rank), c && listMacroTiles(c.tree));
  let piece = survey();
  const work = weighTasks(piece);
  if (!isBalanced(world.gather(sumOf(work)))) {
    const own = accumulateWeights(piece.plan.keys, work);
    cuts = cutEvenly((places) => world.sum(own(places)), request, world.size);
    c = c?.recut(cuts);
    piece = survey();
  }

  const leaves = allocateLeaves(dtype, layOut(piece.plan, symmetric, dtype));
  const schedule = buildSchedule(piece, world.rank, a === b, roundTiles ?? chooseRoundSize(dtype, leaves.keys.length));
  await new Arithmetic({ a, b, c }, { ...request, tolerance }, piece, schedule, leaves).run();

  const tree = new Quadtree(request, leaves, describeOverflow("The product", dtype));
  if (symmetric) tree.symmetric = true;
  return { result: new Part(world, tree, cuts), steps: piece.steps, fetchedTiles: countFetchedTiles(schedule) };
}

function transposed(part: Part): Part {
  return part.with(part.tree.symmetric ? part.tree : transpose(part.tree));
}

/** The cuts of the first operand that has the result's curve. In an iteration, they are soon right as they are. */
function likelyCuts(request: Request, operands: (Part | undefined)[], ranks: number): Cuts {
  const length = curveLength(request);
  const like = operands.find((part) => part?.cuts[ranks] === length);
  return like?.cuts ?? Float64Array.from({ length: ranks + 1 }, (_, rank) => Math.floor(length * rank / ranks));
}
