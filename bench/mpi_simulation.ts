/**
 * A simulation of the distributed product on a 3-D model that grows with the ranks, beside SUMMA:
 * `deno run -A bench/mpi_simulation.ts [RANKS...]`. The real planner runs for each rank in turn, on the model's real
 * norms. Nothing is sent and nothing is multiplied. Numbers of ranks are squares, for SUMMA's grid.
 */
import { wrapTree } from "../src/matrix.ts";
import { describeOwnTiles, type Factor, type Metadata } from "../src/mpi/planning/metadata.ts";
import {
  accumulateWeights,
  countBelow,
  cutEvenly,
  type Cuts,
  findOwner,
  foldKey,
  ownedRegion,
} from "../src/mpi/planning/curve.ts";
import { buildTopTree, chooseLowestLevel, type TopTree } from "../src/mpi/planning/top_tree.ts";
import { isBalanced, type Piece, planPiece, type Problem, sumOf, weighTasks } from "../src/mpi/planning/planner.ts";
import { buildSchedule, chooseRoundSize, countFetchedTiles } from "../src/mpi/planning/rounds.ts";
import { prefixSums } from "../src/mpi/transport/world.ts";
import { MACRO_TILE } from "../src/ffi/interface.ts";
import { chooseExponent, scaleTolerance } from "../src/multiply/condition.ts";
import { checkRequest } from "../src/multiply/request.ts";
import { buildFromEntries } from "../src/tree/entries.ts";
import { decodeCol, decodeRow, encodeKey } from "../src/tree/morton.ts";
import { Quadtree } from "../src/tree/quadtree.ts";
import { inOrder, sortedOrder } from "../src/tree/sort.ts";
import { Level } from "../src/tree/level.ts";
import { type Shape, TILE_LENGTH } from "../src/tree/tiles.ts";
import { CUBE_SITES, forEachMacroTile, KINDS } from "./mpi_model.ts";
import { seeded } from "../harness/random.ts";

const SITES_PER_RANK = 4096;
const TOLERANCE = 1e-7;
/** A tile; a page's table with its key, norm, mask, slot, largest threshold and owner; a node's key and norm. */
const TILE_BYTES = 4 * TILE_LENGTH;
const CATALOG_BYTES = 4 * MACRO_TILE.words + 32;
const NODE_BYTES = 16;

/** One page of each kind, down a diagonal, from which the real norms come. */
const SAMPLES = buildFromEntries({ rows: 64 * KINDS.length, cols: 64 * KINDS.length, dtype: "f32" }, (report) => {
  KINDS.forEach(({ entries }, kind) => entries.forEach(([i, j, value]) => report(64 * kind + i, 64 * kind + j, value)));
});

/** The pages of the whole model in Morton order, spread over the ranks as a new matrix is: by their tiles. */
class Model {
  readonly shape: Shape;
  readonly keys: Float64Array<ArrayBuffer>;
  readonly tiles: Float64Array;
  readonly cuts: Cuts;
  readonly topTree: TopTree;
  #kinds: Float64Array;
  #slots: Float64Array;
  #owners: Float64Array;

