/** The native library's exports. Each routine is described where `native/routines` defines it. */

export const SYSTEM_SYMBOLS = {
  spamm_physical_memory: { parameters: [], result: "f64" },
  spamm_prepare_memory: { parameters: ["buffer", "usize"], result: "void" },
  spamm_encourage_recycling: { parameters: [], result: "void" },
} as const;

/** tasks, count, pairs, left pages, right pages, control, threads */
const PLAN = ["buffer", "u32", "buffer", "buffer", "buffer", "buffer", "u32"] as const;

/** The passes of a product, which can also run off the main thread. */
export const PASS_SYMBOLS = {
  survey: { parameters: [...PLAN, "f32", "buffer"], result: "void" },
  bound: { parameters: [...PLAN, "buffer", "buffer", "buffer", "buffer"], result: "void" },
  multiply: {
    parameters: [
      ...PLAN,
      "f32",
      "buffer",
      "buffer",
      "buffer",
      "buffer",
      "f64",
      "f64",
      "bool",
      "bool",
      "buffer",
      "buffer",
    ],
    result: "void",
  },
} as const;

/** Each exists once for every kernel and element type, as `spamm_NAME_KERNEL_DTYPE`. */
export const ROUTINE_SYMBOLS = {
  ...PASS_SYMBOLS,
  check: { parameters: [], result: "bool" },
  scan: { parameters: ["buffer", "u32", "u32", "f64", "buffer"], result: "void" },
  pack: { parameters: ["buffer", "u32", "u32", "f64", "buffer", "buffer", "buffer"], result: "void" },
  unpack: { parameters: ["buffer", "buffer", "u32", "u32", "buffer"], result: "void" },
  measure: { parameters: ["buffer", "buffer", "u32"], result: "void" },
  combine: {
    parameters: ["buffer", "buffer", "u32", "f64", "buffer", "buffer", "f64", "buffer", "buffer", "f64"],
    result: "void",
  },
  transpose: { parameters: ["buffer", "u32", "buffer", "buffer"], result: "void" },
  cast: { parameters: ["buffer", "buffer", "u32", "buffer"], result: "void" },
  dot: { parameters: ["buffer", "buffer", "buffer", "buffer", "u32"], result: "f64" },
  is_symmetric: { parameters: ["buffer", "buffer", "u32"], result: "bool" },
  largest: { parameters: ["buffer", "u32"], result: "f64" },
  absolute_sums: { parameters: ["buffer", "u32", "buffer", "bool", "buffer"], result: "void" },
  apply: { parameters: ["buffer", "u32", "buffer", "buffer", "buffer", "buffer"], result: "void" },
  histogram: { parameters: ["buffer", "u32", "f64", "buffer"], result: "void" },
  describe: { parameters: ["buffer", "buffer", "u32", "bool", "f64", "buffer", "buffer", "buffer"], result: "void" },
} as const;

export type System = Deno.DynamicLibrary<typeof SYSTEM_SYMBOLS>["symbols"];
export type Routines = Deno.DynamicLibrary<typeof ROUTINE_SYMBOLS>["symbols"];
export type Pass = keyof typeof PASS_SYMBOLS;
export type BackgroundPasses = { [Name in Pass]: (...args: Parameters<Routines[Name]>) => Promise<void> };
