/** Numbers, tables and paragraphs, as Markdown that a notebook shows. */
import type { Points, PowerLaw } from "../../harness/analysis.ts";
import { scientific } from "../../src/plot/text.ts";

/** An empty or absent paragraph is left out. */
export function markdown(...paragraphs: (string | undefined)[]): object {
  // The stars of 6-31G** are not emphasis.
  const text = paragraphs.filter(Boolean).join("\n\n").replaceAll("31G**", "31G\\*\\*");
  return { [Symbol.for("Jupyter.display")]: () => ({ "text/markdown": text, "text/plain": text }) };
}

export function formatTable(header: string[], rows: string[][]): string {
  return [header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

export function round(value: number, digits = 2): string {
  return value.toLocaleString("en-US", { maximumSignificantDigits: digits });
}

/** A zero at the end is kept: "1.0" is a measurement, and "1" seems exact. */
function formatFactor(factor: number): string {
  return factor.toLocaleString("en-US", { minimumSignificantDigits: 2, maximumSignificantDigits: 2 });
}

/** The last of some ratios, with its spread if it has any. */
export function formatLastRatio(ratios: Points): string {
  const [y, low, high] = [ratios.y, ratios.low, ratios.high].map((values) => values.at(-1)!);
  return formatTimes(y) + (low < high ? ` (${formatFactor(low)} to ${formatFactor(high)})` : "");
}

export const formatError = (error: number): string => scientific(Number(error.toPrecision(2)));
export const formatTimes = (factor: number): string => `${formatFactor(factor)}×`;
export const formatPercent = (share: number): string => `${round(100 * share)}%`;
export const formatSize = (n: number): string => `n = ${n.toLocaleString("en-US")}`;
export const formatSlope = ({ power, error }: PowerLaw): string => `${power.toFixed(2)} ± ${error.toFixed(2)}`;
export const formatPower = (law: PowerLaw): string => `n<sup>${formatSlope(law)}</sup>`;
export const capitalize = (text: string): string => text[0].toUpperCase() + text.slice(1);
export const joinWithAnd = (items: string[]): string => new Intl.ListFormat("en-GB").format(items);
