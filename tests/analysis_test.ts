import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import { crossover, exact, fitLine, fitPowerLaw, from, ratio } from "../harness/analysis.ts";
import { readTrials, repeatUntilSteady, Trial } from "../harness/steady.ts";
import { judgeCrossover, judgeGain, judgeLevel, judgePower } from "../harness/verdicts.ts";

const SIZES = [250, 750, 1250, 2500, 3750, 5000];
const curve = (f) => exact(SIZES, SIZES.map(f));
const noisy = (y, factor = 1.05, x = SIZES) => ({
  x,
  y,
  low: y.map((y) => y / factor),
  high: y.map((y) => y * factor),
});

Deno.test("fits are those of least squares", () => {
  const line = fitLine([0, 1, 2], [0, 0, 3]);
  assertAlmostEquals(line.at(0), -0.5, 1e-12);
  assertAlmostEquals(line.at(2), 2.5, 1e-12);
  assertAlmostEquals(fitPowerLaw(curve((n) => 5 * n ** 1.7)).at(9000), 5 * 9000 ** 1.7, 1e-3);
  assertAlmostEquals(fitPowerLaw(from(1250, curve((n) => Math.max(n, 1250) ** 2))).power, 2, 1e-12);
});

Deno.test("a power's error has the scatter of its points, and their noise", () => {
  const x = [0, 1, 2].map(Math.exp);
  // The residuals are 1/2, −1 and 1/2, so the slope's variance is (3/2) / 2.
  assertAlmostEquals(fitPowerLaw(exact(x, [0, 0, 3].map(Math.exp))).error, Math.sqrt(3 / 4), 1e-12);
  assertAlmostEquals(fitPowerLaw(noisy(x, 1.1, x)).error, Math.log(1.1), 1e-12);
});

Deno.test("a ratio joins the opposite ends of two spreads", () => {
  assertEquals(ratio(noisy([8], 2, [1]), noisy([2], 2, [1])), { x: [1], y: [4], low: [1], high: [16] });
});

Deno.test("a crossover is the last one, found between the sizes", () => {
  assertAlmostEquals(crossover(SIZES, SIZES.map((n) => (n / 2000) ** 2)), 2000, 1e-9);
  assertAlmostEquals(crossover([1, 10, 1000], [2, 0.5, 2]), 100, 1e-9);
  assertEquals([crossover([1, 2], [2, 2]), crossover([1, 2], [0.9, 0.9])], [0, Infinity]);
});

Deno.test("a verdict follows from all the points, and a near tie decides nothing", () => {
  assertEquals(judgeGain(noisy([0.7, 0.8, 0.85, 0.9, 0.8, 1.1]), 1.1), "does not hold");
  assertEquals(judgeGain(noisy([0.8, 1, 1.1, 1.2, 1.3, 1.3]), 1.3), "holds in part");
  assertEquals(judgeGain(noisy([1, 1, 1.1, 1.2, 1.3, 1.3]), 1.3), "holds");
  assertEquals(judgeGain(noisy([1, 1, 1, 1, 1.02, 1.04]), 1.1), "too close to call");
  assertEquals(judgeGain(noisy([1, 1, 1, 1.1, 1.1, 1.1]), 2), "does not hold");
  assertEquals(judgeGain(noisy([2, 2, 2, 2, 2, 2]), 1.3), "is exceeded");

  assertEquals(judgeCrossover(noisy([1.01, 1.02, 1.01, 1.1, 1.8, 2.8]), 2250), "holds");
  assertEquals(judgeCrossover(noisy([1.1, 1.2, 1.3, 1.4, 1.8, 2.8]), 2250), "is exceeded");
  assertEquals(judgeCrossover(noisy([0.5, 0.5, 0.6, 0.7, 0.9, 1.02]), 1250), "too close to call");
  assertEquals(judgeCrossover(noisy([0.5, 0.5, 0.6, 0.7, 0.8, 0.9]), 4000), "not measured");

  assertEquals(judgeLevel(noisy([0.3, 1, 1, 1, 1, 1]), 1), "does not hold");
  const verdicts = [1.1, 1.3, 1.5].map((power) => judgePower({ power, error: 0.1 }, 1, "lower"));
  assertEquals(verdicts, ["holds", "too close to call", "does not hold"]);
});

Deno.test("trials take turns, and are repeated until they are steady or the time is up", async () => {
  let now = 0;
  const calls = [];
  const replay = (name, times, milliseconds) =>
    new Trial(() => {
      calls.push(name);
      now += milliseconds;
      return { seconds: times.shift() ?? 9 };
    });
  // The first has three rounds that agree only because the machine was slow. The last costs too much to repeat often.
  const trials = [
    replay("a", [1.3, 1.3, 1.3, 1, 1.01, 1.02], 20),
    replay("b", [2, 3.5, 2.02, 2.04], 20),
    replay("c", [1, 1.1, 1.2], 1000),
  ];
  performance.now = () => now;
  try {
    await repeatUntilSteady(trials);
    assertEquals(calls.slice(0, 9).join(""), "abcabcabc");
    assertEquals(trials.map(({ rounds, isSteady }) => [rounds, isSteady]), [[12, true], [12, true], [6, false]]);
    const { y, low, high } = readTrials([1, 2, 3], trials, ({ seconds }) => seconds);
    assertEquals([y, low[2], high[2]], [[1.01, 2.02, 1.1], 1, 1.2]);
    assert(high[1] / low[1] > 1.049, "No spread is taken as less than 5%");
  } finally {
    delete performance.now;
  }
});
