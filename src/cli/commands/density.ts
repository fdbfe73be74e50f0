import { readVector } from "../../io/mod.ts";
import { defineSolvers } from "../../solvers/api.ts";
import type { DensityOptions, DensitySolution } from "../../solvers/options.ts";
import { countAtoms } from "../../solvers/problems/populations.ts";
import type { Shape } from "../../tree/tiles.ts";
import { type Command, UsageError } from "../command.ts";
import { type Flags, selectFlags } from "../flags.ts";
import { runJob } from "../job.ts";
import { collectTableOptions } from "../operands.ts";
import { reportSolution, timeSolver } from "../solving.ts";
import { describeOutput, formatTable } from "../text.ts";

/** Both commands take these. */
const PROBLEM_FLAGS = ["occupied", "output", "overlap", "temperature", "weights"] as const;
const SOLVER_FLAGS = ["method", "tolerance", "max-error", "threads", "dtype", "reorder", "mpi"] as const;

/** `spamm density` */
export const density: Command = {
  summary: "Find the density matrix of a Fock matrix",
  operands: ["FOCK"],
  flags: selectFlags(
    ...PROBLEM_FLAGS,
    "band-edges",
    "homo-orbital",
    "lumo-orbital",
    "energy-weighted",
    "populations",
    "atoms",
    ...SOLVER_FLAGS,
  ),
  examples: [
    "spamm density F.npy --overlap S.npy --occupied 150 --output P.npy",
    "spamm density H.mtx --occupied 500 --output P.mtx --tolerance 1e-10 --json",
    "spamm density F.npy --overlap S.npy --occupied 150.5 --temperature 0.001 --output P.npy",
    "spamm density F.npy --overlap S.npy --occupied 150 -o P.npy --band-edges --energy-weighted W.npy --atoms atoms.txt",
  ],

  run([path], flags) {
    const { output = "", "energy-weighted": weightedOutput } = flags;
    const options = collectOptions(flags);
    const orbitalOutputs = { homoOrbital: flags["homo-orbital"], lumoOrbital: flags["lumo-orbital"] };
    const outputs = [output, weightedOutput, ...Object.values(orbitalOutputs)].filter((path) => path !== undefined);
    if ((flags.populations || flags.atoms) && flags.weights && flags.weights !== flags.overlap) {
      throw new UsageError(
        "Populations need P under the whole overlap. Give --weights the file of --overlap, or omit it",
      );
    }
    // The solver reorders by itself.
    return runJob([path, ...listOptionalPaths(flags)], outputs, { ...flags, reorder: false }, async (job) => {
      const { matrices: [fock, ...others], ranks, write } = job;
      const { overlap, weights } = nameOptional(flags, others);
      const solvers = defineSolvers(job.kind);
      const atoms = flags.atoms ? await readVector(flags.atoms, collectTableOptions(flags)) : undefined;
      if (atoms) countAtoms(atoms, fock.rows, flags.atoms);

      const solution = await timeSolver(job.progressBar("Solving"), (onProgress) => {
        return solvers.density(fock, { ...options, overlap, weights, onProgress });
      });
      const { matrix, energyWeighted } = solution;
      const orbitals = (["homoOrbital", "lumoOrbital"] as const).filter((name) => orbitalOutputs[name]);
      if (orbitals.some((name) => !solution[name])) {
        throw new RangeError("There is no such orbital: all states are on one side, or the Fermi level is degenerate");
      }
      for (const name of orbitals) await job.writeVector(orbitalOutputs[name]!, solution[name]!);
      await write(output, matrix);
      if (energyWeighted) await write(weightedOutput!, energyWeighted);
      const files = energyWeighted ? [describeOutput(weightedOutput!, energyWeighted)] : [];
      const table = describeEnergies(solution, Boolean(options.temperature));
      const { data, text } = reportSolution(solution, output, ranks, { files, table });
      const populations = flags.populations || atoms
        ? Array.from(solvers.mullikenPopulations(matrix, { overlap, atoms }))
        : undefined;
      const { energy, chemicalPotential, entropy, homo, lumo } = solution;
      const properties = { energy, chemicalPotential, entropy, homo, lumo, populations };
      return {
        data: { ...data, ...properties, energyWeighted: weightedOutput, ...orbitalOutputs },
        text: populations ? `${text}\n${describePopulations(populations, atoms ? "atom" : "function")}` : text,
      };
    });
  },
};

