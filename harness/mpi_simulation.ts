/**
 * A simulation of the distributed product on a 3-D model that grows with the ranks, beside SUMMA. The real planner runs
 * for each rank in turn, on the model's real norms. Nothing is sent and nothing is multiplied.
 */
import { MACRO_TILE } from "../src/ffi/interface.ts";
import { wrapTree } from "../src/matrix.ts";
import { accumulateWeights, cutEvenly, type Cuts, findOwner, foldKey, ownedRegion } from "../src/mpi/planning/curve.ts";
import { describeOwnTiles, type Factor, type Metadata } from "../src/mpi/planning/metadata.ts";
import { isBalanced, type Piece, planPiece, type Problem, sum, weighTasks } from "../src/mpi/planning/planner.ts";
import { buildSchedule, chooseRoundSize, countFetchedTiles } from "../src/mpi/planning/rounds.ts";
import { buildTopTree, chooseLowestLevel, type TopTree } from "../src/mpi/planning/top_tree.ts";
import { prefixSums } from "../src/mpi/transport/world.ts";
import { scaleTolerance } from "../src/multiply/condition.ts";
import { checkRequest } from "../src/multiply/request.ts";
import { buildFromEntries } from "../src/tree/entries.ts";
import { Level } from "../src/tree/level.ts";
import { countBits } from "../src/tree/masks.ts";
import { decodeCol, decodeRow, encodeKey } from "../src/tree/morton.ts";
import { Quadtree } from "../src/tree/quadtree.ts";
import { countBelow, inOrder, sortedOrder } from "../src/tree/sort.ts";
import { type Shape, tileBytes } from "../src/tree/tiles.ts";
import { CUBE_SITES, forEachMacroTile, KINDS } from "./mpi_model.ts";
import { seeded } from "./random.ts";

export const SITES_PER_RANK = 4096;
export const TOLERANCE = 1e-7;
export const TILE_BYTES = tileBytes("f32");
/** A macro-tile's table, then its key, norm, mask, first slot, largest scaled norm and owner. */
const METADATA_BYTES = 4 * MACRO_TILE.words + 32;
/** The key and norm of a node of the top tree. */
const NODE_BYTES = 16;

/** A block-diagonal matrix with one macro-tile of each kind. The model's norms are copied from it. */
const SAMPLES = buildSamples();

function buildSamples(): Quadtree {
  const n = CUBE_SITES * KINDS.length;
  return buildFromEntries({ rows: n, cols: n, dtype: "f32" }, (report) => {
    for (const [kind, { entries }] of KINDS.entries()) {
      for (const [i, j, value] of entries) report(CUBE_SITES * kind + i, CUBE_SITES * kind + j, value);
    }
  });
}

/** The macro-tiles of the whole model, in Morton order. As in a new matrix, the ranks own equal numbers of tiles. */
export class Model {
  readonly shape: Shape;
  readonly keys: Float64Array<ArrayBuffer>;
  readonly tileCounts: Float64Array;
  readonly cuts: Cuts;
  readonly topTree: TopTree;
  /** For each macro-tile, its index in `KINDS`. */
  #kinds: Float64Array;
  #firstSlots: Float64Array;
  #owners: Float64Array;

