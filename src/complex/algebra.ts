/**
 * Complex n×n matrices as an algebra of real 2n×2n ones, so that the solvers run on them as they are. Only the two
 * parts are stored and multiplied.
 */
import { type Matrix, unwrapMatrix, wrapTree } from "../matrix.ts";
import { checkedExecution, type Execution, type Supervision } from "../multiply/request.ts";
import { runInBackground, Turn } from "../multiply/work.ts";
import { expandOrder } from "../order/permutations.ts";
import type { Algebra } from "../solvers/algebra.ts";
import { PivotError } from "../solvers/cholesky.ts";
import { localAlgebra } from "../solvers/local.ts";
import { deinterleave, disposeParts, interleave, mapParts, takeMagnitudes } from "../tree/complex.ts";
import { embed, extractEmbedded } from "../tree/embedding.ts";
import { dropTiles } from "../tree/truncate.ts";
import { ComplexMatrix, unwrapParts, wrapParts } from "./matrix.ts";
import { complexProduct } from "./product.ts";
import { checkComplexRequest } from "./request.ts";

/** The algebra that `a` belongs to. `name` is what an error calls it. */
export function complexAlgebra(
  a: ComplexMatrix,
  name: string,
  options: Execution & Supervision<never>,
): Algebra<ComplexMatrix> {
  const real = localAlgebra(a.re, name, options);
  const n = 2 * real.n;
  const execution = checkedExecution(options);
  const turn = new Turn();
  const made = new WeakSet<ComplexMatrix>();
  const now = <Result>(result: Result): Promise<Result> => Promise.resolve(result);
  const adopt = (matrix: ComplexMatrix): ComplexMatrix => {
    made.add(matrix);
    return matrix;
  };
  const double = (values: Float64Array): Float64Array => interleave({ re: values, im: values }, new Float64Array(n));

  return {
    n,
    dtype: real.dtype,
    isComplex: true,
    async fromDiagonal(values) {
      const { re, im } = deinterleave(values);
      if (re.some((value, i) => value !== im[i])) throw new Error("The diagonal stands for no complex matrix");
      return adopt(new ComplexMatrix(await real.fromDiagonal(re)));
    },
    async multiply(a, b, terms) {
      const { shift = 0, dropBelow = 0, rowSums = false, transposeA, transposeB, symmetric, maxError, ...rest } = terms;
      const request = checkComplexRequest(a, b, {
        ...rest,
        ...execution,
        adjointA: transposeA,
        adjointB: transposeB,
        hermitian: symmetric ?? false,
        maxError: maxError && maxError / Math.SQRT2,
      });
      const work = complexProduct({ ...request, common: { ...request.common, shift, dropBelow, rowSums } });
      return adopt(wrapParts(await runInBackground(work, options.signal, undefined, turn)));
    },
    add: (alpha, a, beta, b) => now(adopt(a.add(b, { alpha, beta }))),
    scale: (factor, a) => now(adopt(a.scale(factor))),
    transpose: (a) => now(adopt(a.adjoint())),
    async dropTiles(a, threshold) {
      const re = await real.dropTiles(a.re, threshold);
      const im = await real.dropTiles(a.im, threshold);
      if (re === a.re && im === a.im) return a;
      // The two matrices must not share a part, since each is disposed of alone.
      return adopt(new ComplexMatrix(re === a.re ? re.astype(a.dtype) : re, im === a.im ? im.astype(a.dtype) : im));
    },
    async inverseCholesky(a, tolerance) {
      if (a.im.tileCount === 0) {
        const z = await real.inverseCholesky!(a.re, tolerance).catch((error) => {
          throw error instanceof PivotError ? new PivotError(2 * error.row) : error;
        });
        return adopt(new ComplexMatrix(z));
      }
      // The factor is unique, so that of the embedding is the embedding of the complex one.
      const large = mapParts(unwrapParts(a), (part) => dropTiles(part, tolerance / 4));
      using embedded = wrapTree(embed(large));
      disposeParts(large);
      using z = await localAlgebra(embedded, name, options).inverseCholesky!(embedded, tolerance);
      return adopt(wrapParts(extractEmbedded(unwrapMatrix(z))));
    },
    reordering: {
      chooseOrder(matrices, always) {
        using temporaries = new DisposableStack();
        const magnitudes = matrices.map((a): Matrix => {
          return a.im.tileCount === 0 ? a.re : temporaries.use(wrapTree(takeMagnitudes(unwrapParts(a), a.dtype)));
        });
        const order = real.reordering!.chooseOrder(magnitudes, always);
        return order && expandOrder(order, new Uint32Array(real.n).fill(2));
      },
      async permute(a, pairs, threshold) {
        const order = new Uint32Array(real.n).map((_, i) => pairs[2 * i] / 2);
        const re = await real.reordering!.permute(a.re, order, threshold);
        return adopt(new ComplexMatrix(re, await real.reordering!.permute(a.im, order, threshold)));
      },
    },
    isSymmetric: (a) => now(a.isHermitian()),
    norm: (a) => now(Math.SQRT2 * a.norm()),
    dot: (a, b) => now(2 * (a.re.dot(b.re) + a.im.dot(b.im))),
    diagonal: (a) => now(double(a.re.diagonal())),
    async absoluteRowSums(a) {
      const im = await real.absoluteRowSums(a.im);
      return double((await real.absoluteRowSums(a.re)).map((sum, i) => sum + im[i]));
    },
    async apply(a, vector) {
      if (turn.isOver) await turn.pause();
      options.signal?.throwIfAborted();
      return interleave(a.multiplyVector(deinterleave(vector)), new Float64Array(n));
    },
    dispose(...matrices) {
      for (const matrix of matrices) {
        if (matrix && made.has(matrix)) matrix[Symbol.dispose]();
      }
    },
  };
}
