/** Text as a stream of whole lines, in any common encoding and with any line ends. */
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

const UTF8 = new TextDecoder("utf-8", { fatal: true });

/** Decodes UTF-8, or else falls back on a code page. */
function decodeText(bytes: Uint8Array): string {
  try {
    return UTF8.decode(bytes);
  } catch {
    // Any code page will do, since they all agree on the characters of numbers.
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** Recognises UTF-16 by its byte-order mark, or else by the zero byte that each ASCII character has in it. */
function detectUtf16(head: Uint8Array): string | undefined {
  const countZeros = (parity: number): number => head.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  if ((head[0] === 0xff && head[1] === 0xfe) || countZeros(1) > head.length / 4) return "utf-16le";
  if ((head[0] === 0xfe && head[1] === 0xff) || countZeros(0) > head.length / 4) return "utf-16be";
}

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
  /** Whether `head` is the whole text. */
  readonly isShort: boolean;
  #reader: ByteReader;
  #bytes: Uint8Array;
  #filled = 0;

  /** Detects the encoding. Throws if the bytes are not text. */
  static async open(reader: ByteReader): Promise<Lines> {
    const encoding = detectUtf16(await reader.peek(256));
    if (encoding) reader = ByteReader.fromChunks(transcodeToUtf8(reader, encoding), 2 * reader.maxBytesLeft);
    const start = await reader.peek(HEAD_BYTES);
    const head = decodeText(start);
    if (/\0[^\0]/.test(head)) {
      throw new SyntaxError(
        "it is binary data of an unknown kind: neither .npy, .npz, nor text in UTF-8, UTF-16 or a code page",
      );
    }
    return new Lines(reader, head.replace(/^ï»¿/, ""), start.length < HEAD_BYTES);
  }

  private constructor(reader: ByteReader, head: string, isShort: boolean) {
    this.head = head;
    this.isShort = isShort;
    this.#reader = reader;
    this.#bytes = new Uint8Array(Math.min(CHUNK_BYTES, reader.maxBytesLeft + 1) + PADDING);
    this.view = viewData(this.#bytes);
  }

  /** An upper bound on the bytes that are left. */
  get maxBytesLeft(): number {
    return this.#reader.maxBytesLeft + this.#filled - this.at;
  }

  /** Gives a longer start of the text than `head`. No line may have been taken yet. */
  async peek(bytes: number): Promise<string> {
    return decodeText(await this.#reader.peek(bytes));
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
    let start = this.at;
    let end = start;
    while (bytes[end] !== LF && bytes[end] !== CR) end++;
    this.at = skipLineEnd(this.view, end);
    this.number++;
    if (bytes[start] === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf) start += 3;
    if (end > start && bytes[end - 1] === 0x1a) end--;
    return end === start ? "" : decodeText(bytes.subarray(start, end));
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
