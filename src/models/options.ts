/** The names of the models' options. */
import type { OptionNames } from "../options.ts";
import type { DecayOptions } from "./decay.ts";
import type { ModelOptions } from "./model.ts";
import type { TightBindingOptions } from "./tight_binding.ts";

const MODEL_OPTIONS: OptionNames<ModelOptions> = { seed: true, dtype: true };
export const DECAY_OPTIONS: OptionNames<DecayOptions> = { ...MODEL_OPTIONS, threshold: true, symmetric: true };
export const TIGHT_BINDING_OPTIONS: OptionNames<TightBindingOptions> = { ...MODEL_OPTIONS, gap: true, hopping: true };
/** One object may serve all models. */
export const RELATED_OPTIONS = { ...DECAY_OPTIONS, ...TIGHT_BINDING_OPTIONS, rate: true, power: true } as const;
