/** Writes `.npz`: one dense array as `numpy.savez_compressed` writes it, or a layout of `scipy.sparse.save_npz`. */
import type { Elements } from "../../../dtype.ts";
import { requireLoadable } from "../../../ffi/memory.ts";
import { countEntries, forEachEntry } from "../../../tree/entries.ts";
import type { Quadtree } from "../../../tree/quadtree.ts";
import { type EntryBatch, listEntriesByRow } from "../../../tree/rows.ts";
import { viewBytes } from "../../bytes/chunks.ts";
import {
  allocateElements,
  type Content,
  copyElement,
  countBytes,
  findEntries,
  gatherValues,
  transposeContent,
} from "../../content.ts";
import type { Layout } from "../../options.ts";
import { describeElements, encodeNpy, encodeNpyHeader } from "../npy.ts";
import { zip } from "./zip.ts";

/** The content of each `.npy` file of an archive, by the name of its array. */
type EncodedArrays = Record<string, Iterable<Uint8Array>>;

function* encodeArray(descr: string, shape: number[], pieces: Iterable<ArrayBufferView>): Generator<Uint8Array> {
  yield encodeNpyHeader(descr, shape);
  for (const piece of pieces) yield viewBytes(piece);
}

/** Uses 32-bit integers if they are wide enough. */
function encodeIndices(values: Float64Array): Iterable<Uint8Array> {
  if (values.every((value) => value < 2 ** 31)) return encodeArray("<i4", [values.length], [new Int32Array(values)]);
  return encodeArray("<i8", [values.length], [BigInt64Array.from(values, BigInt)]);
}

/**
 * @param listRows Reports the row of each entry.
 * @returns Where the entries of each row start, and then their number.
 */
function buildIndptr(rows: number, listRows: (report: (row: number) => void) => void): Float64Array {
  const starts = new Float64Array(rows + 1);
  listRows((row) => {
    starts[row + 1]++;
  });
  for (let row = 0; row < rows; row++) starts[row + 1] += starts[row];
  return starts;
}

/** Encodes the rows or the columns of all `count` entries. */
function encodeEntries(tree: Quadtree, key: "i" | "j", count: number): Iterable<Uint8Array> {
  return encodeArray("<i4", [count], listEntriesByRow(tree).map((batch) => batch[key]));
}

function encodeValues(content: Content, tree: Quadtree, count: number): Iterable<Uint8Array> {
  const pieces = listEntriesByRow(tree).map((batch) => gatherValues(content, batch));
  return encodeArray(describeElements(content), [count], pieces);
}

function encodeCoo(content: Content): EncodedArrays {
  const tree = findEntries(content);
  const count = countEntries(tree);
  return {
    row: encodeEntries(tree, "i", count),
    col: encodeEntries(tree, "j", count),
    data: encodeValues(content, tree, count),
  };
}

function encodeCsr(content: Content): EncodedArrays {
  const tree = findEntries(content);
  const starts = buildIndptr(tree.rows, (report) => forEachEntry(tree, report));
  const count = starts[tree.rows];
  return {
    indptr: encodeIndices(starts),
    indices: encodeEntries(tree, "j", count),
    data: encodeValues(content, tree, count),
  };
}

function encodeDia(content: Content): EncodedArrays {
  const tree = findEntries(content);
  const { rows, cols } = tree;
  const occupied = new Uint8Array(rows + cols);
  forEachEntry(tree, (i, j) => {
    occupied[rows + j - i] = 1;
  });
  const offsets: number[] = [];
  for (let offset = -rows; offset < cols; offset++) {
    if (occupied[rows + offset]) offsets.push(offset);
  }
  requireLoadable(countBytes(content, offsets.length * cols), `An array of ${offsets.length} diagonals`);

  const copyDiagonal = (offset: number): Elements => {
    const values = allocateElements(content, cols);
    const end = Math.min(cols, rows + offset);
    for (let j = Math.max(offset, 0); j < end; j++) copyElement(content, j - offset, j, values, j);
    return values;
  };
  return {
    offsets: encodeIndices(Float64Array.from(offsets)),
    data: encodeArray(describeElements(content), [offsets.length, cols], offsets.values().map(copyDiagonal)),
  };
}

/** SciPy's blocks must divide the shape. */
function chooseBlockSide(side: number): number {
  return [4, 2, 1].find((size) => side % size === 0)!;
}

function encodeBsr(content: Content): EncodedArrays {
  const tree = findEntries(content);
  const height = chooseBlockSide(tree.rows);
  const width = chooseBlockSide(tree.cols);
  // Blocks are numbered row by row, with so many in a row.
  const across = tree.cols / width;

  const findBlocks = ({ i, j }: EntryBatch): Float64Array => {
    const blocks = new Float64Array(i).map((row, e) => Math.floor(row / height) * across + Math.floor(j[e] / width));
    blocks.sort();
    return blocks.filter((block, e) => block !== blocks[e - 1]);
  };
  const listBlockCols = (blocks: Float64Array): Int32Array => Int32Array.from(blocks, (block) => block % across);
  const copyBlocks = (blocks: Float64Array): Elements => {
    const values = allocateElements(content, blocks.length * height * width);
    let e = 0;
    for (const block of blocks) {
      const top = Math.floor(block / across) * height;
      const left = (block % across) * width;
      for (let i = top; i < top + height; i++) {
        for (let j = left; j < left + width; j++) copyElement(content, i, j, values, e++);
      }
    }
    return values;
  };

  // A batch ends where a row of tiles does, so no block spans two.
  const batches = listEntriesByRow(tree).map(findBlocks).toArray();
  const starts = buildIndptr(tree.rows / height, (report) => {
    for (const blocks of batches) {
      for (const block of blocks) report(Math.floor(block / across));
    }
  });
  const count = starts.at(-1)!;
  return {
    indptr: encodeIndices(starts),
    indices: encodeArray("<i4", [count], batches.values().map(listBlockCols)),
    data: encodeArray(describeElements(content), [count, height, width], batches.values().map(copyBlocks)),
  };
}

const SPARSE_ENCODERS: Record<string, (content: Content) => EncodedArrays> = {
  csr: encodeCsr,
  csc: (content) => encodeCsr(transposeContent(content)),
  coo: encodeCoo,
  dia: encodeDia,
  bsr: encodeBsr,
};

/** @param layout `"array"`, or one of SciPy's sparse layouts. */
export function encodeNpz(content: Content, layout: Layout): AsyncGenerator<Uint8Array> {
  if (layout === "array") return zip({ "arr_0.npy": encodeNpy(content) });
  const arrays: EncodedArrays = {
    format: encodeArray("|S3", [], [new TextEncoder().encode(layout)]),
    shape: encodeArray("<i8", [2], [BigInt64Array.from([content.re.rows, content.re.cols], BigInt)]),
    ...SPARSE_ENCODERS[layout](content),
  };
  return zip(Object.fromEntries(Object.entries(arrays).map(([name, chunks]) => [`${name}.npy`, chunks])));
}
