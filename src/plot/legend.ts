/** The legend of a picture that is coloured in bands. */
import { type Colour, paletteFor } from "../display/bands.ts";
import { Plot } from "./npm.ts";
import type { LegendEntry } from "./page.ts";

export const SWATCH_SIDE = 13;

/** `light` runs from −1, which gives black, to 1, which gives white. */
export function cssOf(colour: Colour, light = 0): string {
  return `rgb(${
    colour.map((channel) => Math.round(channel + light * (light > 0 ? 255 - channel : channel))).join(",")
  })`;
}

/** An entry for each band, the largest first, and last one for white if it has a name. */
export function bandLegend(edges: readonly number[], numerals: readonly string[], white?: string): LegendEntry[] {
  const below = edges.length > 0 ? `< ${numerals[0]}` : "> 0";
  const labels = [white, below, ...numerals.map((numeral) => `≥ ${numeral}`)];
  const half = SWATCH_SIDE / 2;
  return paletteFor(edges).map((colour, band): LegendEntry => ({
    label: labels[band] ?? "",
    sample: (x, y) =>
      Plot.rect([0], {
        x1: x - half,
        x2: x + half,
        y1: y - half,
        y2: y + half,
        fill: cssOf(colour),
        stroke: "#555",
        strokeWidth: 0.5,
      }),
  })).filter(({ label }) => label).reverse();
}
