/** A complex matrix as the real one of twice the size in which each element is the 2×2 block [re −im; im re]. */
import type { Parts } from "./complex.ts";
import { align } from "./elementwise.ts";
import { parentKey } from "./morton.ts";
import { allocateLeaves, type Quadtree } from "./quadtree.ts";
import { elementOffset, TILE_LENGTH, TILE_SIDE } from "./tiles.ts";
import { measureLeaves } from "./transform.ts";

const HALF_SIDE = TILE_SIDE / 2;
/** How far the element below lies, within a block. */
const DOWN = elementOffset(1, 0);

/** For each quadrant of a complex tile, where its elements lie in that tile. */
const COMPLEX_OFFSETS = [0, 1, 2, 3].map((quadrant) => {
  return listOffsets((i, j) => elementOffset(HALF_SIDE * (quadrant >> 1) + i, HALF_SIDE * (quadrant & 1) + j));
});
/** A quadrant becomes a real tile. Its elements' 2×2 blocks start here. */
const REAL_OFFSETS = listOffsets((i, j) => elementOffset(2 * i, 2 * j));

function listOffsets(offset: (i: number, j: number) => number): Uint8Array {
  return Uint8Array.from({ length: HALF_SIDE ** 2 }, (_, e) => offset(Math.floor(e / HALF_SIDE), e % HALF_SIDE));
}

export function embed({ re, im }: Parts): Quadtree {
  const { keys, xSlots, ySlots } = align(re, im);
  // The four children of a Morton key are the quadrants.
  const leaves = allocateLeaves(re.dtype, new Float64Array(4 * keys.length).map((_, e) => 4 * keys[e >> 2] + (e & 3)));
  const { tiles } = leaves;
  const reTiles = re.leaves().tiles;
  const imTiles = im.leaves().tiles;
  for (let slot = 0; slot < leaves.keys.length; slot++) {
    const offsets = COMPLEX_OFFSETS[slot & 3];
    const reStart = xSlots[slot >> 2] * TILE_LENGTH;
    const imStart = ySlots[slot >> 2] * TILE_LENGTH;
    for (let e = 0; e < offsets.length; e++) {
      const x = reStart < 0 ? 0 : reTiles[reStart + offsets[e]];
      const y = imStart < 0 ? 0 : imTiles[imStart + offsets[e]];
      const at = slot * TILE_LENGTH + REAL_OFFSETS[e];
      tiles[at] = x;
      tiles[at + 1] = -y;
      tiles[at + DOWN] = y;
      tiles[at + DOWN + 1] = x;
    }
  }
  return measureLeaves({ rows: 2 * re.rows, cols: 2 * re.cols, dtype: re.dtype }, leaves, "The embedding");
}

/** The complex matrix that has the even columns of x, in which real and imaginary parts alternate. */
export function extractEmbedded(x: Quadtree): Parts {
  const { keys, tiles } = x.leaves();
  const parents = keys.map(parentKey).filter((key, slot, all) => key !== all[slot - 1]);
  const re = allocateLeaves(x.dtype, parents);
  const im = allocateLeaves(x.dtype, parents.slice());
  let parent = 0;
  for (let slot = 0; slot < keys.length; slot++) {
    if (parentKey(keys[slot]) !== parents[parent]) parent++;
    const offsets = COMPLEX_OFFSETS[keys[slot] - 4 * parents[parent]];
    for (let e = 0; e < offsets.length; e++) {
      const at = slot * TILE_LENGTH + REAL_OFFSETS[e];
      re.tiles[parent * TILE_LENGTH + offsets[e]] = tiles[at];
      im.tiles[parent * TILE_LENGTH + offsets[e]] = tiles[at + DOWN];
    }
  }
  const shape = { rows: x.rows / 2, cols: x.cols / 2, dtype: x.dtype };
  return { re: measureLeaves(shape, re, "The real part"), im: measureLeaves(shape, im, "The imaginary part") };
}
