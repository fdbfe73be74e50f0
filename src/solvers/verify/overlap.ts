/** Whether the overlap is to blame for a failure. */
import { Operator } from "../algebra/operator.ts";
import { ACCURACY } from "../calibration.ts";
import { attempt, type Diagnosis, type Failure } from "../failure.ts";
import type { Basis, Frame } from "../prepare/basis.ts";
import type { Run } from "../run.ts";

/** The condition number of the overlap with its diagonal scaled to ones, from below. It is 1 if there is no overlap. */
export async function estimateCondition<M>({ algebra, overlap, s }: Basis<M>, frame: Frame): Promise<number> {
  if (!overlap) return 1;
  const roots = algebra.diagonal(overlap).map(Math.sqrt);
  const [up, down] = [roots, roots.map((root) => 1 / root)].map((factors) => Operator.diagonal(algebra.n, factors));
  const largest = await down.times(s, down).twoNorm();
  return largest * await up.times(frame.w, frame.wTransposed, up).twoNorm();
}

/**
 * Throws if the overlap is not positive definite.
 *
 * @returns A diagnosis, if its condition number turns the noise of the products into a large part of any result.
 */
export async function diagnoseOverlap<M>(
  run: Run<M>,
  basis: Basis<M>,
  failure: Failure,
): Promise<Diagnosis | undefined> {
  const { algebra } = run;
  const { dtype } = algebra;
  if (!basis.overlap) return undefined;
  const remedy = "remove basis functions that nearly depend on others, or add a multiple of I to the overlap";
  // The dense method has left no factor. A τ that is too loose can spoil one, so this takes no τ.
  const fault = await attempt(basis.complete(run.with({ tolerance: 0, record: undefined })));
  if (fault || (failure.reason === "indefinite" && run.tolerance === 0)) {
    const { row } = (fault || failure).evidence;
    const where = row === undefined ? "" : `row ${algebra.toUserRow(row)} shows that it `;
    throw new RangeError(
      `overlap must be positive definite, but ${where}is singular to the precision of ${dtype}, or has a negative ` +
        `eigenvalue. To mend it, ${dtype === "f32" ? "use f64, or " : ""}${remedy}`,
    );
  }
  const condition = await estimateCondition(basis, basis);
  if (failure.reason !== "indefinite" && condition * run.noise < ACCURACY.overlapNoise) return undefined;
  return {
    cause: `overlap is too close to singular for ${dtype}: its condition number is ${condition.toPrecision(1)}`,
    remedy,
  };
}
