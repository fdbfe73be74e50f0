/** Text as a stream of whole lines, in UTF-8 or UTF-16, and with any line ends. */
import { CHUNK_BYTES, viewData } from "../bytes/chunks.ts";
import { ByteReader } from "../bytes/reader.ts";

const TAB = 9;
/** The byte of " ". */
export const SPACE = 32;
const LF = 10;
const CR = 13;

const HEAD_BYTES = 1 << 14;
const MAX_LINE_BYTES = 1 << 24;
/** Room for a last line's missing end, and for scanners that look four bytes ahead. */
const PADDING = 8;

/** Bytes of a code page decode as U+FFFD. That does no harm, since it happens only in titles, labels and comments. */
const DECODER = new TextDecoder();
const ENCODINGS_BY_MARK: Record<string, string> = { "255,254": "utf-16le", "254,255": "utf-16be" };

async function* transcodeToUtf8(reader: ByteReader, encoding: string): AsyncGenerator<Uint8Array> {
  const decoder = new TextDecoder(encoding);
  const encoder = new TextEncoder();
  for await (const chunk of reader.chunks()) yield encoder.encode(decoder.decode(chunk, { stream: true }));
  yield encoder.encode(decoder.decode());
}

/** @returns The first position from `at` on that holds neither a space nor a tab. */
export function skipBlanks(view: DataView, at: number): number {
  while (true) {
    const byte = view.getUint8(at);
    if (byte !== SPACE && byte !== TAB) return at;
    at++;
  }
}

/** @returns Where the next line starts, if a line ends at `at`. Otherwise −1. */
export function skipLineEnd(view: DataView, at: number): number {
  const byte = view.getUint8(at);
  if (byte === LF) return at + 1;
  if (byte !== CR) return -1;
  return view.getUint8(at + 1) === LF ? at + 2 : at + 1;
}

/**
 * A buffer of whole lines, which lie in `view` from `at` to `end`. Lines can be taken as strings. A fast parser may
 * instead read `view` directly, and must then advance `at` and `number` itself.
 */
export class Lines {
  view: DataView;
  at = 0;
  end = 0;
  /** The number of the last line taken, counted from 1. */
  number = 0;
  /** The first few thousand characters. */
  readonly head: string;
  #reader: ByteReader;
  #bytes: Uint8Array;
  #filled = 0;

  /** Throws if the bytes are not text. */
  static async open(reader: ByteReader): Promise<Lines> {
    const encoding = ENCODINGS_BY_MARK[(await reader.peek(2)).join()];
    if (encoding) reader = ByteReader.fromChunks(transcodeToUtf8(reader, encoding), 2 * reader.maxBytesLeft);
    const head = DECODER.decode(await reader.peek(HEAD_BYTES));
    if (/\0[^\0]/.test(head)) {
      throw new SyntaxError(
        "it has zero bytes, as binary data and UTF-16 with no byte-order mark do. If it is text, save it as UTF-8",
      );
    }
    return new Lines(reader, head);
  }

  private constructor(reader: ByteReader, head: string) {
    this.head = head;
    this.#reader = reader;
    this.#bytes = new Uint8Array(Math.min(CHUNK_BYTES, reader.maxBytesLeft + 1) + PADDING);
    this.view = viewData(this.#bytes);
  }

  /** An upper bound on the bytes that are left. */
  get maxBytesLeft(): number {
    return this.#reader.maxBytesLeft + this.#filled - this.at;
  }

  /** Gives the whole lines among the next bytes, without taking them. */
  async peek(bytes = HEAD_BYTES): Promise<{ text: string; isLast: boolean }> {
    const buffered = this.#bytes.subarray(this.at, Math.min(this.#filled, this.at + bytes));
    const ahead = await this.#reader.peek(bytes - buffered.length);
    const text = DECODER.decode(buffered, { stream: true }) + DECODER.decode(ahead);
    const isLast = buffered.length + ahead.length < bytes;
    return { text: isLast ? text : text.slice(0, Math.max(text.lastIndexOf("\n"), text.lastIndexOf("\r"), 0)), isLast };
  }

  /** Skips lines at the top. Throws if they are all that there is. */
  async skip(count: number): Promise<void> {
    if (count === 0 || (await this.next(() => this.number === count) !== undefined && await this.hasMore())) return;
    throw new RangeError(`skipRows is ${count}, but it has only ${this.number} lines`);
  }

  /** The last line taken, as a message names it: "line 3". */
  get location(): string {
    return `line ${this.number}`;
  }

  /** Whether there is a line at `at`, after refilling the buffer if need be. */
  async hasMore(): Promise<boolean> {
    if (this.at < this.end) return true;
    this.#bytes.copyWithin(0, this.end, this.#filled);
    this.#filled -= this.end;
    this.at = 0;
    this.end = 0;
    while (this.end === 0) {
      if (this.#filled >= this.#bytes.length - PADDING) this.#grow();
      const bytes = this.#bytes;
      const room = bytes.length - PADDING;
      this.#filled += await this.#reader.fill(bytes.subarray(this.#filled, room));
      if (this.#filled === 0) return false;
      // The last line of the text may lack its end.
      if (this.#filled < room && bytes[this.#filled - 1] !== LF) bytes[this.#filled++] = LF;
      // A final CR may be the first half of a CR LF.
      let end = bytes[this.#filled - 1] === CR ? this.#filled - 1 : this.#filled;
      while (end > 0 && bytes[end - 1] !== LF && bytes[end - 1] !== CR) end--;
      this.end = end;
    }
    return true;
  }

  /** Takes the line at `at`, without its end, a byte-order mark or DOS's end-of-file mark. */
  take(): string {
    const bytes = this.#bytes;
    const start = this.at;
    let end = start;
    while (bytes[end] !== LF && bytes[end] !== CR) end++;
    this.at = skipLineEnd(this.view, end);
    this.number++;
    if (end > start && bytes[end - 1] === 0x1a) end--;
    return end === start ? "" : DECODER.decode(bytes.subarray(start, end));
  }

  /** Takes lines until one is wanted, and returns that, or undefined at the end. */
  async next(wanted: (line: string) => boolean): Promise<string | undefined> {
    while (this.at < this.end || await this.hasMore()) {
      const line = this.take();
      if (wanted(line)) return line;
    }
  }

  /** Reads to the end. `fast` takes all the lines it can from `view`, and each line that stops it goes to `slow`. */
  async drain(fast: () => void, slow: (line: string) => void): Promise<void> {
    while (await this.hasMore()) {
      while (this.at < this.end) {
        fast();
        if (this.at < this.end) slow(this.take());
      }
    }
  }

  #grow(): void {
    if (this.#filled >= MAX_LINE_BYTES) {
      throw new RangeError(`line ${this.number + 1} is too long: the limit is ${MAX_LINE_BYTES >> 20} MiB`);
    }
    const larger = new Uint8Array(Math.min(2 * this.#filled, MAX_LINE_BYTES) + PADDING);
    larger.set(this.#bytes);
    this.#bytes = larger;
    this.view = viewData(larger);
  }
}
