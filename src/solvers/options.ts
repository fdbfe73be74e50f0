/** The names of the solvers' options, for local and distributed matrices alike. */
import { ACCURACY_OPTIONS, EXECUTION_OPTIONS, SUPERVISION_OPTIONS } from "../multiply/request.ts";
import { checkOptionNames, type OptionNames } from "../options.ts";
import type { DensityOptions } from "./density.ts";
import type { fermi } from "./fermi.ts";
import type { SolverOptions } from "./run.ts";
import type { SolveOptions } from "./solve.ts";

const SOLVER: OptionNames<SolverOptions> = {
  ...ACCURACY_OPTIONS,
  maxIterations: true,
  ...SUPERVISION_OPTIONS,
  ...EXECUTION_OPTIONS,
};
const DENSITY: OptionNames<Omit<DensityOptions, keyof SolverOptions | "overlap">> = {
  occupied: true,
  method: true,
  chemicalPotential: true,
  previous: true,
  reorder: true,
  temperature: true,
  bandEdges: true,
  energyWeighted: true,
};
const FERMI: OptionNames<Parameters<typeof fermi>[0]> = { chemicalPotential: true, temperature: true };

const RELATED = { ...SOLVER, ...DENSITY, ...FERMI };
/** For solvers that are applied to the overlap itself. Any other that ignored it would solve the wrong problem. */
const RELATED_WITH_OVERLAP = { ...RELATED, overlap: true } as const;

const SOLVERS = {
  chebyshev: { names: { overlap: true, ...SOLVER }, related: RELATED },
  density: { names: { ...DENSITY, overlap: true, ...SOLVER }, related: {} },
  fermi: { names: FERMI, related: RELATED_WITH_OVERLAP },
  inverse: { names: SOLVER, related: RELATED_WITH_OVERLAP },
  inverseCholesky: { names: SOLVER, related: RELATED_WITH_OVERLAP },
  inverseSqrt: { names: SOLVER, related: RELATED_WITH_OVERLAP },
  sqrt: { names: SOLVER, related: RELATED_WITH_OVERLAP },
  solve: { names: SOLVER satisfies OptionNames<SolveOptions>, related: RELATED_WITH_OVERLAP },
  sign: { names: SOLVER, related: RELATED },
  exp: { names: SOLVER, related: RELATED },
  spectralBounds: { names: { signal: true }, related: RELATED },
} as const;

type Solvers = typeof SOLVERS;

/** Warns of unknown options. The type checker refuses a solver whose options are not all listed above. */
export function checkSolverOptionNames<Solver extends keyof Solvers, Options extends object>(
  solver: Solver,
  options: Options & Partial<Record<Exclude<keyof Options, keyof Solvers[Solver]["names"]>, never>>,
): void {
  checkOptionNames<object>(solver, options, SOLVERS[solver].names, SOLVERS[solver].related);
}
