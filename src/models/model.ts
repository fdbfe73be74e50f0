/** What all models share: a listing of any range of rows, and random numbers that depend on the place alone. */
import type { DType } from "../dtype.ts";
import { checkedShape, type Matrix, wrapTree } from "../matrix.ts";
import { buildFromEntries, type Visitor } from "../tree/entries.ts";
import { requireRoom, type Shape } from "../tree/tiles.ts";
import * as check from "../validate.ts";

/** The options of every model. */
export interface ModelOptions {
  /** An integer from 0 to 2³² − 1. The same seed gives the same matrix. Default: 0. */
  seed?: number;
  /** Default: `"f32"`. */
  dtype?: DType;
}

export interface Model extends Shape {
  /** The matrix has at least so many tiles. */
  readonly leastTiles: number;
  /** Reports the entries of the rows from `first` up to `end`, at a cost that follows their number. */
  list(first: number, end: number, report: Visitor): void;
}

/** A number in (0, 1) for each place. */
export type Noise = (i: number, j: number) => number;

export function checkedBasics(n: number, options: ModelOptions): { shape: Shape; noise: Noise } {
  const shape = checkedShape(n, n, options);
  const { seed = 0 } = options;
  return { shape, noise: noiseOf(check.integerIn(seed, 0, 2 ** 32 - 1, "seed")) };
}

export function noiseOf(seed: number): Noise {
  const salt = scramble(seed + 0x9e3779b9);
  return (i, j) => ((scramble(scramble(salt ^ i) + j) >>> 0) + 0.5) / 2 ** 32;
}

export function build(model: Model): Matrix {
  requireRoom(model.dtype, model.leastTiles);
  return wrapTree(buildFromEntries(model, (report) => model.list(0, model.rows, report)));
}

/** The finaliser of MurmurHash3: each bit of the input changes half the bits of the output. */
function scramble(bits: number): number {
  bits = Math.imul(bits ^ bits >>> 16, 0x85ebca6b);
  bits = Math.imul(bits ^ bits >>> 13, 0xc2b2ae35);
  return bits ^ bits >>> 16;
}
