/**
 * Finds the density from that of the last cycle: P(F) = P(F − ΔF) + P′(F − ΔF/2)·ΔF, to within (‖ΔF‖/gap)³. The second
 * term is small, so it needs few digits: its products run at a far looser τ, mostly in f32, and skip nearly everything.
 */
import { derivativeOf, pairAlgebra } from "../algebra/pairs.ts";
import { CHANGE } from "../calibration.ts";
import { failAs, Failure } from "../failure.ts";
import { purify } from "../methods/purify.ts";
import { Run } from "../run.ts";
import { type Filled, findMidgap, isCold } from "./fillings.ts";
import type { Earlier } from "./hints.ts";
import type { System } from "./system.ts";

/** The change gives P alone, and only at the same overlap and count. */
export function canChange<M>(system: System<M>, { bands: { gap, record } }: Earlier<M>): boolean {
  const { basis, count, unit, purification, options: { bandEdges, energyWeighted } } = system;
  const isSame = basis.isUnchanged && basis.record.order !== undefined && count === record!.occupied && unit === 1;
  return isSame && purification?.method === "sp2" && !bandEdges && !energyWeighted && isCold(system, gap);
}

/**
 * @param held Owns the earlier matrices. It is disposed of, so that a purification that follows can take their storage.
 * @throws {Failure} If a new purification would be cheaper, or levels may have crossed.
 */
export async function fillByChange<M>(
  run: Run<M>,
  system: System<M>,
  earlier: Earlier<M>,
  held: DisposableStack,
): Promise<Filled<M>> {
  const { algebra, tolerance } = run;
  const { basis, kT } = system;
  using _held = held;
  if (held.disposed || tolerance < earlier.tolerance / CHANGE.growth) throw new Failure("unsuited");
  using scope = algebra.scope();
  const change = scope.sweep(algebra.symmetricPart(algebra.combine([[1, basis.fock], [-1, earlier.fock]])));
  const gap = earlier.bands.gap.above - earlier.bands.gap.below;
  const share = algebra.normBound(change) / gap;
  const mostShare = system.weights ? CHANGE.mostShareWithWeights : CHANGE.mostShare;
  if (!(share <= mostShare && share ** 3 <= CHANGE.cubeOverTolerance * tolerance)) throw new Failure("unsuited");
  // The changes of a converging loop then add up to a bounded error.
  const allowed = CHANGE.errorShare * (share / CHANGE.mostShare || 1) ** CHANGE.errorPower * tolerance;
  // No residual shows an error between the two levels at a small gap, so the errors of the changes are summed instead.
  const addToDrift = (error: number): number => {
    if (earlier.drift + error > CHANGE.mostDrift * tolerance) throw new Failure("unsuited");
    return earlier.drift + error;
  };
  const skipping = Math.min(allowed, share);
  addToDrift(skipping);
  // The derivative is taken along ΔF / step, so that it has about `derivativeNorm` as its norm.
  const loose = Math.min(CHANGE.derivativeNorm * allowed / share, CHANGE.loosest * gap / earlier.bands.width);
  const step = allowed / loose;
  const dtype = loose >= CHANGE.leastSingle ? "f32" : algebra.dtype;
  const pairs = pairAlgebra({ ...algebra, dtype });
  const looseRun = new Run(pairs, loose, { record: run.record });
  const looseBasis = basis.convert(pairs);
  const [fock, derivative] = [basis.fock, algebra.combine([[1 / step, change]])].map((a) => algebra.cast(a, dtype));
  const middle = scope.sweep({ value: algebra.combine([[1, fock], [-step / 2, derivative]]), derivative });
  const orthogonal = scope.sweep(await looseBasis.toOrthogonal(looseRun, middle));
  const movement = step * algebra.normBound(derivativeOf<M>(orthogonal)!) / 2;

  const leastGap = CHANGE.leastGap * gap;
  const settings = { previous: earlier.bands.record, folds: true, consumesFock: true, leastGap };
  const { projector, bands } = await purify(looseRun, orthogonal, system.purification!, settings).catch(
    failAs("unsuited"),
  );
  // No level moves further than ‖ΔF‖/2 from where it is at the midpoint, so what is left of the gap holds all the way.
  const left = { below: bands.gap.below + movement, above: bands.gap.above - movement };
  if (!(left.below < left.above && isCold(system, left))) throw new Failure("unsuited");

  const rotation = scope.sweep(derivativeOf<M>(projector)!);
  // The noise of the iterates and the error of the midpoint rule both grow with the angle by which the states turn.
  const angle = step * await algebra.operator(rotation).twoNorm();
  const midpointError = 2 * (movement / gap) ** 2 * gap / bands.width;
  const drift = addToDrift(Math.max(skipping, angle * (looseRun.noise + midpointError)));

  const slope = await looseBasis.fromOrthogonal(looseRun, rotation) as M;
  const matrix = scope.keep(algebra.combine([[1, earlier.density], [step, algebra.cast(slope, algebra.dtype)]]));
  // So loose a purification shows neither the outer bounds on the gap, nor the localisation.
  const kept = { ...earlier.bands, spectrum: bands.spectrum, width: bands.width, gap: left };
  const chemicalPotential = findMidgap(left, bands.spectrum, kT);
  return { matrix, bands: kept, chemicalPotential, entropy: 0, earlier: { ...earlier, drift } };
}
