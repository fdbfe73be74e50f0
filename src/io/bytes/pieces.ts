/** A file's content in pieces of one length, however its chunks were cut. */
import type { Chunks } from "./chunks.ts";
import { pipeThroughZlib } from "./zlib.ts";

/** The length of every piece but the last. */
export const PIECE_BYTES = 1 << 20;

/** Yields the same bytes in new arrays of `PIECE_BYTES`. Only the last may be shorter, and none is empty. */
export async function* cutIntoPieces(chunks: Chunks): AsyncGenerator<Uint8Array<ArrayBuffer>> {
  let piece = new Uint8Array(PIECE_BYTES);
  let filled = 0;
  for await (let chunk of chunks) {
    while (filled + chunk.length >= PIECE_BYTES) {
      const room = PIECE_BYTES - filled;
      piece.set(chunk.subarray(0, room), filled);
      yield piece;
      chunk = chunk.subarray(room);
      piece = new Uint8Array(PIECE_BYTES);
      filled = 0;
    }
    piece.set(chunk, filled);
    filled += chunk.length;
  }
  if (filled > 0) yield piece.subarray(0, filled);
}

/** Gzips a file. zlib's output may depend on how its input is cut, so it always gets pieces of one length. */
export function compress(chunks: Chunks): Chunks {
  return pipeThroughZlib("Gzip", cutIntoPieces(chunks));
}
