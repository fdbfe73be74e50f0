/** The dense method for the problems with an overlap: what LAPACK's eigenvectors give, and how far rounding may move it. */
import { EPSILON } from "../../dtype.ts";
import { divide, maxAbs, sum } from "../algebra/vectors.ts";
import { ACCURACY, LANCZOS } from "../calibration.ts";
import type { Verified } from "../driver.ts";
import { Failure } from "../failure.ts";
import type { Level } from "../methods/band_edges.ts";
import { Eigensystem } from "../methods/dense/eigensystem.ts";
import { estimateEigenvalueError, estimateSensitivity } from "../methods/dense/functions.ts";
import { findChemicalPotential } from "../methods/dense/occupations.ts";
import { measureEntropy, occupy } from "../methods/fermi/occupation.ts";
import type { Basis } from "../prepare/basis.ts";
import type { Spectrum } from "../prepare/bounds.ts";
import { measureResiduals } from "../verify/density.ts";
import { estimateCondition } from "../verify/overlap.ts";
import type { ThermalCheck } from "../verify/thermal.ts";
import { checkTemperature, type Filled, findMidgap } from "./fillings.ts";
import type { System } from "./system.ts";

/** The density, with all that its options ask for. */
export async function fillByDiagonalising<M>(system: System<M>): Promise<Filled<M>> {
  const { basis, basis: { algebra }, kT, options } = system;
  const eigensystem = await Eigensystem.find(algebra, basis.fock, basis.overlap);
  const { values } = eigensystem;
  const count = system.count! / algebra.copies;
  const spectrum = describeLevels(values);
  const width = maxAbs(values) || 1;
  const highest = Math.ceil(count) - 1;
  let gap = { below: values[highest] ?? -Infinity, above: values[highest + 1] ?? Infinity };

  const isThermal = kT > 0 && count > 0 && count < values.length;
  const chemicalPotential = isThermal ? findChemicalPotential(values, count, kT) : findMidgap(gap, spectrum, kT);
  const f = (energy: number): number =>
    isThermal ? occupy((energy - chemicalPotential) / kT) : Number(energy < chemicalPotential);
  // Leaving out the states that add nothing saves transforming their vectors.
  const occupations = values.map((value) => f(value) > EPSILON.f64 ** 1.5 * Math.min(count, 1) ? f(value) : 0);
  const entropy = isThermal ? sum(values.map((value) => measureEntropy((value - chemicalPotential) / kT))) : 0;
  const rounding = estimateEigenvalueError(values);
  let thermal: ThermalCheck | undefined;
  if (entropy > EPSILON.f64) {
    checkTemperature(system, spectrum);
    gap = { below: chemicalPotential - 2 * kT, above: chemicalPotential + 2 * kT };
    thermal = { nearError: estimateSensitivity(values, f, rounding * await estimateCondition(basis, eigensystem)) };
  } else if (gap.above - gap.below <= 2 * rounding) {
    throw new Failure("singular");
  }

  const findLevel = async (k: number): Promise<Level | undefined> => {
    return options.bandEdges && k in values
      ? { energy: values[k], orbital: await eigensystem.findVector(k) }
      : undefined;
  };
  const weights = occupations.map((occupation, k) => occupation * values[k] / width);
  return {
    matrix: await eigensystem.sum(occupations),
    weighted: options.energyWeighted ? { matrix: await eigensystem.sum(weights), factor: width } : undefined,
    homo: await findLevel(highest),
    lumo: await findLevel(highest + 1),
    bands: { spectrum, width, gap },
    entropy: algebra.copies * entropy,
    chemicalPotential,
    eigensystem,
    thermal,
  };
}

/** The ends of known levels, and a few of them that stand for the rest. */
function describeLevels(levels: Float64Array): Spectrum {
  const [lower, upper] = [levels[0], levels.at(-1)!];
  const stride = Math.ceil(levels.length / LANCZOS.quadratureNodes / 4);
  const nodes = [...levels.filter((_, k) => k % stride === 0)];
  return { lower, upper, innerLower: lower, innerUpper: upper, quadrature: { nodes, weights: nodes.map(() => 1) } };
}

/** f(A) / magnitude, for the basis's own matrix. */
export async function evaluateByDiagonalising<M>(
  basis: Basis<M>,
  f: (x: number) => number,
): Promise<Verified<M> & { magnitude: number }> {
  const { algebra, fock, overlap } = basis;
  const system = await Eigensystem.find(algebra, fock, overlap);
  const { values } = system;
  const images = values.map((value) => f(value));
  const pole = values.find((_, k) => !Number.isFinite(images[k]));
  const interval = { lower: values[0], upper: values.at(-1)! };
  if (pole !== undefined) throw new Failure("singular", { interval, pole });
  const magnitude = maxAbs(images) || 1;
  const matrix = await system.sum(divide(images, magnitude));

  const reach = maxAbs(values) || 1;
  const { commutator } = await measureResiduals(basis, system, matrix, { width: reach, isProjector: false });
  const rounding = estimateEigenvalueError(values) * await estimateCondition(basis, system);
  const scaled = (x: number): number => f(x) / magnitude;
  // An eigenvalue at a jump or a pole, to within the rounding of A's own elements, leaves the result to chance.
  const doubt = Math.max(rounding, EPSILON[algebra.dtype] * reach);
  if (estimateSensitivity(values, scaled, doubt, maxAbs) > ACCURACY.residual) throw new Failure("inaccurate");
  const error = Math.hypot(
    Math.sqrt(algebra.copies) * estimateSensitivity(values, scaled, rounding),
    commutator.frobenius / reach,
    4 * EPSILON.f64 * Math.sqrt(algebra.n),
  );
  const amplification = await system.w.times(system.wTransposed).frobeniusNorm() / Math.sqrt(algebra.n);
  const errorEstimate = maxAbs(images) === 0 ? 0 : error * amplification;
  return { matrix, magnitude, residual: commutator.two / reach, errorEstimate };
}
