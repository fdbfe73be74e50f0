/** Paints scattered points into an image: each pixel takes the shade of the nearest, if that is near enough. */

/** A point of a map, in pixels from its top left corner. */
export interface Spot {
  col: number;
  row: number;
  /** Of the spots within one pixel, the highest is seen. */
  height: number;
  /** From 1 to 255. A pixel that no spot reaches holds 0. */
  shade: number;
}

/** Discs of this radius, in units of the spacing, just cover a square grid. */
const REACH = 0.75;
const LEAST_RADIUS = 3;
/** The spacing is judged from so many spots. */
const SAMPLES = 50;

/** The pixels, row by row. No disc has a radius above `mostRadius`. */
export function paintSpots(all: Spot[], cols: number, rows: number, mostRadius: number): Uint8Array {
  const byPixel = new Map<number, Spot>();
  for (const spot of all) {
    const pixel = Math.floor(spot.row) * cols + Math.floor(spot.col);
    if (spot.height >= (byPixel.get(pixel) ?? spot).height) byPixel.set(pixel, spot);
  }
  const spots = [...byPixel.values()];
  const radius = Math.max(Math.min(REACH * findSpacing(spots), mostRadius), LEAST_RADIUS);

  const pixels = new Uint8Array(cols * rows);
  const nearest = new Float64Array(cols * rows).fill(radius ** 2);
  for (const { col, row, shade } of spots) {
    for (let i = Math.max(Math.floor(row - radius), 0); i < Math.min(row + radius, rows); i++) {
      for (let j = Math.max(Math.floor(col - radius), 0); j < Math.min(col + radius, cols); j++) {
        const squares = (i + 0.5 - row) ** 2 + (j + 0.5 - col) ** 2;
        if (squares > nearest[i * cols + j]) continue;
        nearest[i * cols + j] = squares;
        pixels[i * cols + j] = shade;
      }
    }
  }
  return pixels;
}

/** The median distance to a nearest neighbour. */
function findSpacing(spots: Spot[]): number {
  const stride = Math.ceil(spots.length / SAMPLES);
  const squares = Float64Array.from(spots.filter((_, index) => index % stride === 0), (spot) => {
    return spots.reduce((least, other) => {
      return other === spot ? least : Math.min(least, (other.col - spot.col) ** 2 + (other.row - spot.row) ** 2);
    }, Infinity);
  });
  return Math.sqrt(squares.sort()[squares.length >> 1] ?? 0);
}
