/** The models' options, and their names. */
import type { OptionNames } from "../options.ts";
import type { ModelOptions } from "./model.ts";

/** The options of {@linkcode tightBinding}. Energies are in units of the spread of one kind of site's levels. */
export interface TightBindingOptions extends ModelOptions {
  /** No eigenvalue lies between −gap/2 and gap/2. Default: 1. */
  gap?: number;
  /** The largest coupling of two neighbours. The density decays more slowly as it grows. Default: 0.1. */
  hopping?: number;
}

/** The options of the two models of decay. */
export interface DecayOptions extends ModelOptions {
  /** The band ends where the envelope falls below this. With 0, the matrix is full. Default: 1e-10. */
  threshold?: number;
  /** Default: true. */
  symmetric?: boolean;
}

const MODEL_OPTIONS: OptionNames<ModelOptions> = { seed: true, dtype: true };
export const DECAY_OPTIONS: OptionNames<DecayOptions> = { ...MODEL_OPTIONS, threshold: true, symmetric: true };
export const TIGHT_BINDING_OPTIONS: OptionNames<TightBindingOptions> = { ...MODEL_OPTIONS, gap: true, hopping: true };
/** One object may serve all models. */
export const RELATED_OPTIONS = { ...DECAY_OPTIONS, ...TIGHT_BINDING_OPTIONS, rate: true, power: true } as const;
