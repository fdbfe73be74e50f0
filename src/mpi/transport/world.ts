/** Messages between the ranks. An error inside MPI is fatal by MPI's own default, so no call's status is read. */
import { allocate, allocateAligned, type ArrayType } from "../../ffi/memory.ts";
import { sortedOrder } from "../../tree/sort.ts";
import type { Library } from "./library.ts";

type Doubles = Float64Array<ArrayBuffer>;

/** Tags from `firstReply` on are free for the answers to requests. MPI promises none past `last`. */
export const TAG = { exchange: 0, failure: 1, request: 2, firstReply: 3, last: 32767 } as const;

/** MPI counts with 32 bits, so a longer message travels in chunks. */
const CHUNK_BYTES = 2 ** 30;
const SPIN_MS = 0.2;
const NAP_MS = 0.05;

const flag = new Int32Array(new ArrayBuffer(4));
const status = new ArrayBuffer(64);
const neverSet = new Int32Array(new SharedArrayBuffer(4));

export function nap(milliseconds: number): void {
  Atomics.wait(neverSet, 0, 0, milliseconds);
}

/** MPI's own waits never rest, on a core that the awaited rank may need. */
export function spinUntil(isDone: () => boolean): void {
  for (const start = performance.now(); !isDone();) if (performance.now() - start > SPIN_MS) nap(NAP_MS);
}

/** Asking for an array's buffer also moves it out of the heap, where the collector could shift it under MPI. */
function bytesOf(data: ArrayBufferView<ArrayBuffer>): Uint8Array<ArrayBuffer> {
  return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
}

/** Messages under way. They advance only while someone asks whether they are done. */
export class Transfer {
  #pending: { request: ArrayBuffer; held: unknown }[] = [];

  constructor(readonly library: Library) {}

  /** A place for one more MPI request. `held` is kept from the collector until that is done. */
  request(held: unknown): ArrayBuffer {
    const request = new ArrayBuffer(8);
    this.#pending.push({ request, held });
    return request;
  }

  isDone(): boolean {
    for (; this.#pending.length > 0; this.#pending.pop()) {
      this.library.calls.MPI_Test(this.#pending.at(-1)!.request, flag, status);
      if (flag[0] === 0) return false;
    }
    return true;
  }

  wait(): void {
    spinUntil(() => this.isDone());
  }
}

export class World {
  readonly rank: number;
  readonly size: number;

  /** MPI has been started. */
  constructor(readonly library: Library, readonly chunkBytes: number = CHUNK_BYTES) {
    library.calls.MPI_Comm_rank(library.world, flag);
    this.rank = flag[0];
    library.calls.MPI_Comm_size(library.world, flag);
    this.size = flag[0];
  }

  transfer(): Transfer {
    return new Transfer(this.library);
  }

  send(data: ArrayBufferView<ArrayBuffer>, peer: number, tag: number, transfer = this.transfer()): Transfer {
    return this.#post("MPI_Isend", data, peer, tag, transfer);
  }

  receive(data: ArrayBufferView<ArrayBuffer>, peer: number, tag: number, transfer = this.transfer()): Transfer {
    return this.#post("MPI_Irecv", data, peer, tag, transfer);
  }

  /** Takes a short message from any rank, if one has come. */
  poll(data: ArrayBufferView<ArrayBuffer>, tag: number): boolean {
    const { calls, world, anySource } = this.library;
    calls.MPI_Iprobe(anySource, tag, world, flag, status);
    if (flag[0] === 0) return false;
    this.receive(data, anySource, tag).wait();
    return true;
  }

  /** Done once every rank has called it. */
  barrier(): Transfer {
    const transfer = this.transfer();
    this.library.calls.MPI_Ibarrier(this.library.world, transfer.request(null));
    return transfer;
  }

  /** The sum over the ranks, element by element. */
  sum(values: Float64Array): Doubles {
    const { calls, world, double, sum } = this.library;
    const transfer = this.transfer();
    const { length } = values;
    const total = new Float64Array(length);
    const from = bytesOf(values as Doubles);
    if (length > 0) calls.MPI_Iallreduce(from, bytesOf(total), length, double, sum, world, transfer.request(from));
    transfer.wait();
    return total;
  }

