/** Fills one piece of a result with the local product's numeric pass, while the next round's tiles travel. */
import type { Elements } from "../dtype.ts";
import { TASK } from "../multiply/plan.ts";
import type { Request } from "../multiply/request.ts";
import { type Call, newControl, runInBackground, type Work } from "../multiply/work.ts";
import type { Leaves } from "../tree/quadtree.ts";
import { allocateTiles } from "../tree/tiles.ts";
import { Courier } from "./courier.ts";
import type { Part } from "./part.ts";
import type { Piece } from "./planner.ts";
import { AT_HAND, type Rounds } from "./rounds.ts";
import { type Stage, stagesOf } from "./stages.ts";

/** As in a local product: less does not pay for waking a thread. */
const STEPS_PER_THREAD = 8192;

export interface Operands {
  a: Part;
  b: Part;
  c?: Part;
}

export class Arithmetic {
  #own: Elements[];
  /** For even rounds and for odd ones. */
  #buffers: Elements[];

  /** The piece's tasks have their slots in the result. */
  constructor(
    readonly operands: Operands,
    readonly request: Request,
    readonly piece: Piece,
    readonly schedule: Rounds,
    readonly result: Leaves,
  ) {
    this.#own = [operands.a, operands.b].map(({ tree }) => tree.leaves().tiles);
    this.#buffers = [0, 1].map((turn) => {
      const sizes = schedule.rounds.filter((_, round) => round % 2 === turn).map(({ tiles }) => tiles);
      return allocateTiles(request.dtype, Math.max(0, ...sizes));
    });
  }

  async run(): Promise<void> {
    const { rounds } = this.schedule, stages = stagesOf(this.piece, this.schedule);
    const courier = new Courier(this.operands.a.world, this.request.dtype, this.#own);
    for (let round = AT_HAND; round < rounds.length; round++) {
      const next = rounds[round + 1] && courier.fetch(rounds[round + 1], this.#buffers[(round + 1) % 2]);
      if (round + 2 >= rounds.length) courier.close();
      await courier.during(runInBackground(this.#work(stages.filter((stage) => stage.round === round))));
      if (next) courier.waitFor(next);
    }
    courier.finish();
  }

  *#work(stages: Stage[]): Work<void> {
    for (const stage of stages) yield this.#callOf(stage);
  }

  #callOf({ round, leftFetched, rightFetched, tasks, steps }: Stage): Call {
    const { request: { dtype, kernel, alpha, symmetric, tolerance }, piece, result } = this, control = newControl();
    const threads = Math.max(1, Math.min(this.request.threads, Math.floor(steps / STEPS_PER_THREAD)));
    const plan = [Uint32Array.from(tasks), tasks.length / TASK.words, piece.plan.pairs] as const;
    const gating = [piece.left.table, piece.right.table, control, threads, piece.gate, piece.findings] as const;
    const fetched = this.#buffers[round % 2];
    const factors = [leftFetched ? fetched : this.#own[0], rightFetched ? fetched : this.#own[1]] as const;
    const addend = round === AT_HAND ? this.operands.c?.tree.leaves().tiles ?? null : result.tiles;
    const beta = round === AT_HAND ? this.request.beta : 1;
    const flush = tolerance * Math.min(Math.abs(alpha), 1) > (dtype === "f32" ? 2 ** -80 : 2 ** -950);
    return {
      pass: "multiply",
      args: [...plan, ...gating, ...factors, addend, alpha, beta, symmetric, flush, result.tiles, result.norms],
      dtype,
      kernel,
      control,
    };
  }
}
