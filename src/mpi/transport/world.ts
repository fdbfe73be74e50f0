/** Messages between the ranks. An error inside MPI is fatal by MPI's own default, so no call's status is read. */
import { allocate, allocateAligned, type ArrayType } from "../../ffi/memory.ts";
import { sortedOrder } from "../../tree/sort.ts";
import type { Library } from "./library.ts";

type Doubles = Float64Array<ArrayBuffer>;

/** The tags from `firstReply` to `last` are for replies to requests. MPI guarantees no tag above `last`. */
export const TAG = { exchange: 0, failure: 1, request: 2, firstReply: 3, last: 32767 } as const;

/** MPI counts with 32 bits, so a longer message travels in chunks. */
const CHUNK_BYTES = 2 ** 30;
/** A wait spins for this long, and then sleeps between its tests. */
const SPIN_MS = 0.2;
const SLEEP_MS = 0.05;
/** How long an asynchronous wait may keep the event loop from turning. */
const TURN_MS = 20;

/** The output arguments of MPI's calls. */
const flag = new Int32Array(new ArrayBuffer(4));
const status = new ArrayBuffer(64);
/** Nothing notifies this, so a wait on it lasts until its timeout. */
const neverSet = new Int32Array(new SharedArrayBuffer(4));

/** Blocks this thread. */
export function sleep(milliseconds: number): void {
  Atomics.wait(neverSet, 0, 0, milliseconds);
}

/** Polls until a condition holds. MPI's own waits never sleep, and so hog a core that the awaited rank may need. */
export function spinUntil(isDone: () => boolean): void {
  const start = performance.now();
  while (!isDone()) {
    if (performance.now() - start > SPIN_MS) sleep(SLEEP_MS);
  }
}

/**
 * Views an array as bytes at a fixed address. V8 keeps a small array on its heap, where the garbage collector could
 * move it while MPI uses it. Reading `buffer` moves it off the heap.
 */
function pinBytes(data: ArrayBufferView<ArrayBuffer>): Uint8Array<ArrayBuffer> {
  return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
}

/** A set of nonblocking MPI requests. They make progress only during calls of its methods. */
export class Transfer {
  #pending: { request: ArrayBuffer; buffers: unknown }[] = [];

  constructor(readonly library: Library) {}

  /**
   * Adds a request to the set.
   *
   * @param buffers What MPI reads or writes. It is kept from the garbage collector until the request is done.
   * @returns The memory for the `MPI_Request`.
   */
  request(buffers: unknown): ArrayBuffer {
    const request = new ArrayBuffer(8);
    this.#pending.push({ request, buffers });
    return request;
  }

  isDone(): boolean {
    while (this.#pending.length > 0) {
      this.library.calls.MPI_Test(this.#pending.at(-1)!.request, flag, status);
      if (flag[0] === 0) return false;
      this.#pending.pop();
    }
    return true;
  }

  wait(): void {
    spinUntil(() => this.isDone());
  }

  /** Like `wait`, but lets signal handlers run if it takes long. */
  async settle(): Promise<void> {
    while (!this.isDone()) {
      const deadline = performance.now() + TURN_MS;
      spinUntil(() => this.isDone() || performance.now() > deadline);
      if (!this.isDone()) await new Promise((resume) => setTimeout(resume));
    }
  }
}

/** MPI_COMM_WORLD. `send`, `receive` and `poll` are point-to-point, and the methods from `barrier` on are collective. */
export class World {
  readonly rank: number;
  readonly size: number;

  /** @param library Must have been initialised. */
  constructor(readonly library: Library, readonly chunkBytes: number = CHUNK_BYTES) {
    library.calls.MPI_Comm_rank(library.world, flag);
    this.rank = flag[0];
    library.calls.MPI_Comm_size(library.world, flag);
    this.size = flag[0];
  }

  /** Makes an empty set of requests. */
  transfer(): Transfer {
    return new Transfer(this.library);
  }

  /** Starts a send, as a part of `transfer`, and returns that. */
  send(data: ArrayBufferView<ArrayBuffer>, peer: number, tag: number, transfer = this.transfer()): Transfer {
    return this.#post("MPI_Isend", data, peer, tag, transfer);
  }

  /** Starts a receive, as a part of `transfer`, and returns that. */
  receive(data: ArrayBufferView<ArrayBuffer>, peer: number, tag: number, transfer = this.transfer()): Transfer {
    return this.#post("MPI_Irecv", data, peer, tag, transfer);
  }

  /** Receives a message of one chunk from any rank, if one has come, and returns whether one has. */
  poll(data: ArrayBufferView<ArrayBuffer>, tag: number): boolean {
    const { calls, world, anySource } = this.library;
    calls.MPI_Iprobe(anySource, tag, world, flag, status);
    if (flag[0] === 0) return false;
    this.receive(data, anySource, tag).wait();
    return true;
  }

  /** Starts a barrier, which is done once every rank has started it. */
  barrier(): Transfer {
    const transfer = this.transfer();
    this.library.calls.MPI_Ibarrier(this.library.world, transfer.request(null));
    return transfer;
  }

