/** The ways to fill the states of F·c = ε·S·c. Each ends with a density matrix in the caller's basis. */
import { EPSILON } from "../../dtype.ts";
import type { Matrix } from "../../matrix.ts";
import { warnOnce } from "../../warn.ts";
import { normBound } from "../algebra/operations.ts";
import { applyToOne, asOperator, compose, type Operator } from "../algebra/operators.ts";
import { FERMI, LANCZOS } from "../calibration.ts";
import { Failure } from "../failure.ts";
import { type BandEdges, findBandEdges, type Level, refineOrbital } from "../methods/band_edges.ts";
import { Eigensystem } from "../methods/dense/eigensystem.ts";
import { estimateRounding, estimateSensitivity } from "../methods/dense/functions.ts";
import { findChemicalPotential } from "../methods/dense/occupations.ts";
import { countCarriers, type Thermodynamics } from "../methods/fermi/carriers.ts";
import { expandFermi, findAllowedError } from "../methods/fermi/expansion.ts";
import { FERMI_REACH, measureEntropy, occupy } from "../methods/fermi/occupation.ts";
import { type GapRecord, type Projection, type Purification, purify } from "../methods/purify.ts";
import type { Interval } from "../methods/sp2/polynomials.ts";
import type { SpectralBounds } from "../options.ts";
import type { Basis, Frame } from "../prepare/basis.ts";
import { estimateSpectrum, type Spectrum } from "../prepare/bounds.ts";
import { reduceToStandard } from "../prepare/standard_form.ts";
import type { Run } from "../run.ts";
import { estimateCondition } from "../verify/overlap.ts";
import { checkExpansion, type ThermalCheck } from "../verify/thermal.ts";
import type { Earlier } from "./hints.ts";
import type { System } from "./system.ts";

/** The density, and what its check needs to know. */
export interface Filled<M> extends Thermodynamics, BandEdges {
  matrix: M;
  frame: Frame;
  spectrum: Spectrum;
  /** The range of energies to which the noise is relative. */
  width: number;
  /** Below it the states are about full, and above it about empty. For a projector it holds no eigenvalue. */
  gap: Interval;
  /** Absent for a projector. */
  thermal?: ThermalCheck;
  /** The energy-weighted density is factor·matrix. */
  weighted?: { matrix: M; factor: number };
  record?: GapRecord;
  /** As in `Purified`. Default: 1. */
  localisation?: number;
  /** As in `Hints`. */
  tiles?: Matrix;
  /** The problem to whose density a change was added. */
  earlier?: Earlier<M>;
}

/**
 * The density as a projector. That also serves a temperature, if the gap is so many kT wide that no occupation changes
 * by more than the run's error.
 */
export async function fillByProjector<M>(
  run: Run<M>,
  system: System<M>,
  purification: Purification,
  folds: boolean,
): Promise<Filled<M>> {
  const { basis, kT, bandEdges, energyWeighted, previous } = system;
  const leastGap = findGapFor(system, findAllowedError(run));
  const fock = await basis.toOrthogonal(run, basis.fock);
  const consumesFock = fock !== basis.fock && !energyWeighted && kT === 0;
  const settings = { previous, folds, leastGap, keepsLate: bandEdges || kT > 0, consumesFock };
  const projection = await purify(run, fock, purification, settings);
  const { projector, count, spectrum, width, record, localisation } = projection;
  requireCount(run, count, purification);

  const isWarm = !isCold(system, projection.gap);
  const edges = bandEdges || isWarm ? await findEdges(run, basis, projection, isWarm ? kT : Infinity) : {};
  const gap = { below: edges.homo?.energy ?? projection.gap.below, above: edges.lumo?.energy ?? projection.gap.above };
  if (isWarm && gap.above - gap.below < leastGap) throw new Failure("unsuited");
  const thermodynamics = isWarm && !isCold(system, gap)
    ? await countCarriers(run, fock, projection, gap, { kT, excess: 0 })
    : {
      chemicalPotential: "chemicalPotential" in purification
        ? purification.chemicalPotential
        : findMidgap(gap, spectrum, kT),
      entropy: 0,
    };

  const weighted = energyWeighted ? await weighByEnergy(run, basis, fock, projector) : undefined;
  const matrix = await basis.fromOrthogonal(run, projector);
  return {
    matrix,
    frame: basis,
    spectrum,
    width,
    gap: projection.gap,
    weighted,
    record,
    localisation,
    ...thermodynamics,
    ...edges,
  };
}

/** The gap across which n states leave less than so much of an electron above it. */
function findGapFor<M>({ basis, kT }: System<M>, carriers: number): number {
  return 2 * kT * Math.log(basis.algebra.n / carriers);
}

