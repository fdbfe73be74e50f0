/** Deals a distributed matrix out to the ranks in bands of whole rows, a few megabytes at a time. */
import { decodeCol, decodeRow, encodeKey } from "../../tree/morton.ts";
import { Quadtree } from "../../tree/quadtree.ts";
import { inOrder, sortedOrder } from "../../tree/sort.ts";
import { gatherTiles, TILE_LENGTH, TILE_SIDE, tilesAcross } from "../../tree/tiles.ts";
import { countBelow } from "../planning/curve.ts";
import type { Part } from "../part.ts";

const BAND_TILES = 1024;

/** The rows from `top` on, as a matrix of their own. */
export interface Band {
  top: number;
  tree: Quadtree;
}

/**
 * In each turn, the ranks get the next bands in their own order; in the last, some get one of no rows. With `dense`,
 * absent tiles count toward a band's size.
 */
export function* bandsOf({ world, tree }: Part, dense: boolean): Generator<Band> {
  const { rows, cols, dtype } = tree;
  const { keys, norms, tiles } = tree.leaves();
  const rowOfSlot = keys.map(decodeRow);
  const slots = sortedOrder(rowOfSlot);
  const rowsInOrder = inOrder(rowOfSlot, slots);
  const counts = new Float64Array(tilesAcross(rows));
  for (const row of rowOfSlot) counts[row]++;
  const edges = edgesOf(dense ? counts.fill(tilesAcross(cols)) : world.sum(counts));
  const edgeAt = (band: number): number => edges[Math.min(band, edges.length - 1)];

  for (let first = 0; first + 1 < edges.length; first += world.size) {
    const starts = Float64Array.from(
      { length: world.size + 1 },
      (_, rank) => countBelow(rowsInOrder, edgeAt(first + rank)),
    );
    const route = world.route(starts.slice(1).map((end, rank) => end - starts[rank]));
    const leaving = slots.subarray(starts[0], starts[world.size]);
    const topTile = edgeAt(first + world.rank);
    const bandKeys = route.allToAll(inOrder(keys, leaving)).map((key) =>
      encodeKey(decodeRow(key) - topTile, decodeCol(key))
    );
    const order = sortedOrder(bandKeys);
    const leaves = {
      keys: inOrder(bandKeys, order),
      norms: inOrder(route.allToAll(inOrder(norms, leaving)), order),
      tiles: gatherTiles(dtype, route.allToAll(gatherTiles(dtype, tiles, leaving), TILE_LENGTH), order),
    };
    const [top, bottom] = [topTile, edgeAt(first + world.rank + 1)].map((edge) => Math.min(TILE_SIDE * edge, rows));
    yield { top, tree: new Quadtree({ rows: bottom - top, cols, dtype }, leaves) };
  }
}

/** The rows of tiles at which bands start, and the end of the last. */
function edgesOf(tilesInRow: Float64Array): number[] {
  const edges = [0];
  for (let row = 0, tiles = 0; row < tilesInRow.length; row++) {
    tiles += tilesInRow[row];
    if (tiles < BAND_TILES && row + 1 < tilesInRow.length) continue;
    edges.push(row + 1);
    tiles = 0;
  }
  return edges;
}
