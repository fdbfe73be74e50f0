/** Rewords the errors of a write, so that they name the user's file and not the temporary one. */

/** What to add where the system's own words leave the cause in doubt. */
const HINTS = new Map([
  ["File too large", "It exceeds the limit of ulimit -f, or of the file system"],
  ["Not a directory", "A part of its path is not a folder"],
]);

/**
 * @param cause What the file system, or Deno's check of permissions, has thrown.
 * @param folder The folder that was to hold the file.
 * @returns An error of the same class.
 */
export function explainWriteError(cause: unknown, path: string, folder: string): unknown {
  if (!(cause instanceof Error)) return cause;
  const { code } = cause as { code?: string };
  const Type = cause.constructor as ErrorConstructor;
  const error = new Type(`Cannot write ${path}: ${describeCause(cause, folder)}`, { cause });
  return code ? Object.assign(error, { code }) : error;
}

function describeCause(cause: Error, folder: string): string {
  if (cause instanceof Deno.errors.NotCapable) {
    return `run Deno with --allow-read and --allow-write for the folder ${folder}`;
  }
  if (cause instanceof Deno.errors.NotFound) {
    return isFolder(folder) ? `no file can be made in the folder ${folder}` : `there is no folder ${folder}`;
  }
  if (cause instanceof Deno.errors.PermissionDenied) return `the folder ${folder} is protected`;
  // Deno appends the error's number, the call, and the temporary file's path.
  const words = cause.message.replace(/ \(os error \d+\).*/s, "");
  return HINTS.has(words) ? `${words}. ${HINTS.get(words)}` : words;
}

function isFolder(path: string): boolean {
  try {
    return Deno.statSync(path).isDirectory;
  } catch {
    return false;
  }
}
