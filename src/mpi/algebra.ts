/** The algebra of distributed matrices, on which the solvers run as they are. */
import { checkedExecution, checkSupervision, type Execution, type Supervision } from "../multiply/request.ts";
import type { Algebra } from "../solvers/algebra.ts";
import { slotsFrom } from "../tree/quadtree.ts";
import { absoluteRowSums } from "../tree/reduce.ts";
import * as check from "../validate.ts";
import { collective, type DistributedMatrix, unwrapDistributed, wrapPart } from "./matrix.ts";
import { multiply } from "./multiply.ts";
import { distributeDiagonal, type Part } from "./part.ts";

/** Dropping tiles copies the rest, which does not pay for a smaller share than this. */
const WORTH_DROPPING = 1 / 8;

/** The algebra that `member` belongs to. `name` is what an error calls it. */
export function algebraOf(
  member: DistributedMatrix,
  name: string,
  options: Execution & Supervision<never>,
): Algebra<DistributedMatrix> {
  const { rows, cols, dtype } = unwrapDistributed(member, name).tree;
  const shape = { rows, cols, dtype };
  if (rows !== cols) throw new RangeError(`${name} must be square, but is ${rows}×${cols}`);
  checkSupervision(check.object(options, "options"));
  checkedExecution(options);
  const { signal, threads, kernel } = options;

  /** A signal on any rank stops all of them at the same call. */
  const unlessAborted = (): void => {
    if (collective("a solver's step", shape, [], (world) => world.total(Number(signal?.aborted ?? false))) === 0) {
      return;
    }
    throw signal?.reason ?? new DOMException("The solver was stopped on another rank", "AbortError");
  };

  return {
    n: rows,
    dtype,
    fromDiagonal: (values) =>
      Promise.resolve(
        wrapPart(collective("fromDiagonal", shape, [], (world) => distributeDiagonal(world, shape, (i) => values[i]))),
      ),
    async multiply(a, b, terms) {
      unlessAborted();
      return await multiply(a, b, { ...terms, threads, kernel });
    },
    add: (alpha, a, beta, b) => Promise.resolve(a.add(b, { alpha, beta })),
    scale: (factor, a) => Promise.resolve(a.scale(factor)),
    transpose: (a) => Promise.resolve(a.transpose()),
    dropTiles: (a, threshold) =>
      Promise.resolve(
        wrapPart(collective("dropTiles", shape, [threshold], () => withoutSmallTiles(unwrapDistributed(a), threshold))),
      ),
    isSymmetric: (a) => Promise.resolve(a.isSymmetric()),
    norm: (a) => Promise.resolve(a.norm()),
    dot: (a, b) => Promise.resolve(a.dot(b)),
    diagonal: (a) => Promise.resolve(a.diagonal()),
    absoluteRowSums: (a) =>
      Promise.resolve(
        collective("absoluteRowSums", shape, [], (world) => world.sum(absoluteRowSums(unwrapDistributed(a).tree))),
      ),
    apply: (a, vector) => Promise.try(unlessAborted).then(() => a.multiplyVector(vector)),
  };
}

function withoutSmallTiles(part: Part, threshold: number): Part {
  const { tree, world } = part;
  const kept = slotsFrom(tree.leaves().norms, threshold);
  const [keptInAll, all] = world.sum(Float64Array.of(kept.length, tree.count));
  return keptInAll >= (1 - WORTH_DROPPING) * all ? part : part.with(tree.select(kept));
}
