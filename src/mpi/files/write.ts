/** Every rank formats bands of rows and writes them at their places in one temporary file, which rank 0 then renames. */
import { replaceFile, writeAll } from "../../io/atomic.ts";
import { type Chunks, toLocalPath } from "../../io/bytes/chunks.ts";
import { pipeThroughZlib } from "../../io/bytes/zlib.ts";
import { type BandEncoder, findOutputFormat } from "../../io/format.ts";
import { countEntries } from "../../tree/entries.ts";
import { distributeBands } from "./bands.ts";
import type { Part } from "../part.ts";
import { prefixSums } from "../transport/world.ts";

/** A format that can be written in slices, and whether each slice is compressed. */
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
  const { world } = part;
  if (world.rank === 0) {
    await using cleanup = new AsyncDisposableStack();
    await replaceFile(path, async (file, temporary) => {
      if (temporary !== toLocalPath(path)) cleanup.use(startCleanupProcess(temporary));
      world.broadcast(temporary, 0);
      await writeSlices(file, part, writer);
      // The rename must wait until every rank has written its slices.
      world.barrier().wait();
    });
  } else {
    await openAndWriteSlices(world.broadcast("", 0), toLocalPath(path), part, writer);
    world.barrier().wait();
  }
  // No rank may go on to read the file before the rename.
  world.barrier().wait();
}

/** Writes into the file that rank 0 has made. For a pipe or a device, `temporary` is the target itself. */
async function openAndWriteSlices(temporary: string, name: string, part: Part, writer: Writer): Promise<void> {
  try {
    using file = await Deno.open(temporary, { write: true });
    await writeSlices(file, part, writer);
    if (temporary !== name) await file.syncData();
  } catch (cause) {
    // The job is about to be aborted, so rank 0 would have no time to remove the file.
    if (temporary !== name) await Deno.remove(temporary).catch(() => {});
    if (!(cause instanceof Deno.errors.NotFound)) throw cause;
    throw new Deno.errors.NotFound(`Cannot write ${name}: its folder must be one that all ranks share`, { cause });
  }
}

async function writeSlices(file: Deno.FsFile, part: Part, writer: Writer): Promise<void> {
  const { world, tree } = part;
  const { dense, gzip, encodeHeader, encodeBand } = writer;
  let end = 0;
  /** Appends each rank's content, in the order of the ranks. */
  const append = async (content: Chunks | undefined): Promise<void> => {
    let chunks: Uint8Array[] = [];
    // Each slice is compressed by itself, since a gzip file may have any number of members.
    if (content) chunks = await Array.fromAsync(gzip ? pipeThroughZlib("Gzip", content) : content);
    const bytes = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
    const starts = prefixSums(world.gather(bytes));
    await file.seek(end + starts[world.rank], Deno.SeekMode.Start);
    for (const chunk of chunks) await writeAll(file, chunk);
    end += starts[world.size];
  };
  const header = encodeHeader(tree, () => world.total(countEntries(tree)));
  await append(world.rank === 0 ? header : undefined);
  for (const band of distributeBands(part, dense)) {
    await append(band.tree.rows > 0 ? encodeBand(band.tree, band.firstRow) : undefined);
  }
}

/**
 * A launcher ends a failed job with SIGKILL, which no rank can catch. So a shell outside the job's process group waits
 * for this process to go, and removes the temporary file if it is still there.
 */
function startCleanupProcess(temporary: string): AsyncDisposable | undefined {
  if (Deno.build.os === "windows") return undefined;
  if (Deno.permissions.querySync({ name: "run", command: "/bin/sh" }).state !== "granted") return undefined;
  const shell = new Deno.Command("/bin/sh", {
    // `read` returns when standard input closes, which it also does when this process is killed.
    args: ["-c", 'read _; rm -f -- "$0"', temporary],
    stdin: "piped",
    stdout: "null",
    stderr: "null",
    detached: true,
  }).spawn();
  return {
    async [Symbol.asyncDispose](): Promise<void> {
      await shell.stdin.close();
      await shell.status;
    },
  };
}
