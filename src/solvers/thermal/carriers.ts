/**
 * The chemical potential and the entropy across a gap of many kT. The electrons above the gap and the holes below it
 * are then too few to show in any trace of the density, and each follow Boltzmann's law from their own band edge.
 */
import type { SpectralBounds } from "../bounds.ts";
import { replace, shiftAndDivide, trace } from "../operations.ts";
import type { OrthogonalFock } from "../orthogonal_fock.ts";
import type { Interval } from "../purification/band_edges.ts";

/** What `countCarriers` finds. */
export interface Thermodynamics {
  chemicalPotential: number;
  entropy: number;
}

/** exp(−x) is taken as (1 − x/p)ᵖ, which is wrong by about 1/p, and amplifies the noise by p. More gains nothing. */
const MAX_POWER = 2 ** 16;
/** An eigenvalue is wrong by about this many times the noise of a product. */
const EIGENVALUE_NOISE = 100;

/** @param edges The HOMO and the LUMO, each right to about kT. */
export async function countCarriers<M>(
  fock: OrthogonalFock<M>,
  projector: M,
  { lower, upper }: SpectralBounds,
  { below: homo, above: lumo }: Interval,
  kT: number,
): Promise<Thermodynamics> {
  const { run } = fock;
  const { algebra } = run;
  // The power at which the error of the approximation equals the noise that it amplifies.
  const balanced = Math.min((EIGENVALUE_NOISE * run.noise) ** -0.5, MAX_POWER);
  const squarings = Math.ceil(Math.log2(Math.max((upper - lumo) / kT, (homo - lower) / kT, balanced, 1)));
  const unit = 2 ** squarings * kT;

  // Energies are measured from the middle of the gap, in that unit. Each state's distance from its own edge is then an
  // eigenvalue of (I − 2P)·F − halfGap·I.
  const halfGap = (lumo - homo) / 2 / unit;
  const centred = await shiftAndDivide(algebra, await fock.get(), homo / 2 + lumo / 2, unit);
  const base = await run.multiply(projector, centred, {
    alpha: 2,
    beta: -1,
    c: centred,
    shift: 1 + halfGap,
    symmetric: true,
  });
  algebra.dispose(centred);
  let weights: M = await algebra.scale(1, base);
  // At a very loose τ, noise moves the edges by many kT, and the powers diverge.
  const isBounded = async (): Promise<boolean> => await algebra.norm(weights) < 1000 * Math.sqrt(algebra.n);
  for (let k = 0; k < squarings && await isBounded(); k++) {
    weights = replace(algebra, weights, await run.multiply(weights, weights, { symmetric: true }));
    run.record(0);
  }

  // The partition functions of holes and electrons, in which the edge's own state counts about 1.
  const total = await trace(algebra, weights);
  const occupiedPart = await algebra.dot(weights, projector);
  const clamp = (z: number): number => Math.min(Math.max(z, 0.1), 10 * algebra.n);
  const holes = clamp(occupiedPart);
  const electrons = clamp(total - occupiedPart);
  // Holes and electrons are equally many, so each kind's weights are divided by its partition function.
  const shares = await run.multiply(weights, projector, {
    alpha: 1 / holes - 1 / electrons,
    beta: 1 / electrons,
    c: weights,
    symmetric: true,
  });
  const meanDistances = (await trace(algebra, shares) - await algebra.dot(shares, base)) * unit;
  algebra.dispose(base, weights, shares);

  const gap = lumo - homo;
  const carriers = Math.sqrt(holes * electrons) * Math.exp(-gap / 2 / kT);
  return {
    chemicalPotential: homo / 2 + lumo / 2 + kT / 2 * Math.log(holes / electrons),
    entropy: carriers * (2 + Math.max(gap + meanDistances, 0) / kT),
  };
}
