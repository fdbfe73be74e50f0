/**
 * Splits a piece's arithmetic into native passes. Pairs that are at hand are computed for as long as the first round's
 * tiles travel. The rest of them wait, so that a task is not split, and its tiles stored twice, for nothing.
 */
import { TASK } from "../../multiply/plan.ts";
import type { Piece } from "../planning/planner.ts";
import { AT_HAND, type Schedule } from "../planning/rounds.ts";

/** Splitting a task does not pay for fewer steps. */
const LEAST_SPLIT_STEPS = 1024;

/** The tasks of one native pass. A pass over pairs that are at hand adds C, and any other adds to the result so far. */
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

/** Deals out the tasks, which have their slots, and reorders the pairs of those that it splits. */
export class Stager {
  /** What needs each round's tiles. Complete once `rest` has been called. */
  readonly ofRound: Stage[];
  #tasks: Uint32Array;
  #pairs: Uint32Array;
  #findings: Uint32Array;
  #left: Int32Array;
  #right: Int32Array;
  /** The first word of the next task. */
  #task = 0;

  constructor({ plan, findings }: Piece, { rounds, ofPage }: Schedule) {
    this.ofRound = rounds.map(() => new Stage());
    this.#tasks = plan.tasks.subarray(0, plan.count * TASK.words);
    this.#pairs = plan.pairs;
    this.#findings = findings;
    [this.#left, this.#right] = ofPage;
  }

  get hasMore(): boolean {
    return this.#task < this.#tasks.length;
  }

  /** About so many steps that need nothing fetched. */
  filler(steps: number): Stage {
    const atHand = new Stage();
    while (this.hasMore && atHand.steps < steps) this.#dealOne(atHand, LEAST_SPLIT_STEPS);
    return atHand;
  }

  /** What else needs nothing fetched, without splitting it from what does. */
  rest(): Stage {
    const atHand = new Stage();
    while (this.hasMore) this.#dealOne(atHand, Infinity);
    return atHand;
  }

  #dealOne(atHand: Stage, leastSplitSteps: number): void {
    const tasks = this.#tasks;
    const findings = this.#findings;
    const task = this.#task;
    const first = tasks[task + TASK.firstPair];
    const end = first + tasks[task + TASK.pairCount];
    this.#task += TASK.words;
    let earliest = this.ofRound.length;
    let latest = AT_HAND;
    let stepsAtHand = 0;
    for (let pair = first; pair < end; pair++) {
      const round = this.#roundOf(pair);
      if (round === AT_HAND) stepsAtHand += findings[pair] >>> 16;
      else earliest = Math.min(earliest, round);
      latest = Math.max(latest, round);
    }
    if (latest === AT_HAND || stepsAtHand >= leastSplitSteps) earliest = AT_HAND;

    let next = first;
    let isStarted = false;
    for (let round = tasks[task + TASK.addendMask] === 0 ? earliest : AT_HAND; round <= latest; round++) {
      const stage = round === AT_HAND ? atHand : this.ofRound[round];
      const from = next;
      if (round >= earliest) next = round === latest ? end : this.#bringForward(round, next, end);
      let live = round === AT_HAND ? tasks[task + TASK.addendMask] & tasks[task + TASK.allowed] : 0;
      for (let pair = from; pair < next; pair++) {
        live |= findings[pair] & 0xffff;
        stage.steps += findings[pair] >>> 16;
      }
      if (live === 0) continue;

      const at = stage.add(tasks, task);
      const { words } = stage;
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

  #roundOf(pair: number): number {
    return Math.max(this.#left[this.#pairs[2 * pair]], this.#right[this.#pairs[2 * pair + 1]]);
  }

  /** Of the pairs from `first` up to `end`, moves those that need no later round to the front. Returns their end. */
  #bringForward(round: number, first: number, end: number): number {
    for (let pair = first; pair < end; pair++) {
      if (this.#roundOf(pair) > round) continue;
      swap(this.#pairs, 2 * pair, 2 * first);
      swap(this.#pairs, 2 * pair + 1, 2 * first + 1);
      swap(this.#findings, pair, first++);
    }
    return first;
  }
}

function swap(words: Uint32Array, i: number, j: number): void {
  const held = words[i];
  words[i] = words[j];
  words[j] = held;
}
