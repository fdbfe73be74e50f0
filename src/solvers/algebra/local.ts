/** The algebra of the real matrices in this process. */
import { Matrix, unwrapMatrix, wrapTree } from "../../matrix.ts";
import { checkRequest, type Execution } from "../../multiply/request.ts";
import { explainedProduct } from "../../multiply/shortage.ts";
import { runInBackground, Turn, type Work } from "../../multiply/work.ts";
import { chooseOrder } from "../../order/choose.ts";
import { orderByDecay } from "../../order/decay.ts";
import { invertOrder } from "../../order/permutations.ts";
import { unpack } from "../../tree/dense.ts";
import { cast, linearCombination, scaleRowsAndColumns, transpose } from "../../tree/elementwise.ts";
import { permute } from "../../tree/permute.ts";
import type { Quadtree } from "../../tree/quadtree.ts";
import { absoluteRowSums, applyToEach, dot, isSymmetric } from "../../tree/reduce.ts";
import type { Shape } from "../../tree/tiles.ts";
import { factorInverse } from "../methods/cholesky.ts";
import { measureTiles } from "../prepare/weights.ts";
import { Algebra, type WorkMeter } from "./algebra.ts";
import { Scopes } from "./scope.ts";
import { requireFinite } from "./vectors.ts";

/** The user's options that an algebra holds. */
export type Settings = Required<Execution> & { signal?: AbortSignal };

/** Runs work with the event loop free, and tells the meter of each numeric phase before it starts. */
export function runMetered<Result>(
  work: Work<Result>,
  meter: WorkMeter | undefined,
  signal: AbortSignal | undefined,
  turn: Turn,
): Promise<Result> {
  function* metered(): Work<Result> {
    while (true) {
      const step = work.next();
      if (step.done) return step.value;
      if (step.value?.phase === "numeric") meter?.(step.value.cost, step.value.singleShare!);
      yield step.value;
    }
  }
  return runInBackground(metered(), signal, undefined, turn);
}

export function realAlgebra({ rows: n, dtype }: Shape, settings: Settings): Algebra<Matrix> {
  const { threads, kernel, signal } = settings;
  const [scopes, turn] = [new Scopes(), new Turn()];
  const own = (tree: Quadtree): Matrix => scopes.own(wrapTree(tree));

  return new Algebra({
    n,
    dtype,
    copies: 1,
    scope: scopes.open,
    fromDiagonal(values) {
      const diagonal = Matrix.fromDiagonal(values, { dtype: this.dtype });
      unwrapMatrix(diagonal).symmetric = true;
      return scopes.own(diagonal);
    },
    async multiply(a, b, { shift = 0, dropBelow = 0, rowSums = false, tileWeights, ...terms }, meter) {
      const request = { ...checkRequest(a, b, { ...terms, threads, kernel }), shift, dropBelow, rowSums };
      request.tileWeights ??= tileWeights;
      return own(await runMetered(explainedProduct(request), meter, signal, turn));
    },
    combine(terms, shift, dropBelow) {
      const trees = terms.map(([factor, a]): [number, Quadtree] => [factor, unwrapMatrix(a)]);
      return own(linearCombination(trees, { shift, dropBelow, threads }));
    },
    scaleRowsAndColumns: (a, rows, cols) => own(scaleRowsAndColumns(unwrapMatrix(a), rows, cols, threads)),
    transpose: (a) => own(transpose(unwrapMatrix(a), threads)),
    cast: (a, dtype) => own(cast(unwrapMatrix(a), dtype, threads)),

    isSymmetric: (a) => isSymmetric(unwrapMatrix(a), threads),
    countTiles: (a) => a.tileCount,
    norm: (a) => a.norm(),
    largest: (a) => a.norm("max"),
    dot: (a, b) => dot(unwrapMatrix(a), unwrapMatrix(b), threads),
    dotRows(a, b) {
      using products = a.hadamard(b);
      return products.rowSums();
    },
    diagonal: (a) => a.diagonal(),
    absoluteRowSums: (a) => absoluteRowSums(unwrapMatrix(a), threads),
    async apply(a, block, transposed) {
      if (turn.isOver) await turn.pause();
      signal?.throwIfAborted();
      return applyToEach(unwrapMatrix(a), block, threads, transposed).map(requireFinite);
    },

    local: {
      threads,
      signal,
      async inverseCholesky(a, tolerance, meter) {
        const work = factorInverse(unwrapMatrix(a), { threads, kernel, tolerance });
        const { z, logDeterminant } = await runMetered(work, meter, signal, turn);
        return { z: own(z), logDeterminant };
      },
      chooseOrder(matrices, always) {
        const order = chooseOrder(matrices.map((matrix) => unwrapMatrix(matrix)), threads);
        return order ?? (always ? orderByDecay(matrices[0]) : undefined);
      },
      permute: (a, order, threshold) => own(permute(unwrapMatrix(a), invertOrder(order), threads, threshold)),
      measureTiles: (a) => measureTiles(unwrapMatrix(a)),
      toDense(a) {
        using wide = a.dtype === "f64" ? undefined : a.astype("f64");
        return unpack(unwrapMatrix(wide ?? a), undefined, threads) as Float64Array<ArrayBuffer>;
      },
      fromDense: (elements) => scopes.own(Matrix.fromDense(elements, { rows: n, cols: n, dtype })),
    },
  });
}
