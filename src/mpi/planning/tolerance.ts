/**
 * The error bound of a local product, and the τ that it would choose for `maxError`. The bound is a sum of squares over
 * the rows of the result, so each rank runs the local code on a band of rows, and every bound is summed over all ranks.
 */
import { boundError, type Choice, chooseTolerance } from "../../multiply/bound.ts";
import { LOWEST_THRESHOLD, scaleTolerance } from "../../multiply/condition.ts";
import { Convolution } from "../../multiply/convolution.ts";
import { MACRO_TILE_SIDE } from "../../multiply/macro_tiles.ts";
import { Phases } from "../../multiply/phases.ts";
import { buildPlan, type Plan } from "../../multiply/plan.ts";
import type { Request } from "../../multiply/request.ts";
import { runNow, type Work } from "../../multiply/work.ts";
import { decodeRow } from "../../tree/morton.ts";
import type { World } from "../transport/world.ts";
import { type Region, shareRows } from "./curve.ts";
import { type Factor, type IndexRange, type Metadata, selectMacroTiles } from "./metadata.ts";
import { findNeededNodes } from "./top_tree.ts";

/** For a bound that is only reported, a rank fetches the norms of at most this many ranks' shares of B. */
const MAX_FETCHED_SHARES = 16;

/** Collective. All ranks see the same bounds, so they take the same path through the search and return the same τ. */
export function chooseSharedTolerance(
  world: World,
  request: Request,
  left: Factor,
  right: Factor,
  maxError: number,
): Choice {
  return runNow(chooseTolerance(sharePhases(world, request, left, right), maxError));
}

/**
 * The bound for a given τ. Collective.
 *
 * @returns Infinity if the norms that it needs would take a rank more than about half the memory of its share of B.
 */
export function boundSharedError(world: World, request: Request, left: Factor, right: Factor): number {
  const threshold = scaleTolerance(request.tolerance, left, right);
  if (threshold === LOWEST_THRESHOLD) return 0;
  const needed = findNeededNodes(left, right, LOWEST_THRESHOLD, chooseBand(world, request.rows));
  const { count } = right.topTree.levels[needed.level - right.topTree.lowest];
  if (Math.max(...world.gather(needed.right.length)) * world.size > MAX_FETCHED_SHARES * count) return Infinity;
  const phases = sharePhases(world, request, left, right);
  const plan = runNow(buildPlan(request, phases.convolution, threshold));
  return runNow(boundError(phases, plan, threshold));
}

/** Fetches the norms for this rank's band of rows. */
function sharePhases(world: World, request: Request, left: Factor, right: Factor): Phases {
  const addInQuadrature = (ownBound: number): number => Math.hypot(...world.gather(ownBound));

  class SharedConvolution extends Convolution {
    override boundSkippedPairs(threshold: number): number {
      return addInQuadrature(super.boundSkippedPairs(threshold));
    }
  }
  class SharedPhases extends Phases {
    override *bound(plan: Plan, thresholds: number[]): Work<number[]> {
      const ownBounds = yield* super.bound(plan, thresholds);
      return ownBounds.map(addInQuadrature);
    }
  }

  const band = chooseBand(world, request.rows);
  const needed = findNeededNodes(left, right, LOWEST_THRESHOLD, band);
  // A node may reach beyond the band, and no row may be counted by two ranks.
  const leftMetadata = restrictMetadata(left.fetchMetadata(needed.left, needed.level), band);
  const rightMetadata = right.fetchMetadata(needed.right, needed.level);
  return new SharedPhases(request, new SharedConvolution(leftMetadata, rightMetadata));
}

/** The nodes that overlap this rank's share of the rows. */
function chooseBand(world: World, rows: number): Region {
  const { first, end } = shareRows(world, rows);
  return (key, level) => {
    const height = MACRO_TILE_SIDE << level;
    const top = decodeRow(key) * height;
    return Math.max(top, first) < Math.min(top + height, end);
  };
}

function restrictMetadata(metadata: Metadata, region: Region): Metadata {
  const ranges: IndexRange[] = [];
  for (let index = 0; index < metadata.count; index++) {
    if (region(metadata.keys[index], 0)) ranges.push({ first: index, end: index + 1 });
  }
  return selectMacroTiles(metadata, ranges);
}
