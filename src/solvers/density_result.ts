/** What `density` asks of a way to fill the states, at zero temperature or above, and what it gets back. */
import type { Scaled } from "./orthogonal_fock.ts";
import type { Interval } from "./purification/band_edges.ts";
import type { GapRecord } from "./purification/project.ts";

/** What is wanted beside the density, and what a nearby problem has shown of the gap. */
export interface DensityRequest {
  bandEdges: boolean;
  energyWeighted: boolean;
  previous: GapRecord | undefined;
}

/** The matrices are in the caller's basis. */
export interface DensityResult<M> {
  matrix: M;
  /** An estimate of the Frobenius norm of its error. */
  error: number;
  chemicalPotential: number;
  entropy: number;
  /** The HOMO and the LUMO. */
  edges?: Interval;
  /** The energy-weighted density. */
  weighted?: Scaled<M>;
  record?: GapRecord;
}
