/** A complex matrix as a pair of real trees, and the operations on its elements. */
import type { DType, Elements } from "../dtype.ts";
import { add, align, scale, transpose } from "./elementwise.ts";
import { type Leaves, type Quadtree, reserveLeaves } from "./quadtree.ts";
import { isSkewSymmetric, isSymmetric } from "./reduce.ts";
import { allocateTiles, sliceTiles, TILE_ELEMENTS } from "./tiles.ts";
import { measureLeaves } from "./transform.ts";

/** The real and the imaginary part of something. */
export interface Parts<Part = Quadtree> {
  re: Part;
  im: Part;
}

export function mapParts<From, To>({ re, im }: Parts<From>, f: (part: From) => To): Parts<To> {
  return { re: f(re), im: f(im) };
}

export function disposeParts({ re, im }: Parts): void {
  re.dispose();
  im.dispose();
}

/** Fills an array in which real and imaginary parts alternate. */
export function interleave<Into extends Float32Array | Float64Array | Uint32Array>(
  { re, im }: Parts<ArrayLike<number>>,
  into: Into,
): Into {
  for (let e = 0; e < re.length; e++) {
    into[2 * e] = re[e];
    into[2 * e + 1] = im[e];
  }
  return into;
}

export function deinterleave(values: ArrayLike<number>): Parts<Float64Array> {
  const re = new Float64Array(values.length / 2);
  const im = new Float64Array(values.length / 2);
  for (let e = 0; e < re.length; e++) {
    re[e] = values[2 * e];
    im[e] = values[2 * e + 1];
  }
  return { re, im };
}

export function isHermitian({ re, im }: Parts): boolean {
  return isSymmetric(re) && isSkewSymmetric(im);
}

export function scaleParts(x: Parts, factor: Parts<number>): Parts {
  if (factor.im === 0) return mapParts(x, (part) => scale(part, factor.re));
  if (factor.re === 0) return { re: scale(x.im, -factor.im), im: scale(x.re, factor.im) };
  return { re: add(factor.re, x.re, -factor.im, x.im), im: add(factor.im, x.re, factor.re, x.im) };
}

/** alpha·x + beta·y */
export function addParts(alpha: Parts<number>, x: Parts, beta: Parts<number>, y: Parts): Parts {
  if (alpha.im === 0 && beta.im === 0) {
    return { re: add(alpha.re, x.re, beta.re, y.re), im: add(alpha.re, x.im, beta.re, y.im) };
  }
  if (alpha.im === 0) return addParts(beta, y, alpha, x);
  const scaled = scaleParts(x, alpha);
  const sum = addParts({ re: 1, im: 0 }, scaled, beta, y);
  disposeParts(scaled);
  return sum;
}

/** The conjugate transpose. */
export function adjoint({ re, im }: Parts): Parts {
  const transposed = transpose(im);
  const negated = scale(transposed, -1);
  transposed.dispose();
  return { re: transpose(re), im: negated };
}

/** The magnitudes of the elements. In f64, those of an f32 matrix cannot overflow. */
export function takeMagnitudes(x: Parts, dtype: DType = "f64"): Quadtree {
  return combineParts(x, dtype, (re, im, into) => {
    for (let e = 0; e < TILE_ELEMENTS; e++) into[e] = magnitude(re[e], im[e]);
  });
}

/** A real tree that is zero exactly where x is. */
export function findPattern(x: Parts): Quadtree {
  return combineParts(x, "f32", (re, im, into) => {
    for (let e = 0; e < TILE_ELEMENTS; e++) into[e] = Number(re[e] !== 0 || im[e] !== 0);
  });
}

/** Without the elements whose magnitude is below the threshold. */
export function dropComplexElements(x: Parts, threshold: number): Parts {
  const keep = (part: Quadtree, other: Quadtree): Quadtree => {
    return combineParts({ re: part, im: other }, part.dtype, (own, others, into) => {
      for (let e = 0; e < TILE_ELEMENTS; e++) into[e] = magnitude(own[e], others[e]) < threshold ? 0 : own[e];
    });
  };
  return { re: keep(x.re, x.im), im: keep(x.im, x.re) };
}

/** `Math.hypot` is several times slower, and is needed only where the squares leave the range of a double. */
function magnitude(re: number, im: number): number {
  const squares = re * re + im * im;
  return (squares > 1e-290 && squares < 1e290) || (re === 0 && im === 0) ? Math.sqrt(squares) : Math.hypot(re, im);
}

/**
 * Lists the places at which either part has a tile.
 *
 * @returns Their keys, and a function that gives the elements of both tiles at one of them. An absent tile has zeros.
 */
export function pairTiles({ re, im }: Parts): { keys: Leaves["keys"]; tilesAt(place: number): Parts<Elements> } {
  const { keys, xSlots, ySlots } = align(re, im);
  const zeros = allocateTiles(re.dtype, 1);
  const view = (part: Quadtree, slot: number): Elements => {
    return slot < 0 ? zeros : sliceTiles(part.leaves().tiles, slot, slot + 1);
  };
  return { keys, tilesAt: (place) => ({ re: view(re, xSlots[place]), im: view(im, ySlots[place]) }) };
}

/** A real tree, of which `fill` makes each tile from those of the two parts. */
function combineParts(x: Parts, dtype: DType, fill: (re: Elements, im: Elements, into: Elements) => void): Quadtree {
  const { keys, tilesAt } = pairTiles(x);
  const leaves = reserveLeaves(dtype, keys);
  for (let slot = 0; slot < keys.length; slot++) {
    const { re, im } = tilesAt(slot);
    fill(re, im, sliceTiles(leaves.tiles, slot, slot + 1));
  }
  return measureLeaves({ rows: x.re.rows, cols: x.re.cols, dtype }, leaves, "A magnitude");
}
