/**
 * Timing that repeats until it is steady. Other work only ever adds time, so only the three fastest rounds count: their
 * median is the time, and their range its spread. A round passes over all trials, so a slow spell spoils one of each.
 */
import type { Points } from "./analysis.ts";

const KEPT = 3;
/** The spread of a steady time. None is taken to be more exact than that. */
export const STEADY = 1.05;
/** A machine can be evenly slow for a while, so fewer rounds that agree prove little. */
const LEAST_STEADY_ROUNDS = 12;
/** Within a round, a quick trial is repeated for so long, and its best counts. */
const LEAST_MS = 20;

export interface Timed {
  seconds: number;
}

/** Work that times itself, and what it has reported. */
export class Trial<Report extends Timed = Timed> {
  /** Those of the three fastest rounds, in order. */
  reports: Report[] = [];
  rounds = 0;
  /** What all rounds have cost, with their preparation. */
  milliseconds = 0;

  constructor(private readonly work: () => Report | Promise<Report>) {}

  get median(): Report {
    return this.reports[1];
  }

  /** The third fastest time over the fastest. */
  get spread(): number {
    return this.reports[KEPT - 1].seconds / this.reports[0].seconds;
  }

  get isSteady(): boolean {
    return this.rounds >= LEAST_STEADY_ROUNDS && this.spread <= STEADY;
  }

  async runRound(): Promise<void> {
    const start = performance.now();
    let best = await this.work();
    while (performance.now() - start < LEAST_MS) {
      const report = await this.work();
      if (report.seconds < best.seconds) best = report;
    }
    this.reports = [...this.reports, best].sort((x, y) => x.seconds - y.seconds).slice(0, KEPT);
    this.rounds++;
    this.milliseconds += performance.now() - start;
  }
}

/**
 * Runs three rounds. Then, for at most as long again, it repeats whichever unsteady trial has the widest spread for what
 * it has cost so far.
 */
export async function repeatUntilSteady(
  trials: Trial[],
  announce: (note: string) => unknown = () => {},
): Promise<void> {
  const start = performance.now();
  for (let round = 1; round <= KEPT; round++) {
    for (const [index, trial] of trials.entries()) {
      await announce(`round ${round} of ${KEPT}, timing ${index + 1} of ${trials.length}`);
      await trial.runRound();
    }
  }
  const deadline = start + 2 * (performance.now() - start);
  const findUrgency = ({ spread, milliseconds }: Trial): number => (Math.max(spread, STEADY) - 1) / milliseconds;
  while (performance.now() < deadline) {
    const unsteady = trials.filter(({ isSteady }) => !isSteady);
    if (unsteady.length === 0) return;
    await announce(`${unsteady.length} times are not yet steady`);
    await unsteady.reduce((x, y) => findUrgency(x) >= findUrgency(y) ? x : y).runRound();
  }
}

/** A quantity of each trial, with its spread. */
export function readTrials<Report extends Timed>(
  x: number[],
  trials: Trial<Report>[],
  read: (report: Report, n: number) => number,
): Points {
  const values = trials.map(({ reports }, at) => reports.map((report) => read(report, x[at])).sort((x, y) => x - y));
  return {
    x,
    y: values.map(([, middle]) => middle),
    low: values.map(([low, middle]) => Math.min(low, middle / Math.sqrt(STEADY))),
    high: values.map(([, middle, high]) => Math.max(high, middle * Math.sqrt(STEADY))),
  };
}
