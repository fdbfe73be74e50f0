/** `.npz` out: one dense array as `numpy.savez_compressed` writes it, or a layout of `scipy.sparse.save_npz`. */
import { ARRAY_OF, type Elements } from "../../../dtype.ts";
import { allocate, requireMemory } from "../../../ffi/memory.ts";
import { transpose } from "../../../tree/elementwise.ts";
import { countEntries, forEachEntry } from "../../../tree/entries.ts";
import type { Quadtree } from "../../../tree/quadtree.ts";
import { viewBytes } from "../../bytes/chunks.ts";
import type { Layout } from "../../options.ts";
import { type EntryBatch, listEntriesByRow } from "../../../tree/rows.ts";
import { encodeNpy, encodeNpyHeader, NUMPY_DESCR } from "../npy.ts";
import { zip } from "./zip.ts";

type Parts = Record<string, Iterable<Uint8Array>>;

function* array(descr: string, shape: number[], pieces: Iterable<ArrayBufferView>): Generator<Uint8Array> {
  yield encodeNpyHeader(descr, shape);
  for (const piece of pieces) yield viewBytes(piece);
}

function integers(values: Float64Array): Iterable<Uint8Array> {
  if (values.every((value) => value < 2 ** 31)) return array("<i4", [values.length], [new Int32Array(values)]);
  return array("<i8", [values.length], [BigInt64Array.from(values, BigInt)]);
}

/** Where the entries of each line start, given a way to count them. The last is their number. */
function startsOf(lines: number, countAll: (count: (line: number) => void) => void): Float64Array {
  const starts = new Float64Array(lines + 1);
  countAll((line) => starts[line + 1]++);
  for (let line = 0; line < lines; line++) starts[line + 1] += starts[line];
  return starts;
}

function listOf(tree: Quadtree, key: keyof EntryBatch, count: number): Iterable<Uint8Array> {
  return array(
    key === "values" ? NUMPY_DESCR[tree.dtype] : "<i4",
    [count],
    listEntriesByRow(tree).map((batch) => batch[key]),
  );
}

function coordinates(tree: Quadtree): Parts {
  const count = countEntries(tree);
  return { row: listOf(tree, "i", count), col: listOf(tree, "j", count), data: listOf(tree, "values", count) };
}

function compressedRows(tree: Quadtree): Parts {
  const starts = startsOf(tree.rows, (count) => forEachEntry(tree, count));
  const count = starts[tree.rows];
  return { indptr: integers(starts), indices: listOf(tree, "j", count), data: listOf(tree, "values", count) };
}

function elements({ dtype }: Quadtree, length: number, element: (e: number) => number): Elements {
  const values = allocate(ARRAY_OF[dtype], length, `An array of ${length} elements`);
  for (let e = 0; e < length; e++) values[e] = element(e);
  return values;
}

function diagonals(tree: Quadtree): Parts {
  const { rows, cols, dtype } = tree;
  const occupied = new Uint8Array(rows + cols);
  const offsets: number[] = [];
  forEachEntry(tree, (i, j) => occupied[rows + j - i] = 1);
  occupied.forEach((isOccupied, place) => isOccupied && offsets.push(place - rows));
  requireMemory(offsets.length * cols * ARRAY_OF[dtype].BYTES_PER_ELEMENT, `An array of ${offsets.length} diagonals`);
  const diagonal = (offset: number) =>
    elements(tree, cols, (j) => j < offset || j - offset >= rows ? 0 : tree.get(j - offset, j));
  return {
    offsets: integers(Float64Array.from(offsets)),
    data: array(NUMPY_DESCR[dtype], [offsets.length, cols], offsets.values().map(diagonal)),
  };
}

/** Blocks must divide the shape. They are 4×4 where those do. */
function blocks(tree: Quadtree): Parts {
  const [height, width] = [tree.rows, tree.cols].map((side) => [4, 2, 1].find((size) => side % size === 0)!);
  const across = tree.cols / width;
  const area = height * width;
  // A batch ends where a row of tiles does, so no block spans two.
  const places = [
    ...listEntriesByRow(tree).map(({ i, j }) => {
      const all = new Float64Array(i).map((row, e) => Math.floor(row / height) * across + Math.floor(j[e] / width))
        .sort();
      return all.filter((place, e) => place !== all[e - 1]);
    }),
  ];
  const starts = startsOf(tree.rows / height, (count) => {
    for (const some of places) for (const place of some) count(Math.floor(place / across));
  });
  const dataOf = (some: Float64Array) =>
    elements(tree, some.length * area, (e) => {
      const place = some[Math.floor(e / area)];
      return tree.get(
        Math.floor(place / across) * height + Math.floor(e % area / width),
        place % across * width + e % width,
      );
    });
  const count = starts.at(-1)!;
  return {
    indptr: integers(starts),
    indices: array("<i4", [count], places.values().map((some) => Int32Array.from(some, (place) => place % across))),
    data: array(NUMPY_DESCR[tree.dtype], [count, height, width], places.values().map(dataOf)),
  };
}

const SPARSE: Record<string, (tree: Quadtree) => Parts> = {
  csr: compressedRows,
  csc: (tree) => compressedRows(transpose(tree)),
  coo: coordinates,
  dia: diagonals,
  bsr: blocks,
};

export function encodeNpz(tree: Quadtree, layout: Layout): AsyncGenerator<Uint8Array> {
  const parts: Parts = layout === "array" ? { arr_0: encodeNpy(tree) } : {
    format: array("|S3", [], [new TextEncoder().encode(layout)]),
    shape: array("<i8", [2], [BigInt64Array.from([tree.rows, tree.cols], BigInt)]),
    ...SPARSE[layout](tree),
  };
  return zip(Object.fromEntries(Object.entries(parts).map(([name, chunks]) => [`${name}.npy`, chunks])));
}
