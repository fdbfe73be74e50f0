import { readVector } from "../../io/mod.ts";
import { defineSolvers } from "../../solvers/api.ts";
import type { DensityOptions, DensitySolution } from "../../solvers/options.ts";
import { countAtoms } from "../../solvers/problems/populations.ts";
import type { Shape } from "../../tree/tiles.ts";
import { type Command, UsageError } from "../command.ts";
import { type Flags, selectFlags } from "../flags.ts";
import { runJob, timeSolver } from "../job.ts";
import { describeConvergence, describeOutput, formatTable } from "../text.ts";

/** `spamm density` */
export const density: Command = {
  summary: "Find the density matrix of a Fock matrix",
  operands: ["FOCK"],
  flags: selectFlags(
    "occupied",
    "output",
    "overlap",
    "temperature",
    "band-edges",
    "energy-weighted",
    "populations",
    "atoms",
    "method",
    "tolerance",
    "max-error",
    "threads",
    "dtype",
    "reorder",
    "mpi",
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
    const paths = flags.overlap ? [path, flags.overlap] : [path];
    const outputs = weightedOutput ? [output, weightedOutput] : [output];
    // The solver reorders by itself.
    return runJob(paths, outputs, { ...flags, reorder: false }, async (job) => {
      const { matrices: [fock, overlap], ranks, write } = job;
      const solvers = defineSolvers(job.kind);
      const atoms = flags.atoms
        ? await readVector(flags.atoms, { decimal: flags.decimal, separator: flags.separator })
        : undefined;
      if (atoms) countAtoms(atoms, fock.rows, flags.atoms);

      const { solution, seconds } = await timeSolver(job.progressBar("Solving"), (onProgress) => {
        return solvers.density(fock, { ...options, overlap, onProgress });
      });
      const { matrix, energyWeighted } = solution;
      await write(output, matrix);
      const lines = [describeOutput(output, matrix)];
      if (weightedOutput && energyWeighted) {
        await write(weightedOutput, energyWeighted);
        lines.push(describeOutput(weightedOutput, energyWeighted));
      }
      lines.push(describeSolution(solution, seconds, Boolean(options.temperature)));
      const populations = flags.populations || atoms
        ? Array.from(solvers.mullikenPopulations(matrix, { overlap, atoms }))
        : undefined;
      if (populations) lines.push(describePopulations(populations, atoms ? "atom" : "function"));

      const { rows, cols, dtype } = matrix;
      const { energy, method, iterations, residual, errorEstimate, chemicalPotential, entropy, homo, lumo } = solution;
      const written = { output, rows, cols, dtype, ranks };
      const solved = { energy, method, iterations, residual, seconds, errorEstimate };
      const properties = { chemicalPotential, entropy, homo, lumo, energyWeighted: weightedOutput, populations };
      return { data: { ...written, ...solved, ...properties }, text: lines.join("\n") };
    });
  },
};

function collectOptions(flags: Flags): Omit<DensityOptions<never>, "previous"> {
  const { occupied, temperature, method, tolerance, "max-error": maxError, threads, reorder } = flags;
  if (!temperature && Math.abs(occupied! - Math.round(occupied!)) > 0.01) {
    throw new UsageError(
      `--occupied must be an integer at zero temperature, but is ${occupied}. ` +
        "For a fractional count, give a --temperature above 0",
    );
  }
  const bandEdges = flags["band-edges"];
  const energyWeighted = flags["energy-weighted"] !== undefined;
  return { occupied, temperature, bandEdges, energyWeighted, method, tolerance, maxError, threads, reorder };
}

function describeSolution(solution: DensitySolution<Shape, unknown>, seconds: number, isSmeared: boolean): string {
  const { matrix, energy, chemicalPotential, entropy, homo, lumo } = solution;
  const formatLevel = (level: number): string => Number.isFinite(level) ? level.toPrecision(6) : "none";
  const rows = [
    ["energy", `${energy.toPrecision(matrix.dtype === "f32" ? 8 : 14)} (the trace of P·F, with no factor for spin)`],
    ["chemical potential", formatLevel(chemicalPotential) + (isSmeared ? "" : " (some energy in the gap)")],
  ];
  if (isSmeared) rows.push(["entropy", `${entropy.toPrecision(6)} (in units of k, with no factor for spin)`]);
  if (homo !== undefined) rows.push(["HOMO", formatLevel(homo)]);
  if (lumo !== undefined) rows.push(["LUMO", formatLevel(lumo)]);
  rows.push(...describeConvergence(solution, seconds));
  return formatTable(rows);
}

function describePopulations(populations: number[], owner: string): string {
  const rows = populations.map((population, index) => [String(index), population.toFixed(6).padStart(10)]);
  return `\nMulliken populations, with no factor for spin\n${formatTable([[owner, "population"], ...rows])}`;
}
