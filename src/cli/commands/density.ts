import { readVector } from "../../io/mod.ts";
import type { DensityOptions, DensitySolution } from "../../solvers/density.ts";
import { countAtoms } from "../../solvers/populations.ts";
import type { Shape } from "../../tree/tiles.ts";
import type { Backend } from "../backends/backend.ts";
import { runOnBackend } from "../backends/run.ts";
import { type Command, UsageError } from "../command.ts";
import { type Flags, selectFlags } from "../flags.ts";
import { readOperands } from "../operands.ts";
import { describeConvergence, describeOutput, formatNumber, formatTable } from "../text.ts";

/** The number of steps is not known ahead, so the bar assumes this many. After that it stays one step short of full. */
const TYPICAL_STEPS = 40;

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
    return runOnBackend(weightedOutput ? [output, weightedOutput] : [output], flags, async (backend) => {
      // The solver reorders by itself.
      const { matrices: [fock, overlap] } = await readOperands(backend, paths, { ...flags, reorder: false });
      const atoms = flags.atoms ? await readVector(flags.atoms, { decimal: flags.decimal }) : undefined;
      if (atoms) countAtoms(atoms, fock.rows, flags.atoms);

      const start = performance.now();
      const solution = await purifyWithBar(backend, fock, { ...options, overlap });
      const seconds = (performance.now() - start) / 1000;
      const { matrix, energyWeighted } = solution;
      await backend.writeMatrix(output, matrix);
      const lines = [describeOutput(output, matrix)];
      if (weightedOutput && energyWeighted) {
        await backend.writeMatrix(weightedOutput, energyWeighted);
        lines.push(describeOutput(weightedOutput, energyWeighted));
      }
      lines.push(describeSolution(solution, seconds, Boolean(options.temperature)));
      const populations = flags.populations || atoms
        ? Array.from(backend.mullikenPopulations(matrix, { overlap, atoms }))
        : undefined;
      if (populations) lines.push(describePopulations(populations, atoms ? "atom" : "function"));

      const { rows, cols, dtype } = matrix;
      const { energy, iterations, residual, errorEstimate, chemicalPotential, entropy, homo, lumo } = solution;
      const written = { output, rows, cols, dtype, ranks: backend.ranks };
      const solved = { energy, iterations, residual, seconds, errorEstimate };
      const properties = { chemicalPotential, entropy, homo, lumo, energyWeighted: weightedOutput, populations };
      return { data: { ...written, ...solved, ...properties }, text: lines.join("\n") };
    });
  },
};

function collectOptions(flags: Flags): Omit<DensityOptions, "overlap" | "previous"> {
  const { occupied, temperature, method, tolerance, "max-error": maxError, threads, reorder } = flags;
  if (!temperature && !Number.isInteger(occupied)) {
    throw new UsageError(
      `--occupied must be an integer at zero temperature, but is ${occupied}. ` +
        "For a fractional count, give a --temperature above 0",
    );
  }
  const bandEdges = flags["band-edges"];
  const energyWeighted = flags["energy-weighted"] !== undefined;
  return { occupied, temperature, bandEdges, energyWeighted, method, tolerance, maxError, threads, reorder };
}

async function purifyWithBar<M>(backend: Backend<M>, fock: M, options: DensityOptions<M>): Promise<DensitySolution<M>> {
  using bar = backend.progressBar("Purifying");
  return await backend.density(fock, {
    ...options,
    onProgress({ iteration, residual }) {
      const share = iteration / Math.max(TYPICAL_STEPS, iteration + 1);
      bar.update(share, `step ${iteration}, residual ${formatNumber(residual)}`);
    },
  });
}

function describeSolution(solution: DensitySolution<Shape>, seconds: number, isSmeared: boolean): string {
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
