/** The choice among the kernels, and their routines. The library is loaded when it is first needed. */
import * as darwinArm64 from "../../native/prebuilt/spamm-darwin-aarch64.ts";
import * as darwinX64 from "../../native/prebuilt/spamm-darwin-x86_64.ts";
import * as linuxArm64 from "../../native/prebuilt/spamm-linux-aarch64.ts";
import * as linuxX64 from "../../native/prebuilt/spamm-linux-x86_64.ts";
import * as windowsX64 from "../../native/prebuilt/spamm-windows-x86_64.ts";
import { type DType, DTYPES } from "../dtype.ts";
import { warnOnce } from "../warn.ts";
import { listInstructionSets } from "./instruction_sets.ts";
import { loadLibrary, type Opener } from "./loader.ts";
import {
  type BackgroundPasses,
  PASS_SYMBOLS,
  ROUTINE_SYMBOLS,
  type Routines,
  type System,
  SYSTEM_SYMBOLS,
} from "./symbols.ts";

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
const opened = new Map<string, unknown>();

function native(): Native {
  if (loaded) return loaded;
  const open = loadLibrary(BUILDS, "SPAMM_LIBRARY");
  const system = open(SYSTEM_SYMBOLS);
  system.spamm_encourage_recycling();
  const names = listInstructionSets(Deno.build.arch).map(({ name }) => name);
  const usable = names.filter((name) => isSupported(open, name) && passesCheck(open, name));
  loaded = { open, system, kernels: [...usable, "portable"] };
  return loaded;
}

function isSupported(open: Opener, kernel: string): boolean {
  return open({ supports: { name: `spamm_supports_${kernel}`, parameters: [], result: "bool" } }).supports();
}

/** Compares a kernel with the portable one, and warns if they differ. It takes microseconds, so every load does it. */
function passesCheck(open: Opener, kernel: string): boolean {
  const agrees = DTYPES.every((dtype) => open(variant({ check: ROUTINE_SYMBOLS.check }, kernel, dtype)).check());
  if (!agrees) {
    warnOnce(
      `kernel ${kernel}`,
      `The ${kernel} kernel disagrees with the reference kernel, so a slower one is used. If SPAMM_LIBRARY is set, ` +
        "rebuild that library or unset the variable. Otherwise, please report this with the name of your processor.",
    );
  }
  return agrees;
}

function variant<Symbols extends Record<string, object>>(
  symbols: Symbols,
  kernel: string,
  dtype: DType,
  nonblocking = false,
): Symbols {
  const named = Object.entries(symbols).map((
    [name, signature],
  ) => [name, { ...signature, name: `spamm_${name}_${kernel}_${dtype}`, nonblocking }]);
  return Object.fromEntries(named);
}

function openOnce<T>(symbols: Record<string, Deno.ForeignFunction>, kernel: string, dtype: DType, later: boolean): T {
  const key = `${kernel} ${dtype} ${later}`;
  if (!opened.has(key)) opened.set(key, native().open(variant(symbols, kernel, dtype, later)));
  return opened.get(key) as T;
}

/**
 * The kernels that this processor runs, fastest first. Any of them can be given as the option `kernel`.
 *
 * @example
 * ```ts
 * import { kernels } from "@spamm/spamm";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(kernels().at(-1), "portable");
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
  return openOnce(ROUTINE_SYMBOLS, kernel, dtype, false);
}

export function backgroundPasses(dtype: DType, kernel: string): BackgroundPasses {
  return openOnce(PASS_SYMBOLS, kernel, dtype, true);
}
