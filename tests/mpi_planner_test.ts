// The parts of the distributed product that can be tested without MPI.
import { assert, assertEquals, assertGreater, assertLess, assertLessOrEqual } from "@std/assert";
import { Model, simulateProduct, simulateSumma } from "../harness/mpi_simulation.ts";
import { unwrapMatrix } from "../src/matrix.ts";
import { algebraicDecay, exponentialDecay } from "../src/models/decay.ts";
import {
  accumulateWeights,
  curveLength,
  cutEvenly,
  findOwner,
  foldKey,
  ownedRegion,
} from "../src/mpi/planning/curve.ts";
import { buildFetchMasks } from "../src/mpi/planning/fetch_masks.ts";
import { describeOwnTiles, LEFT, RIGHT } from "../src/mpi/planning/metadata.ts";
import { planPiece, sum } from "../src/mpi/planning/planner.ts";
import { boundSharedError } from "../src/mpi/planning/tolerance.ts";
import { buildTopTree } from "../src/mpi/planning/top_tree.ts";
import { allocateWorkspace, findOffset } from "../src/mpi/product/workspace.ts";
import { layOut } from "../src/multiply/layout.ts";
import { runNumericPhase } from "../src/multiply/numeric.ts";
import { checkRequest } from "../src/multiply/request.ts";
import { runNow } from "../src/multiply/work.ts";
import { Level } from "../src/tree/level.ts";
import { encodeKey, transposeKey } from "../src/tree/morton.ts";
import { allocateLeaves } from "../src/tree/quadtree.ts";
import { allocateTiles, BLOCKS_PER_TILE, countTiles, sliceTiles } from "../src/tree/tiles.ts";
import { DTYPES, matrixFrom, seeded } from "./support/matrices.ts";

Deno.test("cuts give a macro-tile and its mirror image one owner, and are as even as macro-tiles allow", () => {
  const random = seeded(1);
  for (let trial = 0; trial < 60; trial++) {
    const across = random.pick([1, 2, 7, 100, 2 ** 20]);
    const ranks = random.pick([1, 2, 3, 5, 64, 300]);
    const shape = { rows: 64 * across, cols: 64 * across };
    const pickLine = () => random.integer(0, across - 1);
    const keys = Float64Array.from({ length: random.integer(0, 500) }, () => encodeKey(pickLine(), pickLine()));
    const weights = keys.map(() => random.integer(1, 100));
    const cuts = cutEvenly(accumulateWeights(keys, weights), shape, ranks);
    assertEquals([cuts[0], cuts[ranks], cuts], [0, curveLength(shape), cuts.toSorted()]);

    const loads = new Float64Array(ranks);
    const weightAtPosition = new Map();
    for (const [index, key] of keys.entries()) {
      const position = foldKey(key);
      const owner = findOwner(cuts, position);
      const region = ownedRegion(cuts, owner);
      assert(region(key, 0) && region(transposeKey(key), 0) && region(Math.floor(key / 16), 2));
      assert(ranks === 1 || !ownedRegion(cuts, (owner + 1) % ranks)(key, 0));
      loads[owner] += weights[index];
      weightAtPosition.set(position, (weightAtPosition.get(position) ?? 0) + weights[index]);
    }
    const total = weights.reduce((sum, weight) => sum + weight, 0);
    assertLessOrEqual(Math.max(...loads), total / ranks + Math.max(0, ...weightAtPosition.values()));
  }
});

/** Each tile is empty or constant, with one of three values. So many products of norms are exactly equal. */
function makeTiledMatrix(random, rows, cols, dtype) {
  const choices = [0, 0, 0, 0, 0, random(), random() / 10, random() / 100];
  const values = Array.from({ length: 256 }, () => random.pick(choices));
  // The first tile is never empty.
  values[0] = choices.at(-1);
  return matrixFrom(rows, cols, (i, j) => values[16 * (i >> 4) + (j >> 4)], dtype);
}

/** A matrix as one side of a product, all of which belongs to rank 1. */
function makeRemoteFactor(matrix, side) {
  const tree = unwrapMatrix(matrix);
  const metadata = describeOwnTiles(tree, 1, side, tree.norm, true);
  const topTree = buildTopTree(new Level(metadata.keys, metadata.norms), 0);
  return { tree, metadata, topTree, exponent: metadata.exponent, fetchMetadata: () => metadata };
}