/** Whether every μ near the middle of this gap gives the count to rounding. Then any of them is right. */
export function isCold<M>(system: System<M>, { below, above }: Interval): boolean {
  return above - below >= findGapFor(system, EPSILON[system.basis.algebra.dtype] * (system.count || 1));
}

/** The density as a series. If too few carriers show in its traces, Boltzmann's law gives μ and the entropy. */
export async function fillByExpansion<M>(run: Run<M>, system: System<M>): Promise<Filled<M>> {
  const { algebra } = run;
  const { n, copies } = algebra;
  const { basis, kT } = system;
  const count = system.count!;
  const standard = await reduceToStandard(run, basis);
  const fock = standard.matrix;
  const spectrum = await estimateSpectrum(algebra, fock, LANCZOS.slack / 2, LANCZOS.quadratureNodes);
  checkTemperature(system, spectrum);
  const expansion = await expandFermi(run, fock, spectrum, { count, kT });
  const { density, stretch, chemicalPotential: mu, variance } = expansion;
  const thermal = await checkExpansion(algebra, standard, expansion, { count, kT });

  const leastGap = run.leastGap * (spectrum.upper - spectrum.lower);
  const project = async (occupied: number, accuracy: number): Promise<[Projection<M>, BandEdges]> => {
    const projection = await purify(run, fock, { method: "sp2", occupied }, { keepsLate: true, leastGap });
    return [projection, await findEdges(run, basis, projection, accuracy)];
  };
  let thermodynamics = { chemicalPotential: mu, entropy: expansion.entropy };
  let edges: BandEdges | undefined;
  const whole = copies * Math.round(count / copies);
  // μ from the traces is off by the count's error over the variance, and μ from Boltzmann's law by the variance.
  if (variance < Math.min(Math.sqrt(n * run.noise), FERMI.boltzmann) && whole > 0 && whole < n) {
    const [projection, found] = await project(whole, kT);
    const gap = { below: found.homo!.energy, above: found.lumo!.energy };
    thermodynamics = await countCarriers(run, fock, projection, gap, { kT, excess: count - whole });
    if (count <= whole) edges = found;
  } else if (variance < Math.sqrt(n) * run.noise) {
    throw new Failure("inaccurate");
  }
  if (system.bandEdges) {
    edges ??= await project(copies * Math.ceil(count / copies), Infinity).then(([, found]) => found, (error) => {
      // Levels that noise cannot tell apart count as one, if the temperature cannot either.
      const level = error instanceof Failure ? error.evidence.level : undefined;
      if (!level || !(Math.max(level.above - level.below, leastGap) < kT)) throw error;
      const energy = level.below / 2 + level.above / 2;
      return { homo: { energy }, lumo: { energy } };
    });
  }

  const weighted = system.energyWeighted ? await weighByEnergy(run, basis, fock, density) : undefined;
  const matrix = await basis.fromOrthogonal(run, density);
  const gap = {
    below: Math.min(stretch.invert(-3 / 4), mu - 2 * kT),
    above: Math.max(stretch.invert(3 / 4), mu + 2 * kT),
  };
  const width = Math.max(spectrum.upper - spectrum.lower, kT);
  return { matrix, frame: basis, spectrum, width, gap, thermal, weighted, ...thermodynamics, ...edges };
}

/** The density from LAPACK's eigenvectors. */
export async function fillByDiagonalising<M>(run: Run<M>, system: System<M>): Promise<Filled<M>> {
  const { algebra } = run;
  const { basis, kT } = system;
  const eigensystem = await Eigensystem.find(algebra, basis.fock, basis.overlap);
  const { values } = eigensystem;
  const count = system.count! / algebra.copies;
  const spectrum = describeLevels(values);
  const width = Math.max(-spectrum.lower, spectrum.upper) || 1;
  const highest = Math.ceil(count) - 1;
  let gap = { below: values[highest] ?? -Infinity, above: values[highest + 1] ?? Infinity };

  const isThermal = kT > 0 && count > 0 && count < values.length;
  const chemicalPotential = isThermal ? findChemicalPotential(values, count, kT) : findMidgap(gap, spectrum, kT);
  const f = (energy: number): number =>
    isThermal ? occupy((energy - chemicalPotential) / kT) : Number(energy < chemicalPotential);
  // Leaving out the states that add nothing saves transforming their vectors.
  const occupations = values.map((value) => f(value) > EPSILON.f64 ** 1.5 * Math.min(count, 1) ? f(value) : 0);
  const entropy = isThermal
    ? values.reduce((sum, value) => sum + measureEntropy((value - chemicalPotential) / kT), 0)
    : 0;
  const rounding = estimateRounding(values);
  let thermal: ThermalCheck | undefined;
  if (entropy > EPSILON.f64) {
    checkTemperature(system, spectrum);
    gap = { below: chemicalPotential - 2 * kT, above: chemicalPotential + 2 * kT };
    const sensitivity = estimateSensitivity(values, f, rounding * await estimateCondition(basis, eigensystem));
    thermal = { nearError: sensitivity, probes: [], images: [] };
  } else if (gap.above - gap.below <= 2 * rounding) {
    throw new Failure("singular");
  }

  const findLevel = async (k: number): Promise<Level | undefined> => {
    return system.bandEdges && k in values
      ? { energy: values[k], orbital: await eigensystem.findVector(k) }
      : undefined;
  };
  const weights = occupations.map((occupation, k) => occupation * values[k] / width);
  return {
    matrix: await eigensystem.sum(occupations),
    weighted: system.energyWeighted ? { matrix: await eigensystem.sum(weights), factor: width } : undefined,
    homo: await findLevel(highest),
    lumo: await findLevel(highest + 1),
    ...{ frame: eigensystem, spectrum, width, gap, thermal, chemicalPotential, entropy: algebra.copies * entropy },
  };
}

