/**
 * Finds the remote tiles that a rank's piece of a product reads: those that pass the SpAMM condition with some
 * macro-tile that they are paired with.
 *
 * Scaled norms are floats that are not negative, so their bits are in the same order as their values. Maxima are
 * taken of the bits, as integers, which is faster.
 */
import { CONSTANTS, MACRO_TILE, TASK } from "../../ffi/interface.ts";
import { survives } from "../../multiply/condition.ts";
import type { Plan } from "../../multiply/plan.ts";
import { LEFT, type Metadata, RIGHT, type Side, SIDES, TABLE_POSITIONS } from "./metadata.ts";
import type { Piece } from "./planner.ts";

/** Adding this to the bits of a norm raises it as much as the threshold on the diagonal is lowered. */
const DIAGONAL_BITS = Math.log2(CONSTANTS.DIAGONAL_DIVISOR) << 23;

/** @returns For each side and each macro-tile of its metadata, the mask of the tiles to fetch. */
export function buildFetchMasks({ plan, left, right, threshold }: Piece, rank: number): Uint16Array[] {
  const metadata = [left, right];
  const tileMaxima = metadata.map(findTileMaxima);
  return SIDES.map((side) => {
    const otherSide = side === LEFT ? RIGHT : LEFT;
    const partnerMaxima = findPartnerMaxima(plan, side, metadata[side].owners, rank, tileMaxima[otherSide]);
    return maskPassingTiles(side, tileMaxima[side], partnerMaxima, threshold);
  });
}

/** The largest scaled norm within each tile. A macro-tile has 16 entries, in the order of `TABLE_POSITIONS`. */
function findTileMaxima({ count, table }: Metadata): Float32Array {
  const maxima = new Int32Array(16 * count);
  for (let index = 0; index < count; index++) {
    for (let position = 0; position < 16; position++) {
      // The table has the scaled norms of the tile's four panels or strips side by side.
      const at = index * MACRO_TILE.words + MACRO_TILE.scaledNorms + 4 * position;
      maxima[16 * index + position] = Math.max(table[at], table[at + 1], table[at + 2], table[at + 3]);
    }
  }
  return new Float32Array(maxima.buffer);
}

/** For each macro-tile and each k from 0 to 3, the bits of the largest scaled norm among its four tiles with that k. */
function findMaximaByK(tileMaxima: Float32Array): Int32Array {
  const bits = new Int32Array(tileMaxima.buffer);
  const count = bits.length / 16;
  const maxima = new Int32Array(4 * count);
  for (let index = 0; index < count; index++) {
    for (let k = 0; k < 4; k++) {
      const at = 16 * index + k;
      maxima[4 * index + k] = Math.max(bits[at], bits[at + 4], bits[at + 8], bits[at + 12]);
    }
  }
  return maxima;
}

/**
 * For each macro-tile of one side and each k from 0 to 3, the largest scaled norm that its tiles with that k are
 * multiplied by. It is 0 for the macro-tiles that `rank` owns, so that none of their tiles is fetched.
 */
function findPartnerMaxima(
  { count, tasks, pairs }: Plan,
  side: Side,
  owners: Int32Array,
  rank: number,
  otherTileMaxima: Float32Array,
): Float32Array {
  const otherMaxima = findMaximaByK(otherTileMaxima);
  const maxima = new Int32Array(4 * owners.length);
  for (let task = 0; task < count * TASK.words; task += TASK.words) {
    const firstPair = tasks[task + TASK.firstPair];
    const endPair = firstPair + tasks[task + TASK.pairCount];
    const raise = tasks[task + TASK.onDiagonal] ? DIAGONAL_BITS : 0;
    for (let pair = firstPair; pair < endPair; pair++) {
      const index = pairs[2 * pair + side];
      if (owners[index] === rank) continue;
      const partner = pairs[2 * pair + 1 - side];
      for (let k = 0; k < 4; k++) {
        const bits = otherMaxima[4 * partner + k];
        if (bits > 0) maxima[4 * index + k] = Math.max(maxima[4 * index + k], bits + raise);
      }
    }
  }
  return new Float32Array(maxima.buffer);
}

/** For each macro-tile, the mask of its tiles that pass the SpAMM condition with their largest partner. */
function maskPassingTiles(
  side: Side,
  tileMaxima: Float32Array,
  partnerMaxima: Float32Array,
  threshold: number,
): Uint16Array {
  const positions = TABLE_POSITIONS[side];
  const masks = new Uint16Array(tileMaxima.length / 16);
  for (let index = 0; index < masks.length; index++) {
    for (let tile = 0; tile < 16; tile++) {
      const position = positions[tile];
      const k = position & 3;
      const norm = tileMaxima[16 * index + position];
      if (survives(norm, partnerMaxima[4 * index + k], threshold)) masks[index] |= 1 << tile;
    }
  }
  return masks;
}