/** A factor's table and tiles for the numeric phase, with NaN in each tile that the fetch masks leave out. */
function keepFetchedTiles({ tree, metadata }, fetchMasks) {
  const stored = tree.leaves();
  const tiles = allocateTiles(tree.dtype, tree.count).fill(NaN);
  let omitted = 0;
  for (const [slot, key] of stored.keys.entries()) {
    const mask = fetchMasks[metadata.keys.indexOf(Math.floor(key / 16))];
    if (mask & (1 << (key % 16))) sliceTiles(tiles, slot).set(sliceTiles(stored.tiles, slot, slot + 1));
    else omitted++;
  }
  return { table: metadata.table, tiles, omitted };
}

Deno.test("every tile that a native step reads is in the fetch mask, also at products equal to the threshold", () => {
  const random = seeded(2);
  let trialsWithTies = 0;
  let omittedTiles = 0;
  for (let trial = 0; trial < 60; trial++) {
    const dtype = random.pick(DTYPES);
    const inner = random.integer(16, 256);
    const a = makeTiledMatrix(random, random.integer(16, 256), inner, dtype);
    const b = makeTiledMatrix(random, inner, random.integer(16, 256), dtype);
    const request = checkRequest(a, b, {});
    const left = makeRemoteFactor(a, "left");
    const right = makeRemoteFactor(b, "right");
    const region = ownedRegion(Float64Array.of(0, random.integer(1, 16)), 0);
    const threshold = Math.fround(random.pick(left.metadata.maxNorms) * random.pick(right.metadata.maxNorms));
    const piece = planPiece({ request, left, right, threshold }, region);

    const masks = buildFetchMasks(piece, 0);
    const terms = { left: keepFetchedTiles(left, masks[LEFT]), right: keepFetchedTiles(right, masks[RIGHT]), beta: 0 };
    const result = allocateLeaves(dtype, layOut(piece.plan, false, dtype));
    runNow(runNumericPhase(request, piece, terms, result));
    assert(result.tiles.every(Number.isFinite), `trial ${trial}`);

    const justAbove = Math.fround(threshold * (1 + 2 ** -23));
    if (planPiece({ request, left, right, threshold: justAbove }, region).steps < piece.steps) trialsWithTies++;
    omittedTiles += terms.left.omitted + terms.right.omitted;
  }
  assertGreater(trialsWithTies, 30);
  assertGreater(omittedTiles, 1000);
});

Deno.test("a bound that is only reported is given up where a rank would fetch too many norms", () => {
  const boundOnRankZero = (matrix, size) => {
    const world = { rank: 0, size, gather: (value) => Float64Array.of(value) };
    const request = checkRequest(matrix, matrix, { tolerance: 1e-4 });
    return boundSharedError(world, request, makeRemoteFactor(matrix, "left"), makeRemoteFactor(matrix, "right"));
  };
  const full = algebraicDecay(640);
  assertLess(boundOnRankZero(full, 16), 1);
  assertEquals(boundOnRankZero(full, 17), Infinity);
  assertLess(boundOnRankZero(exponentialDecay(4096, { rate: 1 }), 64), 1);
});

Deno.test("a workspace puts own and fetched tiles within a kernel's reach, wherever they were allocated", () => {
  // Allocators keep small and large buffers far apart.
  for (const dtype of DTYPES) {
    for (const [ownCount, fetchedCount] of [[1, 1], [0, 3], [40_000, 2], [2, 40_000], [40_000, 40_000]]) {
      const own = allocateTiles(dtype, ownCount).fill(7, -1);
      const workspace = allocateWorkspace(LEFT, dtype, own, fetchedCount);
      assertEquals([workspace.own.at(-1), countTiles(workspace.fetched)], [own.at(-1), fetchedCount]);
      for (const tiles of [workspace.own, workspace.fetched]) {
        const offset = findOffset(workspace, tiles);
        const end = offset + countTiles(tiles) * BLOCKS_PER_TILE;
        assert(Number.isInteger(offset) && offset >= 0 && end < 2 ** 32, `${offset}`);
      }
    }
  }
});

Deno.test("in the simulation, 16 ranks are balanced and receive less than under SUMMA", () => {
  const model = new Model(16);
  const { work, bytes, load } = simulateProduct(model);
  assertLess(Math.max(...work), 1.05 * sum(work) / 16);
  assertLess(Math.max(...bytes), sum(simulateSumma(model, load).bytes) / 16);
});
