/** Finds OpenBLAS, which stands in for the paper's MKL and ACML. */
import { setting } from "../ffi/loader.ts";

const NAMES = [
  "libopenblas.so.0",
  "libopenblas.dylib",
  "/opt/homebrew/opt/openblas/lib/libopenblas.dylib",
  "/usr/local/opt/openblas/lib/libopenblas.dylib",
  "libopenblas.dll",
];

const addresses = new Map<string, Deno.PointerValue>();

/** The address of a library's `cblas_sgemm`. The library stays open. */
function loadSgemm(path: string): Deno.PointerValue {
  try {
    if (!addresses.has(path)) {
      addresses.set(path, Deno.dlopen(path, { cblas_sgemm: { type: "pointer" } }).symbols.cblas_sgemm);
    }
    return addresses.get(path)!;
  } catch (cause) {
    throw new Deno.errors.NotFound(
      `Cannot load cblas_sgemm from ${path}: ${(cause as Error).message}. Give the path of a BLAS that has it`,
      { cause },
    );
  }
}

/** What `SPAMM_OPENBLAS` names, or else the name under which OpenBLAS loads, if it is installed. */
export function findOpenBlas(): string | undefined {
  return setting("SPAMM_OPENBLAS") ?? NAMES.find((name) => {
    try {
      return loadSgemm(name);
    } catch {
      return false;
    }
  });
}

/** The address of `cblas_sgemm` in the library at a path, by default in OpenBLAS. */
export function findSgemm(path: string | undefined = findOpenBlas()): Deno.PointerValue {
  if (path !== undefined) return loadSgemm(path);
  throw new Deno.errors.NotFound("SpAMM(SGEMM) needs OpenBLAS. Install it, or give its path in SPAMM_OPENBLAS");
}
