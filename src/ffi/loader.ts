/** Turns a library that travels as text inside the package into one that `Deno.dlopen` can open. */
import "./runtime.ts";
import { cachedFile } from "./cache.ts";
import { createMemoryFile, surviveFileSizeLimit } from "./libc.ts";
import { type Prebuilt, unpack } from "./prebuilt.ts";

export const PLATFORM = `${Deno.build.os}-${Deno.build.arch}`;

/** Opens symbols of one library. */
export type Opener = <Symbols extends Deno.ForeignLibraryInterface>(
  symbols: Symbols,
) => Deno.DynamicLibrary<Symbols>["symbols"];

/** An optional setting. Without permission to read it, it counts as unset, and the user is not prompted. */
export function setting(variable: string): string | undefined {
  const { state } = Deno.permissions.querySync({ name: "env", variable });
  return state === "granted" ? Deno.env.get(variable) || undefined : undefined;
}

/** Loads the build for this platform, or the file that the variable `override` names. */
export function loadLibrary(builds: Record<string, Prebuilt>, override: string): Opener {
  if (Deno.permissions.requestSync({ name: "ffi" }).state !== "granted") {
    throw new Deno.errors.NotCapable("SpAMM runs on a native library: run Deno again with --allow-ffi");
  }
  const chosen = setting(override);
  if (!chosen && !builds[PLATFORM]) {
    throw new Deno.errors.NotSupported(
      `SpAMM has no library for ${PLATFORM}, only for ${Object.keys(builds).join(", ")}. ` +
        `Build one from the project's native folder, and give its path in ${override}`,
    );
  }
  const path = chosen ?? locate(builds[PLATFORM]);
  return (symbols) => {
    try {
      return Deno.dlopen(path, symbols).symbols;
    } catch (cause) {
      const remedy = chosen ? `Correct or unset ${override}` : "Set SPAMM_CACHE to a folder that may hold programs";
      throw new Error(`Cannot load SpAMM's library from ${path}: ${(cause as Error).message}. ${remedy}`, { cause });
    }
  };
}

function locate(build: Prebuilt): string {
  // Even a file in memory counts against that limit.
  surviveFileSizeLimit();
  const folder = setting("SPAMM_CACHE");
  if (Deno.build.os !== "linux" || folder) return cachedFile(build, folder);
  // A Worker shares the copy, and the threads, that its process already has.
  if (opens(build.soname)) return build.soname;
  const path = createMemoryFile(unpack(build));
  return path && opens(path) ? path : cachedFile(build);
}

function opens(path: string): boolean {
  try {
    Deno.dlopen(path, {});
    return true;
  } catch {
    return false;
  }
}
