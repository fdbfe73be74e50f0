/** `density`: its options, the methods that suit them, the check of the result, and what to say if there is none. */
import { EPSILON } from "../../dtype.ts";
import * as check from "../../validate.ts";
import type { Algebra } from "../algebra/algebra.ts";
import { identity, scale } from "../algebra/operations.ts";
import { addBlocks, applyToOne } from "../algebra/operators.ts";
import { randomUnitVector, vectorNorm } from "../algebra/vectors.ts";
import { COST, DENSITY, ERROR_PER_TOLERANCE, FERMI } from "../calibration.ts";
import { drive, type Method, type Verified } from "../driver.ts";
import { type Diagnosis, Failure } from "../failure.ts";
import type { Purification } from "../methods/purify.ts";
import type { DensityOptions, DensitySolution, SolverOptions } from "../options.ts";
import { Basis } from "../prepare/basis.ts";
import { normalize } from "../prepare/scaling.ts";
import { checkedSymmetric } from "../prepare/symmetry.ts";
import { Run } from "../run.ts";
import { estimateError, measureResiduals } from "../verify/density.ts";
import { diagnoseOverlap } from "../verify/overlap.ts";
import { estimateNormFromImages } from "../verify/probes.ts";
import { fillByDiagonalising, fillByExpansion, fillByProjector, type Filled, type System } from "./fillings.ts";
import { findHints, type Hints, rememberHints } from "./hints.ts";

/** The options that say which states are filled, and how. Counts are the algebra's. */
export interface Ensemble {
  count: number | undefined;
  temperature: number;
  choice: SolverOptions["method"];
  purification: "sp2" | "trs4" | "mcweeny";
}

type Properties<M> = Omit<
  DensitySolution<M>,
  keyof SolverOptions | keyof Verified<M> | "iterations" | "history" | "energy"
>;

/** Finds the density. Orbitals are the algebra's vectors. */
export async function findDensity<M>(
  algebra: Algebra<M>,
  fock: M,
  options: DensityOptions<M>,
): Promise<DensitySolution<M>> {
  const ensemble = checkedEnsemble(algebra, options);
  const previous = findHints(fock, options.previous);
  const { extras, ...solution } = await drive(algebra, { ...options, method: ensemble.choice }, async () => {
    const system = await prepareSystem(algebra, fock, options, ensemble, previous);
    return {
      iterations: listIterations(system, ensemble, options, previous),
      dense: (run) => fillByDiagonalising(run, system),
      prefersDense: previous?.denseAtGap !== undefined,
      verify: async (run, filled: Filled<M>) => ({
        ...await verifyDensity(run, system, filled),
        extras: {
          properties: restoreUnits(algebra, system, filled),
          hints: collectHints(system, filled, ensemble, previous),
        },
      }),
      chooseTolerance: async (maxError) => {
        const tolerance = maxError / (ERROR_PER_TOLERANCE.density * Math.sqrt(algebra.n));
        return tolerance / await measureAmplification(system.basis, tolerance);
      },
      boundsErrors: true,
      diagnose: (failure, run) => diagnoseDensity(run, system, failure),
    };
  });
  const empty = { chemicalPotential: 0, entropy: 0 };
  if (!extras) {
    return { ...solution, energy: 0, ...empty, ...options.energyWeighted && { energyWeighted: identity(algebra) } };
  }
  rememberHints(solution.matrix, extras.hints);
  return { ...solution, energy: algebra.dot(solution.matrix, fock) / algebra.copies, ...extras.properties };
}