/** `spamm response` */
export const response: Command = {
  summary: "Find the derivative of the density matrix along a perturbation",
  operands: ["FOCK", "PERTURBATION"],
  flags: selectFlags(...PROBLEM_FLAGS, ...SOLVER_FLAGS),
  examples: ["spamm response F.npy dipole.npy --overlap S.npy --occupied 150 --output dP.npy"],

  run(paths, flags) {
    const { output = "" } = flags;
    const options = collectOptions(flags);
    return runJob([...paths, ...listOptionalPaths(flags)], [output], { ...flags, reorder: false }, async (job) => {
      const [fock, perturbation, ...others] = job.matrices;
      const solution = await timeSolver(job.progressBar("Solving"), (onProgress) => {
        const all = { ...options, ...nameOptional(flags, others), onProgress };
        return defineSolvers(job.kind).response(fock, perturbation, all);
      });
      await job.write(output, solution.matrix);
      return reportSolution(solution, output, job.ranks);
    });
  },
};

function listOptionalPaths({ overlap, weights }: Flags): string[] {
  return [overlap, weights].filter((path) => path !== undefined);
}

/** The matrices of those paths. */
function nameOptional<M>(flags: Flags, matrices: M[]): { overlap?: M; weights?: M } {
  return { overlap: flags.overlap ? matrices[0] : undefined, weights: flags.weights ? matrices.at(-1) : undefined };
}

function collectOptions(flags: Flags): Omit<DensityOptions<never>, "previous"> {
  const { occupied, temperature, method, tolerance, "max-error": maxError, threads, reorder } = flags;
  if (!temperature && Math.abs(occupied! - Math.round(occupied!)) > 0.01) {
    throw new UsageError(
      `--occupied must be an integer at zero temperature, but is ${occupied}. ` +
        "For a fractional count, give a --temperature above 0",
    );
  }
  const bandEdges = Boolean(flags["band-edges"] || flags["homo-orbital"] || flags["lumo-orbital"]);
  const energyWeighted = flags["energy-weighted"] !== undefined;
  return { occupied, temperature, bandEdges, energyWeighted, method, tolerance, maxError, threads, reorder };
}

function describeEnergies(solution: DensitySolution<Shape, unknown>, isSmeared: boolean): string[][] {
  const { matrix, energy, chemicalPotential, entropy, homo, lumo } = solution;
  const formatLevel = (level: number): string => Number.isFinite(level) ? level.toPrecision(6) : "none";
  const rows = [
    ["energy", `${energy.toPrecision(matrix.dtype === "f32" ? 8 : 14)} (the trace of P·F, with no factor for spin)`],
    ["chemical potential", formatLevel(chemicalPotential) + (isSmeared ? "" : " (some energy in the gap)")],
  ];
  if (isSmeared) rows.push(["entropy", `${entropy.toPrecision(6)} (in units of k, with no factor for spin)`]);
  if (homo !== undefined) rows.push(["HOMO", formatLevel(homo)]);
  if (lumo !== undefined) rows.push(["LUMO", formatLevel(lumo)]);
  return rows;
}

function describePopulations(populations: number[], owner: string): string {
  const rows = populations.map((population, index) => [String(index), population.toFixed(6).padStart(10)]);
  return `\nMulliken populations, with no factor for spin\n${formatTable([[owner, "population"], ...rows])}`;
}
