/**
 * A self-consistent-charge loop around a fixed system, as in a tight-binding code.
 *
 * F = F₀ + ½·Sᵢⱼ·(Vₐ + V_b), where a and b are the atoms of functions i and j. V = γ·x, with γ = 1/√(r² + 2.5²) in
 * atomic units. x is each atom's Mulliken charge, of both spins, less that of F₀'s own density.
 */
import type { System } from "../data/systems.ts";
import { Matrix, solve } from "../mod.ts";
import { seeded } from "./random.ts";

const BOHR = 0.52917721;
const SOFTENING = 2.5;
/** The first charges are uniform within this distance of 0. */
const FIRST_CHARGE = 0.02;
/** Of Anderson's mixing. */
const [DEPTH, FACTOR] = [8, 0.5];
const CONVERGED = 1e-7;
const MAX_CYCLES = 60;

/** Takes F as a dense array and returns the work to time, which gives P as one. */
export type Solver = (fock: Float64Array) => () => Float64Array | Promise<Float64Array>;

/** How a loop went. */
export interface Outcome {
  /** The solver's time in each cycle, in milliseconds. */
  times: number[];
  /** The last F, and its P. */
  fock: Float64Array;
  density: Float64Array;
}

/** The model for one system. */
export class ChargeLoop {
  readonly fock: Float64Array;
  readonly overlap: Float64Array;

  constructor(readonly system: System) {
    this.fock = system.fock.toDense() as Float64Array;
    this.overlap = system.overlap.toDense() as Float64Array;
  }

  /** Each atom's electrons. */
  findPopulations(density: Float64Array): number[] {
    const { atoms, positions } = this.system;
    const n = atoms.length;
    const populations = positions.map(() => 0);
    for (let i = 0; i < n; i++) {
      let sum = 0;
      for (let e = i * n; e < (i + 1) * n; e++) sum += density[e] * this.overlap[e];
      populations[atoms[i]] += 2 * sum;
    }
    return populations;
  }

  /** F for these charges. */
  buildFock(charges: number[]): Float64Array {
    const { atoms, positions } = this.system;
    const n = atoms.length;
    const potentials = positions.map(([x, y, z]) => {
      return positions.reduce((sum, [u, v, w], b) => {
        return sum + charges[b] / Math.sqrt(((x - u) ** 2 + (y - v) ** 2 + (z - w) ** 2) / BOHR ** 2 + SOFTENING ** 2);
      }, 0);
    });
    const fock = this.fock.slice();
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++) {
        fock[i * n + j] += this.overlap[i * n + j] * (potentials[atoms[i]] + potentials[atoms[j]]) / 2;
      }
    }
    return fock;
  }

  /** @param reference The populations of F₀'s own density. */
  async converge(solver: Solver, reference: number[], seed: number): Promise<Outcome> {
    const random = seeded(seed);
    const drawn = reference.map(() => FIRST_CHARGE * (2 * random() - 1));
    const mean = drawn.reduce((sum, x) => sum + x) / drawn.length;
    let charges = drawn.map((x) => x - mean);
    const history: Cycle[] = [];
    const times: number[] = [];
    while (times.length < MAX_CYCLES) {
      const fock = this.buildFock(charges);
      const work = solver(fock);
      const start = performance.now();
      const density = await work();
      times.push(performance.now() - start);
      const residual = this.findPopulations(density).map((population, a) => population - reference[a] - charges[a]);
      if (residual.every((r) => Math.abs(r) < CONVERGED)) return { times, fock, density };
      history.push({ charges, residual });
      charges = await mix(history.slice(-DEPTH));
    }
    throw new Error(`The charges have not converged in ${MAX_CYCLES} cycles`);
  }
}

interface Cycle {
  charges: number[];
  residual: number[];
}

/** Anderson's method: a step from the mean of the cycles, weighted so that its residual is least. */
async function mix(cycles: Cycle[]): Promise<number[]> {
  const dot = (x: number[], y: number[]): number => x.reduce((sum, element, a) => sum + element * y[a], 0);
  const gram = cycles.map((x, i) => cycles.map((y, j) => dot(x.residual, y.residual) * (i === j ? 1 + 1e-10 : 1)));
  const { vector } = await solve(Matrix.fromRows(gram, { dtype: "f64" }), cycles.map(() => 1));
  const total = vector.reduce((sum, weight) => sum + weight);
  return cycles[0].charges.map((_, a) => {
    return cycles.reduce(
      (sum, { charges, residual }, k) => sum + vector[k] / total * (charges[a] + FACTOR * residual[a]),
      0,
    );
  });
}
