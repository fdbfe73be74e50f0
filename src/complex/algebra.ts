/**
 * Complex n×n matrices as an algebra of real 2n×2n ones, so that the solvers run on them as they are. Only the two
 * parts are stored and multiplied, by the real algebra.
 */
import { type Matrix, unwrapMatrix, wrapTree } from "../matrix.ts";
import { Turn } from "../multiply/work.ts";
import { expandOrder } from "../order/permutations.ts";
import { Algebra } from "../solvers/algebra/algebra.ts";
import { realAlgebra, runMetered, type Settings } from "../solvers/algebra/local.ts";
import { Scopes } from "../solvers/algebra/scope.ts";
import { axpby } from "../solvers/algebra/vectors.ts";
import { Failure } from "../solvers/failure.ts";
import { measureTiles } from "../solvers/prepare/weights.ts";
import { deinterleave, disposeParts, interleave, mapParts, type Parts, takeMagnitudes } from "../tree/complex.ts";
import { embed, extractEmbedded } from "../tree/embedding.ts";
import type { Shape } from "../tree/tiles.ts";
import { dropTiles } from "../tree/truncate.ts";
import { ComplexMatrix, unwrapParts, wrapParts } from "./matrix.ts";
import { complexProduct } from "./product.ts";
import { checkComplexRequest } from "./request.ts";

/** The algebra of the complex matrices of one shape. */
export function complexAlgebra(shape: Shape, settings: Settings): Algebra<ComplexMatrix> {
  const { threads, kernel, signal } = settings;
  // The real algebra opens no scope, so its results belong to the complex matrices that they go into.
  const real = realAlgebra(shape, settings);
  const local = real.local!;
  const n = 2 * real.n;
  const scopes = new Scopes();
  const turn = new Turn();
  const own = ({ re, im }: Parts<Matrix>): ComplexMatrix => scopes.own(new ComplexMatrix(re, im));
  const double = (values: Float64Array): Float64Array => interleave({ re: values, im: values }, new Float64Array(n));
  const halve = (values: Float64Array): Float64Array => deinterleave(values).re;
  const addParts = (sums: Parts<Float64Array>): Float64Array => double(axpby(1, sums.re, 1, sums.im));

  return new Algebra({
    n,
    dtype: real.dtype,
    copies: 2,
    scope: scopes.open,
    fromDiagonal(values) {
      return scopes.own(new ComplexMatrix({ ...real, dtype: this.dtype }.fromDiagonal(halve(values))));
    },
    async multiply(a, b, terms, meter) {
      const { shift = 0, dropBelow = 0, rowSums = false, transposeA, transposeB, symmetric, ...others } = terms;
      const { tileWeights, ...rest } = others;
      const request = checkComplexRequest(a, b, {
        ...rest,
        threads,
        kernel,
        adjointA: transposeA,
        adjointB: transposeB,
        hermitian: symmetric ?? false,
      });
      request.common.tileWeights ??= tileWeights;
      const work = complexProduct({ ...request, common: { ...request.common, shift, dropBelow, rowSums } });
      // The meter hears of each of the real products, and must know their sum.
      let steps = 0;
      return scopes.own(
        wrapParts(await runMetered(work, meter && ((more, share) => meter(steps += more, share)), signal, turn)),
      );
    },
    combine: (terms, shift, dropBelow = 0) => {
      const combine = (part: keyof Parts, shift?: number): Matrix =>
        real.combine(terms.map(([factor, a]) => [factor, a[part]]), shift, dropBelow / 2);
      return own({ re: combine("re", shift), im: combine("im") });
    },
    scaleRowsAndColumns(a, rows, cols) {
      const left = halve(rows);
      return own(mapParts(a, (part) => real.scaleRowsAndColumns(part, left, cols === rows ? left : halve(cols))));
    },
    transpose(a) {
      using im = real.transpose(a.im);
      return own({ re: real.transpose(a.re), im: real.combine([[-1, im]]) });
    },
    cast: (a, dtype) => own(mapParts(a, (part) => real.cast(part, dtype))),

    isSymmetric: (a) => a.isHermitian(),
    countTiles: (a) => 2 * (real.countTiles(a.re) + real.countTiles(a.im)),
    norm: (a) => Math.SQRT2 * a.norm(),
    largest: (a) => a.norm("max"),
    dot: (a, b) => 2 * (real.dot(a.re, b.re) + real.dot(a.im, b.im)),
    dotRows: (a, b) => addParts({ re: real.dotRows(a.re, b.re), im: real.dotRows(a.im, b.im) }),
    diagonal: (a) => double(a.re.diagonal()),
    absoluteRowSums: (a) => addParts(mapParts(a, real.absoluteRowSums)),
    async apply(a, block, transposed) {
      const parts = block.map(deinterleave).flatMap(({ re, im }) => [re, im]);
      const [byRe, byIm] = [await real.apply(a.re, parts, transposed), await real.apply(a.im, parts, transposed)];
      const sign = transposed ? -1 : 1;
      return block.map((_, v) => {
        const re = axpby(1, byRe[2 * v], -sign, byIm[2 * v + 1]);
        return interleave({ re, im: axpby(1, byRe[2 * v + 1], sign, byIm[2 * v]) }, new Float64Array(n));
      });
    },

    local: {
      threads,
      signal,
      async inverseCholesky(a, tolerance, meter) {
        if (a.im.tileCount === 0) {
          const { z, logDeterminant } = await local.inverseCholesky(a.re, tolerance, meter).catch((error) => {
            const row = error instanceof Failure ? error.evidence.row : undefined;
            throw row === undefined ? error : new Failure("indefinite", { row: 2 * row });
          });
          return { z: scopes.own(new ComplexMatrix(z)), logDeterminant: 2 * logDeterminant };
        }
        // The factor is unique, so that of the real 2n×2n matrix stands for the complex one.
        const large = mapParts(unwrapParts(a), (part) => dropTiles(part, tolerance / 4));
        using embedded = wrapTree(embed(large));
        disposeParts(large);
        const factor = await realAlgebra(embedded, settings).local!.inverseCholesky(embedded, tolerance, meter);
        using z = factor.z;
        return { ...factor, z: scopes.own(wrapParts(extractEmbedded(unwrapMatrix(z)))) };
      },
      chooseOrder(matrices, always) {
        using temporaries = new DisposableStack();
        const magnitudes = matrices.map((a): Matrix => {
          return a.im.tileCount === 0 ? a.re : temporaries.use(wrapTree(takeMagnitudes(unwrapParts(a), a.dtype)));
        });
        const order = local.chooseOrder(magnitudes, always);
        return order && expandOrder(order, new Uint32Array(real.n).fill(2));
      },
      permute(a, pairs, threshold) {
        const order = new Uint32Array(real.n).map((_, i) => pairs[2 * i] / 2);
        return own(mapParts(a, (part) => local.permute(part, order, threshold)));
      },
      measureTiles: (a) => measureTiles(...Object.values(unwrapParts(a))),
      toDense: (a) => interleave(mapParts(a, local.toDense), new Float64Array(n * real.n)),
      fromDense: (elements) => own(mapParts(deinterleave(elements) as Parts<typeof elements>, local.fromDense)),
    },
  });
}