/** Checks the options that need no matrix. */
export function checkedEnsemble<M>({ n, copies, dtype }: Algebra<M>, options: DensityOptions<M>): Ensemble {
  const methods = ["auto", "dense", "iterative", "sp2", "trs4", "mcweeny"] as const;
  const method = check.oneOf(options.method ?? "auto", methods, "method");
  const isGeneral = method === "auto" || method === "dense" || method === "iterative";
  const choice = isGeneral ? method : "iterative";
  const { temperature = 0, occupied } = options;
  for (const name of ["reorder", "bandEdges", "energyWeighted"] as const) check.flag(options[name], name);
  if (check.finite(temperature, "temperature") < 0) {
    throw new RangeError(
      `temperature must not be negative, but is ${temperature}. Give kT in the units of fock, or 0 for the ground state`,
    );
  }
  const purification = isGeneral || (method === "mcweeny" && temperature > 0) ? "sp2" : method;
  if (purification === "mcweeny") {
    check.finite(options.chemicalPotential, 'chemicalPotential, which "mcweeny" needs,');
    if (occupied === undefined) return { count: undefined, temperature, choice, purification };
  }

  // A sum of fractions misses its integer by some roundings. At a temperature, even a tiny fraction may be meant.
  const name = "occupied, the number of occupied orbitals,";
  const whole = Math.round(check.finite(occupied, name));
  const rounding = temperature > 0 ? 128 * EPSILON.f64 : Math.max(8 * EPSILON[dtype], 2 ** -32);
  const count = Math.abs(occupied! - whole) <= Math.min(rounding * whole, 0.01) ? whole : occupied!;
  if (count < 0 || count > n / copies) {
    throw new RangeError(`${name} must be from 0 to ${n / copies}, but is ${occupied}`);
  }
  if (temperature > 0 || count === whole) return { count: copies * count, temperature, choice, purification };
  throw new RangeError(
    `occupied must be an integer at zero temperature, but is ${occupied}. For a fraction, give a temperature`,
  );
}

/** Checks the matrices, and brings the energies to a moderate size. */
export async function prepareSystem<M>(
  algebra: Algebra<M>,
  given: M,
  options: DensityOptions<M>,
  { count, temperature }: Ensemble,
  previous: Hints<M> | undefined,
): Promise<System<M>> {
  // A matrix of rank r has at most r negative and r positive eigenvalues, with any overlap.
  if (temperature === 0 && algebra.boundRank(given) < Math.min(count ?? 0, algebra.n - (count ?? 0))) {
    throw new RangeError(
      "fock has no gap at the Fermi level: so many of its rows are zero that the level lies among their states. " +
        "To mend it, remove such rows and columns, or give a temperature",
    );
  }
  const { matrix: fock, unit } = normalize(algebra, checkedSymmetric(algebra, given, "fock"));
  const overlap = options.overlap && checkedSymmetric(algebra, options.overlap, "overlap");
  const basis = await Basis.prepare(algebra, fock, { overlap, reorder: options.reorder, previous: previous?.basis });
  const { bandEdges = false, energyWeighted = false } = options;
  const kT = temperature > 0 ? Math.max(temperature / unit, Number.MIN_VALUE) : 0;
  return { basis, count, kT, unit, bandEdges, energyWeighted, previous: previous?.gap };
}

/** What a purification needs to tell which states are occupied. It is absent for a fractional count. */
export function describePurification<M>(
  { basis, count, unit }: System<M>,
  { purification: method }: Ensemble,
  options: DensityOptions<M>,
): Purification | undefined {
  if (method === "mcweeny") return { method, occupied: count, chemicalPotential: options.chemicalPotential! / unit };
  return count! % basis.algebra.copies === 0 ? { method, occupied: count! } : undefined;
}

function listIterations<M>(
  system: System<M>,
  ensemble: Ensemble,
  options: DensityOptions<M>,
  previous?: Hints<M>,
): Method<M, Filled<M>>[] {
  const purification = system.kT > 0 && previous?.isMetal ? undefined : describePurification(system, ensemble, options);
  const methods: Method<M, Filled<M>>[] = [];
  const project = (folds: boolean): Method<M, Filled<M>> => ({
    name: purification!.method,
    products: COST.products.density,
    run: (run) => fillByProjector(run, system, purification!, folds),
  });
  if (purification?.method === "sp2") {
    methods.push(project(true), { ...project(false), cures: ["wrong bounds", "diverged", "inaccurate"] });
  } else if (purification) methods.push(project(false));
  if (system.kT > 0) {
    methods.push({
      name: "fermi",
      products: COST.products.fermi,
      run: (run) => fillByExpansion(run, system),
    });
  }
  return methods;
}

/** The factor by which the way back to the caller's basis amplifies an error. It factors the overlap, for a τ about this. */
export async function measureAmplification<M>(basis: Basis<M>, tolerance: number): Promise<number> {
  const { algebra } = basis;
  await basis.complete(new Run(algebra, Math.min(tolerance, DENSITY.loosestFactor)));
  return vectorNorm(await applyToOne(basis.w, randomUnitVector(algebra.n))) ** DENSITY.amplificationPower;
}

