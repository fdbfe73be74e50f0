/** Messages on standard input and output: two lengths, JSON text, and binary data. docs/protocol.md defines them. */

const PREFIX_BYTES = 16;
const MOST_TEXT_BYTES = 1 << 20;
/** Each array starts at a multiple of this, so that it can be used in place. */
const ALIGNMENT = 8;
const IDLE_MS = 2000;

/** A message whose text is not parsed yet. `data` is absent if there was no memory for it. */
export interface Message {
  text: string;
  data?: Uint8Array<ArrayBuffer>;
}

/** The binary data of a message that is being put together. */
export class Payload {
  readonly parts: Uint8Array[] = [];
  byteLength = 0;

  /** Appends arrays back to back, without copying them, and gives the offset of the first. */
  add(...arrays: ArrayBufferView[]): number {
    const offset = align(this.byteLength);
    for (const { buffer, byteOffset, byteLength } of [new Uint8Array(offset - this.byteLength), ...arrays]) {
      this.parts.push(new Uint8Array(buffer, byteOffset, byteLength));
      this.byteLength += byteLength;
    }
    return offset;
  }
}

/** The two streams, and one buffer that serves every message: fresh memory would cost more than the transfer. */
export class Channel {
  #buffer = new ArrayBuffer(0);
  #used = 0;

  /** Memory with any content, which lasts until `recycle`. */
  borrow(bytes: number): Uint8Array<ArrayBuffer> {
    const start = align(this.#used);
    if (start + bytes > this.#buffer.byteLength) this.#buffer = new ArrayBuffer(start + bytes);
    this.#used = start + bytes;
    return new Uint8Array(this.#buffer, start, bytes);
  }

  /** Takes back all that was borrowed, the data of received messages included. */
  recycle(): void {
    this.#used = 0;
  }

  /** The next message, or `undefined` at the end of the input. Timers run meanwhile, and free idle memory. */
  async wait(): Promise<Message | undefined> {
    this.recycle();
    const timer = setTimeout(() => this.#buffer = this.#buffer.transfer(0), IDLE_MS);
    const prefix = new Uint8Array(PREFIX_BYTES);
    const count = await Deno.stdin.read(prefix);
    clearTimeout(timer);
    return count === null ? undefined : this.receive(prefix, count);
  }

  /** Blocks until a message has arrived. `count` bytes of its prefix are there already. */
  receive(prefix: Uint8Array = new Uint8Array(PREFIX_BYTES), count = 0): Message {
    fill(prefix.subarray(count));
    const [textBytes, dataBytes] = Array.from(new BigUint64Array(prefix.buffer), Number);
    if (textBytes > MOST_TEXT_BYTES) {
      throw new RangeError(`The input is not a message: it announces ${textBytes} bytes of JSON. See docs/protocol.md`);
    }
    const text = new TextDecoder().decode(fill(new Uint8Array(textBytes)));
    let data: Uint8Array<ArrayBuffer>;
    try {
      data = this.borrow(dataBytes);
    } catch {
      skip(dataBytes);
      return { text };
    }
    return { text, data: fill(data) };
  }

  /** Blocks until the message is written. */
  send(content: object, payload: Payload = new Payload()): void {
    const text = new TextEncoder().encode(JSON.stringify(content));
    const head = new Uint8Array(PREFIX_BYTES + text.length);
    new BigUint64Array(head.buffer, 0, 2).set([BigInt(text.length), BigInt(payload.byteLength)]);
    head.set(text, PREFIX_BYTES);
    for (const part of [head, ...payload.parts]) {
      for (let done = 0; done < part.length;) done += Deno.stdout.writeSync(part.subarray(done));
    }
  }
}

function align(offset: number): number {
  return Math.ceil(offset / ALIGNMENT) * ALIGNMENT;
}

function fill<Bytes extends Uint8Array>(bytes: Bytes): Bytes {
  for (let done = 0; done < bytes.length;) {
    const count = Deno.stdin.readSync(bytes.subarray(done));
    if (count === null) throw new RangeError("The input ends within a message");
    done += count;
  }
  return bytes;
}

function skip(bytes: number): void {
  const chunk = new Uint8Array(1 << 16);
  for (let left = bytes; left > 0; left -= chunk.length) fill(chunk.subarray(0, left));
}
