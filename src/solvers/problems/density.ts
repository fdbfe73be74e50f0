/** `density`: its options, the methods that suit them, the check of the result, and what to say if there is none. */
import type { Algebra } from "../algebra/algebra.ts";
import { identity, keepPattern } from "../algebra/operations.ts";
import { applyToOne } from "../algebra/operators.ts";
import { randomUnitVector, vectorNorm } from "../algebra/vectors.ts";
import { CHANGE, COST, DENSITY, ELEMENTS, ERROR_PER_TOLERANCE, FERMI } from "../calibration.ts";
import { drive, type Method, type Problem, type Verified } from "../driver.ts";
import { type Diagnosis, Failure } from "../failure.ts";
import type { Snapshot } from "../kind.ts";
import type { Purification } from "../methods/purify.ts";
import type { DensityOptions, DensitySolution, Solution } from "../options.ts";
import type { Basis } from "../prepare/basis.ts";
import { Run } from "../run.ts";
import { verifyFilled } from "../verify/filled.ts";
import { diagnoseOverlap } from "../verify/overlap.ts";
import { canChange, fillByChange } from "./change.ts";
import { fillByDiagonalising, fillByExpansion, fillByProjector, type Filled } from "./fillings.ts";
import { findHints, type Hints, holdEarlier, rememberHints } from "./hints.ts";
import { checkedEnsemble, type Ensemble, prepareSystem, type System } from "./system.ts";
import { fillUnderWeights } from "./weighted.ts";

/** What comes with the matrix. Orbitals are the algebra's vectors. */
interface Extras<M> {
  properties: Omit<DensitySolution<M>, keyof Solution<M>>;
  hints: Hints<M>;
}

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
  const earlier = holdEarlier(held, snapshot, previous?.earlier);
  previous?.hold?.dispose();

  let isSameOverlap = false;
  const { extras, ...solution } = await drive(algebra, { ...options, method: ensemble.choice }, async () => {
    const system = await prepareSystem(algebra, fock, options, ensemble, previous);
    const problem = defineDensity(system, ensemble, options, previous);
    isSameOverlap = system.basis.isUnchanged;
    if (!earlier || !canChange(system, ensemble, earlier)) held.dispose();
    else {
      const run = async (run: Run<M>): Promise<Filled<M>> => {
        // A purification that follows can then take the storage of the earlier matrices.
        using _held = held;
        if (held.disposed || run.tolerance < earlier.tolerance / CHANGE.growth) throw new Failure("unsuited");
        return await fillByChange(run, system, earlier);
      };
      problem.iterations.unshift({ name: "change", run });
    }
    return problem;
  });
  if (!extras) {
    const weighted = options.energyWeighted && { energyWeighted: identity(algebra) };
    return { ...solution, energy: 0, chemicalPotential: 0, entropy: 0, ...weighted };
  }

  const { hints, properties } = extras;
  using hold = new DisposableStack();
  // With weights, nobody else owns the whole P.
  if (hints.earlier && options.weights) hold.use(hints.earlier.density as Disposable);
  // The user's own F outlives this call, where a symmetrised one does not.
  hints.earlier &&= holdEarlier(hold, snapshot, { ...hints.earlier, fock });
  // Only in what looks like a loop are they kept from the user's disposal.
  if (isSameOverlap) hints.hold = hold.move();
  rememberHints(solution.matrix, hints);
  return { ...solution, ...properties };
}

/** The problem for the driver. */
export function defineDensity<M>(
  system: System<M>,
  ensemble: Ensemble,
  options: DensityOptions<M>,
  previous: Hints<M> | undefined,
): Problem<M, Filled<M>, Extras<M>> {
  const { basis } = system;
  const { n, dtype } = basis.algebra;
  const promisesElements = dtype === "f64" && options.tolerance === undefined && options.maxError === undefined;
  const defaultTolerance = async (): Promise<number> => {
    if (previous?.tolerance) return previous.tolerance;
    return ELEMENTS.firstTolerance / Math.max(await measureAmplification(basis, ELEMENTS.firstTolerance), 1);
  };
  return {
    iterations: listIterations(system, ensemble, options, previous, promisesElements ? ELEMENTS.thermalShare : 1),
    dense: (run) => fillByDiagonalising(run, system),
    prefersDense: previous?.denseAtGap !== undefined,
    async verify(run, filled) {
      const verified = await verifyFilled(run, system, filled, promisesElements);
      // The share of the allowed error that is used up. With neither promise, a change may add a little to a new solve's.
      const { errorEstimate, excess } = verified;
      const used = excess ??
        errorEstimate / (options.maxError ?? CHANGE.growth * (filled.earlier?.freshError ?? errorEstimate));
      if (filled.earlier && used > 1) throw new Failure("inaccurate");
      const hints = collectHints(run, system, filled, verified, ensemble, previous);
      if (used > CHANGE.room) hints.earlier = undefined;
      using scope = run.algebra.scope();
      if (hints.earlier && system.weights) scope.detach(filled.matrix);
      const extras = { properties: await collectProperties(system, filled), hints };
      const { weights } = system;
      const matrix = weights ? await keepPattern(run.algebra, 1, filled.matrix, weights) : filled.matrix;
      return scope.keep({ ...verified, matrix, extras });
    },
    async chooseTolerance(maxError) {
      const tolerance = maxError / (ERROR_PER_TOLERANCE.density * Math.sqrt(n));
      return tolerance / await measureAmplification(basis, tolerance);
    },
    defaultTolerance: promisesElements ? defaultTolerance : undefined,
    boundsErrors: true,
    diagnose: (failure, run) => diagnoseDensity(run, system, failure),
  };
}

