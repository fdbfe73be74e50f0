/** Compression, as streams. `node:zlib` is slow to load, so only compressed files pay for it. */
import type { Chunks } from "./chunks.ts";
import { ByteReader } from "./reader.ts";

/** Deflate's highest ratio of compression. */
export const MAX_EXPANSION = 1032;

/** The digits of floats hardly compress, so a higher level would only cost time. */
const OPTIONS = { chunkSize: 1 << 18, level: 1 };

/** Compresses or decompresses a stream. The errors for damaged input are worded to follow "Cannot read NAME: ". */
export async function* pipeThroughZlib(
  codec: "Gzip" | "Gunzip" | "DeflateRaw" | "InflateRaw",
  chunks: Chunks,
): AsyncGenerator<Uint8Array> {
  const [zlib, { Readable }] = await Promise.all([import("node:zlib"), import("node:stream")]);
  const input = Readable.from(chunks, { objectMode: false });
  const output = zlib[`create${codec}`](OPTIONS);
  try {
    input.on("error", (error) => output.destroy(error));
    yield* input.pipe(output);
  } catch (cause) {
    const { code, message } = cause as { code?: unknown; message: string };
    if (code === "Z_BUF_ERROR") throw new RangeError("it is truncated: the compressed data ends too soon", { cause });
    if (!String(code).startsWith("Z_")) throw cause;
    throw new SyntaxError(`its compressed data is damaged (${message})`, { cause });
  } finally {
    input.destroy();
  }
}

/** @returns A reader of the decompressed content if the bytes start as gzip does, and otherwise the reader itself. */
export async function gunzipIfCompressed(reader: ByteReader): Promise<ByteReader> {
  const [first, second] = await reader.peek(2);
  if (first !== 0x1f || second !== 0x8b) return reader;
  return ByteReader.fromChunks(pipeThroughZlib("Gunzip", reader.chunks()), MAX_EXPANSION * reader.maxBytesLeft);
}
