/** Keeps a library in the user's cache folder, on systems that can load one only from disk. */
import { type Prebuilt, unpack } from "./prebuilt.ts";

/** The path of a file that has just been seen to hold exactly this build. */
export function cachedFile(build: Prebuilt, chosenFolder?: string): string {
  let folder = chosenFolder;
  try {
    folder ??= `${userCacheFolder()}/spamm`;
    const path = `${folder}/${build.sha256}.${build.soname.split(".").pop()}`;
    const bytes = unpack(build);
    if (!holds(path, bytes)) install(folder, path, bytes);
    return path;
  } catch (cause) {
    const remedy = chooseRemedy(cause as Error);
    throw new Error(
      `Cannot keep SpAMM's library in ${folder ?? "the cache folder"}: ${(cause as Error).message}. ${remedy}`,
      { cause },
    );
  }
}

function chooseRemedy(cause: Error): string {
  if (cause instanceof Deno.errors.NotCapable) return "Run Deno with --allow-env --allow-read --allow-write as well";
  if (cause.message.startsWith("File too large")) return "Raise ulimit -f";
  return "Set SPAMM_CACHE to a folder that you can write";
}

function userCacheFolder(): string {
  const required = (variable: string): string => {
    const value = Deno.env.get(variable);
    if (!value) throw new Error(`${variable} is not set`);
    return value;
  };
  if (Deno.build.os === "windows") return required("LOCALAPPDATA");
  if (Deno.build.os === "darwin") return `${required("HOME")}/Library/Caches`;
  return Deno.env.get("XDG_CACHE_HOME") || `${required("HOME")}/.cache`;
}

function holds(path: string, bytes: Uint8Array): boolean {
  try {
    const found = Deno.readFileSync(path);
    return found.length === bytes.length && found.every((byte, index) => byte === bytes[index]);
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) throw error;
    return false;
  }
}

function install(folder: string, path: string, bytes: Uint8Array): void {
  Deno.mkdirSync(folder, { recursive: true, mode: 0o700 });
  const partial = Deno.makeTempFileSync({ dir: folder, suffix: ".part" });
  try {
    Deno.writeFileSync(partial, bytes, { mode: 0o700 });
    Deno.renameSync(partial, path);
  } catch (error) {
    Deno.removeSync(partial);
    // Windows will not replace a library that another process has just installed and loaded.
    if (!holds(path, bytes)) throw error;
  }
  if (!holds(path, bytes)) throw new Error("the file differs from what was written");
}
