/**
 * How a purification meets a `maxError` in one pass. At one τ, a product loses ten times more if the matrix decays
 * slowly, and that shows only once the iterates have filled in. So each product gets a bound on its error in place of τ.
 */
import type { Algebra, Terms } from "../algebra.ts";
import type { Basis } from "../basis.ts";
import { Run } from "../run.ts";

/** A product's bound, over τ·√n. For a matrix that decays quickly, it then skips about what τ would. */
const BOUND_PER_TOLERANCE = 60;
/** The error of the projector, over τ·√n, that the choice of τ allows for. It is mostly a fifth of that. */
const ERROR_PER_TOLERANCE = 320;
/** The factor of the overlap is first found at no looser τ than this. */
const LOOSEST_FACTOR = 1e-6;

/** A run whose products each get a `maxError` in place of τ. */
export class BoundedRun<M> extends Run<M> {
  constructor({ algebra, tolerance, record }: Run<M>) {
    super(algebra, tolerance, record);
  }

  override multiply(a: M, b: M, terms: Terms<M>, factor = 1): Promise<M> {
    const dropBelow = Math.min(factor * this.tolerance * Math.abs(terms.alpha ?? 1), Number.MAX_VALUE);
    const maxError = Math.min(BOUND_PER_TOLERANCE * Math.sqrt(this.algebra.n) * dropBelow, Number.MAX_VALUE);
    return this.algebra.multiply(a, b, { dropBelow, ...terms, maxError });
  }
}

/** The τ at which a `BoundedRun` should meet `maxError` in the caller's basis. */
export async function chooseTolerance<M>(algebra: Algebra<M>, basis: Basis<M>, maxError: number): Promise<number> {
  const inOrthogonalBasis = maxError / (ERROR_PER_TOLERANCE * Math.sqrt(algebra.n));
  const amplification = await basis.measureAmplification(
    new Run(algebra, Math.min(inOrthogonalBasis, LOOSEST_FACTOR), () => {}),
  );
  // The way back amplifies both sides of the error, but occupied directions less than the average one.
  return inOrthogonalBasis / amplification ** 1.7;
}
