/**
 * Which tiles a piece fetches, and when. A tile comes only if it passes the SpAMM condition with a page that it meets.
 * The sums over k are cut into rounds, so that a rank holds a bounded share of other ranks' tiles at any time.
 */
import { ARRAY_OF, type DType } from "../dtype.ts";
import { TASK } from "../multiply/plan.ts";
import { colOf, rowOf } from "../tree/morton.ts";
import { sortedOrder } from "../tree/sort.ts";
import { TILE_LENGTH } from "../tree/tiles.ts";
import { type Catalog, PAGE } from "./catalog.ts";
import type { Piece } from "./planner.ts";

const TILE_BLOCKS = TILE_LENGTH / 16;
const LEAST_ROUND_BYTES = 64 << 20, ROUND_SHARE_OF_RESULT = 1 / 8;
/** In place of a round, for a page that this rank owns. */
export const AT_HAND = -1;

/** Some tiles of one factor in one other rank's tree. */
export interface Order {
  owner: number;
  /** 0 for the left factor, and 1 for the right. */
  factor: number;
  slots: number[];
}

/** The tiles of its orders lie one after another in one buffer. */
export interface Round {
  orders: Order[];
  tiles: number;
}

export interface Rounds {
  rounds: Round[];
  /** For each factor, the round of each page. */
  ofPage: [left: Int32Array, right: Int32Array];
}

/** A page to fetch from. If both factors are one matrix, it may serve both. */
interface Source {
  owner: number;
  factor: number;
  firstSlot: number;
  mask: number;
  wanted: number;
  uses: { side: number; page: number }[];
}

/** Two rounds' tiles are held at a time. Each round passes over the result, so a large result has larger rounds. */
export function tilesPerRound(dtype: DType, resultTiles: number): number {
  const tileBytes = TILE_LENGTH * ARRAY_OF[dtype].BYTES_PER_ELEMENT;
  return Math.max(LEAST_ROUND_BYTES / tileBytes, ROUND_SHARE_OF_RESULT * resultTiles);
}

/** Also points the catalogs' offsets at where the tiles will be in their round's buffer. */
export function roundsOf(piece: Piece, rank: number, sameFactors: boolean, roundTiles: number): Rounds {
  const catalogs = [piece.left, piece.right], wanted = wantedTiles(piece, rank);
  const uses = catalogs.flatMap(({ keys }, side) =>
    Array.from(keys, (key, page) => ({ side, page, k: side === 0 ? colOf(key) : rowOf(key) }))
      .filter(({ page }) => wanted[side][page] !== 0)
  );

  const rounds: Round[] = [], ofPage = catalogs.map(({ count }) => new Int32Array(count).fill(AT_HAND));
  const sources = new Map<number, Source>();
  let tiles = 0, k = -1;
  for (const at of sortedOrder(Float64Array.from(uses, (use) => use.k))) {
    const use = uses[at], { side, page } = use, { keys, owners, firstSlots, masks } = catalogs[side];
    if (use.k !== k && tiles >= roundTiles) {
      rounds.push(roundOf([...sources.values()], catalogs));
      sources.clear();
      tiles = 0;
    }
    k = use.k;
    const factor = sameFactors ? 0 : side, name = 2 * keys[page] + factor;
    const source = sources.get(name) ??
      { owner: owners[page], factor, firstSlot: firstSlots[page], mask: masks[page], wanted: 0, uses: [] };
    sources.set(name, source);
    for (let added = wanted[side][page] & ~source.wanted; added !== 0; added &= added - 1) tiles++;
    source.wanted |= wanted[side][page];
    source.uses.push(use);
    ofPage[side][page] = rounds.length;
  }
  if (tiles > 0) rounds.push(roundOf([...sources.values()], catalogs));
  return { rounds, ofPage: [ofPage[0], ofPage[1]] };
}

function roundOf(sources: Source[], catalogs: Catalog[]): Round {
  sources.sort((x, y) => x.owner - y.owner || x.factor - y.factor || x.firstSlot - y.firstSlot);
  const orders: Order[] = [];
  let tiles = 0;
  for (const { owner, factor, firstSlot, mask, wanted, uses } of sources) {
    if (orders.at(-1)?.owner !== owner || orders.at(-1)?.factor !== factor) orders.push({ owner, factor, slots: [] });
    const { slots } = orders.at(-1)!;
    for (let rest = mask, slot = firstSlot; rest !== 0; rest &= rest - 1, slot++) {
      if ((rest & -rest & wanted) === 0) continue;
      const tile = 31 - Math.clz32(rest & -rest);
      for (const { side, page } of uses) {
        catalogs[side].table[page * PAGE.words + PAGE.offsets + CELL_OF_TILE[side][tile]] = tiles * TILE_BLOCKS;
      }
      slots.push(slot);
      tiles++;
    }
  }
  return { orders, tiles };
}

/** For each side, where a page's table has each tile: 4·line + k, with k counted in tiles. */
const CELL_OF_TILE = [[rowOf, colOf], [colOf, rowOf]].map(([lineOf, kOf]) =>
  Uint8Array.from({ length: 16 }, (_, tile) => 4 * lineOf(tile) + kOf(tile))
);

/** For each factor and page, the mask of the tiles to fetch. */
function wantedTiles({ plan: { count, tasks, pairs }, left, right, gate }: Piece, rank: number): Uint16Array[] {
  const catalogs = [left, right], gates = catalogs.map(tileGates), offers = gates.map(largestOfEachK);
  return catalogs.map(({ count: pages, owners }, side) => {
    // For each k, the largest gate among all the pages that a page meets.
    const met = new Float32Array(4 * pages), offer = offers[1 - side];
    for (let task = 0; task < count * TASK.words; task += TASK.words) {
      for (let pair = tasks[task + TASK.firstPair], end = pair + tasks[task + TASK.pairCount]; pair < end; pair++) {
        const page = pairs[2 * pair + side], partner = pairs[2 * pair + 1 - side];
        if (owners[page] === rank) continue;
        for (let k = 0; k < 4; k++) {
          if (offer[4 * partner + k] > met[4 * page + k]) met[4 * page + k] = offer[4 * partner + k];
        }
      }
    }
    const wanted = new Uint16Array(pages), own = gates[side], cellOf = CELL_OF_TILE[side];
    for (let page = 0; page < pages; page++) {
      for (let tile = 0; tile < 16; tile++) {
        // Rounded as native code rounds it, so that no step reads a tile that has not come.
        if (Math.fround(own[16 * page + cellOf[tile]] * met[4 * page + (cellOf[tile] & 3)]) >= gate) {
          wanted[page] |= 1 << tile;
        }
      }
    }
    return wanted;
  });
}

/** The largest gate of each cell of each page. */
function tileGates({ count, table }: Catalog): Float32Array {
  // Positive floats are in the order of their bits.
  const bits = new Int32Array(16 * count);
  for (let cell = 0; cell < bits.length; cell++) {
    const at = (cell >> 4) * PAGE.words + PAGE.gates + 4 * (cell & 15);
    bits[cell] = Math.max(table[at], table[at + 1], table[at + 2], table[at + 3]);
  }
  return new Float32Array(bits.buffer);
}

function largestOfEachK(gates: Float32Array): Float32Array {
  const largest = new Float32Array(gates.length / 4);
  for (let at = 0; at < largest.length; at++) {
    const cell = 4 * (at & ~3) + (at & 3);
    largest[at] = Math.max(gates[cell], gates[cell + 4], gates[cell + 8], gates[cell + 12]);
  }
  return largest;
}
