/**
 * Fetches remote tiles and serves other ranks' requests, on the main thread, while other threads multiply. A rank
 * sends its requests as soon as it has a free buffer, so none waits for another to reach the same round.
 */
import type { DType, Elements } from "../../dtype.ts";
import { viewTiles } from "../../tree/addressing.ts";
import { packTiles, sliceTiles, tileBytes } from "../../tree/tiles.ts";
import type { TileRequest } from "../planning/rounds.ts";
import { scratchBuffer } from "../transport/scratch.ts";
import { spinUntil, TAG, type Transfer, type World } from "../transport/world.ts";

/** Together, these two bound the memory that a rank spends on serving others. */
const MAX_TILES_PER_MESSAGE = 256;
const MAX_REPLIES_IN_FLIGHT = 16;

/** A request message has the asking rank, the tag for the reply, the factor and the number of tiles, then the slots. */
const HEADER_LENGTH = 4;

/** A buffer for replies. It is free when its transfer is done. */
interface SendBuffer {
  tiles: Elements;
  transfer: Transfer;
}

/** The messages of one product. Every rank must make one, and call `endRequests` and then `finish`. */
export class TileExchange {
  #sendBuffers: SendBuffer[] = [];
  #incomingRequest = new Int32Array(HEADER_LENGTH + MAX_TILES_PER_MESSAGE);
  #pendingFetches: Transfer[] = [];
  #requestsSent = 0;
  #hasEndedRequests = false;
  /** A rank enters this barrier once it has all its tiles. So when it is done, no more requests can come. */
  #barrier: Transfer | undefined;

  /** @param ownTiles The tiles that this rank owns of each factor. */
  constructor(readonly world: World, readonly dtype: DType, readonly ownTiles: Elements[]) {}

  /**
   * Starts to fetch a round's tiles.
   *
   * @param buffers The receive buffer of each factor.
   * @returns A transfer that is done when all the tiles have arrived.
   */
  fetch(requests: TileRequest[], buffers: Elements[]): Transfer {
    const transfer = this.world.transfer();
    const filled = [0, 0];
    for (const { owner, factor, slots } of requests) {
      for (let first = 0; first < slots.length; first += MAX_TILES_PER_MESSAGE) {
        const batch = slots.subarray(first, first + MAX_TILES_PER_MESSAGE);
        const into = sliceTiles(buffers[factor], filled[factor], filled[factor] + batch.length);
        filled[factor] += batch.length;
        this.#sendRequest({ owner, factor, slots: batch }, into, transfer);
      }
    }
    this.#pendingFetches.push(transfer);
    return transfer;
  }

  /** Declares that this rank will not call `fetch` again. */
  endRequests(): void {
    this.#hasEndedRequests = true;
  }

  /** Serves requests until a transfer is done. */
  waitFor(transfer: Transfer): void {
    spinUntil(() => {
      this.#makeProgress();
      return transfer.isDone();
    });
  }

  /** Serves requests, and keeps this rank's fetches moving, until a computation on other threads ends. */
  async serveDuring(computation: Promise<void>): Promise<void> {
    let isRunning = true;
    const ended = computation.finally(() => {
      isRunning = false;
    });
    while (isRunning) {
      this.#makeProgress();
      if (this.#isComplete()) break;
      await Promise.race([ended, new Promise((resume) => setTimeout(resume))]);
    }
    await ended;
  }

  /** Serves requests until every rank has all its tiles. */
  finish(): void {
    spinUntil(() => {
      this.#makeProgress();
      return this.#isComplete();
    });
  }

  /** Asks for the tiles of one message, and posts the receive for the reply. */
  #sendRequest({ owner, factor, slots }: TileRequest, into: Elements, transfer: Transfer): void {
    const { world } = this;
    const replyTag = TAG.firstReply + this.#requestsSent % (TAG.last - TAG.firstReply);
    this.#requestsSent++;
    const message = new Int32Array(HEADER_LENGTH + slots.length);
    message.set([world.rank, replyTag, factor, slots.length]);
    message.set(slots, HEADER_LENGTH);
    world.receive(into, owner, replyTag, transfer);
    world.send(message, owner, TAG.request, transfer);
  }

  /** Does all that can be done without waiting. */
  #makeProgress(): void {
    let hasServed = true;
    while (hasServed) hasServed = this.#serveRequest();
    this.#pendingFetches = this.#pendingFetches.filter((transfer) => !transfer.isDone());
    if (this.#hasEndedRequests && this.#pendingFetches.length === 0) this.#barrier ??= this.world.barrier();
  }

  #isComplete(): boolean {
    if (!this.#barrier?.isDone()) return false;
    return this.#sendBuffers.every(({ transfer }) => transfer.isDone());
  }

  /** Answers one request, if one has come and there is a buffer for the reply. Returns whether it did. */
  #serveRequest(): boolean {
    const freeBuffer = this.#sendBuffers.find(({ transfer }) => transfer.isDone());
    if (!freeBuffer && this.#sendBuffers.length === MAX_REPLIES_IN_FLIGHT) return false;
    const request = this.#incomingRequest;
    if (!this.world.poll(request, TAG.request)) return false;

    const [peer, replyTag, factor, count] = request;
    const slots = request.subarray(HEADER_LENGTH, HEADER_LENGTH + count);
    const buffer = freeBuffer ?? this.#addSendBuffer();
    this.world.send(makeContiguous(this.ownTiles[factor], slots, buffer.tiles), peer, replyTag, buffer.transfer);
    return true;
  }

  #addSendBuffer(): SendBuffer {
    const memory = scratchBuffer(`reply ${this.#sendBuffers.length}`, MAX_TILES_PER_MESSAGE * tileBytes(this.dtype));
    const buffer = { tiles: viewTiles(this.dtype, memory, 0, MAX_TILES_PER_MESSAGE), transfer: this.world.transfer() };
    this.#sendBuffers.push(buffer);
    return buffer;
  }
}

/** The tiles in some ascending slots, as one array. They are copied to `buffer` unless the slots are consecutive. */
function makeContiguous(tiles: Elements, slots: Int32Array, buffer: Elements): Elements {
  const first = slots[0];
  const end = slots.at(-1)! + 1;
  return end - first === slots.length ? sliceTiles(tiles, first, end) : packTiles(tiles, slots, buffer);
}
