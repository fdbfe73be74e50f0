/** The table of kernels, and the choice among them. The library is loaded when it is first needed. */
import * as darwinArm64 from "../../native/prebuilt/spamm-darwin-aarch64.ts";
import * as darwinX64 from "../../native/prebuilt/spamm-darwin-x86_64.ts";
import * as linuxArm64 from "../../native/prebuilt/spamm-linux-aarch64.ts";
import * as linuxX64 from "../../native/prebuilt/spamm-linux-x86_64.ts";
import * as windowsX64 from "../../native/prebuilt/spamm-windows-x86_64.ts";
import { type DType, DTYPES } from "../dtype.ts";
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

/** Fastest first, each with its bit in `spamm_instruction_sets`. The portable kernel follows them. */
const ASSEMBLY_KERNELS = [{ name: "avx512", bit: 2 }, { name: "avx2", bit: 1 }, { name: "neon", bit: 4 }];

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
  // The check takes microseconds, so it runs everywhere, and not only where the library has never been tried.
  const agreesWithReference = (name: string): boolean =>
    DTYPES.every((dtype) => open(variant({ check: ROUTINE_SYMBOLS.check }, name, dtype)).check());
  const supported = ASSEMBLY_KERNELS.filter(({ bit }) => system.spamm_instruction_sets() & bit);
  const kernels = [...supported.map(({ name }) => name).filter(agreesWithReference), "portable"];
  return loaded = { open, system, kernels };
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