  constructor(readonly ranks: number) {
    const n = SITES_PER_RANK * ranks;
    const keys: number[] = [];
    const kinds: number[] = [];
    const kindIndices = new Map(KINDS.map((kind, index) => [kind, index]));
    for (let cube = 0; cube < n / CUBE_SITES; cube++) {
      forEachMacroTile(n, cube, (otherCube, kind) => {
        keys.push(encodeKey(cube, otherCube));
        kinds.push(kindIndices.get(kind)!);
      });
    }
    const order = sortedOrder(Float64Array.from(keys));
    const samples = describeOwnTiles(SAMPLES, 0, "left", SAMPLES.norm, false);
    this.shape = { rows: n, cols: n, dtype: "f32" };
    this.keys = inOrder(Float64Array.from(keys), order);
    this.#kinds = inOrder(Float64Array.from(kinds), order);
    this.tileCounts = this.#kinds.map((kind) => countBits(samples.masks[kind]));
    this.#firstSlots = prefixSums(this.tileCounts);
    this.cuts = cutEvenly(accumulateWeights(this.keys, this.tileCounts), this.shape, ranks);
    this.#owners = this.keys.map((key) => findOwner(this.cuts, foldKey(key)));

    const norms = Float64Array.from(this.#kinds, (kind) => samples.norms[kind]);
    const { levels } = buildTopTree(new Level(this.keys, norms), 0);
    const lowest = chooseLowestLevel(Float64Array.from(levels, ({ count }) => count), ranks);
    this.topTree = { lowest, levels: levels.slice(lowest) };
  }

  /** What each rank receives of the top trees of the two factors. */
  get topTreeBytes(): number {
    return 2 * NODE_BYTES * this.topTree.levels[0].count;
  }

  /** The model as one side of a product. Its metadata is looked up, where a real factor's is fetched. */
  makeFactor(side: "left" | "right"): Factor {
    const { topTree, keys } = this;
    const norm = topTree.levels.at(-1)!.norms[0];
    const samples = describeOwnTiles(SAMPLES, 0, side, norm, false);
    const fetchMetadata = (nodes: Float64Array, level: number): Metadata => {
      const indices: number[] = [];
      for (const node of nodes) {
        const first = countBelow(keys, node * 4 ** level);
        const end = countBelow(keys, (node + 1) * 4 ** level);
        for (let index = first; index < end; index++) indices.push(index);
      }
      return this.#buildMetadata(Int32Array.from(indices), samples);
    };
    return { topTree, exponent: samples.exponent, fetchMetadata };
  }

  /** Describes some of the model's macro-tiles, each by the sample of its kind. */
  #buildMetadata(indices: Int32Array, samples: Metadata): Metadata {
    const { words } = MACRO_TILE;
    const count = indices.length;
    const table = new Uint32Array(count * words);
    const norms = new Float64Array(count);
    const masks = new Uint32Array(count);
    const maxNorms = new Float32Array(count);
    const sampleTables = KINDS.map((_, kind) => samples.table.subarray(kind * words, (kind + 1) * words));
    for (let at = 0; at < count; at++) {
      const kind = this.#kinds[indices[at]];
      table.set(sampleTables[kind], at * words);
      norms[at] = samples.norms[kind];
      masks[at] = samples.masks[kind];
      maxNorms[at] = samples.maxNorms[kind];
    }
    return {
      ...samples,
      shape: this.shape,
      count,
      keys: inOrder(this.keys, indices),
      firstSlots: new Uint32Array(inOrder(this.#firstSlots, indices)),
      owners: new Int32Array(inOrder(this.#owners, indices)),
      table,
      norms,
      masks,
      maxNorms,
    };
  }
}

/** The keys of some macro-tiles of the result, and the work of each. */
interface Load {
  keys: Float64Array;
  work: Float64Array;
}

/** For each rank, its work and the bytes that it receives. */
export interface Costs {
  work: Float64Array;
  bytes: Float64Array;
}

interface ProductCosts extends Costs {
  /** The part of `bytes` that is top trees and metadata. */
  normBytes: Float64Array;
  load: Load;
}

/** Follows `distributedProduct` for two factors that are different matrices. */
export function simulateProduct(model: Model): ProductCosts {
  const { ranks, shape } = model;
  const left = model.makeFactor("left");
  const right = model.makeFactor("right");
  const zeros = wrapTree(Quadtree.empty(shape));
  const request = checkRequest(zeros, zeros, { tolerance: TOLERANCE });
  const problem: Problem = { request, left, right, threshold: scaleTolerance(TOLERANCE, left, right) };
  const normBytes = new Float64Array(ranks).fill(model.topTreeBytes);

  /** Plans a rank's piece, and charges the rank for the remote metadata. */
  function planRank(cuts: Cuts, rank: number): Piece {
    const piece = planPiece(problem, ownedRegion(cuts, rank));
    for (const { owners } of [piece.left, piece.right]) {
      for (const owner of owners) {
        if (owner !== rank) normBytes[rank] += METADATA_BYTES;
      }
    }
    return piece;
  }

  const loads: Load[] = [];
  for (let rank = 0; rank < ranks; rank++) {
    const piece = planRank(model.cuts, rank);
    loads.push({ keys: piece.plan.keys.slice(), work: weighTasks(piece) });
  }
  const load = { keys: concatenate(loads.map(({ keys }) => keys)), work: concatenate(loads.map(({ work }) => work)) };
  const isEven = isBalanced(Float64Array.from(loads, ({ work }) => sum(work)));
  const cuts = isEven ? model.cuts : cutEvenly(accumulateWeights(load.keys, load.work), shape, ranks);

  const work = new Float64Array(ranks);
  const bytes = new Float64Array(ranks);
  for (let rank = 0; rank < ranks; rank++) {
    const piece = planRank(cuts, rank);
    const schedule = buildSchedule(piece, rank, false, chooseRoundSize("f32", 0));
    work[rank] = sum(weighTasks(piece));
    bytes[rank] = normBytes[rank] + TILE_BYTES * countFetchedTiles(schedule);
  }
  return { work, bytes, normBytes, load };
}

/**
 * Rows and columns are each permuted at random in blocks of 64, which keeps every tile whole. A rank of the square grid
 * receives all of A's tiles in its row of the grid and all of B's in its column, except its own.
 */
export function simulateSumma({ ranks, shape, keys, tileCounts }: Model, load: Load): Costs {
  const side = Math.sqrt(ranks);
  const random = seeded(1);

  /** Gives each block of 64 a random line of the grid, and each line equally many blocks. */
  function assignBlocks(): Int32Array {
    const sortKeys = Float64Array.from({ length: shape.rows / CUBE_SITES }, () => random.integer(0, 2 ** 31));
    return sortedOrder(sortKeys).map((block) => block % side);
  }
  const gridRows = assignBlocks();
  const gridCols = assignBlocks();

  function sumByRank(macroTileKeys: Float64Array, values: Float64Array): Float64Array {
    const sums = new Float64Array(ranks);
    for (const [index, key] of macroTileKeys.entries()) {
      sums[side * gridRows[decodeRow(key)] + gridCols[decodeCol(key)]] += values[index];
    }
    return sums;
  }

  const ownTiles = sumByRank(keys, tileCounts);
  const tilesInRow = new Float64Array(side);
  const tilesInCol = new Float64Array(side);
  for (const [rank, count] of ownTiles.entries()) {
    tilesInRow[Math.floor(rank / side)] += count;
    tilesInCol[rank % side] += count;
  }
  const bytes = ownTiles.map((count, rank) => {
    return TILE_BYTES * (tilesInRow[Math.floor(rank / side)] + tilesInCol[rank % side] - 2 * count);
  });
  return { work: sumByRank(load.keys, load.work), bytes };
}

function concatenate(arrays: Float64Array[]): Float64Array {
  const starts = prefixSums(arrays.map(({ length }) => length));
  const all = new Float64Array(starts.at(-1)!);
  for (const [index, array] of arrays.entries()) all.set(array, starts[index]);
  return all;
}
