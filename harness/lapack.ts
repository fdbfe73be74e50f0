/** The density matrix by diagonalisation, with the LAPACK inside OpenBLAS. */
import type { Dense, OpenBlas } from "./openblas.ts";

/** Fourteen arguments by reference, then the lengths of the two strings. */
const SYGVD = { parameters: [...Array<"buffer">(14).fill("buffer"), "usize", "usize"], result: "void" } as const;
const syrk = <Real extends "f32" | "f64">(real: Real) =>
  ({
    parameters: ["i32", "i32", "i32", "i32", "i32", real, "buffer", "i32", real, "buffer", "i32"],
    result: "void",
  }) as const;
const SYMBOLS = { ssygvd_: SYGVD, dsygvd_: SYGVD, cblas_ssyrk: syrk("f32"), cblas_dsyrk: syrk("f64") } as const;
const COLUMN_MAJOR = 102;
const NO_TRANSPOSE = 111;
const UPPER = 121;

/**
 * Copies F and S and allocates the workspace, then returns the work: `ssygvd` or `dsygvd`, and C·Cᵀ over the occupied columns.
 * That function can be called only once, and returns both triangles of the density matrix.
 *
 * @param occupied The number of full states, or a function from the eigenvalues to the occupations of the lowest.
 */
export function diagonalisation(
  blas: OpenBlas,
  fock: Dense,
  overlap: Dense,
  occupied: number | ((energies: Dense) => number[]),
): () => Dense {
  const { symbols } = Deno.dlopen(blas.path, SYMBOLS);
  const n = Math.sqrt(fock.length);
  const single = fock instanceof Float32Array;
  const zeros = (length: number) => (single ? new Float32Array(length) : new Float64Array(length)).fill(0);
  const vectors = fock.slice();
  const factor = overlap.slice();
  const energies = zeros(n);
  const density = zeros(n * n);
  // More than the least that it accepts, so that it can use its blocked routines.
  const work = zeros(3 * n * n + 100 * n + 1);
  const integers = new Int32Array(5 * n + 3);
  const status = new Int32Array(1);
  const int = (value: number) => Int32Array.of(value);
  const text = (letter: string) => new TextEncoder().encode(letter);

  return () => {
    const problem = [int(1), text("V"), text("L"), int(n), vectors, int(n), factor, int(n), energies];
    const workspace = [work, int(work.length), integers, int(integers.length)];
    Reflect.apply(single ? symbols.ssygvd_ : symbols.dsygvd_, undefined, [...problem, ...workspace, status, 1n, 1n]);
    if (status[0] !== 0) throw new Error(`LAPACK's sygvd failed with info = ${status[0]}`);
    const occupations = typeof occupied === "number" ? [] : occupied(energies);
    for (const [state, occupation] of occupations.entries()) {
      for (let i = state * n; i < (state + 1) * n; i++) vectors[i] *= Math.sqrt(occupation);
    }
    const rank = typeof occupied === "number" ? occupied : occupations.length;
    const rankUpdate = single ? symbols.cblas_ssyrk : symbols.cblas_dsyrk;
    rankUpdate(COLUMN_MAJOR, UPPER, NO_TRANSPOSE, n, rank, 1, vectors, n, 0, density, n);
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < i; j++) density[j * n + i] = density[i * n + j];
    }
    return density;
  };
}
