/** The legend of a picture that is coloured in bands. */
import { buildPalette, type Colour } from "../display/bands.ts";
import type { LegendEntry } from "./compose.ts";
import { Plot } from "./npm.ts";

export const SWATCH_SIDE = 13;

/**
 * Formats a colour for CSS, lightened or darkened.
 *
 * @param light From −1, which gives black, to 1, which gives white.
 */
export function formatColour(colour: Colour, light = 0): string {
  const channels = colour.map((channel) => Math.round(channel + light * (light > 0 ? 255 - channel : channel)));
  return `rgb(${channels.join(",")})`;
}

/**
 * Builds an entry for each band, the largest first.
 *
 * @param numerals The text of each edge.
 * @param white What white stands for. If it is given, white gets the last entry.
 */
export function buildBandLegend(edges: readonly number[], numerals: readonly string[], white?: string): LegendEntry[] {
  const below = edges.length > 0 ? `< ${numerals[0]}` : "> 0";
  const labels = [white, below, ...numerals.map((numeral) => `≥ ${numeral}`)];
  const half = SWATCH_SIDE / 2;
  return buildPalette(edges).map((colour, band): LegendEntry => ({
    label: labels[band] ?? "",
    sample: (x, y) =>
      Plot.rect([0], {
        x1: x - half,
        x2: x + half,
        y1: y - half,
        y2: y + half,
        fill: formatColour(colour),
        stroke: "#555",
        strokeWidth: 0.5,
      }),
  })).filter(({ label }) => label).reverse();
}