async function verifyDensity<M>(run: Run<M>, { basis }: System<M>, filled: Filled<M>): Promise<Verified<M>> {
  const { algebra } = run;
  const { n } = algebra;
  const { matrix, frame, spectrum, width, gap, thermal } = filled;
  const residuals = await measureResiduals(basis, frame, matrix, { width, isProjector: !thermal });
  const commutator = residuals.commutator.two / width;
  const error = estimateError(n, residuals, gap, spectrum.quadrature);
  const { occupied, unoccupied } = residuals.amplification;
  if (!thermal) {
    // Noise alone could have opened such a gap, and would then have decided which states are occupied.
    if ((gap.above - gap.below) / width <= Math.max(run.leastGap, commutator)) throw new Failure("singular");
    return { matrix, residual: Math.max(residuals.idempotency.two, commutator), errorEstimate: error };
  }
  const { nearError, probes, images } = thermal;
  const summation = probes.length > 0
    ? estimateNormFromImages(addBlocks(1, await algebra.apply(matrix, probes), -1, images))
    : 0;
  const errorEstimate = Math.hypot(nearError, summation, error);
  const orbital = Math.max(occupied, unoccupied) ** 2;
  return {
    matrix,
    residual: errorEstimate / orbital / Math.sqrt(n),
    errorEstimate,
    scale: Math.max(algebra.norm(matrix), orbital),
  };
}

function restoreUnits<M>(algebra: Algebra<M>, { unit, bandEdges }: System<M>, filled: Filled<M>): Properties<M> {
  const { homo, lumo, weighted } = filled;
  return {
    chemicalPotential: unit * filled.chemicalPotential,
    entropy: filled.entropy / algebra.copies,
    ...bandEdges && homo && { homo: unit * homo.energy, homoOrbital: homo.orbital },
    ...bandEdges && lumo && { lumo: unit * lumo.energy, lumoOrbital: lumo.orbital },
    ...weighted && { energyWeighted: scale(algebra, unit * weighted.factor, weighted.matrix) },
  };
}

function collectHints<M>({ basis }: System<M>, filled: Filled<M>, { choice }: Ensemble, previous?: Hints<M>): Hints<M> {
  const gap = filled.gap.above - filled.gap.below;
  const denseAtGap = previous?.denseAtGap ?? gap;
  // A gap that has opened further makes the iteration cheaper, so it gets another try.
  const staysDense = filled.frame !== basis && choice === "auto" && gap <= 2 * denseAtGap;
  return {
    basis: basis.record,
    gap: filled.record,
    isMetal: filled.entropy > FERMI.boltzmann,
    denseAtGap: staysDense ? denseAtGap : undefined,
  };
}

/** Names the overlap, the temperature or the gap: whichever is at fault. */
export async function diagnoseDensity<M>(run: Run<M>, system: System<M>, failure: Failure): Promise<Diagnosis> {
  const { basis, kT, unit, count = 0 } = system;
  const { n, dtype, copies } = run.algebra;
  const { count: below, leastTemperature } = failure.evidence;
  const ofOverlap = await diagnoseOverlap(run, basis, failure);
  if (ofOverlap) return ofOverlap;
  if (below !== undefined && run.tolerance < DENSITY.loosestFactor) {
    throw new RangeError(
      `${below} states lie below chemicalPotential, but occupied is ${count / copies}. ` +
        'Move it into the gap above those, or use the method "sp2"',
    );
  }
  const limit = `for ${dtype}${basis.overlap ? " at the overlap's condition number" : ""}`;
  if (leastTemperature) {
    const cause = `the temperature ${kT * unit} is too low for ${dtype} to resolve beside the energies of fock`;
    return { cause, remedy: `raise it above ${leastTemperature.toPrecision(2)}` };
  }
  if (kT === 0) {
    const cause = `fock has no gap at the Fermi level, or one too small ${limit}`;
    return { cause, remedy: "fill the states up to a gap, or give a temperature to smear the occupation" };
  }
  if (Math.min(count, n - count) < n * Math.sqrt(run.noise) && Math.min(count, n - count) < 1 / 4) {
    return {
      cause: `occupied is too near to ${count < n / 2 ? 0 : n / copies} ${limit}`,
      remedy: "make it a whole number",
    };
  }
  return { cause: `the temperature is too low ${limit}`, remedy: "raise the temperature" };
}
