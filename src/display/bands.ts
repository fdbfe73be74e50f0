/** Bands of magnitude, and their colours. */

/** Each channel runs from 0 to 255. */
export type Colour = readonly [red: number, green: number, blue: number];

/** Each is darker than the last, so the bands read the same in grey and to colour-blind eyes. */
export const RAMP: Colour[] = [[250, 243, 190], [160, 216, 160], [52, 170, 180], [38, 92, 168], [30, 12, 70]];
export const WHITE: Colour = [255, 255, 255];

/** Chooses four edges between bands, two decades apart, under the power of ten nearest to the largest magnitude. */
export function chooseEdges(largest: number): number[] {
  const top = largest > 0 ? Math.round(Math.log10(largest)) : 0;
  return [8, 6, 4, 2].map((decades) => Number(`1e${top - decades}`)).filter((edge) => edge > 0 && edge < Infinity);
}

/** Finds a magnitude's band: 0 for a zero, 1 below the first edge, 2 from there to the second, and so on. */
export function findBand(magnitude: number, edges: readonly number[]): number {
  if (magnitude === 0) return 0;
  let passed = 0;
  while (passed < edges.length && magnitude >= edges[passed]) passed++;
  return passed + 1;
}

/** The colour of each number that `findBand` gives. */
export function buildPalette(edges: readonly number[]): Colour[] {
  const bands = Array.from({ length: edges.length + 1 }, (_, band) => {
    return blendColours(RAMP, edges.length > 0 ? band / edges.length : 1);
  });
  return [WHITE, ...bands];
}

/** The colour that lies a share of the way along a ramp. */
export function blendColours(ramp: readonly Colour[], share: number): Colour {
  const place = (ramp.length - 1) * share;
  const before = ramp[Math.floor(place)];
  const after = ramp[Math.ceil(place)];
  const mix = (channel: number): number =>
    Math.round(before[channel] + (after[channel] - before[channel]) * (place % 1));
  return [mix(0), mix(1), mix(2)];
}
