/** `response`: the density problem, solved on pairs of F and its perturbation. */
import type { Algebra } from "../algebra/algebra.ts";
import { derivativeOf, type Pair, pairAlgebra, valueOf } from "../algebra/pairs.ts";
import { clamp } from "../algebra/vectors.ts";
import { RESPONSE } from "../calibration.ts";
import { drive } from "../driver.ts";
import { divideOccupations } from "../methods/dense/occupations.ts";
import type { DensityOptions, Solution } from "../options.ts";
import { normalize, requireWithinRange } from "../prepare/scaling.ts";
import { checkedSymmetric } from "../prepare/symmetry.ts";
import type { Run } from "../run.ts";
import { verifyDerivative } from "../verify/response.ts";
import { defineDensity } from "./density.ts";
import type { Filled } from "./fillings.ts";
import { findHints, type Hints, rememberHints } from "./hints.ts";
import { checkedEnsemble, prepareSystem, type System } from "./system.ts";

/** Finds dP/dλ. */
export async function findResponse<M>(
  base: Algebra<M>,
  fock: M,
  { perturbation: given, weights, ...all }: DensityOptions<M> & { perturbation?: M },
): Promise<Solution<M>> {
  const algebra = pairAlgebra(base);
  const options: DensityOptions<Pair<M>> = { ...all, bandEdges: false, energyWeighted: false };
  const ensemble = checkedEnsemble(algebra, options);
  const previous = findHints(fock, all.previous) as Partial<Hints<Pair<M>>>;
  const { hints, ...solution } = await drive(algebra, options, async () => {
    // The derivative is taken along V / step, so that the products skip about as much of it as of P.
    const { matrix: perturbation, unit } = normalize(base, checkedSymmetric(base, given!, "perturbation"));
    const ratio = base.normBound(perturbation) / (RESPONSE.shareOfFock * (base.normBound(fock) || 1));
    const step = 2 ** Math.round(Math.log2(ratio || 1));
    const pair = { value: checkedSymmetric(base, fock, "fock"), derivative: base.scale(1 / step, perturbation) };
    const system = await prepareSystem(algebra, pair, options, ensemble, previous);
    const problem = defineDensity(system);
    return {
      ...problem,
      chooseTolerance: (maxError) => problem.chooseTolerance(maxError / step / unit / RESPONSE.errorOverDensity),
      async verify(run, filled: Filled<Pair<M>>) {
        const { residual, errorEstimate, excess, extras } = await problem.verify(run, filled);
        const { basis } = system;
        const { w, wTransposed } = filled.eigensystem ?? basis;
        const strength = await wTransposed.times(base.operator(derivativeOf<M>(basis.fock)!), w).twoNorm();
        const derivative = await findDerivative(run, system, filled, strength) as M;
        const known = { strength, densityError: errorEstimate, kT: system.kT };
        const checked = await verifyDerivative(basis, filled, derivative, known);
        const norm = base.norm(derivative);
        requireWithinRange(step * unit * (norm / base.n), base.dtype, "The response");
        const allowed = RESPONSE.error * Math.max(norm, RESPONSE.error * checked.scale);
        return {
          matrix: await base.keepPattern(step * unit, derivative, weights),
          residual: Math.max(residual, checked.residual),
          errorEstimate: step * unit * checked.errorEstimate,
          scale: step * unit * checked.scale,
          excess: excess === undefined ? undefined : Math.max(excess, checked.errorEstimate / allowed || 0),
          extras: { hints: { ...extras!.hints, earlier: undefined } },
        };
      },
    };
  });
  if (hints) rememberHints(solution.matrix, hints);
  return solution as Solution<M>;
}

/** The derivative at a fixed count. An expansion has given it at a fixed μ. */
async function findDerivative<M>(
  run: Run<Pair<M>>,
  { basis, kT }: System<Pair<M>>,
  filled: Filled<Pair<M>>,
  strength: number,
): Promise<Pair<M>> {
  const { algebra } = run;
  const { eigensystem, chemicalPotential, thermal } = filled;
  if (eigensystem) {
    const { states, quotient } = divideOccupations(eigensystem.values, chemicalPotential, thermal ? kT : 0);
    return await eigensystem.differentiate(derivativeOf<M>(basis.fock)!, states, quotient);
  }
  const atFixedMu = derivativeOf<M>(filled.matrix) ?? algebra.identity(0);
  if (!thermal) return atFixedMu;

  // kT·dP/dμ = P − P·S·P. μ moves by a mean of V's expectation values, and so by no more than its norm.
  const { overlap } = basis;
  const p = valueOf(filled.matrix);
  const ps = overlap ? await run.multiply(p, overlap, {}, RESPONSE.varianceShare) : p;
  const variance = await run.multiply(ps, p, { alpha: -1, c: p, symmetric: true }, RESPONSE.varianceShare);
  const countIn = (a: Pair<M>): number => overlap ? algebra.dot(a, overlap) : algebra.trace(a);
  const limit = 2 * strength / kT;
  const shift = clamp(-countIn(atFixedMu) / countIn(variance) || 0, -limit, limit);
  return algebra.combine([[1, atFixedMu], [shift, variance]]);
}
