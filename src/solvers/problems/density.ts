/** `density`: the methods that suit its options, what it lends to the next call, and what to say if there is no result. */
import type { Algebra } from "../algebra/algebra.ts";
import { randomUnitVector, vectorNorm } from "../algebra/vectors.ts";
import { CHANGE, COST, DENSITY, ELEMENTS, ERROR_PER_TOLERANCE, FERMI } from "../calibration.ts";
import { drive, type Method, type Problem, type Verified } from "../driver.ts";
import { type Diagnosis, Failure, type Reason } from "../failure.ts";
import type { Snapshot } from "../kind.ts";
import type { DensityOptions, DensitySolution, Solution } from "../options.ts";
import type { Basis } from "../prepare/basis.ts";
import { Run } from "../run.ts";
import { verifyFilled } from "../verify/filled.ts";
import { diagnoseOverlap } from "../verify/overlap.ts";
import { canChange, fillByChange } from "./change.ts";
import { fillByDiagonalising } from "./dense.ts";
import { fillByExpansion, fillByProjector, type Filled } from "./fillings.ts";
import { findHints, type Hints, holdEarlier, rememberHints } from "./hints.ts";
import { checkedEnsemble, prepareSystem, type System } from "./system.ts";
import { fillUnderWeights } from "./weighted.ts";

/** What comes with the matrix. Orbitals are the algebra's vectors. */
type Properties<M> = Omit<DensitySolution<M>, keyof Solution<M>>;

/** Finds the density. */
export async function findDensity<M>(
  algebra: Algebra<M>,
  fock: M,
  options: DensityOptions<M>,
  snapshot: (matrix: M) => Snapshot<M>,
): Promise<DensitySolution<M>> {
  const ensemble = checkedEnsemble(algebra, options);
  const previous = findHints(fock, options.previous);
  using held = new DisposableStack();
  const earlier = holdEarlier(held, snapshot, previous.earlier);
  previous.hold?.dispose();

  let isSameOverlap = false;
  const { hints, ...found } = await drive(algebra, options, async () => {
    const system = await prepareSystem(algebra, fock, options, ensemble, previous);
    const problem = defineDensity(system);
    isSameOverlap = system.basis.isUnchanged;
    if (earlier && canChange(system, earlier)) {
      problem.iterations.unshift({ name: "change", run: (run) => fillByChange(run, system, earlier, held) });
    } else held.dispose();
    return problem;
  });
  // An empty matrix has had no method.
  const { energy = 0, chemicalPotential = 0, entropy = 0 } = found;
  const solution = { ...found, energy, chemicalPotential, entropy };
  if (!hints) return { ...solution, ...options.energyWeighted && { energyWeighted: algebra.identity() } };

  using hold = new DisposableStack();
  // With weights, nobody else owns the whole P.
  if (hints.earlier && options.weights) hold.use(hints.earlier.density as Disposable);
  // The user's own F outlives this call, where a symmetrised one does not.
  hints.earlier &&= holdEarlier(hold, snapshot, { ...hints.earlier, fock });
  // Only in what looks like a loop are they kept from the user's disposal.
  if (isSameOverlap) hints.hold = hold.move();
  rememberHints(solution.matrix, hints);
  return solution;
}

/** The problem for the driver. */
export function defineDensity<M>(system: System<M>): Problem<M, Filled<M>, Properties<M> & { hints: Hints<M> }> {
  const { basis, basis: { algebra }, weights, previous, options: { tolerance, maxError } } = system;
  const promisesElements = algebra.dtype === "f64" && tolerance === undefined && maxError === undefined;
  const defaultTolerance = async (): Promise<number> => {
    const first = ELEMENTS.firstTolerance;
    return previous.tolerance || first / Math.max(await measureAmplification(basis, first), 1);
  };
  return {
    iterations: listIterations(system, promisesElements ? ELEMENTS.thermalShare : 1),
    dense: () => fillByDiagonalising(system),
    prefersDense: previous.denseAtGap !== undefined,
    async verify(run, filled) {
      const verified = await verifyFilled(run, system, filled, promisesElements);
      // The share of the allowed error that is used up. With neither promise, a change may add a little to a new solve's.
      const { errorEstimate, excess } = verified;
      const used = excess ??
        errorEstimate / (maxError ?? CHANGE.growth * (filled.earlier?.freshError ?? errorEstimate));
      if (filled.earlier && used > 1) throw new Failure("inaccurate");
      const hints = collectHints(run, system, filled, verified);
      if (used > CHANGE.room) hints.earlier = undefined;
      using scope = algebra.scope();
      if (hints.earlier && weights) scope.detach(filled.matrix);
      const extras = scope.keep(await collectProperties(system, filled));
      const matrix = scope.keep(weights ? await algebra.keepPattern(1, filled.matrix, weights) : filled.matrix);
      return { ...verified, matrix, extras: { ...extras, hints } };
    },
    async chooseTolerance(maxError) {
      // The errors of the tiles have random signs. The factor, or else F, shows roughly how many there will be.
      const guess = (tiles: number): number => maxError / (ERROR_PER_TOLERANCE.density * Math.sqrt(tiles));
      const amplification = await measureAmplification(basis, guess(algebra.n));
      using _scope = algebra.scope();
      const large = basis.record.factor?.z ??
        algebra.combine([[1, basis.fock]], 0, guess(algebra.n) * algebra.normBound(basis.fock));
      return guess(algebra.countTiles(large)) / amplification;
    },
    defaultTolerance: promisesElements ? defaultTolerance : undefined,
    diagnose: (failure, run) => diagnoseDensity(run, system, failure),
  };
}

