/** The range and the ticks of an axis. */
import * as check from "../validate.ts";
import type { Plot } from "./npm.ts";
import { checkedText, numerals, widthOf } from "./text.ts";

/** One axis of a chart. */
export interface Axis {
  /** The quantity, with its unit: `"Time (s)"`. */
  label?: string;
  /** Default: `"linear"`. */
  scale?: "linear" | "log";
  /** The least and the greatest value to show. Default: a little more than the data. */
  domain?: readonly [number, number];
}

export interface FittedAxis {
  label: string;
  type: "linear" | "log";
  domain: [number, number];
  ticks: number[];
  numerals: string[];
  /** Ticks with no numeral. */
  minorTicks: number[];
}

const PADDING = 0.04;

export function canShow({ scale }: Axis, value: number): boolean {
  return Number.isFinite(value) && (scale !== "log" || value > 0);
}

/** An axis for values that it can show, with about `count` ticks. */
export function fitAxis(axis: Axis, name: string, values: readonly number[], count: number): FittedAxis {
  const type = check.oneOf(axis.scale ?? "linear", ["linear", "log"], `${name}.scale`);
  const domain = axis.domain === undefined ? domainAround(values, type) : checkedDomain(axis, `${name}.domain`);
  const isWhole = values.length > 0 && values.every(Number.isInteger);
  const [ticks, minorTicks] = type === "log" ? logTicks(domain, count) : [linearTicks(domain, count, isWhole), []];
  return {
    label: checkedText(axis.label, `${name}.label`),
    type,
    domain,
    ticks,
    numerals: numerals(ticks),
    minorTicks,
  };
}

function checkedDomain(axis: Axis, name: string): [number, number] {
  const [low, high] = Array.from(check.arrayLike(axis.domain!, name));
  if (canShow(axis, low) && canShow(axis, high) && low < high) return [low, high];
  const kind = axis.scale === "log" ? "positive" : "finite";
  throw new RangeError(`${name} must be two ${kind} numbers that ascend, but is [${low}, ${high}]`);
}

function domainAround(values: readonly number[], type: "linear" | "log"): [number, number] {
  if (values.length === 0) return type === "log" ? [1, 10] : [0, 1];
  const least = values.reduce((x, y) => Math.min(x, y));
  const most = values.reduce((x, y) => Math.max(x, y));
  const isFlat = most - least <= 1e-10 * Math.abs(most);
  if (type === "log") {
    const margin = isFlat ? 2 : 10 ** (PADDING * (Math.log10(most) - Math.log10(least)));
    return [least / margin || least, Math.min(most * margin, Number.MAX_VALUE)];
  }
  const margin = isFlat ? Math.abs(most) / 10 || 1 : PADDING * most - PADDING * least;
  // Data that comes near zero is judged against zero.
  return [least > 0 && least < most / 3 ? 0 : least - margin, most + margin];
}

function linearTicks([low, high]: [number, number], count: number, isWhole: boolean): number[] {
  const rough = Math.max(high / count - low / count, isWhole && high - low >= 1 ? 1 : 1e-300);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => 1.3 * factor * unit >= rough)!;
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  if (length < 2 && count < 8) return linearTicks([low, high], count + 1, false);
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(14)));
}

function logTicks([low, high]: [number, number], count: number): [number[], number[]] {
  const first = Math.floor(Math.log10(low));
  const decades = Math.ceil(Math.log10(high)) - first;
  const multiples = (digits: number[], stride = 1): number[] =>
    Array.from({ length: decades + 1 }, (_, index) => first + index)
      .filter((exponent) => exponent % stride === 0)
      .flatMap((exponent) => digits.map((digit) => Number(`${digit}e${exponent}`)))
      .filter((tick) => tick >= low && tick <= high);

  const powers = multiples([1]);
  const minor = decades <= 10 ? multiples([1, 2, 3, 4, 5, 6, 7, 8, 9]) : powers;
  if (powers.length >= 3) {
    const stride = Math.ceil(powers.length / (1.5 * count));
    return [multiples([1], stride), stride === 1 ? minor : decades <= 50 ? powers : []];
  }
  const ticks = [multiples([1, 2, 5]), multiples([1, 3])].find(({ length }) => length >= 3 && length <= count + 2);
  return ticks
    ? [ticks, minor]
    : high / low > 10
    ? [multiples([1, 3]), minor]
    : [linearTicks([low, high], count, false), []];
}

/** Ticks, numerals and label, within a margin of the given width. */
export function axisMarks(axisOf: typeof Plot.axisX, axis: FittedAxis, margin: number): Plot.Markish {
  const labelling = { label: axis.label, labelAnchor: "center", labelArrow: "none", labelOffset: margin - 8 } as const;
  return [
    axisOf(axis.minorTicks, { tickSize: 3, text: null, label: null }),
    axisOf(axis.ticks, { tickSize: 5, text: axis.numerals, ...labelling }),
  ];
}

/** The margin that a vertical axis needs. */
export function marginBeside(axis: FittedAxis): number {
  return Math.max(0, ...axis.numerals.map((text) => widthOf(text))) + (axis.label ? 40 : 18);
}
