/** The density matrix at zero temperature: the projector, taken back to the caller's basis and checked there. */
import type { DensityRequest, DensityResult } from "../density_result.ts";
import type { OrthogonalFock } from "../orthogonal_fock.ts";
import { isGapWithinNoise } from "../polar.ts";
import { ConvergenceError, type Diagnosis } from "../run.ts";
import { type Filling, project, type Projection, requireOccupation } from "./project.ts";
import { estimateError, measureResiduals } from "./verify.ts";

/** Purifies, and checks the result. If SP2 fails the check, it runs again without folding. */
export async function findGroundState<M>(
  fock: OrthogonalFock<M>,
  filling: Filling,
  request: DensityRequest,
): Promise<DensityResult<M>> {
  const edgeAccuracy = request.bandEdges ? Infinity : undefined;
  const diagnosis = diagnoseMissingGap(fock);
  const settings = { filling, previous: request.previous, diagnosis, edgeAccuracy };
  let projection = await project(fock, settings);
  const result = await completeProjection(fock, projection, request).catch(async (error) => {
    if (!(error instanceof ConvergenceError) || filling.method !== "sp2") throw error;
    // Beside a tiny gap, the noise of the folded states can fail a check that plain SP2 passes.
    projection = await project(fock, { ...settings, folds: false });
    return completeProjection(fock, projection, request);
  });
  // Only now is it known that the count is that of a true projector, and not of noise.
  requireOccupation(fock.run, projection.count, filling, diagnosis);
  return filling.method === "mcweeny" ? { ...result, chemicalPotential: filling.chemicalPotential } : result;
}

/** What to tell the user if a purification does not converge. */
export function diagnoseMissingGap<M>({ run, basis }: OrthogonalFock<M>): Diagnosis {
  return {
    cause: `fock has no gap at the Fermi level, or one too small for ${run.algebra.dtype}` +
      (basis.overlap ? " at the overlap's condition number" : ""),
    remedy: "fill the states up to a gap, or give a temperature to smear the occupation",
  };
}

/** Takes a projection back to the caller's basis, and checks it there. It disposes of the projector. */
export async function completeProjection<M>(
  fock: OrthogonalFock<M>,
  projection: Projection<M>,
  request: DensityRequest,
): Promise<DensityResult<M>> {
  const { run, basis } = fock;
  const { projector, spectrum, width, gap, edges, record } = projection;
  const weighted = request.energyWeighted ? await fock.computeEnergyWeighted(projector) : undefined;
  const matrix = await basis.fromOrthogonal(run, projector);

  const diagnosis = diagnoseMissingGap(fock);
  const residuals = await measureResiduals(run.algebra, basis, fock.given, matrix, width);
  const commutator = residuals.commutator.two / width;
  if (isGapWithinNoise(run, (gap.above - gap.below) / width, commutator)) throw run.failure(diagnosis);
  run.accept(Math.max(residuals.idempotency.two, commutator), diagnosis);
  const error = estimateError(run.algebra.n, residuals, gap, spectrum.quadrature);
  return { matrix, error, chemicalPotential: findMidgap(projection), entropy: 0, edges, weighted, record };
}

/** The middle of the gap. If all states are full or all are empty, an energy some way past the end of the spectrum. */
function findMidgap<M>({ gap, edges, spectrum: { lower, upper } }: Projection<M>): number {
  const { below, above } = edges ?? gap;
  const margin = Math.max(upper - lower, -lower, upper) / 2 || 1;
  if (below === -Infinity) return lower - margin;
  return above === Infinity ? upper + margin : below / 2 + above / 2;
}
