/** The iterations that fill the states of F·c = ε·S·c. Each ends with a density matrix in the caller's basis. */
import { EPSILON } from "../../dtype.ts";
import type { Matrix } from "../../matrix.ts";
import { warnOnce } from "../../warn.ts";
import { EDGES, FERMI, LANCZOS } from "../calibration.ts";
import { Failure } from "../failure.ts";
import { type BandEdges, findBandEdges } from "../methods/band_edges.ts";
import type { Eigensystem } from "../methods/dense/eigensystem.ts";
import { countCarriers, type Thermodynamics } from "../methods/fermi/carriers.ts";
import { expandFermi, findAllowedError } from "../methods/fermi/expansion.ts";
import { FERMI_REACH } from "../methods/fermi/occupation.ts";
import { type Bands, type Projection, purify } from "../methods/purify.ts";
import type { Interval } from "../methods/sp2/polynomials.ts";
import type { SpectralBounds } from "../options.ts";
import { estimateSpectrum } from "../prepare/bounds.ts";
import { reduceToStandard } from "../prepare/standard_form.ts";
import type { Run } from "../run.ts";
import { checkExpansion, type ThermalCheck } from "../verify/thermal.ts";
import type { Earlier } from "./hints.ts";
import type { System } from "./system.ts";

/** The density, and what its check needs to know. */
export interface Filled<M> extends Thermodynamics, BandEdges {
  matrix: M;
  bands: Bands;
  /** Only from the dense method. */
  eigensystem?: Eigensystem<M>;
  /** Absent for a projector. */
  thermal?: ThermalCheck;
  /** The energy-weighted density is factor·matrix. */
  weighted?: { matrix: M; factor: number };
  /** As in `Hints`. */
  tiles?: Matrix;
  /** The problem to whose density a change was added. */
  earlier?: Earlier<M>;
}

/**
 * The density as a projector. That also serves a temperature, if the gap is so many kT wide that no occupation changes
 * by more than the run's error.
 */
export async function fillByProjector<M>(run: Run<M>, system: System<M>, folds: boolean): Promise<Filled<M>> {
  const { basis, kT, purification, previous, options: { bandEdges, energyWeighted } } = system;
  const leastGap = findGapFor(system, findAllowedError(run));
  const fock = await basis.toOrthogonal(run, basis.fock);
  const consumesFock = fock !== basis.fock && !energyWeighted && kT === 0;
  const settings = { previous: previous.gap, folds, leastGap, keepsLate: bandEdges || kT > 0, consumesFock };
  const projection = await purify(run, fock, purification!, settings);
  const { projector, bands } = projection;

  const isWarm = !isCold(system, bands.gap);
  const edges = bandEdges || isWarm ? await findBandEdges(run, basis, projection, isWarm ? kT : Infinity) : {};
  const gap = { below: edges.homo?.energy ?? bands.gap.below, above: edges.lumo?.energy ?? bands.gap.above };
  if (isWarm && gap.above - gap.below < leastGap) throw new Failure("unsuited");
  const mu = purification?.method === "mcweeny" ? purification.chemicalPotential : findMidgap(gap, bands.spectrum, kT);
  const thermodynamics = isWarm && !isCold(system, gap)
    ? await countCarriers(run, fock, projection, gap, { kT, excess: 0 })
    : { chemicalPotential: mu, entropy: 0 };
  return { ...await leaveBasis(run, system, fock, projector), bands, ...thermodynamics, ...edges };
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

  const range = spectrum.upper - spectrum.lower;
  const leastGap = run.leastGap * range;
  const project = async (occupied: number, accuracy: number): Promise<[Projection<M>, BandEdges]> => {
    const projection = await purify(run, fock, { method: "sp2", occupied }, { keepsLate: true, leastGap });
    return [projection, await findBandEdges(run, basis, projection, accuracy)];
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
  if (system.options.bandEdges) {
    edges ??= await project(copies * Math.ceil(count / copies), Infinity).then(([, found]) => found, (error) => {
      if (!(error instanceof Failure) || error.reason === "costly") throw error;
      // Levels count as one if no smaller τ could tell them apart, and the temperature cannot either.
      const { level = { below: -Infinity, above: Infinity } } = error.evidence;
      const doubt = Math.max(level.above - level.below, leastGap);
      const isFinal = doubt <= EDGES.resolution * range || run.noise === EPSILON[algebra.dtype];
      if (!(isFinal && doubt < kT)) throw new Failure("unresolved");
      const energy = level.below / 2 + level.above / 2;
      return { homo: { energy }, lumo: { energy } };
    });
  }

  const below = Math.min(stretch.invert(-FERMI.partlyFilled), mu - 2 * kT);
  const above = Math.max(stretch.invert(FERMI.partlyFilled), mu + 2 * kT);
  const bands = { spectrum, width: Math.max(range, kT), gap: { below, above } };
  return { ...await leaveBasis(run, system, fock, density), bands, thermal, ...thermodynamics, ...edges };
}

/** P, and W if it is wanted, from F and P in the orthogonal basis. It consumes P. */
async function leaveBasis<M>(run: Run<M>, { basis, options }: System<M>, fock: M, density: M) {
  if (!options.energyWeighted) return { matrix: await basis.fromOrthogonal(run, density) };
  const factor = run.algebra.normBound(fock) || 1;
  const product = await run.multiply(density, fock, { alpha: 1 / factor, symmetric: true }, factor);
  const weighted = { matrix: await basis.fromOrthogonal(run, product), factor };
  return { matrix: await basis.fromOrthogonal(run, density), weighted };
}

/** The middle of the gap. If all states are full or all are empty, an energy some way past the end of the spectrum. */
export function findMidgap({ below, above }: Interval, { lower, upper }: SpectralBounds, kT: number): number {
  const margin = (Math.max(upper - lower, -lower, upper) / 2 || 1) + FERMI_REACH * kT;
  if (below === -Infinity) return lower - margin;
  return above === Infinity ? upper + margin : below / 2 + above / 2;
}

/** Throws if rounding would decide the occupations, and warns if kT seems to be in kelvin. */
export function checkTemperature<M>({ basis, kT, unit }: System<M>, { lower, upper }: SpectralBounds): void {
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
