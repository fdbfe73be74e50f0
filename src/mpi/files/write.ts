/** Every rank formats bands of rows and writes them at their places in one temporary file, which rank 0 then renames. */
import { replaceFile, writeAll } from "../../io/atomic.ts";
import { bytesOf, type Chunks, pathOf } from "../../io/bytes/chunks.ts";
import { through } from "../../io/bytes/zlib.ts";
import { coordinateLines, marketHeader } from "../../io/formats/market/write.ts";
import { DESCR_OF, npyHeader } from "../../io/formats/npy.ts";
import { tableChunks } from "../../io/formats/table/write.ts";
import { denseBands, sparseBatches } from "../../io/rows.ts";
import { formatOf, SEPARATORS } from "../../io/write.ts";
import { countEntries } from "../../tree/entries.ts";
import { type Band, bandsOf } from "./bands.ts";
import type { Part } from "../part.ts";
import { prefixSums } from "../transport/world.ts";

interface Format {
  dense: boolean;
  /** All ranks call it. */
  header(part: Part): Uint8Array[];
  body(band: Band): Iterable<Uint8Array>;
}

export interface Writer extends Format {
  gzip: boolean;
}

const NPY: Format = {
  dense: true,
  header: ({ tree: { rows, cols, dtype } }) => [npyHeader(DESCR_OF[dtype], [rows, cols])],
  body: ({ tree }) => denseBands(tree).map(bytesOf),
};

const MARKET: Format = {
  dense: false,
  header: ({ world, tree }) => [marketHeader(tree, world.total(countEntries(tree)))],
  body: ({ top, tree }) =>
    sparseBatches(tree).flatMap((batch) => coordinateLines({ ...batch, i: batch.i.map((i) => top + i) })),
};

function table(separator: string): Format {
  return {
    dense: true,
    // There is no header, but this refuses a shape that the text could not tell.
    header: ({ tree }) => tree.rows * tree.cols === 0 ? [...tableChunks(tree, separator)] : [],
    body: ({ tree }) => tableChunks(tree, separator),
  };
}

const FORMATS: Record<string, Format> = {
  ".npy": NPY,
  ".mtx": MARKET,
  ".mm": MARKET,
  ...Object.fromEntries(Object.entries(SEPARATORS).map(([extension, separator]) => [extension, table(separator)])),
};

export function writerOf(path: string | URL): Writer {
  const { extension, gzip } = formatOf(path);
  if (extension in FORMATS) return { ...FORMATS[extension], gzip };
  throw new RangeError(`Cannot write ${pathOf(path)}: ${extension} cannot be written in slices. Use .mtx.gz or .npy`);
}

export async function writePart(path: string | URL, part: Part, writer: Writer): Promise<void> {
  const { world } = part;
  if (world.rank === 0) {
    await using cleanup = new AsyncDisposableStack();
    await replaceFile(path, async (file, temporary) => {
      if (temporary !== pathOf(path)) cleanup.use(janitorOf(temporary));
      world.broadcast(temporary, 0);
      await writeSlices(file, part, writer);
      world.barrier().wait();
    });
  } else {
    await joinIn(world.broadcast("", 0), pathOf(path), part, writer);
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

async function writeSlices(file: Deno.FsFile, part: Part, { dense, gzip, header, body }: Writer): Promise<void> {
  const { world } = part;
  let end = 0;
  const append = async (content: Chunks | undefined): Promise<void> => {
    // A gzip file may have any number of members.
    const chunks = content ? await Array.fromAsync(gzip ? through("Gzip", content) : content) : [];
    const starts = prefixSums(world.gather(chunks.reduce((bytes, chunk) => bytes + chunk.length, 0)));
    await file.seek(end + starts[world.rank], Deno.SeekMode.Start);
    for (const chunk of chunks) await writeAll(file, chunk);
    end += starts[world.size];
  };
  const first = header(part);
  await append(world.rank === 0 ? first : undefined);
  for (const band of bandsOf(part, dense)) await append(band.tree.rows > 0 ? body(band) : undefined);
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
