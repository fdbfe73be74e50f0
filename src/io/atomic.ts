/** Writes that never harm the old file: they go to a temporary file beside the target, which is then renamed. */
import { dirname, isAbsolute, sep } from "node:path";
import { createUnnamedFile, findUserId, surviveFileSizeLimit } from "../ffi/libc.ts";
import { type Chunks, toLocalPath } from "./bytes/chunks.ts";
import { explainWriteError } from "./write_errors.ts";

/** As many as Linux follows. */
const MAX_LINKS = 40;
/** In a folder with this bit, such as /tmp, only a file's owner may replace it. */
const STICKY = 0o1000;

/** Where a write goes. */
interface Target {
  /** With links followed. */
  path: string;
  /** Whether it is a pipe or a device, which renaming would destroy. */
  isStream: boolean;
  /** The permissions of the file that is there. */
  mode?: number;
  /** Throws an error of the file system anew, with the name that the user gave. */
  fail(cause: unknown): never;
}

/** An open file beside the target. Disposing of it removes it, unless it has been renamed. */
interface Temporary extends Disposable {
  file: Deno.FsFile;
  /** Closes the file, and gives the path at which it then is. */
  finish(): string;
}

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

/** Throws if a file cannot be written, and changes nothing. Call it before the long work whose result is to go there. */
export function requireWritable(path: string | URL): void {
  const target = inspectTarget(path);
  // Opening a pipe would wait for its reader, and closing it would send the reader away.
  if (target.isStream) return;
  using temporary = createTemporary(target, true);
  try {
    // A full disk may still have room for an empty file.
    temporary.file.writeSync(new Uint8Array(1));
  } catch (error) {
    target.fail(error);
  }
}

/**
 * Creates or replaces a file. If the write fails or is aborted, any old file stays as it was. A pipe or a device is
 * written directly.
 *
 * @param options With `unnamed`, the temporary file has no name while it is written, where the system can do that.
 * Then not even SIGKILL leaves it behind, but nobody can watch it grow.
 */
export async function writeAtomically(
  path: string | URL,
  content: Uint8Array | Chunks,
  { signal, unnamed = false }: { signal?: AbortSignal; unnamed?: boolean } = {},
): Promise<void> {
  const target = inspectTarget(path);
  const fill = async (file: Deno.FsFile): Promise<void> => {
    for await (const chunk of content instanceof Uint8Array ? [content] : content) {
      signal?.throwIfAborted();
      await writeAll(file, chunk).catch(target.fail);
    }
  };
  if (target.isStream) {
    using stream = await Deno.open(target.path, { write: true }).catch(target.fail);
    return await fill(stream);
  }

  using temporary = createTemporary(target, unnamed);
  await fill(temporary.file);
  try {
    // A network file system may report a full disk only now.
    await temporary.file.syncData();
    const finished = temporary.finish();
    // The umask may have narrowed the mode.
    if (target.mode !== undefined) await Deno.chmod(finished, target.mode);
    await Deno.rename(finished, target.path);
  } catch (error) {
    target.fail(error);
  }
}

/** Writes all the bytes, which one call of `file.write` may not do. */
async function writeAll(file: Deno.FsFile, bytes: Uint8Array): Promise<void> {
  let done = 0;
  while (done < bytes.length) done += await file.write(bytes.subarray(done));
}

/** Finds out what is at a path, and throws if that may not be replaced. */
function inspectTarget(name: string | URL): Target {
  surviveFileSizeLimit();
  const given = toLocalPath(name);
  let path = given;
  const fail = (cause: unknown): never => {
    throw explainWriteError(cause, given, dirname(path));
  };
  let old: Deno.FileInfo | undefined;
  let isProtected: boolean;
  try {
    old = statIfExists(given, Deno.statSync);
    if (!old || old.isFile) path = resolveLinks(given);
    isProtected = old?.isFile === true && !mayReplace(path, old);
  } catch (error) {
    return fail(error);
  }
  if (old?.isDirectory) throw new Deno.errors.IsADirectory(`Cannot write ${given}: it is a folder`);
  if (isProtected) throw new Deno.errors.PermissionDenied(`Cannot write ${given}: the file that is there is protected`);
  const mode = old?.mode && Deno.build.os !== "windows" ? old.mode & 0o777 : undefined;
  return { path, isStream: old?.isFile === false, mode, fail };
}

function mayReplace(path: string, old: Deno.FileInfo): boolean {
  try {
    // Renaming would get round a file's write protection.
    Deno.openSync(path, { write: true }).close();
  } catch (error) {
    if (error instanceof Deno.errors.PermissionDenied) return false;
    throw error;
  }
  const folder = Deno.statSync(dirname(path));
  const user = findUserId() ?? 0;
  return ((folder.mode ?? 0) & STICKY) === 0 || [0, old.uid, folder.uid].includes(user);
}

/** Synchronous, so that no signal handler runs between creating the file and adding it to `partialFiles`. */
function createTemporary({ path, mode, fail }: Target, preferUnnamed: boolean): Temporary {
  const partial = `${dirname(path)}${sep}.spamm-${crypto.randomUUID()}.part`;
  const unnamed = preferUnnamed ? createUnnamedFile(dirname(path), mode) : undefined;
  let file: Deno.FsFile;
  try {
    // Renaming needs the permission to read. Asking for it here reports its lack before anything is written.
    file = unnamed?.file ?? Deno.openSync(partial, { read: true, write: true, createNew: true, mode });
  } catch (error) {
    return fail(error);
  }
  partialFiles.add(partial);
  const handle = new DisposableStack();
  handle.use(unnamed ?? file);
  return {
    file,
    finish(): string {
      unnamed?.link(partial);
      handle.dispose();
      return partial;
    },
    [Symbol.dispose](): void {
      handle.dispose();
      removePartialFile(partial);
    },
  };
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
    throw error;
  }
}
