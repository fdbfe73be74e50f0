/** Splits a piece's arithmetic into one native pass for each round of fetching, and one that runs during the first. */
import { type Plan, TASK } from "../multiply/plan.ts";
import type { Piece } from "./planner.ts";
import { AT_HAND, type Schedule } from "./rounds.ts";

/** Fetching a tile over a modest network takes about as long as so many steps. */
const STEPS_PER_FETCH = 16;
/** Splitting a task means storing its tiles twice, which does not pay for fewer steps. */
const LEAST_SPLIT_STEPS = 1024;

/** The tasks of one native pass. The first stage adds C, and each later one adds to the result so far. */
export class Stage {
  words = new Uint32Array(64 * TASK.words);
  count = 0;
  steps = 0;

  /** Appends a copy of the task that starts at a word, and returns where the copy starts. */
  add(tasks: Uint32Array, task: number): number {
    const at = this.count++ * TASK.words;
    if (at === this.words.length) {
      const longer = new Uint32Array(2 * at);
      longer.set(this.words);
      this.words = longer;
    }
    for (let word = 0; word < TASK.words; word++) this.words[at + word] = tasks[task + word];
    return at;
  }
}

/** Stage r + 1 needs the tiles of round r. The tasks have their slots. Reorders the pairs of the tasks that it splits. */
export function stagesOf({ plan, findings }: Piece, { rounds, ofPage: [left, right] }: Schedule): Stage[] {
  const stages = Array.from({ length: rounds.length + 1 }, () => new Stage()), { count, tasks, pairs } = plan;
  const cover = rounds.length > 0 ? STEPS_PER_FETCH * (rounds[0].tiles[0] + rounds[0].tiles[1]) : 0;

  for (let task = 0; task < count * TASK.words; task += TASK.words) {
    const first = tasks[task + TASK.firstPair], end = first + tasks[task + TASK.pairCount];
    let earliest = rounds.length, latest = AT_HAND, stepsAtHand = 0;
    for (let pair = first; pair < end; pair++) {
      const round = Math.max(left[pairs[2 * pair]], right[pairs[2 * pair + 1]]);
      if (round === AT_HAND) stepsAtHand += findings[pair] >>> 16;
      else earliest = Math.min(earliest, round);
      latest = Math.max(latest, round);
    }
    // Pairs that are at hand wait for the task's first round, unless they are needed to cover the first transfer.
    if (latest === AT_HAND || (stages[0].steps < cover && stepsAtHand >= LEAST_SPLIT_STEPS)) earliest = AT_HAND;

    let next = first, isStarted = false;
    for (let round = tasks[task + TASK.addendMask] === 0 ? earliest : AT_HAND; round <= latest; round++) {
      const stage = stages[round + 1], from = next;
      if (round >= earliest) {
        next = round === latest ? end : bringForward(plan, findings, left, right, round, next, end);
      }
      let live = round === AT_HAND ? tasks[task + TASK.addendMask] & tasks[task + TASK.allowed] : 0;
      for (let pair = from; pair < next; pair++) {
        live |= findings[pair] & 0xffff;
        stage.steps += findings[pair] >>> 16;
      }
      if (live === 0) continue;

      const at = stage.add(tasks, task), { words } = stage;
      words[at + TASK.firstPair] = from;
      words[at + TASK.pairCount] = next - from;
      words[at + TASK.allowed] = live;
      if (round !== AT_HAND) {
        words[at + TASK.addendMask] = isStarted ? tasks[task + TASK.mask] : 0;
        words[at + TASK.addendSlot] = tasks[task + TASK.slot];
      }
      isStarted = true;
    }
  }
  return stages;
}

/** Of the pairs from `first` up to `end`, moves those that need no later round to the front. Returns where they end. */
function bringForward(
  { pairs }: Plan,
  findings: Uint32Array,
  left: Int32Array,
  right: Int32Array,
  round: number,
  first: number,
  end: number,
): number {
  for (let pair = first; pair < end; pair++) {
    if (left[pairs[2 * pair]] > round || right[pairs[2 * pair + 1]] > round) continue;
    swap(pairs, 2 * pair, 2 * first);
    swap(pairs, 2 * pair + 1, 2 * first + 1);
    swap(findings, pair, first++);
  }
  return first;
}

function swap(words: Uint32Array, i: number, j: number): void {
  const held = words[i];
  words[i] = words[j];
  words[j] = held;
}