/** The ends of known levels, and a few of them that stand for the rest. */
function describeLevels(levels: Float64Array): Spectrum {
  const [lower, upper] = [levels[0], levels.at(-1)!];
  const stride = Math.ceil(levels.length / LANCZOS.quadratureNodes / 4);
  const nodes = [...levels.filter((_, k) => k % stride === 0)];
  return { lower, upper, innerLower: lower, innerUpper: upper, quadrature: { nodes, weights: nodes.map(() => 1) } };
}

/** The band edges, with their orbitals in the caller's basis. */
async function findEdges<M>(
  run: Run<M>,
  basis: Basis<M>,
  projection: Projection<M>,
  accuracy: number,
): Promise<BandEdges> {
  const fockIn = ({ w, wTransposed }: Frame): Operator => compose(wTransposed, asOperator(run.algebra, basis.fock), w);
  const { homo, lumo } = await findBandEdges(run, fockIn(basis), projection, accuracy);
  const refine = async (level: Level): Promise<Level> => {
    const { energy, orbital } = await refineOrbital(fockIn(basis.refined), level.orbital!, projection, accuracy);
    return { energy, orbital: await applyToOne(basis.refined.w, orbital) };
  };
  return { homo: homo && await refine(homo), lumo: lumo && await refine(lumo) };
}

/** The energy-weighted density in the caller's basis, from F and P in the orthogonal one. */
async function weighByEnergy<M>(run: Run<M>, basis: Basis<M>, fock: M, density: M): Promise<Filled<M>["weighted"]> {
  const factor = normBound(run.algebra, fock) || 1;
  const product = await run.multiply(density, fock, { alpha: 1 / factor, symmetric: true }, factor);
  return { matrix: await basis.fromOrthogonal(run, product), factor };
}

/** The middle of the gap. If all states are full or all are empty, an energy some way past the end of the spectrum. */
export function findMidgap({ below, above }: Interval, { lower, upper }: SpectralBounds, kT: number): number {
  const margin = (Math.max(upper - lower, -lower, upper) / 2 || 1) + FERMI_REACH * kT;
  if (below === -Infinity) return lower - margin;
  return above === Infinity ? upper + margin : below / 2 + above / 2;
}

/** Fails unless the trace of the projector is the number of occupied states, or any integer if none was given. */
export function requireCount<M>({ algebra: { copies } }: Run<M>, count: number, purification: Purification): void {
  const { occupied = Math.round(count) } = purification;
  if (Math.abs(count - occupied) < 1 / 4) return;
  if (purification.method !== "mcweeny" || Math.abs(count - Math.round(count)) > 0.01) throw new Failure("inaccurate");
  throw new Failure("unsuited", { count: Math.round(count / copies) });
}

/** Throws if rounding would decide the occupations, and warns if kT seems to be in kelvin. */
function checkTemperature<M>({ basis, kT, unit }: System<M>, { lower, upper }: SpectralBounds): void {
  const { dtype } = basis.algebra;
  const reach = Math.max(-lower, upper);
  const least = FERMI.leastRoundings * EPSILON[dtype] * reach;
  if (kT < least) throw new Failure("singular", { leastTemperature: 1.1 * least * unit });
  if (kT <= FERMI.kelvinSuspect * reach) return;
  warnOnce(
    "temperature",
    "The temperature is far above all energies of fock, so all states are about equally full. It is kT, in the units " +
      "of fock: 300 K is 9.5e-4 hartree, or 0.026 eV",
  );
}
