/** What a rank learns about pages before it decides which tiles to fetch: their norms, and where they are. */
import { routines } from "../ffi/kernels.ts";
import { allocateAligned } from "../ffi/memory.ts";
import { type Operand, pagesOf } from "../multiply/pages.ts";
import { Quadtree } from "../tree/quadtree.ts";
import { inOrder } from "../tree/sort.ts";
import { countBelow, type Cuts, ownerAt, placeOf } from "./curve.ts";
import type { ScaledOutline } from "./outline.ts";
import type { Part } from "./part.ts";
import { recordsLike } from "./world.ts";

/** The words of the native `page`: 4 lines of 16 gates, then 4 lines of 4 offsets. Its weights are laid out as its gates. */
export const PAGE = { gates: 0, offsets: 64, words: 80, weightWords: 64 } as const;
/** The fields of a page that travel beside its table. */
const FIELDS = ["keys", "norms", "masks", "firstSlots", "tops", "owners"] as const;

/** Pages of any ranks, in no stated order. Slots and offsets are those in the owner's tree; `tree` has no tiles. */
export interface Catalog extends Operand {
  owners: Int32Array;
}

/** One side of a distributed product, as the planner sees it. */
export interface Factor extends ScaledOutline {
  /** The pages within some nodes of one level. All ranks ask at once. */
  catalog(nodes: Float64Array, level: number): Catalog;
}

/** The scale of a factor's gates, as in a local product. It must be the same on every rank. */
export function exponentOf(norm: number): number {
  return 50 - Math.min(Math.max(Math.ceil(Math.log2(norm)), -900), 1024);
}

/** The pages of a tree that one rank owns. */
export function catalogOf(
  tree: Quadtree,
  owner: number,
  side: "left" | "right",
  exponent: number,
  weighted: boolean,
): Catalog {
  const pages = pagesOf(tree), { count, masks } = pages, tops = new Float32Array(count);
  const table = allocateAligned(Uint32Array, count * PAGE.words, "A table of norms");
  const weights = weighted ? allocateAligned(Float32Array, count * PAGE.weightWords, "A table of norms") : null;
  routines(tree.dtype).describe(
    tree.leaves().tiles,
    masks,
    count,
    side === "right",
    2 ** exponent,
    table,
    tops,
    weights,
  );
  const owners = new Int32Array(count).fill(owner);
  return { ...pages, tree: Quadtree.empty(tree), exponent, table, tops, weights, owners };
}

export function factorOf(part: Part, side: "left" | "right", weighted: boolean): Factor & { own: Catalog } {
  const exponent = exponentOf(part.norm), own = catalogOf(part.tree, part.world.rank, side, exponent, weighted);
  return { own, outline: part.outline(), exponent, catalog: (nodes, level) => fetchCatalog(part, own, nodes, level) };
}

/** A copy of some of a catalog's pages. */
export function selectPages(from: Catalog, pages: ArrayLike<number>): Catalog {
  const count = pages.length;
  const pick = <T extends Uint32Array | Int32Array | Float32Array | Float64Array>(values: T, width = 1): T => {
    const picked = recordsLike(values, count, width);
    for (let first = 0, end = 1; first < count; first = end++) {
      while (end < count && pages[end] === pages[end - 1] + 1) end++;
      picked.set(values.subarray(pages[first] * width, (pages[end - 1] + 1) * width), first * width);
    }
    return picked;
  };
  return {
    ...from,
    ...Object.fromEntries(FIELDS.map((field) => [field, pick(from[field])])),
    count,
    table: pick(from.table, PAGE.words),
    weights: from.weights && pick(from.weights, PAGE.weightWords),
  };
}

function fetchCatalog({ world, cuts }: Part, own: Catalog, nodes: Float64Array, level: number): Catalog {
  const span = 4 ** level, { keys, ranks } = questionsAbout(nodes, span, cuts);
  const { route: asking, order } = world.routeTo(ranks), asked = asking.carry(inOrder(keys, order));

  const pages: number[] = [], answers = new Float64Array(world.size);
  for (let peer = 0; peer < world.size; peer++) {
    for (let node = asking.received[peer]; node < asking.received[peer + 1]; node++) {
      const first = countBelow(own.keys, asked[node] * span), end = countBelow(own.keys, (asked[node] + 1) * span);
      for (let page = first; page < end; page++) pages.push(page);
      answers[peer] += end - first;
    }
  }

  const route = world.route(answers), answer = selectPages(own, pages);
  return {
    ...own,
    ...Object.fromEntries(FIELDS.map((field) => [field, route.carry(answer[field] as Float64Array<ArrayBuffer>)])),
    count: route.received[world.size],
    table: route.carry(answer.table, PAGE.words),
    weights: answer.weights && route.carry(answer.weights, PAGE.weightWords),
  };
}

/** Each node, once for every rank that owns some of it. */
function questionsAbout(nodes: Float64Array, span: number, cuts: Cuts) {
  const keys: number[] = [], ranks: number[] = [];
  for (const node of nodes) {
    const start = placeOf(node) * span;
    for (let rank = ownerAt(cuts, start); rank + 1 < cuts.length && cuts[rank] < start + span; rank++) {
      keys.push(node);
      ranks.push(rank);
    }
  }
  return { keys: Float64Array.from(keys), ranks: Float64Array.from(ranks) };
}

export function bytesOfCatalog(catalog: Catalog): number {
  return FIELDS.reduce((bytes, field) => bytes + catalog[field].byteLength, catalog.table.byteLength);
}
