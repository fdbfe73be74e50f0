/** The rules by which a measurement supports a claim, or does not. */
import { crossover, type Points, type PowerLaw } from "./analysis.ts";

export const VERDICTS = [
  "is exceeded",
  "holds",
  "holds in part",
  "too close to call",
  "does not hold",
  "not measured",
] as const;
export type Verdict = typeof VERDICTS[number];

/** How far a figure may lie from the paper's. Sizes are read off a few clusters. */
export const MARGIN = 1.25;
const SIZE_MARGIN = 1.5;
const POWER_MARGIN = 0.25;

export function judge(holds: boolean, inPart = false): Verdict {
  return holds ? "holds" : inPart ? "holds in part" : "does not hold";
}

/** Takes the verdicts at the two ends of the noise. The weaker stands, but noise alone refutes nothing. */
export function allowForNoise(atWorst: Verdict, atBest: Verdict): Verdict {
  return atWorst === "does not hold" && atBest !== atWorst ? "too close to call" : atWorst;
}

/** @param advantage The figure here over the paper's, turned so that more is better. */
function judgeAdvantage(advantage: number, margin: number, inPart = false): Verdict {
  return advantage > margin ? "is exceeded" : judge(advantage >= 1 / margin, inPart);
}

/** For a figure that every point should reach. */
export function judgeLevel({ low, high }: Points, paper: number): Verdict {
  return allowForNoise(
    judgeAdvantage(Math.min(...low) / paper, MARGIN),
    judgeAdvantage(Math.min(...high) / paper, MARGIN),
  );
}

/** The numbers of ratios that are above 1, below it, or within their noise of it. */
export function tally({ low, high }: Points): { gains: number; ties: number; losses: number } {
  const gains = low.filter((value) => value > 1).length;
  const losses = high.filter((value) => value < 1).length;
  return { gains, ties: low.length - gains - losses, losses };
}

/** All points decide whether there is a gain. The last is held to the paper's figure, which is its last too. */
export function judgeGain(ratios: Points, paper: number): Verdict {
  const { gains, losses } = tally(ratios);
  const { low, high } = ratios;
  // A gain of 10% is no part of a claim of 100%.
  const least = Math.sqrt(paper);
  if (losses > gains || Math.max(...high) < least) return "does not hold";
  if (Math.max(...low) < least) return "too close to call";
  return losses > 0 || low.at(-1)! <= 1 ? "holds in part" : judgeAdvantage(low.at(-1)! / paper, MARGIN, true);
}

/** A method is ahead only where its lead is more than the noise. */
export function judgeCrossover({ x, low, high }: Points, paper: number): Verdict {
  if (crossover(x, low) === Infinity && x.at(-1)! < paper * SIZE_MARGIN) return "not measured";
  const judgeSize = (n: number) => judgeAdvantage(paper / Math.max(n, x[0]), SIZE_MARGIN, n < Infinity);
  return allowForNoise(judgeSize(crossover(x, low)), judgeSize(crossover(x, high)));
}

/** An order of growth holds or it does not. */
export function judgePower({ power, error }: PowerLaw, paper: number, better: "lower" | "higher"): Verdict {
  const shortfall = better === "lower" ? power - paper : paper - power;
  return allowForNoise(judge(shortfall + error <= POWER_MARGIN), judge(shortfall - error <= POWER_MARGIN));
}
