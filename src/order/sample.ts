/** Judges an order from a few rows, for far less than finding a better one costs. */
import { makeRowReader, type Row } from "../tree/couplings.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import { TILE_SIDE } from "../tree/tiles.ts";

const SAMPLES = 8;
/** Couplings so many octaves below a typical row's strongest do not count. */
const DEPTH = 14;
/** Steps of this share of the rows fall in with no period of a lattice or a polymer. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** Ratios of costs, over a sample of rows. */
export interface Sample {
  /** The rows' tiles, over tiles that were grown around those rows along the strongest couplings. */
  gain: number;
  /** The costliest row of each tile, over the mean of its 16. */
  spread: number;
}

export function sampleOrder(tree: Quadtree): Sample {
  const readRow = makeRowReader(tree);
  const seeds = Array.from({ length: SAMPLES }, (_, k) => Math.floor((k + 1) * GOLDEN_RATIO % 1 * tree.rows));
  const strongest = seeds.map((i) => findStrongest(readRow(i, 0))).filter((magnitude) => magnitude > 0);
  if (strongest.length === 0) return { gain: 1, spread: 1 };
  const typical = strongest.sort((x, y) => x - y)[strongest.length >> 1];
  const floor = Math.max(typical * 2 ** -DEPTH, Number.MIN_VALUE);

  const group = new Group(tree.rows, floor);
  let present = 0;
  let grown = 0;
  let mean = 0;
  let costliest = 0;
  for (const seed of seeds) {
    const first = seed - seed % TILE_SIDE;
    const costs: number[] = [];
    for (let i = first; i < Math.min(first + TILE_SIDE, tree.rows); i++) costs.push(group.add(i, readRow(i, floor)));
    present += group.takeCost();
    mean += costs.reduce((sum, cost) => sum + cost) / costs.length;
    costliest += Math.max(...costs);

    let next: number | undefined = seed;
    for (let size = 0; size < costs.length; size++) {
      // A small component is filled up with rows of the present tile.
      next ??= group.findAbsent(first);
      group.add(next, readRow(next, floor));
      next = group.findNearest();
    }
    grown += group.takeCost();
  }
  return { gain: present / grown, spread: costliest / mean };
}

function findStrongest({ magnitudes, count }: Row): number {
  return magnitudes.subarray(0, count).reduce((x, y) => Math.max(x, y), 0);
}

/** Some rows. As in `graph.ts`, they cost the sum over the columns of their largest weight. */
class Group {
  readonly #floor: number;
  readonly #members: number[] = [];
  /** The columns in which a member has a weight. For each: the largest, and the members' pull on that index. */
  readonly #columns: number[] = [];
  readonly #largest: Float32Array;
  readonly #pulls: Float32Array;

  constructor(rows: number, floor: number) {
    this.#floor = floor;
    this.#largest = new Float32Array(rows);
    this.#pulls = new Float32Array(rows);
  }

  /** @returns What the row would cost alone. */
  add(i: number, { cols, magnitudes, count }: Row): number {
    let cost = this.#raise(i, DEPTH);
    this.#members.push(i);
    this.#pulls[i] = -Infinity;
    for (let at = 0; at < count; at++) {
      cost += this.#raise(cols[at], Math.min(Math.log2(magnitudes[at] / this.#floor), DEPTH));
    }
    return cost;
  }

  /** The row outside the group that is most strongly coupled to it, if any is. */
  findNearest(): number | undefined {
    let nearest: number | undefined;
    let strongest = 0;
    for (const column of this.#columns) {
      if (this.#pulls[column] <= strongest) continue;
      nearest = column;
      strongest = this.#pulls[column];
    }
    return nearest;
  }

  /** The first row from `first` on that is not in the group. */
  findAbsent(first: number): number {
    let row = first;
    while (this.#members.includes(row)) row++;
    return row;
  }

  /** Gives the cost, and empties the group. */
  takeCost(): number {
    let cost = 0;
    for (const column of this.#columns) {
      cost += this.#largest[column];
      this.#largest[column] = 0;
      this.#pulls[column] = 0;
    }
    this.#columns.length = 0;
    this.#members.length = 0;
    return cost;
  }

  #raise(column: number, octaves: number): number {
    const weight = (1 + octaves) * (1 + octaves);
    if (this.#largest[column] === 0) this.#columns.push(column);
    this.#largest[column] = Math.max(this.#largest[column], weight);
    this.#pulls[column] += weight;
    return weight;
  }
}
