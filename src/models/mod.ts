/** Seeded model matrices of any size. */
export { algebraicDecay, type DecayOptions, exponentialDecay } from "./decay.ts";
export type { ModelOptions } from "./model.ts";
export { tightBinding, type TightBindingOptions } from "./tight_binding.ts";
