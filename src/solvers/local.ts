/** The algebra of the matrices in this process. */
import { Matrix, unwrapMatrix, wrapTree } from "../matrix.ts";
import { multiplyAsync } from "../multiply/multiply.ts";
import { checkedExecution, checkSupervision, type Execution, type Supervision } from "../multiply/request.ts";
import { whileReading } from "../tree/quadtree.ts";
import { absoluteRowSums } from "../tree/reduce.ts";
import { dropTiles } from "../tree/truncate.ts";
import * as check from "../validate.ts";
import type { Algebra } from "./algebra.ts";

/** Dropping tiles copies the rest, which does not pay for a smaller share than this. */
const WORTH_DROPPING = 1 / 4;
/** Matrix-vector products block the event loop. After this long they yield to it, so that an abort is seen. */
const MAX_BLOCKING_MS = 30;

/** The algebra that `a` belongs to. `name` is what an error calls it. */
function localAlgebra(a: Matrix, name: string, options: Execution & Supervision<never>): Algebra<Matrix> {
  const { rows: n, cols, dtype } = unwrapMatrix(a, name);
  if (n !== cols) throw new RangeError(`${name} must be square, but is ${n}×${cols}`);
  checkSupervision(check.object(options, "options"));
  const { signal } = options;
  const execution = checkedExecution(options);
  signal?.throwIfAborted();
  let lastYield = performance.now();
  const now = <Result>(result: Result): Promise<Result> => Promise.resolve(result);

  return {
    n,
    dtype,
    fromDiagonal(values) {
      const i = new Uint32Array(n).map((_, index) => index);
      return now(Matrix.fromTriplets({ i, j: i, values }, { rows: n, cols: n, dtype }));
    },
    async multiply(a, b, terms) {
      const product = await multiplyAsync(a, b, { ...terms, ...execution, signal });
      lastYield = performance.now();
      return product;
    },
    add: (alpha, a, beta, b) => now(a.add(b, { alpha, beta })),
    scale: (factor, a) => now(a.scale(factor)),
    transpose: (a) => now(a.transpose()),
    dropTiles(a, threshold) {
      const tree = unwrapMatrix(a);
      const rest = dropTiles(tree, threshold, WORTH_DROPPING);
      return now(rest === tree ? a : wrapTree(rest));
    },
    isSymmetric: (a) => now(a.isSymmetric()),
    norm: (a) => now(a.norm()),
    dot: (a, b) => now(a.dot(b)),
    diagonal: (a) => now(a.diagonal()),
    absoluteRowSums: (a) => now(absoluteRowSums(unwrapMatrix(a))),
    async apply(a, vector) {
      if (performance.now() - lastYield > MAX_BLOCKING_MS) {
        await new Promise((resume) => setTimeout(resume));
        lastYield = performance.now();
      }
      signal?.throwIfAborted();
      return a.multiplyVector(vector);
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
  return withSnapshot(a, name, (snapshot) => solver(localAlgebra(snapshot, name, options), snapshot, options));
}
