/** The complex routines of OpenBLAS and its LAPACK. Arrays are row-major, and alternate real and imaginary parts. */
import type { Dense, OpenBlas } from "./openblas.ts";

const GEMM = {
  parameters: [...Array<"i32">(6).fill("i32"), "buffer", "buffer", "i32", "buffer", "i32", "buffer", "buffer", "i32"],
  result: "void",
} as const;
/** Sixteen arguments by reference, then the lengths of the two strings. */
const HEGVD = { parameters: [...Array<"buffer">(16).fill("buffer"), "usize", "usize"], result: "void" } as const;
const herk = <Real extends "f32" | "f64">(real: Real) =>
  ({
    parameters: ["i32", "i32", "i32", "i32", "i32", real, "buffer", "i32", real, "buffer", "i32"],
    result: "void",
  }) as const;
const SYMBOLS = {
  cblas_cgemm: GEMM,
  cblas_zgemm: GEMM,
  chegvd_: HEGVD,
  zhegvd_: HEGVD,
  cblas_cherk: herk("f32"),
  cblas_zherk: herk("f64"),
} as const;

const ROW_MAJOR = 101;
const COLUMN_MAJOR = 102;
const NO_TRANSPOSE = 111;
const UPPER = 121;

/** Zeros of the same precision, whose memory has been touched. */
function zerosLike(array: Dense, length: number): Dense {
  return (array instanceof Float32Array ? new Float32Array(length) : new Float64Array(length)).fill(0);
}

/** Copies A and allocates the result, then returns the work: A·A by CGEMM or ZGEMM. */
export function prepareGemm(blas: OpenBlas, given: Dense): () => Dense {
  const { symbols } = Deno.dlopen(blas.path, SYMBOLS);
  const gemm = given instanceof Float32Array ? symbols.cblas_cgemm : symbols.cblas_zgemm;
  const n = Math.sqrt(given.length / 2);
  const a = given.slice();
  const c = zerosLike(a, a.length);
  const one = zerosLike(a, 2).fill(1, 0, 1);
  const zero = zerosLike(a, 2);
  return () => {
    Reflect.apply(gemm, undefined, [ROW_MAJOR, NO_TRANSPOSE, NO_TRANSPOSE, n, n, n, one, a, n, a, n, zero, c, n]);
    return c;
  };
}

/**
 * Copies F and S and allocates the workspace, then returns the work: `chegvd` or `zhegvd`, and C·Cᴴ over the occupied
 * columns. That function can be called only once. LAPACK sees the transposes, and so finds the transpose of the density
 * matrix, which in its order of storage is the density matrix itself.
 */
export function prepareHegvd(blas: OpenBlas, fock: Dense, overlap: Dense, occupied: number): () => Dense {
  const { symbols } = Deno.dlopen(blas.path, SYMBOLS);
  const single = fock instanceof Float32Array;
  const n = Math.sqrt(fock.length / 2);
  const vectors = fock.slice();
  const factor = overlap.slice();
  const density = zerosLike(fock, fock.length);
  // More than the least that it accepts, so that it can use its blocked routines.
  const work = zerosLike(fock, 2 * (2 * n * n + 100 * n + 1));
  const reals = zerosLike(fock, 3 * n * n + 100 * n + 1);
  const integers = new Int32Array(5 * n + 3);
  const status = new Int32Array(1);
  const int = (value: number) => Int32Array.of(value);
  const text = (letter: string) => new TextEncoder().encode(letter);

  return () => {
    const problem = [int(1), text("V"), text("L"), int(n), vectors, int(n), factor, int(n), zerosLike(fock, n)];
    const workspace = [work, int(work.length / 2), reals, int(reals.length), integers, int(integers.length)];
    Reflect.apply(single ? symbols.chegvd_ : symbols.zhegvd_, undefined, [...problem, ...workspace, status, 1n, 1n]);
    if (status[0] !== 0) throw new Error(`LAPACK's hegvd failed with info = ${status[0]}`);
    const rankUpdate = single ? symbols.cblas_cherk : symbols.cblas_zherk;
    rankUpdate(
      COLUMN_MAJOR,
      UPPER,
      NO_TRANSPOSE,
      n,
      occupied,
      1,
      vectors as BufferSource,
      n,
      0,
      density as BufferSource,
      n,
    );
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < i; j++) {
        density[2 * (j * n + i)] = density[2 * (i * n + j)];
        density[2 * (j * n + i) + 1] = -density[2 * (i * n + j) + 1];
      }
    }
    return density;
  };
}

/** The largest magnitude of the difference between corresponding elements. */
export function maxComplexError(actual: Dense, exact: Dense): number {
  let largest = 0;
  for (let e = 0; e < exact.length; e += 2) {
    largest = Math.max(largest, (actual[e] - exact[e]) ** 2 + (actual[e + 1] - exact[e + 1]) ** 2);
  }
  return Math.sqrt(largest);
}
