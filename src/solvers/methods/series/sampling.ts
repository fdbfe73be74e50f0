/** Samples of a scalar function, taken where a series is most likely to miss something. */
import { SCAN } from "../../calibration.ts";
import type { SpectralBounds } from "../../options.ts";

/** The values of a function at some points. */
export interface Samples {
  points: number[];
  values: number[];
}

/** What a scan of an interval has found. */
export interface Scan {
  /** The roughest point of each segment, and the ends. */
  points: number[];
  /** The place of the largest slope. It is absent if f has the same value everywhere. */
  steepest?: number;
}

/** Evaluates f on a grid, with so many points in each segment. */
export function scanFunction(f: (x: number) => number, bounds: SpectralBounds, segmentPoints: number): Scan {
  const { lower, upper } = bounds;
  const spacing = (upper - lower) / (SCAN.segments * segmentPoints);
  const locate = (j: number): number => Math.max(lower, Math.min(lower + j * spacing, upper));
  const points = [lower, upper];
  const values = new Float64Array(segmentPoints + 4);
  let steepest = 0;
  let largestRise = 0;
  for (let segment = 0; segment < SCAN.segments; segment++) {
    // Each segment takes two more points on either side, except at the ends of the interval.
    const start = Math.max(0, Math.min(segment * segmentPoints - 2, SCAN.segments * segmentPoints + 1 - values.length));
    for (let j = 0; j < values.length; j++) values[j] = f(locate(start + j));
    const roughest = start + findRoughest(values);
    // The grid may show only the foot of a peak, too low to fail a series. A finer one round that place finds its top.
    const locateNear = (j: number): number => locate(roughest + (j / SCAN.zoomParts - 0.5) * 4);
    const near = new Float64Array(SCAN.zoomParts + 1).map((_, j) => f(locateNear(j)));
    points.push(locate(roughest), locateNear(findRoughest(near)));
    const { index, rise } = findLargestRise(values);
    if (rise > largestRise) {
      largestRise = rise;
      steepest = start + index;
    }
  }
  if (largestRise === 0) return { points };
  return { points, steepest: zoomIn(f, locate(steepest - 1), locate(steepest + 2)) };
}

/** The index of a value that is not finite, or else of the largest fourth difference, which hides a smooth background. */
function findRoughest(values: Float64Array): number {
  let roughest = 2;
  let largest = 0;
  for (let j = 2; j < values.length - 2; j++) {
    const roughness = Math.abs(values[j - 2] + values[j + 2] - 4 * (values[j - 1] + values[j + 1]) + 6 * values[j]);
    if (roughness > largest) {
      largest = roughness;
      roughest = j;
    }
  }
  const broken = values.findIndex((value) => !Number.isFinite(value));
  return broken < 0 ? roughest : broken;
}

/** The largest difference of two neighbours, and the index of the first. */
function findLargestRise(values: Float64Array): { index: number; rise: number } {
  let index = 0;
  let rise = 0;
  for (let j = 0; j + 1 < values.length; j++) {
    const difference = Math.abs(values[j + 1] - values[j]);
    if (difference > rise) {
      rise = difference;
      index = j;
    }
  }
  return { index, rise };
}

/** The steepest place between two points. */
function zoomIn(f: (x: number) => number, lower: number, upper: number): number {
  for (let zoom = 0; zoom < SCAN.zooms; zoom++) {
    const spacing = (upper - lower) / SCAN.zoomParts;
    const points = new Float64Array(SCAN.zoomParts + 1).map((_, j) => Math.min(lower + j * spacing, upper));
    const { index, rise } = findLargestRise(points.map((x) => f(x)));
    if (rise === 0) break;
    lower = points[Math.max(index - 1, 0)];
    upper = points[Math.min(index + 2, SCAN.zoomParts)];
  }
  return lower + (upper - lower) / 2;
}

/** A point, and points on both sides of it at every scale of distance. */
export function surround(point: number, { lower, upper }: SpectralBounds): number[] {
  const points = [point];
  for (let power = 1; power <= 52; power += 0.5) {
    const distance = (upper - lower) * 2 ** -power;
    points.push(point - distance, point + distance);
  }
  return points;
}

/** Evaluates f at those of the points that lie in the interval. */
export function sampleFunction(f: (x: number) => number, { lower, upper }: SpectralBounds, all: number[]): Samples {
  const points = all.filter((x) => lower <= x && x <= upper);
  return { points, values: points.map((x) => f(x)) };
}