function listIterations<M>(system: System<M>, thermalShare: number): Method<M, Filled<M>>[] {
  const { basis, kT, purification, weights, options, previous } = system;
  const methods: Method<M, Filled<M>>[] = [];
  if (purification && !(kT > 0 && previous.isMetal)) {
    const { method: name } = purification;
    const add = (fill: typeof fillByProjector<M>, folds: boolean, cures?: Reason[]): void => {
      const run = (run: Run<M>) => fill(run.with({ leastTile: DENSITY.leastTile }), system, folds);
      methods.push({ name, products: COST.products.density, run, cures });
    };
    // The band edges need the whole projector.
    if (name === "sp2" && weights && basis.algebra.local && !options.bandEdges) add(fillUnderWeights, true);
    add(fillByProjector, name === "sp2");
    if (name === "sp2") add(fillByProjector, false, ["wrong bounds", "diverged", "inaccurate"]);
  }
  const expand = (share: number, cures?: Reason[]): Method<M, Filled<M>> => {
    const run = (run: Run<M>) => fillByExpansion(run.with({ tolerance: share * run.tolerance }), system);
    return { name: "fermi", products: COST.products.fermi, run, cures };
  };
  return kT > 0 ? [...methods, expand(thermalShare), expand(0, ["unresolved"])] : methods;
}

/** The factor by which the way back to the caller's basis amplifies an error. It factors the overlap, for a τ about this. */
async function measureAmplification<M>(basis: Basis<M>, tolerance: number): Promise<number> {
  await basis.complete(new Run(basis.algebra, Math.min(tolerance, DENSITY.loosestFactor)));
  return vectorNorm(await basis.w.applyToOne(randomUnitVector(basis.algebra.n))) ** DENSITY.amplificationPower;
}

/** In the user's units. */
async function collectProperties<M>(system: System<M>, filled: Filled<M>): Promise<Properties<M>> {
  const { basis: { algebra, fock }, unit, weights, options: { bandEdges } } = system;
  const { homo, lumo, weighted } = filled;
  return {
    energy: unit * algebra.dot(filled.matrix, fock) / algebra.copies,
    chemicalPotential: unit * filled.chemicalPotential,
    entropy: filled.entropy / algebra.copies,
    ...bandEdges && homo && { homo: unit * homo.energy, homoOrbital: homo.orbital },
    ...bandEdges && lumo && { lumo: unit * lumo.energy, lumoOrbital: lumo.orbital },
    ...weighted && { energyWeighted: await algebra.keepPattern(unit * weighted.factor, weighted.matrix, weights) },
  };
}

function collectHints<M>({ tolerance }: Run<M>, system: System<M>, filled: Filled<M>, verified: Verified<M>): Hints<M> {
  const { basis, unit, weights, previous, options: { method = "auto" } } = system;
  const { matrix: density, bands, earlier } = filled;
  const gapWidth = bands.gap.above - bands.gap.below;
  const denseAtGap = previous.denseAtGap ?? gapWidth;
  // A gap that has opened further makes the iteration cheaper, so it gets another try. So does one that won last time.
  const staysDense = filled.eigensystem && !previous.gap && method === "auto" && gapWidth <= 2 * denseAtGap;
  const loosening = verified.excess && Math.min(ELEMENTS.aim / verified.excess, ELEMENTS.mostLoosening);
  const lends = bands.record && basis.algebra.local && unit === 1 && (basis.isUnchanged || !weights);
  const { drift = 0, freshError = verified.errorEstimate, tolerance: fresh = tolerance } = earlier ?? {};
  return {
    basis: basis.record,
    gap: bands.record,
    isMetal: filled.entropy > FERMI.boltzmann,
    denseAtGap: staysDense ? denseAtGap : undefined,
    tolerance: earlier ? previous.tolerance : loosening && Math.min(tolerance * loosening, ELEMENTS.loosestTolerance),
    tiles: filled.tiles ?? (earlier && previous.tiles),
    earlier: lends ? { fock: basis.fock, density, bands, tolerance: fresh, freshError, drift } : undefined,
  };
}

/** Names the overlap, the temperature or the gap: whichever is at fault. */
async function diagnoseDensity<M>(run: Run<M>, system: System<M>, failure: Failure): Promise<Diagnosis> {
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
  if (failure.reason === "unresolved") {
    const cause = `the levels at the Fermi energy are too close together ${limit}`;
    return { cause, remedy: "leave out bandEdges" };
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
