/** OpenBLAS through FFI: the peer in benchmarks, and an independent reference in tests. */
import { kernels } from "../mod.ts";
import { findOpenBlas } from "../src/paper/openblas.ts";

export type Dense = Float32Array | Float64Array;

const gemm = <Real extends "f32" | "f64">(real: Real) =>
  ({
    parameters: [
      "i32",
      "i32",
      "i32",
      "i32",
      "i32",
      "i32",
      real,
      "buffer",
      "i32",
      "buffer",
      "i32",
      real,
      "buffer",
      "i32",
    ],
    result: "void",
  }) as const;

const SYMBOLS = {
  cblas_sgemm: gemm("f32"),
  cblas_dgemm: gemm("f64"),
  cblas_ssyrk: {
    parameters: ["i32", "i32", "i32", "i32", "i32", "f32", "buffer", "i32", "f32", "buffer", "i32"],
    result: "void",
  },
  openblas_set_num_threads: { parameters: ["i32"], result: "void" },
  openblas_get_config: { parameters: [], result: "pointer" },
} as const;

const ROW_MAJOR = 101;
const NO_TRANSPOSE = 111;
const TRANSPOSE = 112;
const UPPER = 121;

export interface GemmTerms {
  alpha?: number;
  beta?: number;
  transposeA?: boolean;
  transposeB?: boolean;
}

export class OpenBlas {
  #symbols: Deno.DynamicLibrary<typeof SYMBOLS>["symbols"];

  /** `path` opens the same library again, for other symbols. */
  constructor(readonly path: string) {
    this.#symbols = Deno.dlopen(path, SYMBOLS).symbols;
    this.useThreads(1);
  }

  /** The version, and the kernel in use. */
  get description(): string {
    return Deno.UnsafePointerView.getCString(this.#symbols.openblas_get_config()!);
  }

  useThreads(threads: number): void {
    this.#symbols.openblas_set_num_threads(threads);
  }

  /** c ← alpha·op(a)·op(b) + beta·c, all row-major; op(a) is m×k and op(b) is k×n. */
  gemm<T extends Dense>(m: number, n: number, k: number, a: T, b: T, c: T, terms: GemmTerms = {}): T {
    const { alpha = 1, beta = 0, transposeA, transposeB } = terms;
    const routine = a instanceof Float32Array ? this.#symbols.cblas_sgemm : this.#symbols.cblas_dgemm;
    const [opA, lda] = transposeA ? [TRANSPOSE, m] : [NO_TRANSPOSE, k];
    const [opB, ldb] = transposeB ? [TRANSPOSE, k] : [NO_TRANSPOSE, n];
    routine(ROW_MAJOR, opA, opB, m, n, k, alpha, buffer(a), lda, buffer(b), ldb, beta, buffer(c), n);
    return c;
  }

  /** The upper triangle of c ← a·aᵀ, for n×n matrices. */
  ssyrk(n: number, a: Float32Array, c: Float32Array): Float32Array {
    this.#symbols.cblas_ssyrk(ROW_MAJOR, UPPER, NO_TRANSPOSE, n, n, 1, buffer(a), n, 0, buffer(c), n);
    return c;
  }
}

const buffer = (array: Dense) => array as BufferSource;

/**
 * Loads OpenBLAS on one thread, if it is installed; `SPAMM_OPENBLAS` overrides its path. It is told to use the widest
 * kernel that the processor has: a preset, or an OpenBLAS older than the processor, would pick a slower one.
 *
 * @param kernel One of ours, to whose instruction set OpenBLAS keeps.
 */
export function loadOpenBlas(kernel: string = kernels()[0]): OpenBlas | undefined {
  const core = ({ avx512: "SkylakeX", avx2: "Haswell" } as Record<string, string>)[kernel];
  if (core) Deno.env.set("OPENBLAS_CORETYPE", core);
  Deno.env.delete("OPENBLAS_L2_SIZE");
  const path = findOpenBlas();
  return path === undefined ? undefined : new OpenBlas(path);
}
