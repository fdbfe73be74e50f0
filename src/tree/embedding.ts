/** A complex matrix as the real one of twice the size in which each element is the 2×2 block [re −im; im re]. */
import type { Elements } from "../dtype.ts";
import { pairTiles, type Parts } from "./complex.ts";
import { encodeKey, parentKey } from "./morton.ts";
import { allocateLeaves, type Quadtree, reserveLeaves } from "./quadtree.ts";
import { colWithin, elementOffset, rowWithin, sliceTiles, TILE_ELEMENTS, TILE_LENGTH } from "./tiles.ts";
import { measureLeaves } from "./transform.ts";

/** How far the element below lies, within a block. */
const DOWN = elementOffset(1, 0);

/** A complex tile becomes four real ones in a row. For each of its elements, where the 2×2 block starts in those. */
const PLACES = Uint16Array.from({ length: TILE_ELEMENTS }, (_, offset) => {
  const i = 2 * rowWithin(offset);
  const j = 2 * colWithin(offset);
  return TILE_LENGTH * encodeKey(i >> 4, j >> 4) + elementOffset(i, j);
});
/** For each of the four real tiles, the elements of the complex one that it holds. */
const QUADRANTS = [0, 1, 2, 3].map((quadrant) => {
  return Uint8Array.from(PLACES.keys().filter((offset) => Math.floor(PLACES[offset] / TILE_LENGTH) === quadrant));
});

export function embed(x: Parts): Quadtree {
  const { rows, cols, dtype } = x.re;
  const { keys, tilesAt } = pairTiles(x);
  // The four children of a Morton key are the quadrants.
  const leaves = reserveLeaves(dtype, new Float64Array(4 * keys.length).map((_, e) => 4 * keys[e >> 2] + (e & 3)));
  for (let place = 0; place < keys.length; place++) {
    embedTile(tilesAt(place), sliceTiles(leaves.tiles, 4 * place, 4 * place + 4));
  }
  return measureLeaves({ rows: 2 * rows, cols: 2 * cols, dtype }, leaves, "The embedding");
}

function embedTile({ re, im }: Parts<Elements>, into: Elements): void {
  for (let e = 0; e < TILE_ELEMENTS; e++) {
    const at = PLACES[e];
    into[at] = re[e];
    into[at + 1] = -im[e];
    into[at + DOWN] = im[e];
    into[at + DOWN + 1] = re[e];
  }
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
    const quadrant = keys[slot] - 4 * parents[parent];
    const offsets = QUADRANTS[quadrant];
    for (let e = 0; e < offsets.length; e++) {
      const at = (slot - quadrant) * TILE_LENGTH + PLACES[offsets[e]];
      re.tiles[parent * TILE_LENGTH + offsets[e]] = tiles[at];
      im.tiles[parent * TILE_LENGTH + offsets[e]] = tiles[at + DOWN];
    }
  }
  const shape = { rows: x.rows / 2, cols: x.cols / 2, dtype: x.dtype };
  return { re: measureLeaves(shape, re, "The real part"), im: measureLeaves(shape, im, "The imaginary part") };
}
