/** Fills one piece of a result with the local product's numeric pass, while the next round's tiles travel. */
import type { Elements } from "../../dtype.ts";
import { MACRO_TILE } from "../../ffi/interface.ts";
import { runNumericPhase } from "../../multiply/numeric.ts";
import type { Request } from "../../multiply/request.ts";
import { runInBackground, type Work } from "../../multiply/work.ts";
import type { Leaves } from "../../tree/quadtree.ts";
import { TILE_LENGTH } from "../../tree/tiles.ts";
import type { Metadata } from "../planning/metadata.ts";
import { TileExchange } from "./exchange.ts";
import type { Part } from "../part.ts";
import type { Piece } from "../planning/planner.ts";
import { LOCAL, type Schedule } from "../planning/rounds.ts";
import { type Stage, TaskSplitter } from "./stages.ts";
import { allocateWorkspace, findOffset, type Workspace } from "./workspace.ts";
import type { Transfer } from "../transport/world.ts";

/** A few milliseconds of work for one thread, after which the first transfer is looked at again. */
const FILLER_STEPS = 1 << 17;

export interface Operands {
  a: Part;
  b: Part;
  c?: Part;
}

/** A factor's workspace, with one buffer in it for even rounds and one for odd ones. */
interface Store extends Workspace {
  buffers: Elements[];
}

export class Arithmetic {
  #stores: Store[];

  /** The piece's tasks have their slots in the result. */
  constructor(
    readonly operands: Operands,
    readonly request: Request,
    readonly piece: Piece,
    readonly schedule: Schedule,
    readonly result: Leaves,
  ) {
    const left = this.#storeOf(0, operands.a);
    this.#stores = [left, operands.b === operands.a ? left : this.#storeOf(1, operands.b)];
    [piece.left, piece.right].forEach((catalog, side) =>
      relocate(catalog, schedule.arrivals[side], this.#stores[side])
    );
  }

  async run(): Promise<void> {
    const { a, b } = this.operands;
    const { rounds } = this.schedule;
    const stager = new TaskSplitter(this.piece, this.schedule);
    const courier = new TileExchange(a.world, this.request.dtype, [a, b].map(({ tree }) => tree.leaves().tiles));
    const compute = (stage: Stage, atHand: boolean) => courier.serveDuring(runInBackground(this.#pass(stage, atHand)));
    const fetch = (round: number): Transfer => {
      if (round + 1 >= rounds.length) courier.endRequests();
      return courier.fetch(rounds[round]?.requests ?? [], this.#stores.map(({ buffers }) => buffers[round % 2]));
    };

    let arrival = fetch(0);
    while (stager.hasMoreTasks && !arrival.isDone()) {
      await compute(stager.takeLocalStage(FILLER_STEPS * this.request.threads), true);
    }
    await compute(stager.takeLastLocalStage(), true);
    for (const [round, stage] of stager.roundStages.entries()) {
      courier.waitFor(arrival);
      arrival = fetch(round + 1);
      await compute(stage, false);
    }
    courier.finish();
  }

  #storeOf(factor: 0 | 1, { tree }: Part): Store {
    const [even, odd] = [0, 1].map((turn) => {
      return this.schedule.rounds.reduce(
        (most, { tileCounts: tiles }, round) => Math.max(most, round % 2 === turn ? tiles[factor] : 0),
        0,
      );
    });
    const workspace = allocateWorkspace(factor, tree.dtype, tree.leaves().tiles, even + odd);
    const { fetched } = workspace;
    return { ...workspace, buffers: [fetched.subarray(0, even * TILE_LENGTH), fetched.subarray(even * TILE_LENGTH)] };
  }

  *#pass({ tasks, count, steps }: Stage, atHand: boolean): Work<void> {
    if (count === 0) return;
    const { request, piece, result } = this;
    const terms = {
      left: { table: piece.left.table, tiles: this.#stores[0].origin },
      right: { table: piece.right.table, tiles: this.#stores[1].origin },
      addend: atHand ? this.operands.c?.tree.leaves().tiles : result.tiles,
      beta: atHand ? request.beta : 1,
    };
    yield* runNumericPhase(request, { ...piece, plan: { ...piece.plan, tasks, count }, steps }, terms, result);
  }
}

/** Makes each page's offsets count from the store's origin. */
function relocate({ count, table }: Metadata, roundOfPage: Int32Array, store: Store): void {
  const own = findOffset(store, store.own);
  const buffers = store.buffers.map((buffer) => findOffset(store, buffer));
  for (let page = 0; page < count; page++) {
    const shift = roundOfPage[page] === LOCAL ? own : buffers[roundOfPage[page] % 2];
    for (let word = page * MACRO_TILE.words + MACRO_TILE.offsets; word < (page + 1) * MACRO_TILE.words; word++) {
      table[word] += shift;
    }
  }
}
