/** The algebra of the matrices in this process. */
import { superviseSolver } from "../display/notebook.ts";
import { Matrix, unwrapMatrix, wrapTree } from "../matrix.ts";
import {
  checkedExecution,
  checkRequest,
  checkSupervision,
  type Execution,
  type Supervision,
} from "../multiply/request.ts";
import { explainedProduct } from "../multiply/shortage.ts";
import { runInBackground, Turn } from "../multiply/work.ts";
import { chooseOrder } from "../order/choose.ts";
import { orderByDecay } from "../order/decay.ts";
import { invertOrder } from "../order/permutations.ts";
import { add } from "../tree/elementwise.ts";
import { permute } from "../tree/permute.ts";
import { whileReading } from "../tree/quadtree.ts";
import { absoluteRowSums, apply } from "../tree/reduce.ts";
import { dropTiles, WORTH_DROPPING } from "../tree/truncate.ts";
import * as check from "../validate.ts";
import type { Algebra } from "./algebra.ts";
import { factorInverse } from "./cholesky.ts";
import { dot } from "./vectors.ts";

/** The algebra that `a` belongs to. `name` is what an error calls it. */
export function localAlgebra(a: Matrix, name: string, options: Execution & Supervision<never>): Algebra<Matrix> {
  const { rows: n, cols, dtype } = unwrapMatrix(a, name);
  if (n !== cols) throw new RangeError(`${name} must be square, but is ${n}×${cols}`);
  checkSupervision(check.object(options, "options"));
  const { signal } = options;
  const execution = checkedExecution(options);
  signal?.throwIfAborted();
  const turn = new Turn();
  const made = new WeakSet<Matrix>();
  const now = <Result>(result: Result): Promise<Result> => Promise.resolve(result);
  const adopt = (matrix: Matrix): Promise<Matrix> => {
    made.add(matrix);
    return now(matrix);
  };

  return {
    n,
    dtype,
    fromDiagonal(values) {
      const i = new Uint32Array(n).map((_, index) => index);
      const diagonal = Matrix.fromTriplets({ i, j: i, values }, { rows: n, cols: n, dtype });
      unwrapMatrix(diagonal).symmetric = true;
      return adopt(diagonal);
    },
    async multiply(a, b, { shift = 0, dropBelow = 0, rowSums = false, ...terms }) {
      const request = { ...checkRequest(a, b, { ...terms, ...execution }), shift, dropBelow, rowSums };
      return adopt(wrapTree(await runInBackground(explainedProduct(request), signal, undefined, turn)));
    },
    add: (alpha, a, beta, b) => adopt(wrapTree(add(alpha, unwrapMatrix(a), beta, unwrapMatrix(b), execution.threads))),
    scale: (factor, a) => adopt(a.scale(factor)),
    transpose: (a) => adopt(a.transpose()),
    dropTiles(a, threshold) {
      const tree = unwrapMatrix(a);
      const rest = dropTiles(tree, threshold, WORTH_DROPPING);
      return rest === tree ? now(a) : adopt(wrapTree(rest));
    },
    async inverseCholesky(a, tolerance) {
      const work = factorInverse(unwrapMatrix(a), { ...execution, tolerance });
      return adopt(wrapTree((await runInBackground(work, signal, undefined, turn)).z));
    },
    reordering: {
      chooseOrder: (matrices, always) => {
        const order = chooseOrder(matrices.map((matrix) => unwrapMatrix(matrix)), execution.threads);
        return order ?? (always ? orderByDecay(matrices[0]) : undefined);
      },
      permute: (a, order, threshold) => {
        return adopt(wrapTree(permute(unwrapMatrix(a), invertOrder(order), execution.threads, threshold)));
      },
    },
    isSymmetric: (a) => now(a.isSymmetric()),
    norm: (a) => now(a.norm()),
    dot: (a, b) => now(a.dot(b)),
    diagonal: (a) => now(a.diagonal()),
    absoluteRowSums: (a) => now(absoluteRowSums(unwrapMatrix(a))),
    async apply(a, vector) {
      if (turn.isOver) await turn.pause();
      signal?.throwIfAborted();
      const product = apply(unwrapMatrix(a), vector, execution.threads);
      // If the product overflows, `multiplyVector` throws an error that says so.
      return Number.isFinite(dot(product, product)) ? product : a.multiplyVector(vector);
    },
    dispose(...matrices) {
      for (const matrix of matrices) {
        if (matrix && made.has(matrix)) matrix[Symbol.dispose]();
      }
    },
  };
}

/** Calls `use` with a copy-on-write snapshot of `a`, which a later `a.set` does not change. */
export async function withSnapshot<Result>(
  a: Matrix,
  name: string,
  use: (a: Matrix) => Promise<Result>,
): Promise<Result> {
  const tree = unwrapMatrix(a, name);
  return await whileReading([tree], () => use(wrapTree(tree)));
}

/** Runs the generic form of a solver on a local matrix. */
export function solveLocally<Options extends Execution & Supervision<never>, Result>(
  solver: (algebra: Algebra<Matrix>, a: Matrix, options: Options) => Promise<Result>,
  a: Matrix,
  options: Options,
  name = "a",
): Promise<Result> {
  return superviseSolver(options, (options) => {
    return withSnapshot(a, name, (snapshot) => solver(localAlgebra(snapshot, name, options), snapshot, options));
  });
}
