/** Redistributes a matrix over the ranks in bands of whole rows, a few megabytes at a time. */
import { decodeCol, decodeRow, encodeKey } from "../../tree/morton.ts";
import { Quadtree } from "../../tree/quadtree.ts";
import { countBelow, inOrder, sortedOrder } from "../../tree/sort.ts";
import { gatherTiles, TILE_SIDE, tileBytes, tilesAcross } from "../../tree/tiles.ts";
import type { Part } from "../part.ts";

/** A band takes whole rows of tiles until it has at least so many tiles. */
const BAND_TILES = 1024;

/** The rows from `firstRow` on, as a matrix of their own. */
export interface Band {
  firstRow: number;
  tree: Quadtree;
}

/**
 * Yields this rank's bands. It is collective: in each round, the next bands go to the ranks in order. In the last
 * round, some ranks may get a band of no rows.
 *
 * @param dense Whether absent tiles count toward a band's size.
 */
export function* distributeBands({ world, tree }: Part, dense: boolean): Generator<Band> {
  const { rows, cols, dtype } = tree;
  const { keys, norms, tiles } = tree.leaves();
  const tileRows = keys.map(decodeRow);
  const slots = sortedOrder(tileRows);
  const sortedTileRows = inOrder(tileRows, slots);
  const counts = new Float64Array(tilesAcross(rows));
  for (const row of tileRows) counts[row]++;
  const edges = findBandEdges(dense ? counts.fill(tilesAcross(cols)) : world.sum(counts));
  const getEdge = (band: number): number => edges[Math.min(band, edges.length - 1)];
  const recordWidth = tileBytes(dtype) / tiles.BYTES_PER_ELEMENT;

  for (let firstBand = 0; firstBand + 1 < edges.length; firstBand += world.size) {
    // Where in `slots` the tiles for each rank start.
    const starts = new Float64Array(world.size + 1);
    for (let rank = 0; rank <= world.size; rank++) starts[rank] = countBelow(sortedTileRows, getEdge(firstBand + rank));
    const route = world.route(starts.slice(1).map((end, rank) => end - starts[rank]));
    const outgoing = slots.subarray(starts[0], starts[world.size]);
    const incomingKeys = route.allToAll(inOrder(keys, outgoing));
    const incomingNorms = route.allToAll(inOrder(norms, outgoing));
    const incomingTiles = route.allToAll(gatherTiles(dtype, tiles, outgoing), recordWidth);

    const firstTileRow = getEdge(firstBand + world.rank);
    const endTileRow = getEdge(firstBand + world.rank + 1);
    const bandKeys = incomingKeys.map((key) => encodeKey(decodeRow(key) - firstTileRow, decodeCol(key)));
    const order = sortedOrder(bandKeys);
    const leaves = {
      keys: inOrder(bandKeys, order),
      norms: inOrder(incomingNorms, order),
      tiles: gatherTiles(dtype, incomingTiles, order),
    };
    const firstRow = Math.min(TILE_SIDE * firstTileRow, rows);
    const endRow = Math.min(TILE_SIDE * endTileRow, rows);
    yield { firstRow, tree: new Quadtree({ rows: endRow - firstRow, cols, dtype }, leaves) };
  }
}

/** @returns The rows of tiles at which bands start, and then the end of the last band. */
function findBandEdges(tilesInRow: Float64Array): number[] {
  const edges = [0];
  let tiles = 0;
  for (let row = 0; row < tilesInRow.length; row++) {
    tiles += tilesInRow[row];
    if (tiles < BAND_TILES && row + 1 < tilesInRow.length) continue;
    edges.push(row + 1);
    tiles = 0;
  }
  return edges;
}
