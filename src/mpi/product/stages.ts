/**
 * Splits a piece's tasks into stages, each of which is one call of the numeric phase. Local stages need no remote
 * tile and come first. Then there is one stage for each round of fetching.
 *
 * A task whose pairs need different rounds is split among those stages, and each part stores the task's tiles again.
 * So a task's local pairs are split off only to keep the threads busy while the first round is in flight. Otherwise
 * they wait for the task's first round.
 */
import { CONSTANTS, TASK } from "../../ffi/interface.ts";
import { LEFT, RIGHT } from "../planning/metadata.ts";
import type { Piece } from "../planning/planner.ts";
import { LOCAL, type Schedule } from "../planning/rounds.ts";

const { PAIR_STEPS_SHIFT } = CONSTANTS;

/** Splitting off a task's local pairs does not pay if they have fewer steps. */
const MIN_SPLIT_STEPS = 1024;

/** A list of tasks that grows. A local stage adds beta·C to its products. Any other adds them to the result so far. */
export class Stage {
  tasks = new Uint32Array(64 * TASK.words);
  count = 0;
  steps = 0;

  /** Appends a copy of the task that starts at word `task` of `source`, and returns the word at which the copy starts. */
  append(source: Uint32Array, task: number): number {
    const copy = this.count * TASK.words;
    this.count++;
    if (copy === this.tasks.length) {
      const longer = new Uint32Array(2 * copy);
      longer.set(this.tasks);
      this.tasks = longer;
    }
    for (let word = 0; word < TASK.words; word++) this.tasks[copy + word] = source[task + word];
    return copy;
  }
}

/** Assigns a piece's tasks to stages, in order. It reorders the pairs of the tasks that it splits, in place. */
export class TaskSplitter {
  /** The stage of each round. They are complete once `takeLastLocalStage` has been called. */
  readonly roundStages: Stage[];
  #tasks: Uint32Array;
  #pairs: Uint32Array;
  #pairMasks: Uint32Array;
  #leftArrivals: Int32Array;
  #rightArrivals: Int32Array;
  /** The word at which the next task starts. */
  #nextTask = 0;

  /** The piece's tasks must have their slots in the result. */
  constructor({ plan, pairMasks }: Piece, { rounds, arrivals }: Schedule) {
    this.roundStages = rounds.map(() => new Stage());
    this.#tasks = plan.tasks.subarray(0, plan.count * TASK.words);
    this.#pairs = plan.pairs;
    this.#pairMasks = pairMasks;
    this.#leftArrivals = arrivals[LEFT];
    this.#rightArrivals = arrivals[RIGHT];
  }

  get hasMoreTasks(): boolean {
    return this.#nextTask < this.#tasks.length;
  }

  /** Assigns tasks until it has a local stage of about so many steps. It splits local pairs off where that pays. */
  takeLocalStage(steps: number): Stage {
    const localStage = new Stage();
    while (this.hasMoreTasks && localStage.steps < steps) this.#assignNextTask(localStage, MIN_SPLIT_STEPS);
    return localStage;
  }

  /** Assigns all remaining tasks, without splitting local pairs off. */
  takeLastLocalStage(): Stage {
    const localStage = new Stage();
    while (this.hasMoreTasks) this.#assignNextTask(localStage, Infinity);
    return localStage;
  }

  #assignNextTask(localStage: Stage, minSplitSteps: number): void {
    const tasks = this.#tasks;
    const pairMasks = this.#pairMasks;
    const task = this.#nextTask;
    this.#nextTask += TASK.words;
    const firstPair = tasks[task + TASK.firstPair];
    const endPair = firstPair + tasks[task + TASK.pairCount];

    // Find the first and last rounds in which the task's pairs are multiplied.
    let firstRound = this.roundStages.length;
    let lastRound = LOCAL;
    let localSteps = 0;
    for (let pair = firstPair; pair < endPair; pair++) {
      const round = this.#findRound(pair);
      if (round === LOCAL) localSteps += countSteps(pairMasks[pair]);
      else firstRound = Math.min(firstRound, round);
      lastRound = Math.max(lastRound, round);
    }
    if (lastRound === LOCAL || localSteps >= minSplitSteps) firstRound = LOCAL;

    // Only a local stage adds C, so a task with tiles of C has a part there, even if that part has no pairs.
    const addendMask = tasks[task + TASK.addendMask];
    let partEnd = firstPair;
    let hasEarlierPart = false;
    for (let round = addendMask === 0 ? firstRound : LOCAL; round <= lastRound; round++) {
      const stage = round === LOCAL ? localStage : this.roundStages[round];
      const partStart = partEnd;
      if (round === lastRound) partEnd = endPair;
      else if (round >= firstRound) partEnd = this.#partitionPairs(round, partStart, endPair);

      let writtenTiles = round === LOCAL ? addendMask & tasks[task + TASK.allowed] : 0;
      for (let pair = partStart; pair < partEnd; pair++) {
        writtenTiles |= getTileMask(pairMasks[pair]);
        stage.steps += countSteps(pairMasks[pair]);
      }
      if (writtenTiles === 0) continue;

      const part = stage.append(tasks, task);
      stage.tasks[part + TASK.firstPair] = partStart;
      stage.tasks[part + TASK.pairCount] = partEnd - partStart;
      stage.tasks[part + TASK.allowed] = writtenTiles;
      if (round !== LOCAL) {
        // The addend is the result itself, whose tiles are zero where no earlier part has written them.
        stage.tasks[part + TASK.addendMask] = hasEarlierPart ? tasks[task + TASK.mask] : 0;
        stage.tasks[part + TASK.addendSlot] = tasks[task + TASK.slot];
      }
      hasEarlierPart = true;
    }
  }

  /** Finds the round that brings a pair's remote tiles, or `LOCAL` if it has none. */
  #findRound(pair: number): number {
    return Math.max(this.#leftArrivals[this.#pairs[2 * pair]], this.#rightArrivals[this.#pairs[2 * pair + 1]]);
  }

  /** Among pairs `first` to `end` − 1, moves those that need no later round to the front, and returns where they end. */
  #partitionPairs(round: number, first: number, end: number): number {
    let boundary = first;
    for (let pair = first; pair < end; pair++) {
      if (this.#findRound(pair) > round) continue;
      swap(this.#pairs, 2 * pair, 2 * boundary);
      swap(this.#pairs, 2 * pair + 1, 2 * boundary + 1);
      swap(this.#pairMasks, pair, boundary);
      boundary++;
    }
    return boundary;
  }
}

/** The high bits of a pair mask are the number of the pair's steps. */
function countSteps(pairMask: number): number {
  return pairMask >>> PAIR_STEPS_SHIFT;
}

/** The low bits of a pair mask are the tiles of the result that the pair's steps add to. */
function getTileMask(pairMask: number): number {
  return pairMask & ((1 << PAIR_STEPS_SHIFT) - 1);
}

function swap(words: Uint32Array, i: number, j: number): void {
  const held = words[i];
  words[i] = words[j];
  words[j] = held;
}
