// What can be tested without MPI.
import { assert, assertEquals, assertLess, assertLessOrEqual } from "@std/assert";
import {
  accumulateWeights,
  curveLength,
  cutEvenly,
  findOwner,
  foldKey,
  ownedRegion,
} from "../src/mpi/planning/curve.ts";
import { allocateWorkspace, findOffset } from "../src/mpi/product/workspace.ts";
import { encodeKey, transposeKey } from "../src/tree/morton.ts";
import { allocateTiles, TILE_LENGTH } from "../src/tree/tiles.ts";
import { DTYPES, seeded } from "./support/matrices.ts";
import { run } from "./support/peers.ts";

Deno.test("cuts give each page one owner, with its mirror image, and no rank more than a page too much", () => {
  const random = seeded(1);
  for (let trial = 0; trial < 60; trial++) {
    const across = random.pick([1, 2, 7, 100, 2 ** 20]);
    const ranks = random.pick([1, 2, 3, 5, 64, 300]);
    const shape = { rows: 64 * across, cols: 64 * across };
    const anyLine = () => random.integer(0, across - 1);
    const keys = Float64Array.from({ length: random.integer(0, 500) }, () => encodeKey(anyLine(), anyLine()));
    const weights = keys.map(() => random.integer(1, 100));
    const cuts = cutEvenly(accumulateWeights(keys, weights), shape, ranks);
    assertEquals([cuts[0], cuts[ranks], cuts], [0, curveLength(shape), cuts.toSorted()]);

    const loads = new Float64Array(ranks);
    const atPlace = new Map();
    keys.forEach((key, page) => {
      const owner = findOwner(cuts, foldKey(key));
      const piece = ownedRegion(cuts, owner);
      assert(piece(key, 0) && piece(transposeKey(key), 0) && piece(Math.floor(key / 16), 2));
      assert(ranks === 1 || !ownedRegion(cuts, (owner + 1) % ranks)(key, 0));
      loads[owner] += weights[page];
      atPlace.set(foldKey(key), (atPlace.get(foldKey(key)) ?? 0) + weights[page]);
    });
    const total = weights.reduce((sum, weight) => sum + weight, 0);
    assertLessOrEqual(Math.max(...loads), total / ranks + Math.max(0, ...atPlace.values()));
  }
});

Deno.test("a workspace puts own and fetched tiles within a kernel's reach, wherever they were allocated", () => {
  // Allocators keep small and large buffers far apart.
  for (const dtype of DTYPES) {
    for (const [ownTiles, fetchedTiles] of [[1, 1], [0, 3], [40_000, 2], [2, 40_000], [40_000, 40_000]]) {
      const own = allocateTiles(dtype, ownTiles).fill(7, -1);
      const workspace = allocateWorkspace(0, dtype, own, fetchedTiles);
      assertEquals([workspace.own.at(-1), workspace.fetched.length], [own.at(-1), fetchedTiles * TILE_LENGTH]);
      for (const tiles of [workspace.own, workspace.fetched]) {
        const offset = findOffset(workspace, tiles);
        assert(Number.isInteger(offset) && offset >= 0 && offset + tiles.length / 16 < 2 ** 32, `${offset}`);
      }
    }
  }
});

Deno.test("in the simulation, 16 ranks are balanced and receive less than under SUMMA", async () => {
  const script = new URL("../bench/mpi_simulation.ts", import.meta.url).href;
  const { stdout, stderr } = await run(Deno.execPath(), ["run", "-A", script, "16"]);
  const [ranks, , , most, , , imbalance, summa] = stdout.trim().split("\n").at(-1).match(/[\d.]+/g).map(Number);
  assertEquals(ranks, 16, stderr);
  assertLess(imbalance, 5);
  assertLess(most, summa);
});