  constructor(readonly ranks: number) {
    const n = SITES_PER_RANK * ranks;
    const keys: number[] = [];
    const kinds: number[] = [];
    const numberOf = new Map(KINDS.map((kind, index) => [kind, index]));
    for (let cube = 0; cube < n / CUBE_SITES; cube++) {
      forEachMacroTile(n, cube, (other, kind) => kinds[keys.push(encodeKey(cube, other)) - 1] = numberOf.get(kind)!);
    }
    const order = sortedOrder(Float64Array.from(keys));
    const { firstSlots, norms } = describeOwnTiles(SAMPLES, 0, "left", SAMPLES.norm, false);
    this.shape = { rows: n, cols: n, dtype: "f32" };
    this.keys = inOrder(Float64Array.from(keys), order);
    this.#kinds = inOrder(Float64Array.from(kinds), order);
    this.tiles = this.#kinds.map((kind) => (firstSlots[kind + 1] ?? SAMPLES.count) - firstSlots[kind]);
    this.#slots = prefixSums(this.tiles);
    this.cuts = cutEvenly(accumulateWeights(this.keys, this.tiles), this.shape, ranks);
    this.#owners = this.keys.map((key) => findOwner(this.cuts, foldKey(key)));

    const { levels } = buildTopTree(new Level(this.keys, Float64Array.from(this.#kinds, (kind) => norms[kind])), 0);
    const lowest = chooseLowestLevel(Float64Array.from(levels, ({ count }) => count), ranks);
    this.topTree = { lowest, levels: levels.slice(lowest) };
  }

  factor(side: "left" | "right"): Factor & { samples: Metadata } {
    const { topTree, keys } = this;
    const norm = topTree.levels.at(-1)!.norms[0];
    const exponent = chooseExponent(norm);
    const samples = describeOwnTiles(SAMPLES, 0, side, norm, false);
    const fetchMetadata = (nodes: Float64Array, level: number): Metadata => {
      const pages: number[] = [];
      for (const node of nodes) {
        const end = countBelow(keys, (node + 1) * 4 ** level);
        for (let page = countBelow(keys, node * 4 ** level); page < end; page++) pages.push(page);
      }
      return this.#catalogOf(Int32Array.from(pages), samples);
    };
    return { topTree, exponent, samples, fetchMetadata };
  }

  #catalogOf(pages: Int32Array, samples: Metadata): Metadata {
    const count = pages.length;
    const kinds = inOrder(this.#kinds, pages);
    const table = new Uint32Array(count * MACRO_TILE.words);
    const norms = new Float64Array(count);
    const masks = new Uint32Array(count);
    const maxNorms = new Float32Array(count);
    const tables = KINDS.map((_, kind) =>
      samples.table.subarray(kind * MACRO_TILE.words, (kind + 1) * MACRO_TILE.words)
    );
    for (let page = 0; page < count; page++) {
      table.set(tables[kinds[page]], page * MACRO_TILE.words);
      norms[page] = samples.norms[kinds[page]];
      masks[page] = samples.masks[kinds[page]];
      maxNorms[page] = samples.maxNorms[kinds[page]];
    }
    const firstSlots = new Uint32Array(inOrder(this.#slots, pages));
    const owners = new Int32Array(inOrder(this.#owners, pages));
    const tree = Quadtree.empty(this.shape);
    const keys = inOrder(this.keys, pages);
    return { ...samples, count, keys, norms, masks, firstSlots, tree, table, maxNorms, owners };
  }
}

/** The work of each page of the result. */
interface Load {
  keys: Float64Array;
  work: Float64Array;
}

/** For each rank, its work and the bytes that it receives. */
interface Costs {
  work: Float64Array;
  bytes: Float64Array;
}

/** Follows `distributedProduct` for two factors that are different matrices. `normBytes` is a part of `bytes`. */
function simulateProduct(model: Model): Costs & { normBytes: Float64Array; load: Load } {
  const { ranks, shape } = model;
  const left = model.factor("left");
  const right = model.factor("right");
  const zeros = wrapTree(Quadtree.empty(shape));
  const request = checkRequest(zeros, zeros, { tolerance: TOLERANCE });
  const problem: Problem = { request, left, right, threshold: scaleTolerance(TOLERANCE, left.samples, right.samples) };
  const normBytes = new Float64Array(ranks).fill(2 * NODE_BYTES * model.topTree.levels[0].count);
  const surveyAll = (cuts: Cuts, use: (piece: Piece, rank: number) => void): void => {
    for (let rank = 0; rank < ranks; rank++) {
      const piece = planPiece(problem, ownedRegion(cuts, rank));
      for (const { owners } of [piece.left, piece.right]) {
        for (const owner of owners) if (owner !== rank) normBytes[rank] += CATALOG_BYTES;
      }
      use(piece, rank);
    }
  };

  const loads: Load[] = [];
  surveyAll(model.cuts, (piece) => loads.push({ keys: piece.plan.keys.slice(), work: weighTasks(piece) }));
  const load = { keys: joined(loads.map(({ keys }) => keys)), work: joined(loads.map(({ work }) => work)) };
  const isEven = isBalanced(Float64Array.from(loads, ({ work }) => sumOf(work)));
  const cuts = isEven ? model.cuts : cutEvenly(accumulateWeights(load.keys, load.work), shape, ranks);

  const work = new Float64Array(ranks);
  const bytes = new Float64Array(ranks);
  surveyAll(cuts, (piece, rank) => {
    work[rank] = sumOf(weighTasks(piece));
    bytes[rank] = normBytes[rank] +
      TILE_BYTES * countFetchedTiles(buildSchedule(piece, rank, false, chooseRoundSize("f32", 0)));
  });
  return { work, bytes, normBytes, load };
}

/**
 * Rows and columns are each permuted at random in blocks of 64, which keeps every tile whole. A rank of the square grid
 * receives all of A's tiles in its row of the grid and all of B's in its column, but for its own.
 */
function simulateSumma({ ranks, shape, keys, tiles }: Model, load: Load): Costs {
  const side = Math.sqrt(ranks);
  const random = seeded(1);
  const cubes = shape.rows / CUBE_SITES;
  const dealt = () => sortedOrder(new Float64Array(cubes).map(() => random.integer(0, 2 ** 31))).map((at) => at % side);
  const gridRow = dealt();
  const gridColumn = dealt();
  const totals = (keys: Float64Array, values: Float64Array): Float64Array => {
    const sums = new Float64Array(ranks);
    keys.forEach((key, page) => sums[side * gridRow[decodeRow(key)] + gridColumn[decodeCol(key)]] += values[page]);
    return sums;
  };
  const own = totals(keys, tiles);
  const inRow = new Float64Array(side);
  const inColumn = new Float64Array(side);
  own.forEach((count, rank) => {
    inRow[Math.floor(rank / side)] += count;
    inColumn[rank % side] += count;
  });
  const bytes = own.map((count, rank) =>
    TILE_BYTES * (inRow[Math.floor(rank / side)] + inColumn[rank % side] - 2 * count)
  );
  return { work: totals(load.keys, load.work), bytes };
}

function joined(arrays: Float64Array[]): Float64Array {
  const starts = prefixSums(arrays.map(({ length }) => length));
  const all = new Float64Array(starts.at(-1)!);
  arrays.forEach((array, index) => all.set(array, starts[index]));
  return all;
}

const mean = (values: Float64Array): number => sumOf(values) / values.length;
const megabytes = (bytes: number): string => (bytes / 1e6).toFixed(1);
const received = ({ bytes }: Costs): string => `${megabytes(mean(bytes))} / ${megabytes(Math.max(...bytes))}`;
const imbalance = ({ work }: Costs): string => `${(100 * (Math.max(...work) / mean(work) - 1)).toFixed(1)}%`;
const printRow = (...cells: (string | number)[]): void =>
  console.log(cells.map((cell) => `${cell}`.padStart(17)).join(""));

console.log(`Simulation: ${SITES_PER_RANK} sites a rank, f32, τ = ${TOLERANCE}. MB are for one rank, as mean / most.`);
printRow("ranks", "MB of A", "MB received", "of it norms", "outline", "imbalance", "SUMMA's MB", "its imbalance");
for (const ranks of Deno.args.length > 0 ? Deno.args.map(Number) : [16, 64, 256, 1024, 4096]) {
  if (!Number.isInteger(Math.sqrt(ranks))) {
    throw new RangeError(`The number of ranks must be a square, but is ${ranks}`);
  }
  const model = new Model(ranks);
  const ours = simulateProduct(model);
  const summa = simulateSumma(model, ours.load);
  const own = TILE_BYTES * sumOf(model.tiles) / ranks;
  const topTree = 2 * NODE_BYTES * model.topTree.levels[0].count;
  const norms = [mean(ours.normBytes), topTree].map(megabytes);
  printRow(ranks, megabytes(own), received(ours), ...norms, imbalance(ours), received(summa), imbalance(summa));
}
