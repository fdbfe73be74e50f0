/**
 * Which tiles of other ranks a piece needs: those that pass the SpAMM condition with a page that they meet. Maxima are
 * taken of the gates' bits, which are in the same order and compare faster.
 */
import { PAGE } from "../../multiply/macro_tiles.ts";
import { type Plan, TASK } from "../../multiply/plan.ts";
import { decodeCol, decodeRow } from "../../tree/morton.ts";
import type { Metadata } from "./metadata.ts";
import type { Piece } from "./planner.ts";

/** For each side, where a page's table has each tile: 4·line + k, with k counted in tiles. */
export const CELL_OF_TILE = [[decodeRow, decodeCol], [decodeCol, decodeRow]].map(([lineOf, kOf]) =>
  Uint8Array.from({ length: 16 }, (_, tile) => 4 * lineOf(tile) + kOf(tile))
);

/** For each factor and page, the mask of the tiles to fetch. */
export function wantedTiles({ plan, left, right, gate }: Piece, rank: number): Uint16Array[] {
  const gates = [left, right].map(tileGates);
  const offers = gates.map(largestOfEachK);
  return [left, right].map(({ owners }, side) => {
    return passingTiles(gates[side], largestMet(plan, side, owners, rank, offers[1 - side]), CELL_OF_TILE[side], gate);
  });
}

/** For each k of each page that another rank owns, the largest gate among all the pages that it meets. */
function largestMet(
  { count, tasks, pairs }: Plan,
  side: number,
  owners: Int32Array,
  rank: number,
  offers: Int32Array,
): Float32Array {
  const met = new Int32Array(4 * owners.length);
  for (let task = 0; task < count * TASK.words; task += TASK.words) {
    for (let pair = tasks[task + TASK.firstPair], end = pair + tasks[task + TASK.pairCount]; pair < end; pair++) {
      const page = pairs[2 * pair + side];
      const partner = pairs[2 * pair + 1 - side];
      if (owners[page] === rank) continue;
      for (let k = 0; k < 4; k++) met[4 * page + k] = Math.max(met[4 * page + k], offers[4 * partner + k]);
    }
  }
  return new Float32Array(met.buffer);
}

function passingTiles(gates: Float32Array, met: Float32Array, cellOf: Uint8Array, gate: number): Uint16Array {
  const masks = new Uint16Array(met.length / 4);
  for (let page = 0; page < masks.length; page++) {
    for (let tile = 0; tile < 16; tile++) {
      const cell = cellOf[tile];
      // Rounded as native code rounds it, so that no step reads a tile that has not come.
      if (Math.fround(gates[16 * page + cell] * met[4 * page + (cell & 3)]) >= gate) masks[page] |= 1 << tile;
    }
  }
  return masks;
}

/** The largest gate of each cell of each page. */
function tileGates({ count, table }: Metadata): Float32Array {
  const bits = new Int32Array(16 * count);
  for (let cell = 0; cell < bits.length; cell++) {
    const at = (cell >> 4) * PAGE.words + PAGE.gates + 4 * (cell & 15);
    bits[cell] = Math.max(table[at], table[at + 1], table[at + 2], table[at + 3]);
  }
  return new Float32Array(bits.buffer);
}

function largestOfEachK(gates: Float32Array): Int32Array {
  const largest = new Int32Array(gates.length / 4);
  const bits = new Int32Array(gates.buffer);
  for (let at = 0; at < largest.length; at++) {
    const cell = 4 * (at & ~3) + (at & 3);
    largest[at] = Math.max(bits[cell], bits[cell + 4], bits[cell + 8], bits[cell + 12]);
  }
  return largest;
}
