/** Finds a degenerate level at the Fermi energy as soon as it stands alone, long before noise would split it. */
import type { Algebra } from "../../algebra/algebra.ts";
import { axpby, dot, randomUnitVector, toUnitVector, vectorNorm } from "../../algebra/vectors.ts";
import { DEGENERACY } from "../../calibration.ts";
import type { Traces } from "./outer_bounds.ts";
import type { Edges } from "./polynomials.ts";

/**
 * If the eigenvalues of Y that are not yet ±1 form one cluster, of which only a part is to be occupied, returns bounds on
 * that cluster. The gap lies within them.
 */
export async function boundDegenerateGap<M>(algebra: Algebra<M>, y: M, traces: Traces): Promise<Edges | undefined> {
  let radius = 0;
  let x = 0;
  for (let seed = 1; seed <= DEGENERACY.probes; seed++) {
    const start = randomUnitVector(algebra.n, seed);
    let vector = start;
    let sampledError = 0;
    // I − Y² removes the states that have converged.
    for (let step = 0; step < DEGENERACY.filterSteps; step++) {
      const filtered = await algebra.operator(y, y).scale(-1, 1).applyToOne(vector);
      if (step === 0) sampledError = dot(filtered, start) / 4;
      vector = toUnitVector(filtered);
    }
    const [image] = await algebra.apply(y, [vector]);
    const eigenvalue = dot(image, vector);
    x = (1 + eigenvalue) / 2;
    radius = Math.max(radius, DEGENERACY.spreadPerResidual / 4 * vectorNorm(axpby(1, image, -eigenvalue, vector)));
    if (radius > DEGENERACY.mostRadius || Math.min(x, 1 - x) < DEGENERACY.leastDistance) return undefined;
    // The count below takes all of the idempotency error for the cluster's. The filter hides many small shares of it.
    const otherError = algebra.n * (sampledError - x * (1 - x) * dot(vector, start) ** 2);
    if (otherError > DEGENERACY.otherStates * Math.min(x, 1 - x)) return undefined;
  }
  const multiplicity = traces.idempotencyError / (x * (1 - x));
  const filled = multiplicity * x - traces.excess;
  return filled > 1 / 2 && filled < multiplicity - 1 / 2 ? { lumo: x - radius, homo: 1 - x - radius } : undefined;
}
