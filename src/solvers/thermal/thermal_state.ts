/** The density matrix at a finite temperature, for metals and insulators alike. */
import { warnOnce } from "../../warn.ts";
import { countCopies } from "../algebra.ts";
import { estimateSpectrum, type SpectralBounds } from "../bounds.ts";
import type { DensityRequest, DensityResult } from "../density_result.ts";
import type { OrthogonalFock } from "../orthogonal_fock.ts";
import { completeProjection, diagnoseMissingGap, findGroundState } from "../purification/ground_state.ts";
import { project, type Projection, requireOccupation } from "../purification/project.ts";
import { ConvergenceError, EPSILON, type Run } from "../run.ts";
import { countCarriers } from "./carriers.ts";
import { type Expanded, expandFermi } from "./expansion.ts";
import { FERMI_REACH } from "./states.ts";

/** The number of occupied states, and the temperature. */
export interface Ensemble {
  count: number;
  kT: number;
  /** What the Fock matrix and kT were divided by. */
  unit: number;
}

/** kT must be this many roundings of the largest energy. One rounding then changes an occupation by 1/128 at most. */
const LEAST_ROUNDINGS = 32;
/** A kT of so many times the largest energy was probably meant as kelvin. */
const KELVIN_SUSPECT = 8;
const SLACK = 0.02;
const QUADRATURE_NODES = 20;
/** The series may be off by this many times τ, as a purification is. */
const ERROR_PER_TOLERANCE = 100;
const LOOSEST_SERIES = 1e-3;

/** Expands the Fermi function. Across a gap of many kT, Boltzmann's law gives μ and the entropy. */
export async function findThermalState<M>(
  fock: OrthogonalFock<M>,
  ensemble: Ensemble,
  request: DensityRequest,
): Promise<DensityResult<M>> {
  const { run } = fock;
  const { algebra } = run;
  const { n, dtype } = algebra;
  const { count, kT } = ensemble;
  if (count === 0 || count === n) {
    const result = await findGroundState(fock, { method: "sp2", occupied: count }, request);
    return { ...result, chemicalPotential: result.chemicalPotential + (count === 0 ? -1 : 1) * FERMI_REACH * kT };
  }

  const found = await estimateSpectrum(algebra, await fock.get(), SLACK, QUADRATURE_NODES);
  requireResolved(run, found, ensemble);
  if (kT > KELVIN_SUSPECT * Math.max(-found.lower, found.upper)) {
    warnOnce(
      "temperature",
      "The temperature is far above all energies of fock, so all states are about equally full. It is kT, in the units " +
        "of fock: 300 K is 9.5e-4 hartree, or 0.026 eV",
    );
  }
  // A spectrum that is narrower than kT would be stretched to no purpose.
  const margin = Math.max(kT - (found.upper - found.lower), 0) / 2;
  const spectrum = { ...found, lower: found.lower - margin, upper: found.upper + margin };
  const allowedError = Math.min(Math.max(ERROR_PER_TOLERANCE * run.tolerance, EPSILON[dtype]), LOOSEST_SERIES);
  const countNoise = Math.sqrt(n) * run.noise;
  const occupied = countCopies(algebra) * Math.ceil(count / countCopies(algebra));
  const isWhole = count === occupied;
  const diagnosis = {
    cause: `the temperature is too low for ${dtype}${fock.basis.overlap ? " at the overlap's condition number" : ""}`,
    remedy: "raise the temperature",
  };
  const target = { count, isWhole, kT, allowedError, countNoise, diagnosis };
  const expanded = await expandFermi(fock, spectrum, target, request.energyWeighted);

  // μ from the traces is off by the count's error over the variance, and μ from Boltzmann's law by the variance.
  const isInsulating = !expanded ||
    (isWhole && expanded.variance < Math.min(Math.sqrt(n * run.noise), 0.02));
  if (!isInsulating) {
    return request.bandEdges ? await addBandEdges(fock, expanded, occupied, request) : expanded;
  }

  const projection = await projectWithEdges(fock, count, kT, request);
  const { projector, edges, record } = projection;
  const thermodynamics = await countCarriers(fock, projector, projection.spectrum, edges!, kT);
  if (expanded) {
    algebra.dispose(projector);
    run.record(expanded.residual);
  }
  const result = expanded ?? await completeProjection(fock, projection, request);
  return { ...result, ...thermodynamics, edges: request.bandEdges ? edges : undefined, record };
}

function requireResolved<M>(
  { algebra: { dtype } }: Run<M>,
  { lower, upper }: SpectralBounds,
  ensemble: Ensemble,
): void {
  const { kT, unit } = ensemble;
  const reach = Math.max(-lower, upper);
  const least = LEAST_ROUNDINGS * EPSILON[dtype] * reach;
  if (kT >= least && kT > 0) return;
  throw new RangeError(
    `The temperature ${kT * unit} is too low for ${dtype} to resolve beside energies of ` +
      `${(reach * unit).toPrecision(2)}. ` +
      `To mend it, ${dtype === "f32" ? "use f64, or " : ""}raise it above ${(1.1 * least * unit).toPrecision(2)}, or ` +
      "leave it out if there is a gap",
  );
}

async function projectWithEdges<M>(
  fock: OrthogonalFock<M>,
  occupied: number,
  edgeAccuracy: number,
  { previous }: DensityRequest,
): Promise<Projection<M>> {
  const diagnosis = diagnoseMissingGap(fock);
  const filling = { method: "sp2", occupied } as const;
  const projection = await project(fock, { filling, previous, diagnosis, edgeAccuracy });
  requireOccupation(fock.run, projection.count, filling, diagnosis);
  return projection;
}

/** The edges come from a purification of their own, which a degenerate level does not allow. */
async function addBandEdges<M>(
  fock: OrthogonalFock<M>,
  expanded: Expanded<M>,
  occupied: number,
  request: DensityRequest,
): Promise<DensityResult<M>> {
  try {
    const { projector, edges, record } = await projectWithEdges(fock, occupied, Infinity, request);
    fock.run.algebra.dispose(projector);
    return { ...expanded, edges, record };
  } catch (error) {
    if (!(error instanceof ConvergenceError)) throw error;
    warnOnce("no band edges", "homo and lumo are left out, since there is no gap between them. Use chemicalPotential");
    return expanded;
  } finally {
    fock.run.record(expanded.residual);
  }
}
