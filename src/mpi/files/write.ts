/**
 * The ranks format bands of rows at once, and rank 0 alone writes them. An NFS client extends each write to whole
 * pages, so ranks on different nodes that wrote neighbouring ranges of one file would spoil each other's bytes.
 */
import { writeAtomically } from "../../io/atomic.ts";
import { toLocalPath } from "../../io/bytes/chunks.ts";
import { compress, cutIntoPieces, PIECE_BYTES } from "../../io/bytes/pieces.ts";
import { type BandEncoder, findOutputFormat } from "../../io/format.ts";
import { countEntries } from "../../tree/entries.ts";
import { distributeBands } from "./bands.ts";
import type { Part } from "../part.ts";
import { TAG, type World } from "../transport/world.ts";

/** A format that can be written in slices, and whether the file is compressed. */
export interface Writer extends BandEncoder {
  gzip: boolean;
}

/** Picks the writer for a file's extension. Throws a `RangeError` if there is none. Not collective. */
export function chooseWriter(path: string | URL): Writer {
  const { extension, gzip, format } = findOutputFormat(path);
  if (format.bandEncoder) return { ...format.bandEncoder, gzip };
  throw new RangeError(
    `Cannot write ${toLocalPath(path)}: ${extension} cannot be written in slices. Use .mtx.gz or .npy`,
  );
}

/** Writes a distributed matrix. Collective: it resolves on every rank once the file has its final name. */
export async function writePart(path: string | URL, part: Part, writer: Writer): Promise<void> {
  const { world, tree } = part;
  const header = writer.encodeHeader(tree, () => world.total(countEntries(tree)));
  if (world.rank === 0) {
    const content = collectContent(header, part, writer);
    // A launcher ends a failed job with SIGKILL, which leaves no time to remove a file.
    await writeAtomically(path, writer.gzip ? compress(content) : content, { unnamed: true });
  } else {
    for await (const { chunks } of encodeBands(part, writer)) {
      for await (const piece of cutIntoPieces(chunks)) world.send(piece, 0, TAG.exchange).wait();
    }
  }
  // No rank may go on to read the file before the rename.
  world.barrier().wait();
}

/**
 * For each round, yields this rank's encoded band, and the length of every rank's. Collective.
 *
 * If a rank has died, the others wait for it at one of the barriers, where rank 0 can still handle a signal.
 */
async function* encodeBands(
  part: Part,
  writer: Writer,
): AsyncGenerator<{ chunks: Uint8Array[]; lengths: Float64Array }> {
  const { world } = part;
  for (const { tree, firstRow } of distributeBands(part, writer.dense)) {
    const chunks = tree.rows > 0 ? [...writer.encodeBand(tree, firstRow)] : [];
    await world.barrier().settle();
    yield { chunks, lengths: world.gather(chunks.reduce((sum, chunk) => sum + chunk.length, 0)) };
    await world.barrier().settle();
  }
}

/** Yields the whole file, on rank 0. */
async function* collectContent(header: Uint8Array[], part: Part, writer: Writer): AsyncGenerator<Uint8Array> {
  const { world } = part;
  yield* header;
  for await (const { chunks, lengths } of encodeBands(part, writer)) {
    yield* chunks;
    for (let rank = 1; rank < world.size; rank++) yield* receivePieces(world, rank, lengths[rank]);
  }
}

/** Receives each piece only when the last has been taken, so that rank 0's memory does not grow with the ranks. */
async function* receivePieces(world: World, rank: number, length: number): AsyncGenerator<Uint8Array> {
  for (let start = 0; start < length; start += PIECE_BYTES) {
    const piece = new Uint8Array(Math.min(PIECE_BYTES, length - start));
    await world.receive(piece, rank, TAG.exchange).settle();
    yield piece;
  }
}
