/** What all models share: any range of rows can be listed, and random numbers depend only on the seed, i and j. */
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

/** A matrix that is defined by a rule, and not yet stored. */
export interface Model extends Shape {
  /** A lower bound on the number of tiles, so that a size that cannot fit is refused at once. */
  readonly minTileCount: number;
  /** Reports the entries of the rows `first` to `end` − 1, in time proportional to the number of entries. */
  list(first: number, end: number, report: Visitor): void;
}

/** Gives a random number in (0, 1) for each (i, j), and always the same one. */
export type Noise = (i: number, j: number) => number;

/** Checks the size and the options that all models have. */
export function checkModelOptions(n: number, options: ModelOptions): { shape: Shape; noise: Noise } {
  const shape = checkedShape(n, n, options);
  const { seed = 0 } = options;
  return { shape, noise: makeNoise(check.integerIn(seed, 0, 2 ** 32 - 1, "seed")) };
}

/** @param seed An integer from 0 to 2³² − 1. */
export function makeNoise(seed: number): Noise {
  const salt = scramble(seed + 0x9e3779b9);
  return (i, j) => {
    const bits = scramble(scramble(salt ^ i) + j) >>> 0;
    return (bits + 0.5) / 2 ** 32;
  };
}

/** Builds the whole matrix of a model. */
export function build(model: Model): Matrix {
  requireRoom(model.dtype, model.minTileCount);
  return wrapTree(buildFromEntries(model, (report) => model.list(0, model.rows, report)));
}

/** The finaliser of MurmurHash3: each bit of the input changes half the bits of the output. */
function scramble(bits: number): number {
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}
