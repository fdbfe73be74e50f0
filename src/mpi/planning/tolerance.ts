/**
 * The τ that a local product would choose for `maxError`. The bound is a sum of squares over the rows of the result,
 * so each rank runs the local search on a band of rows, and the sums are taken over all ranks.
 */
import { chooseTolerance } from "../../multiply/bound.ts";
import { Convolution } from "../../multiply/convolution.ts";
import { LOWEST_THRESHOLD } from "../../multiply/condition.ts";
import { MACRO_TILE_SIDE } from "../../multiply/macro_tiles.ts";
import { Phases } from "../../multiply/phases.ts";
import type { Plan } from "../../multiply/plan.ts";
import type { Request } from "../../multiply/request.ts";
import { runNow, type Work } from "../../multiply/work.ts";
import { decodeRow } from "../../tree/morton.ts";
import { type Factor, selectMacroTiles } from "./metadata.ts";
import { type Region, shareRows } from "./curve.ts";
import { findNeededNodes } from "./top_tree.ts";
import type { World } from "../transport/world.ts";

export function sharedTolerance(world: World, request: Request, left: Factor, right: Factor, maxError: number): number {
  const inQuadrature = (bound: number): number => Math.hypot(...world.gather(bound));

  class SharedConvolution extends Convolution {
    override boundSkippedPairs(threshold: number): number {
      return inQuadrature(super.boundSkippedPairs(threshold));
    }
  }
  class SharedPhases extends Phases {
    override *bound(plan: Plan, gates: number[]): Work<number[]> {
      return (yield* super.bound(plan, gates)).map(inQuadrature);
    }
  }

  const band = bandOf(world, request.rows);
  const needs = findNeededNodes(left, right, LOWEST_THRESHOLD, band);
  const near = left.fetchMetadata(needs.left, needs.level);
  const inBand = selectMacroTiles(
    near,
    [...near.keys].flatMap((key, page) => band(key, 0) ? [{ first: page, end: page + 1 }] : []),
  );
  const convolution = new SharedConvolution(inBand, right.fetchMetadata(needs.right, needs.level));
  return runNow(chooseTolerance(new SharedPhases(request, convolution), maxError)).tolerance;
}

function bandOf(world: World, rows: number): Region {
  const { first, end } = shareRows(world, rows);
  return (key, level) => {
    const height = MACRO_TILE_SIDE << level;
    const top = decodeRow(key) * height;
    return Math.max(top, first) < Math.min(top + height, end);
  };
}
