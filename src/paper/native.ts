/** The paper's native library. Its exports are described in `native/paper`. */
import * as darwin from "../../native/prebuilt/paper-darwin-x86_64.ts";
import * as linux from "../../native/prebuilt/paper-linux-x86_64.ts";
import * as windows from "../../native/prebuilt/paper-windows-x86_64.ts";
import { loadLibrary } from "../ffi/loader.ts";

const BUILDS = { "linux-x86_64": linux, "darwin-x86_64": darwin, "windows-x86_64": windows };

const STORE = { parameters: ["buffer", "buffer", "buffer", "u32", "u32"], result: "usize" } as const;
const CONVOLVE = { parameters: ["buffer", "buffer", "buffer", "f32", "buffer", "usize"], result: "usize" } as const;
const REARRANGE = { parameters: ["buffer", "buffer", "u32"], result: "void" } as const;
/** The tiles of A and B; then the list of products, its capacity and its count. */
const PRODUCTS = ["buffer", "buffer", "buffer", "usize", "usize"] as const;

const SYMBOLS = {
  paper_store_recursive: STORE,
  paper_store_hashtable: STORE,
  paper_store_unrolled: STORE,
  paper_convolve_recursive: CONVOLVE,
  paper_convolve_hashtable: CONVOLVE,
  paper_convolve_unrolled: CONVOLVE,
  paper_dilate: REARRANGE,
  paper_transpose_blocks: REARRANGE,
  paper_exchange_rows: REARRANGE,
  paper_multiply: { parameters: ["buffer", ...PRODUCTS, "bool", "bool", "f32"], result: "void" },
  paper_multiply_sgemm: { parameters: ["buffer", ...PRODUCTS, "pointer"], result: "void" },
  paper_repeat_sgemm: { parameters: ["buffer", "buffer", "i32", "u32", "pointer"], result: "void" },
  paper_count_blocks: { parameters: [...PRODUCTS, "f32"], result: "usize" },
  paper_has_sse41: { parameters: [], result: "bool" },
  paper_open_counter: { parameters: ["u32", "u32"], result: "i32" },
  paper_read_counter: { parameters: ["i32"], result: "u64" },
} as const;

let loaded: Deno.DynamicLibrary<typeof SYMBOLS>["symbols"] | undefined;

/** The library's functions. It is loaded at the first call. */
export function native(): Deno.DynamicLibrary<typeof SYMBOLS>["symbols"] {
  if (Deno.build.arch !== "x86_64") {
    throw new Deno.errors.NotSupported(
      `The paper's algorithms are written in SSE and need an x86-64 processor, but this one is ${Deno.build.arch}. ` +
        "Use multiply from the main module, which runs on both",
    );
  }
  loaded ??= loadLibrary(BUILDS, "SPAMM_PAPER_LIBRARY")(SYMBOLS);
  return loaded;
}

/**
 * The paper's assembly kernels that this processor runs. On arm64 there is none.
 *
 * @example
 * ```ts
 * import { paperKernels } from "@spamm/spamm/paper";
 *
 * console.log(paperKernels().includes("sse")); // true on x86-64
 * ```
 */
export function paperKernels(): ("sse" | "sse4.1")[] {
  if (Deno.build.arch !== "x86_64") return [];
  return native().paper_has_sse41() ? ["sse", "sse4.1"] : ["sse"];
}
