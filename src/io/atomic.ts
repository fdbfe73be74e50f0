/** Writes that never harm the old file: they go to a temporary file beside the target, which is then renamed. */
import { dirname, isAbsolute, sep } from "node:path";
import { type Chunks, toLocalPath } from "./bytes/chunks.ts";

/** As many as Linux follows. */
const MAX_LINKS = 40;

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

/** Throws if a file's folder is missing. Call it before the long work whose result is to go there. */
export function requireParentFolder(path: string): void {
  try {
    Deno.statSync(dirname(path));
  } catch (error) {
    throw explainError(error, path, dirname(path));
  }
}

/** Creates or replaces a file. If the write fails or is aborted, any old file stays as it was. */
export function writeAtomically(path: string | URL, content: Uint8Array | Chunks, signal?: AbortSignal): Promise<void> {
  return replaceFile(path, async (file) => {
    for await (const chunk of content instanceof Uint8Array ? [content] : content) {
      signal?.throwIfAborted();
      await writeAll(file, chunk);
    }
  });
}

/** Writes all the bytes, which one call of `file.write` may not do. */
export async function writeAll(file: Deno.FsFile, bytes: Uint8Array): Promise<void> {
  let done = 0;
  while (done < bytes.length) done += await file.write(bytes.subarray(done));
}

/**
 * Creates or replaces a file by way of a temporary one. A pipe or a device is written directly.
 *
 * @param write Fills the temporary file, which takes the target's place if it succeeds. It also gets that file's path,
 * so that other processes can open it.
 */
export async function replaceFile(
  path: string | URL,
  write: (file: Deno.FsFile, temporary: string) => Promise<void>,
): Promise<void> {
  const given = toLocalPath(path);
  const old = statIfExists(given, Deno.statSync);
  if (old?.isDirectory) throw new Deno.errors.IsADirectory(`Cannot write ${given}: it is a folder`);
  if (old) {
    // Renaming would get round a file's write protection, and would destroy a pipe or a device.
    using file = await Deno.open(given, { write: true });
    if (!old.isFile) return await write(file, given);
  }

  const target = resolveLinks(given);
  const temporary = `${dirname(target)}${sep}.spamm-${crypto.randomUUID()}.part`;
  const mode = old?.mode && Deno.build.os !== "windows" ? old.mode & 0o777 : undefined;
  try {
    {
      using file = createTemporary(temporary, given, mode);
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

/** Synchronous, so that no signal handler runs between creating the file and adding it to `partialFiles`. */
function createTemporary(temporary: string, given: string, mode: number | undefined): Deno.FsFile {
  try {
    // Renaming needs the permission to read. Asking for it here reports its lack before anything is written.
    return Deno.openSync(temporary, { read: true, write: true, createNew: true, mode });
  } catch (error) {
    throw explainError(error, given, dirname(temporary));
  }
}

/** Rewords an error so that it names the user's file, and not the temporary one. */
function explainError(cause: unknown, path: string, folder: string): unknown {
  const { NotCapable, NotFound, PermissionDenied } = Deno.errors;
  const reasons = [
    [NotFound, `there is no folder ${folder}`],
    [PermissionDenied, `the folder ${folder} is protected`],
    [NotCapable, `run Deno with --allow-read and --allow-write for the folder ${folder}`],
  ] as const;
  for (const [Type, reason] of reasons) {
    if (cause instanceof Type) return new Type(`Cannot write ${path}: ${reason}`, { cause });
  }
  return cause;
}

/** Follows a chain of symbolic links to its end, even if no file is there yet. */
function resolveLinks(path: string): string {
  for (let links = 0; links < MAX_LINKS && statIfExists(path, Deno.lstatSync)?.isSymlink; links++) {
    const next = Deno.readLinkSync(path);
    path = isAbsolute(next) ? next : dirname(path) + sep + next;
  }
  return path;
}

function statIfExists(path: string, stat: (path: string) => Deno.FileInfo): Deno.FileInfo | undefined {
  try {
    return stat(path);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw explainError(error, path, dirname(path));
  }
}
