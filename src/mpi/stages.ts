/**
 * Splits a piece's arithmetic by where the operands lie. A native pass reads each factor from one buffer, so pairs are
 * grouped by round, and by which of their pages are fetched. The rank's own tiles are then read in place.
 */
import { TASK } from "../multiply/plan.ts";
import type { Piece } from "./planner.ts";
import { AT_HAND, type Rounds } from "./rounds.ts";

/** The tasks of one native pass. The first stage adds C, and each later one adds to the result so far. */
export interface Stage {
  /** AT_HAND for the first stage, which needs nothing fetched. */
  round: number;
  leftFetched: boolean;
  rightFetched: boolean;
  tasks: number[];
  steps: number;
}

/** The tasks have their slots. Reorders the pairs of each task. */
export function stagesOf({ plan: { count, tasks, pairs }, findings }: Piece, { rounds, ofPage }: Rounds): Stage[] {
  // Stage 3·round + kind, where bit 0 of the kind says that the left page is fetched, and bit 1 that the right is.
  const stages = Array.from({ length: 1 + 3 * rounds.length }, (_, index): Stage => {
    const round = Math.ceil(index / 3) - 1, kind = index === 0 ? 0 : index - 3 * round;
    return { round, leftFetched: (kind & 1) > 0, rightFetched: (kind & 2) > 0, tasks: [], steps: 0 };
  });
  const [leftRounds, rightRounds] = ofPage;
  const cursors = new Uint32Array(stages.length), live = new Uint16Array(stages.length);
  let held = new Uint32Array(0);

  for (let task = 0; task < count * TASK.words; task += TASK.words) {
    const first = tasks[task + TASK.firstPair], size = tasks[task + TASK.pairCount], touched = [0];
    if (held.length < 4 * size) held = new Uint32Array(8 * size);
    for (let at = 0, pair = first; at < 4 * size; at += 4, pair++) {
      const left = leftRounds[held[at] = pairs[2 * pair]], right = rightRounds[held[at + 1] = pairs[2 * pair + 1]];
      const kind = (left === AT_HAND ? 0 : 1) + (right === AT_HAND ? 0 : 2);
      const stage = held[at + 2] = kind === 0 ? 0 : 3 * Math.max(left, right) + kind;
      live[stage] |= held[at + 3] = findings[pair];
      stages[stage].steps += findings[pair] >>> 16;
      if (cursors[stage]++ === 0 && stage > 0) touched.push(stage);
    }

    let next = first;
    for (const stage of touched) {
      const list = stages[stage].tasks, at = list.length, pairCount = cursors[stage];
      const allowed = live[stage] | (stage === 0 ? tasks[task + TASK.addendMask] & tasks[task + TASK.allowed] : 0);
      cursors[stage] = next;
      if (allowed === 0) continue;
      for (let word = 0; word < TASK.words; word++) list.push(tasks[task + word]);
      list[at + TASK.firstPair] = next;
      list[at + TASK.pairCount] = pairCount;
      list[at + TASK.allowed] = allowed;
      next += pairCount;
      if (stage === 0) continue;
      list[at + TASK.addendMask] = tasks[task + TASK.mask];
      list[at + TASK.addendSlot] = tasks[task + TASK.slot];
    }

    for (let at = 0; at < 4 * size; at += 4) {
      const pair = cursors[held[at + 2]]++;
      pairs[2 * pair] = held[at];
      pairs[2 * pair + 1] = held[at + 1];
      findings[pair] = held[at + 3];
    }
    for (const stage of touched) cursors[stage] = live[stage] = 0;
  }
  return stages.filter((stage) => stage.tasks.length > 0);
}
