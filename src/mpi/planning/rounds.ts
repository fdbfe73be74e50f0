/** Cuts the sums over k into rounds, so that a rank holds a bounded number of other ranks' tiles at any time. */
import { ARRAY_OF, type DType } from "../../dtype.ts";
import { PAGE } from "../../multiply/macro_tiles.ts";
import { decodeCol, decodeRow } from "../../tree/morton.ts";
import { sortedOrder } from "../../tree/sort.ts";
import { Level } from "../../tree/level.ts";
import { MAX_TILES, TILE_LENGTH } from "../../tree/tiles.ts";
import type { Metadata } from "./metadata.ts";
import type { Piece } from "./planner.ts";
import { CELL_OF_TILE, wantedTiles } from "./fetch_masks.ts";

export const TILE_BLOCKS = TILE_LENGTH / 16;
const LEAST_ROUND_BYTES = 64 << 20;
const ROUND_SHARE_OF_RESULT = 1 / 8;
/** In place of a round, for a page that needs no fetching. */
export const AT_HAND = -1;

/** Some tiles of one factor in one other rank's tree. */
export interface TileRequest {
  owner: number;
  /** 0 for the left factor, and 1 for the right. If both are one matrix, it is 0 for both. */
  factor: number;
  slots: Int32Array;
}

export interface Round {
  /** The tiles of each factor's orders lie one after another. */
  requests: TileRequest[];
  /** For each factor, their number. */
  tiles: number[];
}

export interface Schedule {
  rounds: Round[];
  /** For each side of the product, the round of each page. */
  ofPage: Int32Array[];
}

/** Two rounds' tiles are held at a time. Each round passes over the result, so a large result has larger rounds. */
export function tilesPerRound(dtype: DType, resultTiles: number): number {
  const tileBytes = TILE_LENGTH * ARRAY_OF[dtype].BYTES_PER_ELEMENT;
  return Math.max(LEAST_ROUND_BYTES / tileBytes, ROUND_SHARE_OF_RESULT * resultTiles);
}

/** Also points the offsets of fetched pages at where their tiles will be among their round's. */
export function buildSchedule(piece: Piece, rank: number, sameFactors: boolean, roundTiles: number): Schedule {
  const catalogs = [piece.left, piece.right];
  const wanted = wantedTiles(piece, rank);
  const uses = usesByK(catalogs, wanted);
  const rounds: Round[] = [];
  const ofPage = catalogs.map(({ count }) => new Int32Array(count).fill(AT_HAND));
  for (let first = 0, end = 0; first < uses.length; first = end) {
    // A page that serves both sides in one round comes once. The tier's norms hold the masks of what is wanted.
    const pages = new Level();
    for (let tiles = 0; end < uses.length; end++) {
      if (tiles >= roundTiles && kOf(catalogs, uses[end]) !== kOf(catalogs, uses[end - 1])) break;
      const side = uses[end] & 1;
      const page = uses[end] >> 1;
      const name = 2 * catalogs[side].keys[page] + (sameFactors ? 0 : side);
      const known = pages.find(name);
      const entry = known < 0 ? pages.insert(name, 1) : known;
      for (let added = wanted[side][page] & ~pages.norms[entry]; added !== 0; added &= added - 1) tiles++;
      pages.norms[entry] |= wanted[side][page];
      ofPage[side][page] = rounds.length;
    }
    rounds.push(roundOf(catalogs, uses.subarray(first, end), pages, sameFactors));
  }
  return { rounds, ofPage };
}

/** A use is 2·page + side. */
function usesByK(catalogs: Metadata[], wanted: Uint16Array[]): Int32Array {
  const uses = new Int32Array(wanted[0].length + wanted[1].length);
  const ks = new Float64Array(uses.length);
  let count = 0;
  for (let side = 0; side < 2; side++) {
    for (let page = 0; page < wanted[side].length; page++) {
      if (wanted[side][page] !== 0) ks[count] = kOf(catalogs, uses[count++] = 2 * page + side);
    }
  }
  return sortedOrder(ks.subarray(0, count)).map((at) => uses[at]);
}

function kOf([left, right]: Metadata[], use: number): number {
  return use & 1 ? decodeRow(right.keys[use >> 1]) : decodeCol(left.keys[use >> 1]);
}

function roundOf(catalogs: Metadata[], uses: Int32Array, pages: Level, sameFactors: boolean): Round {
  // By owner, factor and slot, so that the two uses of a page are neighbours.
  const places = new Float64Array(uses.length).map((_, at) => {
    const side = uses[at] & 1;
    const page = uses[at] >> 1;
    const { owners, firstSlots } = catalogs[side];
    return (2 * owners[page] + (sameFactors ? 0 : side)) * MAX_TILES + firstSlots[page];
  });
  const slots = new Int32Array(16 * pages.count);
  const starts: number[] = [];
  const sources: number[] = [];
  const tiles = [0, 0];
  let count = 0;
  let previous = -1;
  let firstTile = 0;
  for (const at of sortedOrder(places)) {
    const side = uses[at] & 1;
    const page = uses[at] >> 1;
    const { keys, masks, firstSlots, table } = catalogs[side];
    const source = Math.floor(places[at] / MAX_TILES);
    const factor = source & 1;
    const isNew = places[at] !== previous;
    if (source !== sources.at(-1)) starts[sources.push(source) - 1] = count;
    if (isNew) firstTile = tiles[factor];
    previous = places[at];

    const wanted = pages.norms[pages.find(2 * keys[page] + factor)];
    const cellOf = CELL_OF_TILE[side];
    for (let rest = masks[page], slot = firstSlots[page], tile = firstTile; rest !== 0; rest &= rest - 1, slot++) {
      if ((rest & -rest & wanted) === 0) continue;
      table[page * PAGE.words + PAGE.offsets + cellOf[31 - Math.clz32(rest & -rest)]] = TILE_BLOCKS * tile++;
      if (!isNew) continue;
      slots[count++] = slot;
      tiles[factor]++;
    }
  }
  const requests = sources.map((source, at) => {
    return { owner: source >> 1, factor: source & 1, slots: slots.subarray(starts[at], starts[at + 1] ?? count) };
  });
  return { requests, tiles };
}

export function tilesFetched({ rounds }: Schedule): number {
  return rounds.reduce((sum, { tiles: [left, right] }) => sum + left + right, 0);
}
