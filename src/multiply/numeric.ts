/** The one call of the numeric phase, which local and distributed products share. */
import type { Elements } from "../dtype.ts";
import { CONSTANTS, TASK } from "../ffi/interface.ts";
import { limitThreads } from "../ffi/jobs.ts";
import type { Leaves } from "../tree/quadtree.ts";
import { chooseDoubleThreshold, type SingleCopies } from "./mixed.ts";
import type { SymbolicResult } from "./phases.ts";
import type { Plan } from "./plan.ts";
import type { Request } from "./request.ts";
import type { Work } from "./work.ts";

/** They take some tens of microseconds. Less work does not pay for waking a thread. */
const STEPS_PER_THREAD = 2048;
/** Finishing and storing the tiles of a task takes about as long as so many steps. */
const STEPS_PER_TASK = 128;

/** A table of macro-tiles, and the tiles from whose start its offsets count. */
export interface FactorTiles {
  table: Uint32Array<ArrayBuffer>;
  tiles: Elements;
  /** Whether the tiles are those of the factor's transpose. */
  transposed?: boolean;
}

/** What the numeric phase reads. */
export interface Terms {
  left: FactorTiles;
  right: FactorTiles;
  /** The tiles that the tasks' addend slots refer to. They may be the result's own. */
  addend: Elements | undefined;
  beta: number;
  /** With them, an f64 product takes its small steps in f32. */
  copies?: SingleCopies;
}

/** What the numeric phase writes. */
export interface Output extends Leaves {
  /** As `allocateTaskSums` makes them. */
  taskSums?: Float64Array<ArrayBuffer>;
  /** For each tile, whether it may be dropped. */
  isSmall?: Uint8Array;
}

/**
 * Fills the result's tiles and norms with alpha·left·right + beta·addend + shift·I.
 *
 * @param request Its `tolerance` is the τ in force, also where that was chosen for `maxError`.
 * @param symbolic Its tasks have their slots in the result.
 */
export function* runNumericPhase(request: Request, symbolic: SymbolicResult, terms: Terms, result: Output): Work<void> {
  const { dtype, kernel, alpha, symmetric } = request;
  const { plan, threshold, pairMasks, steps } = symbolic;
  const cost = steps + STEPS_PER_TASK * plan.count;
  const job = {
    threads: limitThreads(request.threads, cost / STEPS_PER_THREAD),
    taskCount: plan.count,
    tasks: plan.tasks,
    pairs: plan.pairs,
    left: terms.left.table,
    right: terms.right.table,
    factors: plan.factors,
    threshold,
    doubleThreshold: chooseDoubleThreshold(dtype, threshold),
    pairMasks,
    a: terms.left.tiles,
    b: terms.right.tiles,
    transposeA: terms.left.transposed ?? false,
    transposeB: terms.right.transposed ?? false,
    singleA: terms.copies?.a ?? null,
    singleB: terms.copies?.b ?? null,
    singleExponent: terms.copies?.exponent ?? 0,
    addend: terms.addend ?? null,
    alpha,
    beta: terms.beta,
    shift: request.shift,
    symmetric: symmetric && !request.upperOnly,
    skew: request.skew ?? false,
    flushDenormals: mayFlushDenormals(request),
    streams: result.tiles.byteLength > CONSTANTS.CACHED_BYTES,
    tiles: result.tiles,
    norms: result.norms,
    rowSums: result.taskSums ?? null,
    isSmall: result.isSmall ?? null,
    dropBelow: request.dropBelow,
  };
  let stepsBefore: Float64Array | undefined;
  const shareDone = (tasksDone: number): number => {
    stepsBefore ??= accumulateSteps(plan);
    return stepsBefore[tasksDone] / Math.max(steps, 1);
  };
  const singleShare = dtype === "f32" ? 1 : terms.copies ? symbolic.singleSteps / steps : 0;
  yield { phase: "numeric", dtype, kernel, job, cost, singleShare, shareDone };
}

/** Flushing denormal sums to zero loses nothing beside a tolerance so far above them. */
function mayFlushDenormals({ alpha, dtype, tolerance }: Request): boolean {
  return tolerance * Math.min(Math.abs(alpha), 1) > (dtype === "f32" ? 2 ** -80 : 2 ** -950);
}

function accumulateSteps({ count, tasks }: Plan): Float64Array {
  const before = new Float64Array(count + 1);
  for (let task = 0; task < count; task++) before[task + 1] = before[task] + tasks[task * TASK.words + TASK.steps];
  return before;
}
