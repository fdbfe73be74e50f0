/**
 * Splits the fetching of remote tiles into rounds, so that a rank holds a bounded number of them at any time.
 *
 * In C(i, j) = Σ A(i, k)·B(k, j), each round covers a range of k. So the two macro-tiles of a pair always arrive in
 * the same round, and no round's tiles are needed once its pairs have been multiplied.
 */
import type { DType } from "../../dtype.ts";
import { MACRO_TILE } from "../../ffi/interface.ts";
import { countBits, lowestBit } from "../../tree/masks.ts";
import { decodeCol, decodeRow } from "../../tree/morton.ts";
import { sortedOrder } from "../../tree/sort.ts";
import { BLOCKS_PER_TILE, MAX_TILES, tileBytes } from "../../tree/tiles.ts";
import { buildFetchMasks } from "./fetch_masks.ts";
import { LEFT, type Metadata, RIGHT, type Side, SIDES, TABLE_POSITIONS } from "./metadata.ts";
import type { Piece } from "./planner.ts";

const MIN_ROUND_BYTES = 64 << 20;
const ROUND_SHARE_OF_RESULT = 1 / 8;

/** Stands in place of a round for a macro-tile of which nothing is fetched. It is less than every round. */
export const LOCAL = -1;

/** The tiles of one factor that are needed from one other rank. */
export interface TileRequest {
  owner: number;
  /** The matrix that has the tiles. In A·A it is `LEFT` for both sides, so that they share what is fetched. */
  factor: Side;
  /** The slots of the tiles in the owner's tree, in ascending order. */
  slots: Int32Array;
}

export interface Round {
  /** Each factor has one receive buffer, which the replies fill in this order. */
  requests: TileRequest[];
  /** The number of tiles that each factor's buffer receives. */
  tileCounts: number[];
}

export interface Schedule {
  rounds: Round[];
  /** For each side and each macro-tile of its metadata, the round that fetches it, or `LOCAL`. */
  arrivals: Int32Array[];
}

/** One side's need for some tiles of a remote macro-tile. */
interface Need {
  side: Side;
  /** The macro-tile's index in that side's metadata. */
  index: number;
  /** The macro-tile's column if it is on the left, and its row if it is on the right. */
  k: number;
  fetchMask: number;
}

/** A remote macro-tile that one round fetches. In A·A it may meet a need of each side, and still travels once. */
interface Fetch {
  owner: number;
  factor: Side;
  /** The slot of its first tile in the owner's tree. */
  firstSlot: number;
  /** The tiles that it has. */
  storedMask: number;
  /** The tiles that any of the needs names. */
  fetchMask: number;
  needs: Need[];
}

/** The size of a round, in tiles. Each round passes over the result once more, so a large result has larger rounds. */
export function chooseRoundSize(dtype: DType, resultTiles: number): number {
  return Math.max(MIN_ROUND_BYTES / tileBytes(dtype), ROUND_SHARE_OF_RESULT * resultTiles);
}

/**
 * Decides which tiles each round fetches. It also changes the piece's metadata: the offset of each fetched tile
 * becomes its place in its round's receive buffer.
 *
 * @param sameFactors Whether both sides of the product are one matrix.
 * @param roundSize A round ends with the first k that brings it to so many tiles.
 */
export function buildSchedule(piece: Piece, rank: number, sameFactors: boolean, roundSize: number): Schedule {
  const metadata = [piece.left, piece.right];
  const needs = listNeeds(metadata, buildFetchMasks(piece, rank));
  const groups = groupIntoRounds(needs, metadata, sameFactors, roundSize);

  const arrivals = metadata.map(({ count }) => new Int32Array(count).fill(LOCAL));
  for (const [round, fetches] of groups.entries()) {
    for (const fetch of fetches) {
      for (const { side, index } of fetch.needs) arrivals[side][index] = round;
    }
  }
  return { rounds: groups.map((fetches) => buildRound(fetches, metadata)), arrivals };
}

export function countFetchedTiles({ rounds }: Schedule): number {
  return rounds.reduce((sum, { tileCounts }) => sum + tileCounts[LEFT] + tileCounts[RIGHT], 0);
}

