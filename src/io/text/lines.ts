/** Text as a stream of whole lines, in any common encoding and with any line ends. */
import { CHUNK_BYTES, viewData } from "../bytes/chunks.ts";
import { ByteReader } from "../bytes/reader.ts";

export const TAB = 9;
export const SPACE = 32;
const LF = 10;
const CR = 13;

const MOST_LINE_BYTES = 1 << 24;
/** Room for a last line's missing end, and for scanners that look four bytes ahead. */
const PADDING = 8;

const UTF8 = new TextDecoder("utf-8", { fatal: true });

function decoded(bytes: Uint8Array): string {
  try {
    return UTF8.decode(bytes);
  } catch {
    // Only titles and labels differ between code pages.
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** By the byte-order mark, or else by the zeros that make up half of each digit. */
function utf16Of(head: Uint8Array): string | undefined {
  const zerosAt = (parity: number) => head.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  if ((head[0] === 0xff && head[1] === 0xfe) || zerosAt(1) > head.length / 4) return "utf-16le";
  if ((head[0] === 0xfe && head[1] === 0xff) || zerosAt(0) > head.length / 4) return "utf-16be";
}

async function* asUtf8(reader: ByteReader, encoding: string): AsyncGenerator<Uint8Array> {
  const decoder = new TextDecoder(encoding);
  const encoder = new TextEncoder();
  for await (const chunk of reader.chunks()) yield encoder.encode(decoder.decode(chunk, { stream: true }));
  yield encoder.encode(decoder.decode());
}

export function skipBlanks(view: DataView, at: number): number {
  for (let byte; (byte = view.getUint8(at)) === SPACE || byte === TAB;) at++;
  return at;
}

/** Where the next line starts, if a line ends here. Otherwise −1. */
export function afterLineEnd(view: DataView, at: number): number {
  const byte = view.getUint8(at);
  return byte === LF ? at + 1 : byte !== CR ? -1 : view.getUint8(at + 1) === LF ? at + 2 : at + 1;
}

/** Fast loops read `view` from `at` to `end`, which holds whole lines, and move `at` and `number` on themselves. */
export class Lines {
  view: DataView;
  at = 0;
  end = 0;
  /** That of the last line taken, counted from 1. */
  number = 0;
  /** The first few thousand characters. */
  readonly head: string;
  #reader: ByteReader;
  #bytes: Uint8Array;
  #filled = 0;

  static async open(reader: ByteReader): Promise<Lines> {
    const encoding = utf16Of(await reader.peek(256));
    if (encoding) reader = ByteReader.of(asUtf8(reader, encoding), 2 * reader.most);
    const head = decoded(await reader.peek(1 << 14));
    if (/\0[^\0]/.test(head)) {
      throw new SyntaxError("it is neither .npy, .npz, nor text in UTF-8, UTF-16 or a code page");
    }
    return new Lines(reader, head.replace(/^ï»¿/, ""));
  }

  private constructor(reader: ByteReader, head: string) {
    this.head = head;
    this.#reader = reader;
    this.#bytes = new Uint8Array(Math.min(CHUNK_BYTES, reader.most + 1) + PADDING);
    this.view = viewData(this.#bytes);
  }

  /** No more than so many bytes are left. */
  get most(): number {
    return this.#reader.most + this.#filled - this.at;
  }

  /** "line 3", for the last line taken. */
  get place(): string {
    return `line ${this.number}`;
  }

  /** Whether there is a line at `at`, after reading on if need be. */
  async more(): Promise<boolean> {
    if (this.at < this.end) return true;
    this.#bytes.copyWithin(0, this.end, this.#filled);
    this.#filled -= this.end;
    for (this.at = this.end = 0; this.end === 0;) {
      if (this.#filled >= this.#bytes.length - PADDING) this.#grow();
      const bytes = this.#bytes;
      const room = bytes.length - PADDING;
      this.#filled += await this.#reader.fill(bytes.subarray(this.#filled, room));
      if (this.#filled === 0) return false;
      if (this.#filled < room && bytes[this.#filled - 1] !== LF) bytes[this.#filled++] = LF;
      // A final CR may be the first half of a CR LF.
      let end = bytes[this.#filled - 1] === CR ? this.#filled - 1 : this.#filled;
      while (end > 0 && bytes[end - 1] !== LF && bytes[end - 1] !== CR) end--;
      this.end = end;
    }
    return true;
  }

  /** The line at `at`, without its end, a byte-order mark or DOS's end-of-file mark. */
  take(): string {
    const bytes = this.#bytes;
    let start = this.at;
    let end = start;
    while (bytes[end] !== LF && bytes[end] !== CR) end++;
    this.at = afterLineEnd(this.view, end);
    this.number++;
    if (bytes[start] === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf) start += 3;
    if (end > start && bytes[end - 1] === 0x1a) end--;
    return end === start ? "" : decoded(bytes.subarray(start, end));
  }

  /** The next line that is wanted, if there is one. */
  async next(wanted: (line: string) => boolean): Promise<string | undefined> {
    while (this.at < this.end || await this.more()) {
      const line = this.take();
      if (wanted(line)) return line;
    }
  }

  /** Lets `fast` take all the lines it can, and hands each one at which it stops to `slow`. */
  async drain(fast: () => void, slow: (line: string) => void): Promise<void> {
    while (await this.more()) {
      while (this.at < this.end) {
        fast();
        if (this.at < this.end) slow(this.take());
      }
    }
  }

  #grow(): void {
    if (this.#filled >= MOST_LINE_BYTES) {
      throw new RangeError(`line ${this.number + 1} is too long: the limit is ${MOST_LINE_BYTES >> 20} MiB`);
    }
    const larger = new Uint8Array(Math.min(2 * this.#filled, MOST_LINE_BYTES) + PADDING);
    larger.set(this.#bytes);
    this.view = viewData(this.#bytes = larger);
  }
}
