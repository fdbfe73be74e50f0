/** Tells when a matrix needs much memory only because its elements are scattered over many tiles. */
import { MemoryError } from "../ffi/memory.ts";

/** Even a diagonal matrix has 16 elements in a tile. */
const FEW_PER_TILE = 12;

/** Words the cause and its remedy, to follow "The". It gives `undefined` if the elements are not scattered. */
export function describeScatter(elementCount: number, tileCount: number): string | undefined {
  if (elementCount >= FEW_PER_TILE * tileCount) return undefined;
  const perTile = Number((elementCount / tileCount).toPrecision(2));
  return `elements are scattered: a tile of 16×16 is stored whole, and holds only ${perTile} of them on average. ` +
    "Reorder the rows and columns so that those which are coupled lie close, as orderByCurve does for points";
}

/**
 * Runs an action that takes memory for so many tiles. If that is refused, the error blames any scatter.
 *
 * @param countElements Counts the elements in those tiles. It is called only after a refusal.
 */
export function blameScatter<Result>(tileCount: number, countElements: () => number, action: () => Result): Result {
  try {
    return action();
  } catch (cause) {
    const scatter = cause instanceof MemoryError && describeScatter(countElements(), tileCount);
    if (!scatter) throw cause;
    throw new MemoryError(`${(cause as Error).message}. The ${scatter}`, { cause });
  }
}
