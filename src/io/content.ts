/** A real or a complex matrix, as the writers see it. In their arrays, real and imaginary parts alternate. */
import { ARRAY_OF, type Elements } from "../dtype.ts";
import { allocate } from "../ffi/memory.ts";
import { unpackBands } from "../tree/bands.ts";
import { findPattern, interleave } from "../tree/complex.ts";
import { transpose } from "../tree/elementwise.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import type { EntryBatch } from "../tree/rows.ts";

/** The trees that are to be written. */
export interface Content {
  re: Quadtree;
  /** Only a complex matrix has it. */
  im?: Quadtree;
}

/** The transpose, without conjugation. */
export function transposeContent({ re, im }: Content): Content {
  return { re: transpose(re), im: im && transpose(im) };
}

/** A tree whose entries are those that a sparse format lists. */
export function findEntries({ re, im }: Content): Quadtree {
  return im ? findPattern({ re, im }) : re;
}

/** The bytes that so many elements take. */
export function countBytes({ re, im }: Content, elements: number): number {
  return (im ? 2 : 1) * elements * ARRAY_OF[re.dtype].BYTES_PER_ELEMENT;
}

/** Room for so many elements, each of which is two numbers if complex. */
export function allocateElements({ re, im }: Content, length: number): Elements {
  return allocate(ARRAY_OF[re.dtype], im ? 2 * length : length, `An array of ${length} elements`);
}

/** Makes (i, j) element number e of an array. */
export function copyElement({ re, im }: Content, i: number, j: number, into: Elements, e: number): void {
  into[im ? 2 * e : e] = re.get(i, j);
  if (im) into[2 * e + 1] = im.get(i, j);
}

/** The elements for a batch from `findEntries`. */
export function gatherValues(content: Content, { i, j, values }: EntryBatch): Elements {
  if (!content.im) return values;
  const elements = allocateElements(content, i.length);
  for (let e = 0; e < i.length; e++) copyElement(content, i[e], j[e], elements, e);
  return elements;
}

/** Yields all elements, as row-major arrays of whole rows. */
export function listBands(content: Content): IteratorObject<Elements> {
  if (!content.im) return unpackBands(content.re);
  const imaginaryBands = unpackBands(content.im);
  return unpackBands(content.re).map((re) => {
    return interleave({ re, im: imaginaryBands.next().value }, allocateElements(content, re.length));
  });
}