  /** Sums arrays over the ranks, element by element. Every rank gets the result. */
  sum(values: Float64Array): Doubles {
    const { calls, world, double, sum } = this.library;
    const transfer = this.transfer();
    const { length } = values;
    const total = new Float64Array(length);
    const from = pinBytes(values as Doubles);
    if (length > 0) calls.MPI_Iallreduce(from, pinBytes(total), length, double, sum, world, transfer.request(from));
    transfer.wait();
    return total;
  }

  /** Gives every rank the values of all ranks, indexed by rank. */
  gather(value: number): Doubles {
    const values = new Float64Array(this.size);
    values[this.rank] = value;
    return this.sum(values);
  }

  /** Sums one value from each rank. It adds in the order of the ranks, so all get the same bits. */
  total(value: number): number {
    return this.gather(value).reduce((sum, term) => sum + term);
  }

  /** Gives every rank the arrays of all ranks, one after another. */
  concatenate(values: Float64Array): Doubles {
    const counts = this.gather(values.length);
    const starts = prefixSums(counts);
    const all = new Float64Array(starts[this.size]);
    if (all.length === 0) return all;
    const { calls, world, double } = this.library;
    const transfer = this.transfer();
    const from = pinBytes(values as Doubles);
    const layout = [pinBytes(Int32Array.from(counts)), pinBytes(Int32Array.from(starts))] as const;
    const request = transfer.request([from, layout]);
    calls.MPI_Iallgatherv(from, values.length, double, pinBytes(all), ...layout, double, world, request);
    transfer.wait();
    return all;
  }

  /** Gives every rank the text of rank `from`. */
  broadcast(text: string, from: number): string {
    const bytes = Float64Array.from(from === this.rank ? new TextEncoder().encode(text) : []);
    return new TextDecoder().decode(Uint8Array.from(this.concatenate(bytes)));
  }

  /**
   * Prepares an all-to-all of records that are in any order.
   *
   * @param ranks The destination of each record.
   * @returns The route, and the records' indices sorted by destination, which is the order that it needs them in.
   */
  routeTo(ranks: Float64Array): { route: Route; order: Int32Array } {
    const counts = new Float64Array(this.size);
    for (const rank of ranks) counts[rank]++;
    return { route: this.route(counts), order: sortedOrder(ranks) };
  }

  /** Prepares an all-to-all in which this rank sends `counts[r]` records to rank r. */
  route(counts: Doubles): Route {
    const { calls, world, double } = this.library;
    const transfer = this.transfer();
    const incoming = new Float64Array(this.size);
    calls.MPI_Ialltoall(pinBytes(counts), 1, double, pinBytes(incoming), 1, double, world, transfer.request(counts));
    transfer.wait();
    return new Route(this, prefixSums(counts), prefixSums(incoming));
  }

  #post(
    call: "MPI_Isend" | "MPI_Irecv",
    data: ArrayBufferView<ArrayBuffer>,
    peer: number,
    tag: number,
    transfer: Transfer,
  ): Transfer {
    const { calls, world, byte } = this.library;
    const bytes = pinBytes(data);
    // Messages with one tag between two ranks do not overtake each other.
    for (let start = 0; start < bytes.length; start += this.chunkBytes) {
      const chunk = bytes.subarray(start, start + this.chunkBytes);
      calls[call](chunk, chunk.length, byte, peer, tag, world, transfer.request(chunk));
    }
    return transfer;
  }
}

/**
 * The displacements of an all-to-all. Rank r gets this rank's records from `sent[r]` up to `sent[r + 1]`, and its own
 * arrive at `received[r]` up to `received[r + 1]`.
 */
export class Route {
  constructor(readonly world: World, readonly sent: Float64Array, readonly received: Float64Array) {}

  /**
   * Exchanges records with all ranks. Collective.
   *
   * @param records Sorted by destination.
   * @param width The number of elements in a record.
   * @returns The records that this rank receives, sorted by source.
   */
  allToAll<T extends ArrayBufferView<ArrayBuffer> & { subarray(start: number, end: number): T }>(
    records: T,
    width = 1,
  ): T {
    const { world, sent, received } = this;
    const transfer = world.transfer();
    const incoming = allocateRecords(records, received[world.size], width);
    for (let peer = 0; peer < world.size; peer++) {
      if (received[peer + 1] > received[peer]) {
        const message = incoming.subarray(width * received[peer], width * received[peer + 1]);
        world.receive(message, peer, TAG.exchange, transfer);
      }
      if (sent[peer + 1] > sent[peer]) {
        const message = records.subarray(width * sent[peer], width * sent[peer + 1]);
        world.send(message, peer, TAG.exchange, transfer);
      }
    }
    transfer.wait();
    return incoming;
  }
}

/** @returns For each index from 0 to `counts.length`, the sum of the counts before it. */
export function prefixSums(counts: ArrayLike<number>): Doubles {
  const starts = new Float64Array(counts.length + 1);
  for (let index = 0; index < counts.length; index++) starts[index + 1] = starts[index] + counts[index];
  return starts;
}

/**
 * Allocates `count` records of `width` zeros, in an array of the same type as `model`. Wide records start on a cache
 * line. An array of width 1 spans its whole buffer instead, which the planner relies on.
 */
export function allocateRecords<T extends ArrayBufferView>(model: T, count: number, width: number): T {
  const Type = model.constructor as ArrayType<T>;
  return width > 1 ? allocateAligned(Type, count * width, "A message") : allocate(Type, count, "A message");
}
