/** Samples of a scalar function, taken where a series is most likely to miss something. */
import type { SpectralBounds } from "../bounds.ts";

/** The interval is scanned in so many segments, each of which gives one sample. */
const SEGMENTS = 256;
/** The least and the most points of a segment. */
const SEGMENT_POINTS = 2 ** 7;
const FINE_SEGMENT_POINTS = 2 ** 14;
/** So many values of f for each row cost little beside the products. */
const POINTS_PER_ROW = 1024;
/** A search for the steepest place narrows its interval ten times, to 3 of these parts. */
const ZOOMS = 10;
const ZOOM_PARTS = 32;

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

/**
 * Evaluates f on a fine grid, and on the finest if it seems constant.
 *
 * @param hiddenLevels How many eigenvalues the caller cannot sample. The more there are, the finer is the grid.
 */
export function scanFunction(f: (x: number) => number, bounds: SpectralBounds, hiddenLevels: number): Scan {
  const affordable = Math.ceil(hiddenLevels * POINTS_PER_ROW / SEGMENTS);
  const points = Math.min(Math.max(affordable, SEGMENT_POINTS), FINE_SEGMENT_POINTS);
  const scan = scanGrid(f, bounds, points);
  const isWorthRepeating = scan.steepest === undefined && bounds.lower < bounds.upper && points < FINE_SEGMENT_POINTS;
  return isWorthRepeating ? scanGrid(f, bounds, FINE_SEGMENT_POINTS) : scan;
}

function scanGrid(f: (x: number) => number, bounds: SpectralBounds, segmentPoints: number): Scan {
  const { lower, upper } = bounds;
  const spacing = (upper - lower) / (SEGMENTS * segmentPoints);
  const locate = (j: number): number => Math.max(lower, Math.min(lower + j * spacing, upper));
  const points = [lower, upper];
  const values = new Float64Array(segmentPoints + 4);
  let steepest = 0;
  let largestRise = 0;
  for (let segment = 0; segment < SEGMENTS; segment++) {
    // Each segment takes two more points on either side, except at the ends of the interval.
    const start = Math.max(0, Math.min(segment * segmentPoints - 2, SEGMENTS * segmentPoints + 1 - values.length));
    for (let j = 0; j < values.length; j++) values[j] = f(locate(start + j));
    let roughest = 2;
    let largestRoughness = 0;
    for (let j = 2; j < values.length - 2; j++) {
      // The fourth difference hides a smooth background.
      const roughness = Math.abs(values[j - 2] + values[j + 2] - 4 * (values[j - 1] + values[j + 1]) + 6 * values[j]);
      if (roughness > largestRoughness) {
        largestRoughness = roughness;
        roughest = j;
      }
    }
    const broken = values.findIndex((value) => !Number.isFinite(value));
    points.push(locate(start + (broken < 0 ? roughest : broken)));
    const { index, rise } = findLargestRise(values);
    if (rise > largestRise) {
      largestRise = rise;
      steepest = start + index;
    }
  }
  if (largestRise === 0) return { points };
  return { points, steepest: zoomIn(f, locate(steepest - 1), locate(steepest + 2)) };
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
  for (let zoom = 0; zoom < ZOOMS; zoom++) {
    const spacing = (upper - lower) / ZOOM_PARTS;
    const points = new Float64Array(ZOOM_PARTS + 1).map((_, j) => Math.min(lower + j * spacing, upper));
    const { index, rise } = findLargestRise(points.map((x) => f(x)));
    if (rise === 0) break;
    lower = points[Math.max(index - 1, 0)];
    upper = points[Math.min(index + 2, ZOOM_PARTS)];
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
  return { points, values: points.map((x) => Number(f(x))) };
}
