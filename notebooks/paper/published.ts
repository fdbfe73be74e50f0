/** What the paper reports, for comparison. No measurement here depends on it, but for the tolerances to use. */
import type { Basis } from "../../data/load.ts";
import type { Tolerances } from "./methods.ts";

/** Table II: the tolerances for each error. */
export const TABLE_II: Record<Basis, Map<number, Tolerances>> = {
  "sto-2g": new Map([[1e-6, { "4x4": 1e-7, "16x16": 4e-7 }], [1e-5, { "4x4": 1e-6, "16x16": 3.5e-6 }]]),
  "6-31gss": new Map([[1e-6, { "4x4": 2e-8, "16x16": 1e-7 }], [1e-5, { "4x4": 2e-7, "16x16": 1e-6 }]]),
};

/** The n from which scaling is about linear. */
export const ONSET: Record<Basis, number> = { "sto-2g": 600, "6-31gss": 2000 };

/** The n from which SpAMM(4×4), SpAMM(16×16) and SpAMM(SGEMM) beat SGEMM, as far as the paper gives it. */
export const CROSSOVERS: { basis: Basis; error: number; sizes: number[] }[] = [
  { basis: "sto-2g", error: 1e-6, sizes: [300, 500, 900] },
  { basis: "6-31gss", error: 1e-6, sizes: [2250, 2250, 3500] },
  { basis: "6-31gss", error: 1e-5, sizes: [1250, 1250] },
];

/** Below this τ, the error of SpAMM(4×4) is lower than SGEMM's. */
export const SAFE_TOLERANCE = 2e-8;

/** The τ of Figure 5. */
export const SYMBOLIC_TOLERANCE = 2e-8;

/** The lower end of the 2 to 3× that the abstract expects from better prefetching. */
export const PREFETCH_GAIN = 2;

/** SpAMM(16×16) over SpAMM(4×4), on the largest cluster at an error of 10⁻⁶. */
export const RATIOS: Record<Basis, Record<"blockProducts" | "flops" | "cycles", number>> = {
  "sto-2g": { blockProducts: 4.5, flops: 3.7, cycles: 1.3 },
  "6-31gss": { blockProducts: 2.5, flops: 2.1, cycles: 1.1 },
};
