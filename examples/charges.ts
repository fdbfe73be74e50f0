/** A self-consistent-charge loop, as in DFTB. Run it with `deno run -A examples/charges.ts`. */
import { density, type DensitySolution, Matrix, mullikenPopulations } from "@spamm/spamm";
import { buildCrystal, buildMatrices, type Crystal } from "./crystal.ts";

/** The energy that it takes to charge an atom is half of this times the square of the charge. */
const HUBBARD = 0.4;
/** The share of each cycle's change that is taken over. With much more, charge sloshes to and fro. */
const MIXING = 0.45;
const CONVERGED = 1e-7;
const MAX_CYCLES = 100;

/** The state after one cycle. */
export interface Cycle {
  /** Each atom's electrons, less the one that it has when neutral. */
  excess: Float64Array;
  /** The largest change of a charge in this cycle. */
  change: number;
  energy: number;
  solution: DensitySolution;
}

/** Yields each cycle, until the charges no longer change. */
export async function* convergeCharges(crystal: Crystal): AsyncGenerator<Cycle> {
  const { hamiltonian, overlap } = buildMatrices(crystal);
  const n = overlap.rows;
  // Coulomb's law, softened after Ohno. This matrix is full: a large system would use Ewald sums or multipoles.
  const coulomb = (r: number): number => 1 / Math.hypot(r, 1 / HUBBARD);
  const gamma = Matrix.fromPoints(crystal.positions, coulomb, { cutoff: Infinity, dtype: "f64" });

  let input = new Float64Array(n);
  let previous: DensitySolution | undefined;
  for (let cycle = 0; cycle < MAX_CYCLES; cycle++) {
    const potential = gamma.multiplyVector(input);
    const fock = hamiltonian.add(overlap.map((s, i, j) => s * (potential[i] + potential[j]) / 2));
    const solution = await density(fock, { overlap, occupied: n / 2, weights: overlap, previous });
    previous = solution;

    // Each orbital holds two electrons.
    const excess = mullikenPopulations(solution.matrix, { overlap }).map((population) => 2 * population - 1);
    const repulsion = gamma.multiplyVector(excess).reduce((sum, value, i) => sum + value * excess[i] / 2, 0);
    const change = excess.reduce((largest, value, i) => Math.max(largest, Math.abs(value - input[i])), 0);
    yield { excess, change, energy: 2 * solution.matrix.dot(hamiltonian) + repulsion, solution };
    if (change < CONVERGED) return;
    input = input.map((value, i) => value + MIXING * (excess[i] - value));
  }
  throw new Error(`The charges have not converged in ${MAX_CYCLES} cycles`);
}

if (import.meta.main) {
  for await (const { energy, excess, change, solution } of convergeCharges(buildCrystal(6))) {
    console.log(
      `energy ${energy.toFixed(8)}, charge of a corner ${(-excess[0]).toFixed(6)}, ` +
        `change ${change.toExponential(1)}, ${solution.iterations} steps`,
    );
  }
}
