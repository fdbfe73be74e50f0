/** Writes that never harm the old file: they go to a temporary file beside the target, which is then renamed. */
import { dirname, isAbsolute, sep } from "node:path";
import { type Chunks, toLocalPath } from "./bytes/chunks.ts";

/** As many as Linux follows. */
const MOST_LINKS = 40;

const partialFiles = new Set<string>();

/** Removes the temporary file of every write in progress. For a signal handler, just before the process exits. */
export function removePartialFiles(): void {
  for (const path of partialFiles) removePartialFile(path);
}

function removePartialFile(path: string): void {
  partialFiles.delete(path);
  try {
    Deno.removeSync(path);
  } catch {
    // It is gone already, or the failure that led here is the one to report.
  }
}

/** Finds a missing folder before the long work whose result is to go there. */
export function requireFolderOf(path: string): void {
  try {
    Deno.statSync(dirname(path));
  } catch (error) {
    throw explained(error, path, dirname(path));
  }
}

/** Replaces or makes a file, wholly or not at all. */
export function writeAtomically(path: string | URL, content: Uint8Array | Chunks, signal?: AbortSignal): Promise<void> {
  return replaceFile(path, async (file) => {
    for await (const chunk of content instanceof Uint8Array ? [content] : content) {
      signal?.throwIfAborted();
      await writeAll(file, chunk);
    }
  });
}

export async function writeAll(file: Deno.FsFile, bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length;) done += await file.write(bytes.subarray(done));
}

/** Has `write` fill a new file, which takes the target's place if it succeeds. Others may open it at `temporary`. */
export async function replaceFile(
  path: string | URL,
  write: (file: Deno.FsFile, temporary: string) => Promise<void>,
): Promise<void> {
  const given = toLocalPath(path);
  const old = inspect(given, Deno.statSync);
  if (old?.isDirectory) throw new Deno.errors.IsADirectory(`Cannot write ${given}: it is a folder`);
  if (old) {
    // Renaming would get round a file's write protection, and would destroy a pipe or a device.
    using file = await Deno.open(given, { write: true });
    if (!old.isFile) return await write(file, given);
  }

  const target = behindLinks(given);
  const temporary = `${dirname(target)}${sep}.spamm-${crypto.randomUUID()}.part`;
  const mode = old?.mode && Deno.build.os !== "windows" ? old.mode & 0o777 : undefined;
  try {
    {
      using file = create(temporary, given, mode);
      partialFiles.add(temporary);
      await write(file, temporary);
      await file.syncData();
    }
    // The umask may have narrowed the mode.
    if (mode !== undefined) await Deno.chmod(temporary, mode);
    await Deno.rename(temporary, target);
  } finally {
    if (partialFiles.has(temporary)) removePartialFile(temporary);
  }
}

/** Synchronous, so that no signal handler runs between making the file and noting it. */
function create(temporary: string, given: string, mode: number | undefined): Deno.FsFile {
  try {
    // Renaming needs the permission to read, so its lack had better show now.
    return Deno.openSync(temporary, { read: true, write: true, createNew: true, mode });
  } catch (error) {
    throw explained(error, given, dirname(temporary));
  }
}

/** An error that speaks of the user's file, and not of the temporary one. */
function explained(cause: unknown, path: string, folder: string): unknown {
  const { NotCapable, NotFound, PermissionDenied } = Deno.errors;
  const reasons = [
    [NotFound, `there is no folder ${folder}`],
    [PermissionDenied, `the folder ${folder} is protected`],
    [NotCapable, `run Deno with --allow-read and --allow-write for the folder ${folder}`],
  ] as const;
  const [Type, reason] = reasons.find(([Type]) => cause instanceof Type) ?? [];
  return Type ? new Type(`Cannot write ${path}: ${reason}`, { cause }) : cause;
}

/** Where a chain of symbolic links ends, even if no file is there yet. */
function behindLinks(path: string): string {
  for (let links = 0; links < MOST_LINKS && inspect(path, Deno.lstatSync)?.isSymlink; links++) {
    const next = Deno.readLinkSync(path);
    path = isAbsolute(next) ? next : dirname(path) + sep + next;
  }
  return path;
}

/** Nothing where there is no file. */
function inspect(path: string, stat: (path: string) => Deno.FileInfo): Deno.FileInfo | undefined {
  try {
    return stat(path);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw explained(error, path, dirname(path));
  }
}
