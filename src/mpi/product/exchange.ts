/**
 * Fetches tiles and serves other ranks' requests, on the main thread, while other threads do the arithmetic. Each rank
 * asks when it has room, so none waits for another to reach the same round.
 */
import { ARRAY_OF, type DType, type Elements } from "../../dtype.ts";
import { forEachRun, TILE_LENGTH } from "../../tree/tiles.ts";
import type { TileRequest } from "../planning/rounds.ts";
import { scratchArray } from "../transport/scratch.ts";
import { spinUntil, TAG, type Transfer, type World } from "../transport/world.ts";

/** A request is for at most so many tiles, and at most so many answers are under way. This bounds a server's memory. */
const PARCEL_TILES = 256;
const OPEN_PARCELS = 16;
/** A request is the asking rank, the tag of the answer, the factor and the number of tiles, and then their slots. */
const HEADER = 4;

export class TileExchange {
  #parcels: { tiles: Elements; transfer: Transfer }[] = [];
  #request = new Int32Array(HEADER + PARCEL_TILES);
  #fetches: Transfer[] = [];
  #requestsMade = 0;
  #isClosed = false;
  /** Done when no rank will ask for more. */
  #closing: Transfer | undefined;

  /** `factors` are the tiles that this rank owns of each. */
  constructor(readonly world: World, readonly dtype: DType, readonly factors: Elements[]) {}

  /** Starts to fetch a round's tiles into one buffer for each factor. */
  fetch(orders: TileRequest[], buffers: Elements[]): Transfer {
    const { world } = this;
    const transfer = world.transfer();
    const filled = [0, 0];
    for (const { owner, factor, slots } of orders) {
      for (let first = 0; first < slots.length; first += PARCEL_TILES) {
        const some = slots.subarray(first, first + PARCEL_TILES);
        const request = new Int32Array(HEADER + some.length);
        const tag = TAG.firstReply + this.#requestsMade++ % (TAG.last - TAG.firstReply);
        request.set([world.rank, tag, factor, some.length]);
        request.set(some, HEADER);
        world.receive(
          buffers[factor].subarray(filled[factor], filled[factor] += some.length * TILE_LENGTH),
          owner,
          tag,
          transfer,
        );
        world.send(request, owner, TAG.request, transfer);
      }
    }
    this.#fetches.push(transfer);
    return transfer;
  }

  /** Says that this rank has made its last request. */
  close(): void {
    this.#isClosed = true;
  }

  /** Keeps messages moving until the transfer is done, when there is no arithmetic to do. */
  waitFor(transfer: Transfer): void {
    spinUntil(() => (this.#advance(), transfer.isDone()));
  }

  /** Serves the other ranks until all of them have their tiles. */
  finish(): void {
    spinUntil(() => !this.#advance());
  }

  /** Keeps messages moving while the arithmetic runs. */
  async during(arithmetic: Promise<void>): Promise<void> {
    let isOver = false;
    const over = arithmetic.finally(() => isOver = true);
    while (!isOver && this.#advance()) await Promise.race([over, new Promise((resume) => setTimeout(resume))]);
    await over;
  }

  /** Does all that can be done at once. Returns whether more may come. */
  #advance(): boolean {
    while (this.#serveOne());
    this.#fetches = this.#fetches.filter((transfer) => !transfer.isDone());
    if (this.#isClosed && this.#fetches.length === 0) this.#closing ??= this.world.barrier();
    return !(this.#closing?.isDone() && this.#parcels.every(({ transfer }) => transfer.isDone()));
  }

  #serveOne(): boolean {
    const { world } = this;
    const request = this.#request;
    let parcel = this.#parcels.find(({ transfer }) => transfer.isDone());
    if ((!parcel && this.#parcels.length === OPEN_PARCELS) || !world.poll(request, TAG.request)) return false;
    if (!parcel) {
      const tiles = scratchArray(`parcel ${this.#parcels.length}`, ARRAY_OF[this.dtype], PARCEL_TILES * TILE_LENGTH);
      this.#parcels.push(parcel = { tiles, transfer: world.transfer() });
    }

    const [peer, tag, factor, count] = request;
    const slots = request.subarray(HEADER, HEADER + count);
    world.send(packed(this.factors[factor], slots, parcel.tiles), peer, tag, parcel.transfer);
    return true;
  }
}

/** The tiles in some ascending slots. They are copied to `room` unless they already follow each other. */
function packed(tiles: Elements, slots: Int32Array, room: Elements): Elements {
  const first = slots[0];
  const end = slots.at(-1)! + 1;
  if (end - first === slots.length) return tiles.subarray(first * TILE_LENGTH, end * TILE_LENGTH);
  forEachRun(slots, (to, start, stop) => room.set(tiles.subarray(start, stop), to));
  return room.subarray(0, slots.length * TILE_LENGTH);
}
