/** The way of a product, from a checked request to a tree. */
import { allocateLasting, type Allocator, Arena } from "../ffi/arena.ts";
import { keepPattern, scale } from "../tree/elementwise.ts";
import { release } from "../tree/pool.ts";
import { compactLeaves, describeOverflow, type Leaves, Quadtree, reserveLeaves } from "../tree/quadtree.ts";
import { tilesAcross } from "../tree/tiles.ts";
import { WORTH_DROPPING } from "../tree/truncate.ts";
import { boundError, chooseTolerance } from "./bound.ts";
import { scaleTolerance } from "./condition.ts";
import { Convolution } from "./convolution.ts";
import { layOut } from "./layout.ts";
import { describeOperand, describeTranspose, listMacroTiles, type Operand } from "./macro_tiles.ts";
import { copyToSingle, releaseCopies } from "./mixed.ts";
import { type FactorTiles, type Output, runNumericPhase } from "./numeric.ts";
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

/** Small tiles cost a later product next to no time. A large result drops them all the same, to save memory. */
const LEAST_SAVED_BYTES = 32 << 20;
const LEAST_SAVED_SHARE = 1 / 16;

type Factor = Operand & FactorTiles;

function* describeFactors(request: Request, forBound: boolean, allocate: Allocator): Work<[Factor, Factor]> {
  const describe = (tree: Quadtree, transpose: boolean, side: "left" | "right"): Factor => {
    const transposed = transpose && !tree.symmetric;
    const describeTree = transposed ? describeTranspose : describeOperand;
    const operand = describeTree(tree, side, forBound, tree.norm, allocate, request.threads);
    return Object.assign(operand, { tiles: tree.leaves().tiles, transposed });
  };
  const left = describe(request.a, request.transposeA, "left");
  yield;
  const right = describe(request.b, request.transposeB, "right");
  yield;
  return [left, right];
}

export function* product(request: Request): Work<Quadtree> {
  return applyPattern(yield* computeTiles(request), request);
}

/** Keeps only the elements that the request's pattern has. It takes over the tree. */
export function applyPattern(tree: Quadtree, { pattern, threads }: Pick<Request, "pattern" | "threads">): Quadtree {
  if (!pattern) return tree;
  const kept = keepPattern(tree, pattern, threads);
  tree.dispose();
  return kept;
}

function* computeTiles(request: Request): Work<Quadtree> {
  const { c, beta, maxError, symmetric, dtype, shift, dropBelow } = request;
  if (request.alpha === 0) return yield* scaleAddend(request);

  using arena = new Arena();
  const { allocate } = arena;
  const [left, right] = yield* describeFactors(request, maxError !== undefined, allocate);
  const convolution = new Convolution(left, right, allocate);
  const phases = new Phases(request, convolution);
  if (maxError !== undefined) request = { ...request, tolerance: (yield* chooseTolerance(phases, maxError)).tolerance };
  const threshold = scaleTolerance(request.tolerance, left, right);
  const addendTiles = c && listMacroTiles(c);
  const plan = yield* buildPlan(request, convolution, threshold, addendTiles, shift ? request.rows : 0);
  const symbolic = yield* phases.symbolic(plan, threshold);

  const addend = c?.leaves();
  const filter = addend && dropBelow > 0 ? { norms: addend.norms, least: dropBelow / Math.abs(beta) } : undefined;
  const { keys, tiles, norms } = reserveLeaves(
    dtype,
    layOut(plan, symmetric && !request.upperOnly, dtype, filter, allocate),
  );
  const taskSums = request.rowSums ? allocateTaskSums(plan, allocate) : undefined;
  const output = {
    keys,
    tiles,
    norms,
    taskSums,
    isSmall: dropBelow > 0 ? allocate(Uint8Array, keys.length) : undefined,
  };
  const copies = yield* copyToSingle(request, left, right, symbolic);
  yield* runNumericPhase(request, symbolic, { left, right, addend: addend?.tiles, beta, copies }, output);
  if (copies) releaseCopies(copies);

  const tree = new Quadtree(
    request,
    dropSmallTiles(output, request.threads, allocate),
    describeOverflow("The product", dtype),
  );
  if (symmetric && !request.skew && !request.upperOnly) tree.symmetric = true;
  if (taskSums) tree.absoluteRowSums = addTaskSums(plan, taskSums, request.rows, symmetric);
  return tree;
}

/** A product whose alpha is 0. Its factors are not read, so they cannot overflow. */
export function* scaleAddend(request: Request): Work<Quadtree> {
  const { c, beta, rows, cols, dtype } = request;
  const isPlain = !request.symmetric && request.shift === 0 && !request.tileWeights;
  if (isPlain) return c ? scale(c, beta, request.threads) : Quadtree.empty(request);
  // A product of empty factors mirrors the upper triangle, adds the shift and selects tiles, as any other does.
  const a = Quadtree.empty({ rows, cols: 0, dtype });
  const b = Quadtree.empty({ rows: 0, cols, dtype });
  return yield* computeTiles({ ...request, a, b, inner: 0, alpha: 1, transposeA: false, transposeB: false });
}

function dropSmallTiles(output: Output, threads: number, allocate: Allocator): Leaves {
  const { isSmall } = output;
  if (!isSmall) return output;
  let smallCount = 0;
  for (let slot = 0; slot < isSmall.length; slot++) smallCount += isSmall[slot];
  const share = smallCount / isSmall.length;
  const savesMemory = share > LEAST_SAVED_SHARE && share * output.tiles.byteLength > LEAST_SAVED_BYTES;
  if (!(share > WORTH_DROPPING || savesMemory)) return output;

  const slots = allocate(Int32Array, isSmall.length);
  for (let slot = 0, count = 0; slot < isSmall.length; count += 1 - isSmall[slot++]) slots[count] = slot;
  const kept = compactLeaves(output, slots.subarray(0, slots.length - smallCount), threads);
  if (kept.tiles.buffer !== output.tiles.buffer) release(output.tiles.buffer);
  return kept;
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
  const plan = yield* buildPlan(request, convolution, threshold);
  const errorBound = choice?.errorBound ?? (yield* boundError(phases, plan, threshold));
  const { steps } = yield* phases.symbolic(plan, threshold);
  return { tolerance, volume: computeVolume(request, steps), errorBound };
}

/** The share of the dense product that so many steps are. */
export function computeVolume({ rows, cols, inner, alpha }: Request, steps: number): number {
  const denseSteps = tilesAcross(rows) * tilesAcross(cols) * Math.ceil(inner / 4);
  return steps > 0 && alpha !== 0 ? steps / denseSteps : 0;
}
