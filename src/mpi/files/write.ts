/** Every rank formats bands of rows and writes them at their places in one temporary file, which rank 0 then renames. */
import { replaceFile, writeAll } from "../../io/atomic.ts";
import { type Chunks, toLocalPath } from "../../io/bytes/chunks.ts";
import { pipeThroughZlib } from "../../io/bytes/zlib.ts";
import { type BandEncoder, findOutputFormat } from "../../io/format.ts";
import { countEntries } from "../../tree/entries.ts";
import { distributeBands } from "./bands.ts";
import type { Part } from "../part.ts";
import { prefixSums } from "../transport/world.ts";

export interface Writer extends BandEncoder {
  gzip: boolean;
}

export function writerOf(path: string | URL): Writer {
  const { extension, gzip, format } = findOutputFormat(path);
  if (format.bandEncoder) return { ...format.bandEncoder, gzip };
  throw new RangeError(
    `Cannot write ${toLocalPath(path)}: ${extension} cannot be written in slices. Use .mtx.gz or .npy`,
  );
}

export async function writePart(path: string | URL, part: Part, writer: Writer): Promise<void> {
  const { world } = part;
  if (world.rank === 0) {
    await using cleanup = new AsyncDisposableStack();
    await replaceFile(path, async (file, temporary) => {
      if (temporary !== toLocalPath(path)) cleanup.use(janitorOf(temporary));
      world.broadcast(temporary, 0);
      await writeSlices(file, part, writer);
      world.barrier().wait();
    });
  } else {
    await joinIn(world.broadcast("", 0), toLocalPath(path), part, writer);
    world.barrier().wait();
  }
  world.barrier().wait();
}

async function joinIn(temporary: string, name: string, part: Part, writer: Writer): Promise<void> {
  try {
    using file = await Deno.open(temporary, { write: true });
    await writeSlices(file, part, writer);
    if (temporary !== name) await file.syncData();
  } catch (cause) {
    // The abort that follows gives rank 0 no time for this.
    if (temporary !== name) await Deno.remove(temporary).catch(() => {});
    if (!(cause instanceof Deno.errors.NotFound)) throw cause;
    throw new Deno.errors.NotFound(`Cannot write ${name}: its folder must be one that all ranks share`, { cause });
  }
}

async function writeSlices(file: Deno.FsFile, part: Part, writer: Writer): Promise<void> {
  const { world, tree } = part;
  const { dense, gzip, encodeHeader, encodeBand } = writer;
  let end = 0;
  const append = async (content: Chunks | undefined): Promise<void> => {
    // A gzip file may have any number of members.
    const chunks = content ? await Array.fromAsync(gzip ? pipeThroughZlib("Gzip", content) : content) : [];
    const starts = prefixSums(world.gather(chunks.reduce((bytes, chunk) => bytes + chunk.length, 0)));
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
function janitorOf(temporary: string): AsyncDisposable | undefined {
  if (
    Deno.build.os === "windows" || Deno.permissions.querySync({ name: "run", command: "/bin/sh" }).state !== "granted"
  ) return;
  const args = ["-c", 'read _; rm -f -- "$0"', temporary];
  const shell = new Deno.Command("/bin/sh", { args, stdin: "piped", stdout: "null", stderr: "null", detached: true })
    .spawn();
  return { [Symbol.asyncDispose]: () => shell.stdin.close().then(() => shell.status).then(() => {}) };
}
