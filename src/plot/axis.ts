/** The range and the ticks of an axis. */
import * as check from "../validate.ts";
import type { Plot } from "./npm.ts";
import { checkText, formatNumbers, measureText } from "./text.ts";

/** One axis of a chart. */
export interface Axis {
  /** The quantity, with its unit: `"Time (s)"`. */
  label?: string;
  /** Default: `"linear"`. */
  scale?: "linear" | "log";
  /** The least and the greatest value to show. Default: a little more than the data. */
  domain?: readonly [number, number];
}

/** An axis whose range and ticks have been chosen. */
export interface FittedAxis extends Ticks {
  label: string;
  type: "linear" | "log";
  domain: [number, number];
  /** The text at each of `ticks`. */
  numerals: string[];
}

interface Ticks {
  ticks: number[];
  /** Ticks with no numeral. */
  minorTicks: number[];
}

/** The share of the data's range that is added at each end. */
const PADDING = 0.04;

export function canShow({ scale }: Axis, value: number): boolean {
  return Number.isFinite(value) && (scale !== "log" || value > 0);
}

/**
 * Checks an axis, and chooses its range and ticks.
 *
 * @param name What errors call the axis.
 * @param values The data. The axis must be able to show all of it.
 * @param count About how many ticks there is room for.
 */
export function fitAxis(axis: Axis, name: string, values: readonly number[], count: number): FittedAxis {
  const type = check.oneOf(axis.scale ?? "linear", ["linear", "log"], `${name}.scale`);
  const domain = axis.domain === undefined ? chooseDomain(values, type) : checkDomain(axis, `${name}.domain`);
  const isWhole = values.length > 0 && values.every(Number.isInteger);
  const { ticks, minorTicks } = type === "log"
    ? chooseLogTicks(domain, count)
    : { ticks: chooseLinearTicks(domain, count, isWhole), minorTicks: [] };
  return {
    label: checkText(axis.label, `${name}.label`),
    type,
    domain,
    ticks,
    numerals: formatNumbers(ticks),
    minorTicks,
  };
}

function checkDomain(axis: Axis, name: string): [number, number] {
  const [low, high] = Array.from(check.arrayLike(axis.domain!, name));
  if (canShow(axis, low) && canShow(axis, high) && low < high) return [low, high];
  const kind = axis.scale === "log" ? "positive" : "finite";
  throw new RangeError(`${name} must be two ${kind} numbers that ascend, but is [${low}, ${high}]`);
}

function chooseDomain(values: readonly number[], type: "linear" | "log"): [number, number] {
  if (values.length === 0) return type === "log" ? [1, 10] : [0, 1];
  const least = values.reduce((x, y) => Math.min(x, y));
  const most = values.reduce((x, y) => Math.max(x, y));
  const isFlat = most - least <= 1e-10 * Math.abs(most);
  if (type === "log") {
    const margin = isFlat ? 2 : 10 ** (PADDING * (Math.log10(most) - Math.log10(least)));
    // The margin must neither underflow to zero nor overflow.
    return [least / margin || least, Math.min(most * margin, Number.MAX_VALUE)];
  }
  const margin = isFlat ? Math.abs(most) / 10 || 1 : PADDING * most - PADDING * least;
  // If positive data comes near zero, the axis starts at zero.
  return [least > 0 && least < most / 3 ? 0 : least - margin, most + margin];
}

/** Steps by 1, 2 or 5 times a power of ten. If the data are whole numbers, the ticks are too, where they can be. */
function chooseLinearTicks([low, high]: [number, number], count: number, isWhole: boolean): number[] {
  const minStep = isWhole && high - low >= 1 ? 1 : 1e-300;
  const rough = Math.max(high / count - low / count, minStep);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => 1.3 * factor * unit >= rough)!;
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  if (length < 2 && count < 8) return chooseLinearTicks([low, high], count + 1, false);
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(14)));
}

/** Takes powers of ten if there are three, or else their small multiples, or else linear ticks. */
function chooseLogTicks([low, high]: [number, number], count: number): Ticks {
  const first = Math.floor(Math.log10(low));
  const decades = Math.ceil(Math.log10(high)) - first;
  const listMultiples = (digits: number[], stride = 1): number[] =>
    Array.from({ length: decades + 1 }, (_, index) => first + index)
      .filter((exponent) => exponent % stride === 0)
      .flatMap((exponent) => digits.map((digit) => Number(`${digit}e${exponent}`)))
      .filter((tick) => tick >= low && tick <= high);

  const powers = listMultiples([1]);
  const minorTicks = decades <= 10 ? listMultiples([1, 2, 3, 4, 5, 6, 7, 8, 9]) : powers;
  if (powers.length >= 3) {
    const stride = Math.ceil(powers.length / (1.5 * count));
    const ticks = listMultiples([1], stride);
    if (stride === 1) return { ticks, minorTicks };
    return { ticks, minorTicks: decades <= 50 ? powers : [] };
  }
  for (const digits of [[1, 2, 5], [1, 3]]) {
    const ticks = listMultiples(digits);
    if (ticks.length >= 3 && ticks.length <= count + 2) return { ticks, minorTicks };
  }
  if (high / low > 10) return { ticks: listMultiples([1, 3]), minorTicks };
  return { ticks: chooseLinearTicks([low, high], count, false), minorTicks: [] };
}

/**
 * Draws ticks, numerals and label, within a margin of the given width.
 *
 * @param axisMark `Plot.axisX` or `Plot.axisY`.
 */
export function drawAxis(axisMark: typeof Plot.axisX, axis: FittedAxis, margin: number): Plot.Markish {
  const labelling = { label: axis.label, labelAnchor: "center", labelArrow: "none", labelOffset: margin - 8 } as const;
  return [
    axisMark(axis.minorTicks, { tickSize: 3, text: null, label: null }),
    axisMark(axis.ticks, { tickSize: 5, text: axis.numerals, ...labelling }),
  ];
}

/** The margin that a vertical axis needs. */
export function measureMargin(axis: FittedAxis): number {
  return Math.max(0, ...axis.numerals.map((text) => measureText(text))) + (axis.label ? 40 : 18);
}
