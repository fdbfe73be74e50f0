/** Computes one rank's piece of a product, stage by stage, while the next round's tiles are in flight. */
import type { Elements } from "../../dtype.ts";
import { MACRO_TILE } from "../../ffi/interface.ts";
import { runNumericPhase } from "../../multiply/numeric.ts";
import type { Request } from "../../multiply/request.ts";
import { runInBackground } from "../../multiply/work.ts";
import type { Leaves } from "../../tree/quadtree.ts";
import { sliceTiles } from "../../tree/tiles.ts";
import type { Part } from "../part.ts";
import { LEFT, type Metadata, RIGHT, type Side } from "../planning/metadata.ts";
import type { Piece } from "../planning/planner.ts";
import { LOCAL, type Round, type Schedule } from "../planning/rounds.ts";
import type { Transfer } from "../transport/world.ts";
import { TileExchange } from "./exchange.ts";
import { type Stage, TaskSplitter } from "./stages.ts";
import { allocateWorkspace, findOffset, type Workspace } from "./workspace.ts";

/** A few milliseconds of work for one thread. After each local stage, the rank checks whether round 0 has arrived. */
const LOCAL_STAGE_STEPS = 1 << 17;

export interface Operands {
  a: Part;
  b: Part;
  c?: Part;
  pattern?: Part;
}

/** A factor's workspace, whose room for fetched tiles is split in two. Round r is received in `buffers[r % 2]`. */
interface DoubleBuffer extends Workspace {
  buffers: Elements[];
}

/**
 * Fills this rank's tiles of the result. Collective.
 *
 * @param request Its `tolerance` is the τ in force, also where that was chosen for `maxError`.
 * @param piece Its tasks have their slots in the result. Its pairs and metadata are changed in place.
 * @param result Its tiles start as zeros.
 */
export async function computePiece(
  { a, b, c }: Operands,
  request: Request,
  piece: Piece,
  schedule: Schedule,
  result: Leaves,
): Promise<void> {
  const { rounds, arrivals } = schedule;
  const left = allocateDoubleBuffer(LEFT, a, rounds);
  const right = b === a ? left : allocateDoubleBuffer(RIGHT, b, rounds);
  rebaseOffsets(piece.left, arrivals[LEFT], left);
  rebaseOffsets(piece.right, arrivals[RIGHT], right);
  const exchange = new TileExchange(a.world, request.dtype, [a.tree.leaves().tiles, b.tree.leaves().tiles]);

  /** Starts to fetch a round. Past the last round, it fetches nothing. */
  function startFetch(round: number): Transfer {
    const transfer = exchange.fetch(rounds[round]?.requests ?? [], [left.buffers[round % 2], right.buffers[round % 2]]);
    if (round + 1 >= rounds.length) exchange.endRequests();
    return transfer;
  }

  /** Stores a stage's products plus beta·addend in the result, and serves other ranks meanwhile. */
  async function runStage({ tasks, count, steps }: Stage, addend: Elements | undefined, beta: number): Promise<void> {
    const symbolic = { ...piece, plan: { ...piece.plan, tasks, count }, steps };
    const terms = {
      left: { table: piece.left.table, tiles: left.origin },
      right: { table: piece.right.table, tiles: right.origin },
      addend,
      beta,
    };
    const done = count > 0 ? runInBackground(runNumericPhase(request, symbolic, terms, result)) : Promise.resolve();
    await exchange.serveDuring(done);
  }

  const splitter = new TaskSplitter(piece, schedule);
  const cTiles = c?.tree.leaves().tiles;
  let transfer = startFetch(0);
  while (splitter.hasMoreTasks && !transfer.isDone()) {
    await runStage(splitter.takeLocalStage(LOCAL_STAGE_STEPS * request.threads), cTiles, request.beta);
  }
  await runStage(splitter.takeLastLocalStage(), cTiles, request.beta);

  for (const [round, stage] of splitter.roundStages.entries()) {
    exchange.waitFor(transfer);
    transfer = startFetch(round + 1);
    await runStage(stage, result.tiles, 1);
  }
  exchange.finish();
}

/** Makes room for a factor's largest even round and its largest odd round. */
function allocateDoubleBuffer(factor: Side, { tree }: Part, rounds: Round[]): DoubleBuffer {
  const sizes = [0, 0];
  for (const [round, { tileCounts }] of rounds.entries()) {
    sizes[round % 2] = Math.max(sizes[round % 2], tileCounts[factor]);
  }
  const workspace = allocateWorkspace(factor, tree.dtype, tree.leaves().tiles, sizes[0] + sizes[1]);
  const { fetched } = workspace;
  return { ...workspace, buffers: [sliceTiles(fetched, 0, sizes[0]), sliceTiles(fetched, sizes[0])] };
}

/** Offsets count from the start of the own tiles, or of a receive buffer. This makes them all count from the origin. */
function rebaseOffsets({ count, table }: Metadata, arrivals: Int32Array, workspace: DoubleBuffer): void {
  const ownStart = findOffset(workspace, workspace.own);
  const bufferStarts = workspace.buffers.map((buffer) => findOffset(workspace, buffer));
  for (let index = 0; index < count; index++) {
    const round = arrivals[index];
    const start = round === LOCAL ? ownStart : bufferStarts[round % 2];
    const offsets = index * MACRO_TILE.words + MACRO_TILE.offsets;
    for (let position = 0; position < 16; position++) table[offsets + position] += start;
  }
}