/** Lists the macro-tiles of both sides that have a tile to fetch, in ascending order of k. */
function listNeeds(metadata: Metadata[], fetchMasks: Uint16Array[]): Need[] {
  const needs: Need[] = [];
  for (const side of SIDES) {
    const { count, keys } = metadata[side];
    for (let index = 0; index < count; index++) {
      const fetchMask = fetchMasks[side][index];
      if (fetchMask === 0) continue;
      const k = side === LEFT ? decodeCol(keys[index]) : decodeRow(keys[index]);
      needs.push({ side, index, k, fetchMask });
    }
  }
  return sortBy(needs, ({ k }) => k);
}

/** Cuts the list of needs into rounds, only ever between two values of k. Returns the fetches of each round. */
function groupIntoRounds(needs: Need[], metadata: Metadata[], sameFactors: boolean, roundSize: number): Fetch[][] {
  const rounds: Fetch[][] = [];
  // The present round's fetches, by Morton key and factor.
  const fetches = new Map<number, Fetch>();
  let tileCount = 0;
  for (let position = 0; position < needs.length; position++) {
    const need = needs[position];
    const { keys, owners, firstSlots, masks } = metadata[need.side];
    const { index } = need;
    const factor = sameFactors ? LEFT : need.side;
    const id = 2 * keys[index] + factor;
    const fetch = fetches.get(id);
    if (fetch) {
      tileCount += countBits(need.fetchMask & ~fetch.fetchMask);
      fetch.fetchMask |= need.fetchMask;
      fetch.needs.push(need);
    } else {
      tileCount += countBits(need.fetchMask);
      fetches.set(id, {
        owner: owners[index],
        factor,
        firstSlot: firstSlots[index],
        storedMask: masks[index],
        fetchMask: need.fetchMask,
        needs: [need],
      });
    }

    const isLast = position + 1 === needs.length;
    if (isLast || (tileCount >= roundSize && needs[position + 1].k !== need.k)) {
      rounds.push([...fetches.values()]);
      fetches.clear();
      tileCount = 0;
    }
  }
  return rounds;
}

/** Makes one request for each owner and factor, and points the metadata at where the replies will put the tiles. */
function buildRound(fetches: Fetch[], metadata: Metadata[]): Round {
  const sorted = sortBy(fetches, ({ owner, factor, firstSlot }) => (2 * owner + factor) * MAX_TILES + firstSlot);
  const slots = new Int32Array(sorted.reduce((sum, { fetchMask }) => sum + countBits(fetchMask), 0));
  const requests: TileRequest[] = [];
  const tileCounts = [0, 0];
  let requestStart = 0;
  let slotCount = 0;
  for (let position = 0; position < sorted.length; position++) {
    const fetch = sorted[position];
    const { owner, factor } = fetch;
    for (const { side, index } of fetch.needs) {
      setOffsets(metadata[side], side, index, fetch.fetchMask, tileCounts[factor]);
    }
    const added = writeSlots(fetch, slots, slotCount);
    slotCount += added;
    tileCounts[factor] += added;

    const next = sorted.at(position + 1);
    if (next?.owner !== owner || next.factor !== factor) {
      requests.push({ owner, factor, slots: slots.subarray(requestStart, slotCount) });
      requestStart = slotCount;
    }
  }
  return { requests, tileCounts };
}

/** Writes the owner's slots of the tiles to fetch into `slots`, from `start` on. Returns their number. */
function writeSlots({ firstSlot, storedMask, fetchMask }: Fetch, slots: Int32Array, start: number): number {
  let count = 0;
  let slot = firstSlot;
  for (let rest = storedMask; rest !== 0; rest &= rest - 1) {
    if (fetchMask & (1 << lowestBit(rest))) {
      slots[start + count] = slot;
      count++;
    }
    slot++;
  }
  return count;
}

/** Records that a macro-tile's fetched tiles lie one after another in a receive buffer, from `firstSlot` on. */
function setOffsets({ table }: Metadata, side: Side, index: number, fetchMask: number, firstSlot: number): void {
  const offsets = index * MACRO_TILE.words + MACRO_TILE.offsets;
  const positions = TABLE_POSITIONS[side];
  let slot = firstSlot;
  for (let rest = fetchMask; rest !== 0; rest &= rest - 1) {
    table[offsets + positions[lowestBit(rest)]] = slot * BLOCKS_PER_TILE;
    slot++;
  }
}

/** A stable sort by integer keys, in linear time. */
function sortBy<Item>(items: Item[], getKey: (item: Item) => number): Item[] {
  const order = sortedOrder(new Float64Array(items.map(getKey)));
  return items.map((_, position) => items[order[position]]);
}