  /** Each rank's value. */
  gather(value: number): Doubles {
    const values = new Float64Array(this.size);
    values[this.rank] = value;
    return this.sum(values);
  }

  /** The sum of the ranks' values, taken in their order. */
  total(value: number): number {
    return this.gather(value).reduce((sum, term) => sum + term);
  }

  /** The ranks' arrays, one after another. */
  concatenate(values: Float64Array): Doubles {
    const counts = this.gather(values.length);
    const starts = prefixSums(counts);
    const all = new Float64Array(starts[this.size]);
    if (all.length === 0) return all;
    const { calls, world, double } = this.library;
    const transfer = this.transfer();
    const from = bytesOf(values as Doubles);
    const layout = [bytesOf(Int32Array.from(counts)), bytesOf(Int32Array.from(starts))] as const;
    const request = transfer.request([from, layout]);
    calls.MPI_Iallgatherv(from, values.length, double, bytesOf(all), ...layout, double, world, request);
    transfer.wait();
    return all;
  }

  /** The text of one rank. */
  broadcast(text: string, from: number): string {
    const bytes = Float64Array.from(from === this.rank ? new TextEncoder().encode(text) : []);
    return new TextDecoder().decode(Uint8Array.from(this.concatenate(bytes)));
  }

  /** Agrees on the exchange of records that go to the given ranks. `order` is that in which the route takes them. */
  routeTo(ranks: Float64Array): { route: Route; order: Int32Array } {
    const counts = new Float64Array(this.size);
    for (const rank of ranks) counts[rank]++;
    return { route: this.route(counts), order: sortedOrder(ranks) };
  }

  /** Agrees on an exchange in which this rank sends `counts[r]` records to rank r. */
  route(counts: Doubles): Route {
    const { calls, world, double } = this.library;
    const transfer = this.transfer();
    const incoming = new Float64Array(this.size);
    calls.MPI_Ialltoall(bytesOf(counts), 1, double, bytesOf(incoming), 1, double, world, transfer.request(counts));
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
    const bytes = bytesOf(data);
    // Messages with one tag between two ranks do not overtake each other.
    for (let start = 0; start < bytes.length; start += this.chunkBytes) {
      const chunk = bytes.subarray(start, start + this.chunkBytes);
      calls[call](chunk, chunk.length, byte, peer, tag, world, transfer.request(chunk));
    }
    return transfer;
  }
}

/** Rank r's records are those from `sent[r]` up to `sent[r + 1]`, and likewise in what is received. */
export class Route {
  constructor(readonly world: World, readonly sent: Float64Array, readonly received: Float64Array) {}

  /** Sends records of `width` elements each, which are in the order of their ranks, and returns those that come. */
  allToAll<T extends ArrayBufferView<ArrayBuffer> & { subarray(start: number, end: number): T }>(
    records: T,
    width = 1,
  ): T {
    const { world, sent, received } = this;
    const transfer = world.transfer();
    const incoming = recordsLike(records, received[world.size], width);
    for (let peer = 0; peer < world.size; peer++) {
      if (received[peer + 1] > received[peer]) {
        world.receive(
          incoming.subarray(width * received[peer], width * received[peer + 1]),
          peer,
          TAG.exchange,
          transfer,
        );
      }
      if (sent[peer + 1] > sent[peer]) {
        world.send(records.subarray(width * sent[peer], width * sent[peer + 1]), peer, TAG.exchange, transfer);
      }
    }
    transfer.wait();
    return incoming;
  }
}

export function prefixSums(counts: ArrayLike<number>): Doubles {
  const starts = new Float64Array(counts.length + 1);
  for (let index = 0; index < counts.length; index++) starts[index + 1] = starts[index] + counts[index];
  return starts;
}

/** Zeros of the same type. Plain lists fill their buffer, as the planner expects, and records start on a cache line. */
export function recordsLike<T extends ArrayBufferView>(model: T, count: number, width: number): T {
  return (width > 1 ? allocateAligned : allocate)(model.constructor as ArrayType<T>, count * width, "A message");
}