/** What a purification needs to tell which states are occupied. It is absent for a fractional count. */
function describePurification<M>(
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
  previous: Hints<M> | undefined,
  thermalShare: number,
): Method<M, Filled<M>>[] {
  const purification = system.kT > 0 && previous?.isMetal ? undefined : describePurification(system, ensemble, options);
  const methods: Method<M, Filled<M>>[] = [];
  const dropping = (run: Run<M>): Run<M> => run.with({ leastTile: DENSITY.leastTile });
  const project = (folds: boolean): Method<M, Filled<M>> => ({
    name: purification!.method,
    products: COST.products.density,
    run: (run) => fillByProjector(dropping(run), system, purification!, folds),
  });
  // The band edges need the whole projector.
  if (purification?.method === "sp2" && system.weights && system.basis.algebra.local && !system.bandEdges) {
    methods.push({ ...project(true), run: (run) => fillUnderWeights(dropping(run), system, purification) });
  }
  if (purification?.method === "sp2") {
    methods.push(project(true), { ...project(false), cures: ["wrong bounds", "diverged", "inaccurate"] });
  } else if (purification) methods.push(project(false));
  if (system.kT > 0) {
    methods.push({
      name: "fermi",
      products: COST.products.fermi,
      run: (run) => fillByExpansion(new Run(run.algebra, thermalShare * run.tolerance, run.settings), system),
    });
  }
  return methods;
}

/** The factor by which the way back to the caller's basis amplifies an error. It factors the overlap, for a τ about this. */
async function measureAmplification<M>(basis: Basis<M>, tolerance: number): Promise<number> {
  const { algebra } = basis;
  await basis.complete(new Run(algebra, Math.min(tolerance, DENSITY.loosestFactor)));
  return vectorNorm(await applyToOne(basis.w, randomUnitVector(algebra.n))) ** DENSITY.amplificationPower;
}

/** In the user's units. */
async function collectProperties<M>(system: System<M>, filled: Filled<M>): Promise<Extras<M>["properties"]> {
  const { basis: { algebra, fock }, unit, bandEdges, weights } = system;
  const { homo, lumo, weighted } = filled;
  return {
    energy: unit * algebra.dot(filled.matrix, fock) / algebra.copies,
    chemicalPotential: unit * filled.chemicalPotential,
    entropy: filled.entropy / algebra.copies,
    ...bandEdges && homo && { homo: unit * homo.energy, homoOrbital: homo.orbital },
    ...bandEdges && lumo && { lumo: unit * lumo.energy, lumoOrbital: lumo.orbital },
    ...weighted && { energyWeighted: await keepPattern(algebra, unit * weighted.factor, weighted.matrix, weights) },
  };
}

function collectHints<M>(
  { algebra, tolerance }: Run<M>,
  { basis, count, unit, weights }: System<M>,
  filled: Filled<M>,
  { errorEstimate, excess }: Verified<M>,
  { choice }: Ensemble,
  previous: Hints<M> | undefined,
): Hints<M> {
  const { matrix: density, gap, width, record, earlier } = filled;
  const gapWidth = gap.above - gap.below;
  const denseAtGap = previous?.denseAtGap ?? gapWidth;
  // A gap that has opened further makes the iteration cheaper, so it gets another try. So does one that won last time.
  const staysDense = filled.frame !== basis && !previous?.gap && choice === "auto" && gapWidth <= 2 * denseAtGap;
  const aimed = excess &&
    Math.min(tolerance * Math.min(ELEMENTS.aim / excess, ELEMENTS.mostLoosening), ELEMENTS.loosestTolerance);
  const lends = record && algebra.local && unit === 1 && (basis.isUnchanged || !weights);
  return {
    basis: basis.record,
    gap: record,
    isMetal: filled.entropy > FERMI.boltzmann,
    denseAtGap: staysDense ? denseAtGap : undefined,
    tolerance: earlier ? previous?.tolerance : aimed,
    tiles: filled.tiles ?? (earlier && previous?.tiles),
    earlier: lends
      ? {
        tolerance,
        freshError: errorEstimate,
        drift: 0,
        localisation: filled.localisation,
        ...earlier,
        fock: basis.fock,
        density,
        count: count!,
        gap,
        width,
        edits: undefined,
      }
      : undefined,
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
