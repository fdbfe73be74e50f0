/** The algebra of distributed matrices, which lets the solvers run on them unchanged. */
import { type Matrix, unwrapMatrix } from "../matrix.ts";
import { checkedExecution, type Execution } from "../multiply/request.ts";
import { Algebra } from "../solvers/algebra/algebra.ts";
import { realAlgebra } from "../solvers/algebra/local.ts";
import { Scopes } from "../solvers/algebra/scope.ts";
import { requireFinite } from "../solvers/algebra/vectors.ts";
import { applyToEach } from "../tree/reduce.ts";
import type { Shape } from "../tree/tiles.ts";
import { dropTiles, WORTH_DROPPING } from "../tree/truncate.ts";
import { collective, type DistributedMatrix, unwrapDistributed, wrapPart } from "./matrix.ts";
import { multiply } from "./multiply.ts";
import { distributeDiagonal } from "./part.ts";
import { currentJob } from "./transport/job.ts";
import type { World } from "./transport/world.ts";

/** Most operations are those of the real algebra on each rank's tiles, with a sum over the ranks if they give numbers. */
export function distributedAlgebra(
  { rows, cols, dtype }: Shape,
  options: Execution & { signal?: AbortSignal },
): Algebra<DistributedMatrix> {
  const shape = { rows, cols, dtype };
  const { signal } = options;
  const { threads, kernel } = checkedExecution({ ...options, threads: options.threads ?? currentJob().threads });
  const real = realAlgebra(shape, { threads, kernel });
  const scopes = new Scopes();

  /** A signal on any rank stops all of them at the same call. */
  const throwIfAborted = (): void => {
    const abortedRanks = collective("a solver's step", shape, [], (world) => world.total(signal?.aborted ? 1 : 0));
    if (abortedRanks === 0) return;
    throw signal?.reason ?? new DOMException("The solver was stopped on another rank", "AbortError");
  };
  /** Runs an operation on this rank's tiles of the operands, which are first cut as the first one is. */
  const onParts = <Result>(
    name: string,
    operands: DistributedMatrix[],
    use: (parts: Matrix[], world: World) => Result,
  ) => {
    return collective(name, shape, [], (world) => {
      using temporaries = new DisposableStack();
      const { cuts } = unwrapDistributed(operands[0]);
      const parts = operands.map((operand) => {
        const part = unwrapDistributed(operand).recut(cuts);
        return (part === unwrapDistributed(operand) ? operand : temporaries.use(wrapPart(part))).local;
      });
      return use(parts, world);
    });
  };
  const make = (
    name: string,
    operands: DistributedMatrix[],
    operate: (parts: Matrix[]) => Matrix,
  ): DistributedMatrix => {
    const first = unwrapDistributed(operands[0]);
    return scopes.own(wrapPart(onParts(name, operands, (parts) => first.with(unwrapMatrix(operate(parts))))));
  };

  return new Algebra({
    n: rows,
    dtype,
    copies: 1,
    scope: scopes.open,
    fromDiagonal(values) {
      const own = { rows, cols, dtype: this.dtype };
      return scopes.own(
        wrapPart(collective("fromDiagonal", own, [], (world) => distributeDiagonal(world, own, (i) => values[i]))),
      );
    },
    // A distributed task may be summed in several stages, so the shift and the dropping take passes of their own.
    async multiply(a, b, { shift = 0, dropBelow = 0, rowSums: _, tileWeights: __, ...terms }) {
      throwIfAborted();
      using scope = scopes.open();
      let product = scopes.own(await multiply(a, b, { ...terms, threads, kernel }));
      if (shift !== 0) product = scope.sweep(this.combine([[1, product]], shift));
      if (dropBelow === 0) return scope.keep(product);
      const part = unwrapDistributed(product);
      const rest = collective("dropTiles", shape, [dropBelow], (world) => {
        const tree = dropTiles(part.tree, dropBelow, WORTH_DROPPING, (counts) => world.sum(counts));
        return tree === part.tree ? undefined : part.with(tree);
      });
      return scope.keep(rest ? scopes.own(wrapPart(rest)) : product);
    },
    combine(terms, shift = 0, dropBelow) {
      using scope = scopes.open();
      if (shift !== 0) {
        terms = [...terms, [shift, { ...this, dtype: terms[0][1].dtype }.fromDiagonal(new Float64Array(rows).fill(1))]];
      }
      const sum = (parts: Matrix[]): Matrix => real.combine(parts.map((part, t) => [terms[t][0], part]), 0, dropBelow);
      return scope.keep(make("combine", terms.map(([, a]) => a), sum));
    },
    scaleRowsAndColumns: (a, left, right) =>
      make("scale", [a], ([part]) => real.scaleRowsAndColumns(part, left, right)),
    // A rank owns each of its tiles together with the transposed one.
    transpose: (a) => make("transpose", [a], ([part]) => real.transpose(part)),
    cast: (a, dtype) => make("astype", [a], ([part]) => real.cast(part, dtype)),

    isSymmetric: (a) => a.isSymmetric(),
    countTiles: (a) => onParts("countTiles", [a], ([part], world) => world.total(real.countTiles(part))),
    norm: (a) => a.norm(),
    largest: (a) => a.norm("max"),
    dot: (a, b) => onParts("dot", [a, b], ([x, y], world) => world.total(real.dot(x, y))),
    dotRows: (a, b) => onParts("dotRows", [a, b], ([x, y], world) => world.sum(real.dotRows(x, y))),
    diagonal: (a) => a.diagonal(),
    absoluteRowSums: (a) => onParts("absoluteRowSums", [a], ([part], world) => world.sum(real.absoluteRowSums(part))),
    apply: (a, block, transposed) =>
      Promise.try(() => {
        throwIfAborted();
        const images = onParts("apply", [a], ([part], world) => {
          return applyToEach(unwrapMatrix(part), block, threads, transposed).map((image) => world.sum(image));
        });
        return images.map(requireFinite);
      }),
  });
}
