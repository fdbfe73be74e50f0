/** The choice among the kernels, and their routines. The library is loaded when it is first needed. */
import * as darwinArm64 from "../../native/prebuilt/spamm-darwin-aarch64.ts";
import * as darwinX64 from "../../native/prebuilt/spamm-darwin-x86_64.ts";
import * as linuxArm64 from "../../native/prebuilt/spamm-linux-aarch64.ts";
import * as linuxX64 from "../../native/prebuilt/spamm-linux-x86_64.ts";
import * as windowsX64 from "../../native/prebuilt/spamm-windows-x86_64.ts";
import { type DType, DTYPES } from "../dtype.ts";
import { warnOnce } from "../warn.ts";
import { toSnakeCase } from "./declarations.ts";
import { listInstructionSets } from "./instruction_sets.ts";
import { INTERFACE_VERSION, ROUTINES, SYSTEM_FUNCTIONS } from "./interface.ts";
import { loadLibrary, type Opener } from "./loader.ts";

export type System = Deno.DynamicLibrary<typeof SYSTEM_FUNCTIONS>["symbols"];
export type Routines = Deno.DynamicLibrary<typeof ROUTINES>["symbols"];
type BackgroundCall = (...buffers: unknown[]) => Promise<unknown>;

const BUILDS = {
  "linux-x86_64": linuxX64,
  "linux-aarch64": linuxArm64,
  "darwin-x86_64": darwinX64,
  "darwin-aarch64": darwinArm64,
  "windows-x86_64": windowsX64,
};

interface Native {
  open: Opener;
  system: System;
  kernels: string[];
}

let loaded: Native | undefined;
const opened: Record<DType, Map<string, unknown>> = { f32: new Map(), f64: new Map() };

function native(): Native {
  if (loaded) return loaded;
  const open = loadLibrary(BUILDS, "SPAMM_LIBRARY");
  requireSameInterface(open);
  const system = open(nameSymbols(SYSTEM_FUNCTIONS));
  system.encourageRecycling();
  const names = listInstructionSets(Deno.build.arch).map(({ name }) => name);
  const usable = names.filter((name) => isSupported(open, name) && passesCheck(open, name));
  loaded = { open, system, kernels: [...usable, "portable"] };
  return loaded;
}

/** A call into a library with other structs or arguments would corrupt memory, so nothing else is called first. */
function requireSameInterface(open: Opener): void {
  // The first releases had no version.
  const symbols = { interfaceVersion: { ...SYSTEM_FUNCTIONS.interfaceVersion, optional: true } } as const;
  const version = open(nameSymbols(symbols)).interfaceVersion?.();
  if (version === INTERFACE_VERSION) return;
  throw new Error(
    `The native library was built for another version of SpAMM: its interface must be version ${INTERFACE_VERSION}, ` +
      `but ${version === undefined ? "has no version" : `is ${version}`}. Unset SPAMM_LIBRARY, or run deno task build`,
  );
}

function isSupported(open: Opener, kernel: string): boolean {
  return open({ supports: { name: `spamm_supports_${kernel}`, parameters: [], result: "bool" } }).supports();
}

/** Compares a kernel with the portable one, and warns if they differ. It takes microseconds, so every load does it. */
function passesCheck(open: Opener, kernel: string): boolean {
  const agrees = DTYPES.every((dtype) => open(nameSymbols({ check: ROUTINES.check }, kernel, dtype)).check());
  if (!agrees) {
    warnOnce(
      `kernel ${kernel}`,
      `The ${kernel} kernel disagrees with the reference kernel, so a slower one is used. If SPAMM_LIBRARY is set, ` +
        "rebuild that library or unset the variable. Otherwise, please report this with the name of your processor.",
    );
  }
  return agrees;
}

/** Gives each declaration the name that the library exports: `spamm_NAME`, or `spamm_NAME_KERNEL_DTYPE`. */
function nameSymbols<Symbols extends Record<string, object>>(declarations: Symbols, ...variant: string[]): Symbols {
  const named = Object.entries(declarations).map(([name, declaration]) => {
    return [name, { ...declaration, name: ["spamm", toSnakeCase(name), ...variant].join("_") }];
  });
  return Object.fromEntries(named);
}

function openOnce<T>(dtype: DType, key: string, open: () => T): T {
  if (!opened[dtype].has(key)) opened[dtype].set(key, open());
  return opened[dtype].get(key) as T;
}

/**
 * The kernels that this processor runs, fastest first. Any of them can be given as the option `kernel`.
 *
 * @example
 * ```ts
 * import { kernels } from "@spamm/spamm";
 *
 * console.log(kernels().at(-1)); // "portable"
 * ```
 */
export function kernels(): string[] {
  return [...native().kernels];
}

export function system(): System {
  return native().system;
}

/** `kernel` is one of {@linkcode kernels}. */
export function routines(dtype: DType, kernel: string = native().kernels[0]): Routines {
  return openOnce(dtype, kernel, () => native().open(nameSymbols(ROUTINES, kernel, dtype)));
}

/** A routine that runs on another thread, and takes `bufferCount` buffers. */
export function openInBackground(
  name: string,
  bufferCount: number,
  dtype: DType,
  kernel: string = native().kernels[0],
): BackgroundCall {
  return openOnce(dtype, name + kernel, () => {
    const declaration = { parameters: Array<"buffer">(bufferCount).fill("buffer"), result: "void", nonblocking: true };
    const symbols = nameSymbols({ [name]: declaration as Deno.ForeignFunction }, kernel, dtype);
    return native().open(symbols)[name] as BackgroundCall;
  });
}
