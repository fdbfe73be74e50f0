import { assert, assertEquals } from "@std/assert";
import { seeded } from "../harness/random.ts";
import { kernels } from "../mod.ts";
import { CONSTANTS, MACRO_TILE, TASK } from "../src/ffi/interface.ts";
import { callNow } from "../src/ffi/jobs.ts";
import { LOWEST_THRESHOLD, survives } from "../src/multiply/condition.ts";

/** Whether native code keeps the one step of a pair whose other norms are all 0. */
function survivesNatively(leftNorm, rightNorm, threshold, k, kernel, dtype) {
  const [left, right] = [leftNorm, rightNorm].map((norm) => {
    const table = new Float32Array(MACRO_TILE.words);
    table[MACRO_TILE.scaledNorms + k] = norm;
    return table;
  });
  const tasks = new Uint32Array(TASK.words);
  tasks[TASK.pairCount] = 1;
  tasks[TASK.allowed] = 0xffff;
  const pairMasks = new Uint32Array(1 + CONSTANTS.PAIR_MASK_PADDING);
  const job = {
    threads: 1,
    taskCount: 1,
    tasks,
    pairs: new Uint32Array(2),
    left,
    right,
    threshold,
    doubleThreshold: 0,
    pairMasks,
    factors: null,
    leftMarks: null,
    rightMarks: null,
  };
  callNow({ phase: "symbolic", job, kernel, dtype });
  return tasks[TASK.steps] === 1;
}

function addUlps(value, ulps) {
  const bits = new Int32Array(Float32Array.of(value).buffer);
  bits[0] += ulps;
  return new Float32Array(bits.buffer)[0];
}

for (const kernel of kernels()) {
  Deno.test(`TypeScript and the ${kernel} routines skip the same steps, to the last bit of the threshold`, () => {
    const random = seeded(5);
    const drawNorm = () =>
      random.pick([0, 2 ** -63, 2 ** 53, ...Array(7).fill(Math.fround(2 ** (116 * random() - 63)))]);
    let roundedUpToThreshold = 0;
    for (let trial = 0; trial < 1000; trial++) {
      const left = drawNorm();
      const right = drawNorm();
      const dtype = random.pick(["f32", "f64"]);
      for (const ulps of [-1, 0, 1]) {
        const threshold = Math.max(addUlps(left * right || 1, ulps), LOWEST_THRESHOLD);
        const expected = survives(left, right, threshold);
        assertEquals(survivesNatively(left, right, threshold, random.integer(0, 15), kernel, dtype), expected);
        if (expected && left * right < threshold) roundedUpToThreshold++;
      }
    }
    assert(roundedUpToThreshold > 100, "the cases must include those that only rounding decides");
  });
}
