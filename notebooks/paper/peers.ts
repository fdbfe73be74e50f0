/** Two SGEMMs: one that stands in for the paper's MKL and ACML, and today's. Either may be missing. */
import { loadOpenBlas, OpenBlas } from "../../harness/openblas.ts";

export interface Peer {
  name: "best" | "SSE";
  label: string;
  blas: OpenBlas;
}

export interface Peers {
  /** OpenBLAS with the best kernel for this processor. */
  best?: Peer;
  /** OpenBLAS with its kernel for Nehalem, the family of the paper's Xeon. */
  sse?: Peer;
}

/** Loads a library that reads a variable of the environment, and then puts the variable back. */
export function withVariable<Loaded>(name: string, value: string, load: () => Loaded): Loaded {
  const before = Deno.env.get(name);
  Deno.env.set(name, value);
  try {
    return load();
  } finally {
    before === undefined ? Deno.env.delete(name) : Deno.env.set(name, before);
  }
}

/** OpenBLAS picks its kernel once, on loading, so a second kernel takes a second copy of the file. */
function withSseKernel(): OpenBlas | undefined {
  if (Deno.build.os !== "linux") return undefined;
  const original = Deno.readTextFileSync("/proc/self/maps").match(/\/.*libopenblas[^/\n]*$/m)?.[0];
  if (!original) return undefined;
  const copy = Deno.makeTempFileSync({ prefix: "openblas-", suffix: ".so" });
  try {
    Deno.copyFileSync(original, copy);
    const blas = withVariable("OPENBLAS_CORETYPE", "Nehalem", () => new OpenBlas(copy));
    return /nehalem/i.test(blas.description) ? blas : undefined;
  } catch {
    return undefined; // The temporary folder may not hold programs.
  } finally {
    // Once it is loaded, the library is found by its path without the file.
    Deno.removeSync(copy);
  }
}

export function loadPeers(): Peers {
  const best = loadOpenBlas();
  const sse = best && withSseKernel();
  return {
    best: best && { name: "best", label: "Today's SGEMM", blas: best },
    sse: sse && { name: "SSE", label: "SGEMM", blas: sse },
  };
}
