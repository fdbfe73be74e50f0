/**
 * The chemical potential and the entropy across a gap of many kT. The electrons above the gap and the holes below it
 * are then too few to show in any trace of the density, and each follow Boltzmann's law from their own band edge.
 */
import { clamp } from "../../algebra/vectors.ts";
import { FERMI } from "../../calibration.ts";
import type { Run } from "../../run.ts";
import type { Projection } from "../purify.ts";
import type { Interval } from "../sp2/polynomials.ts";
import { FERMI_REACH } from "./occupation.ts";

/** What `countCarriers` finds. */
export interface Thermodynamics {
  chemicalPotential: number;
  entropy: number;
}

/**
 * @param fock In the orthogonal basis.
 * @param edges The HOMO and the LUMO, each right to about kT.
 * @param excess By how many the electrons outnumber the holes.
 */
export async function countCarriers<M>(
  run: Run<M>,
  fock: M,
  { projector, bands: { spectrum: { lower, upper } } }: Projection<M>,
  { below: homo, above: lumo }: Interval,
  { kT, excess }: { kT: number; excess: number },
): Promise<Thermodynamics> {
  const { algebra } = run;
  using scope = algebra.scope();
  // exp(−x) is taken as (1 − x/p)ᵖ, which is wrong by about 1/p, and amplifies the noise by p. This p balances the two.
  const balanced = Math.min((FERMI.eigenvalueNoise * run.noise) ** -0.5, FERMI.maxPower);
  const squarings = Math.ceil(Math.log2(Math.max((upper - lumo) / kT, (homo - lower) / kT, balanced, 1)));
  const unit = 2 ** squarings * kT;

  // Energies are measured from the middle of the gap, in that unit. Each state's distance from its own edge is then an
  // eigenvalue of (I − 2P)·F − halfGap·I.
  const middle = homo / 2 + lumo / 2;
  const halfGap = (lumo - homo) / 2;
  const centred = algebra.scale(1 / unit, fock, -middle / unit);
  const terms = { alpha: 2, beta: -1, c: centred, shift: 1 + halfGap / unit, symmetric: true };
  const base = await run.multiply(projector, centred, terms);
  const margin = FERMI.partitionMargin;
  let weights = base;
  run.settings.budget?.expect(squarings);
  // At a very loose τ, noise moves the edges by many kT, and the powers diverge.
  for (let k = 0; k < squarings && algebra.norm(weights) < margin ** 3 * Math.sqrt(algebra.n); k++) {
    [weights] = scope.sweep([await run.multiply(weights, weights, { symmetric: true }), base]);
    run.record(1);
  }

  // The partition functions of holes and electrons, in which the edge's own state counts about 1.
  const occupiedPart = algebra.dot(weights, projector);
  const parts = [occupiedPart, algebra.trace(weights) - occupiedPart];
  const [below, above] = parts.map((z) => clamp(z, 1 / margin, margin * algebra.n));
  // With μ u·kT above the level that makes them equally many, there are e^(logCarriers ± u) electrons and holes.
  const logCarriers = Math.log(below * above) / 2 - halfGap / kT;
  const logRatio = Math.log(Math.abs(excess)) - logCarriers;
  const u = Math.sign(excess) * (logRatio > FERMI_REACH ? logRatio : Math.asinh(Math.exp(logRatio) / 2));
  const [electrons, holes] = [Math.exp(logCarriers + u), Math.exp(logCarriers - u)];
  const chemicalPotential = middle + kT * (Math.log(below / above) / 2 + u);

  // The distances of all carriers from their edges, summed.
  const [perElectron, perHole] = [1 / above / (1 + Math.exp(-2 * u)), 1 / below / (1 + Math.exp(2 * u))];
  const shares = { alpha: perHole - perElectron, beta: perElectron, c: weights, symmetric: true };
  const carriers = await run.multiply(weights, projector, shares);
  const distances = (electrons + holes) * (algebra.trace(carriers) - algebra.dot(carriers, base)) * unit;
  const energy = electrons * (lumo - chemicalPotential) + holes * (chemicalPotential - homo) + distances;
  return { chemicalPotential, entropy: electrons + holes + Math.max(energy, 0) / kT };
}
