/** `deno run -A bench/density.ts [PART...] [SYSTEM...]`: single calls of the density solver, against LAPACK. */
import { density, type DensityOptions, Matrix, response } from "../mod.ts";
import { hasMatrix, loadReference } from "../data/load.ts";
import { loadSystem, type System } from "../data/systems.ts";
import { diagonalisation } from "../harness/lapack.ts";
import { afterPause, type Contestant, loosest, maxError, race } from "../harness/measure.ts";
import type { Dense } from "../harness/openblas.ts";
import { seeded } from "../harness/random.ts";
import { findChemicalPotential } from "../src/solvers/methods/dense/occupations.ts";
import { occupy } from "../src/solvers/methods/fermi/occupation.ts";
import { describePeer, printTable, requireOpenBlas, type Row, runParts } from "./report.ts";

/** In hartree. */
const ROOM_TEMPERATURE = 9.5e-4;
/** The error allowed in an element in f32, and how far the diagonal of the previous Fock matrix is from this one's. */
const [SINGLE_ERROR, SCF_CHANGE] = [1e-5, 2e-3];
const ROUNDS = 3;
const CORES = navigator.hardwareConcurrency;

const blas = requireOpenBlas();
const isSystem = (word: string): boolean => hasMatrix(word, "fock");

/** Those of the command line, or else these. */
function chooseSystems(...usual: string[]): string[] {
  return Deno.args.some(isSystem) ? Deno.args.filter(isSystem) : usual.filter(isSystem);
}

function diagonalise({ fock, overlap, occupied }: System, kT = 0): () => Dense {
  const fill = (energies: Dense): number[] => {
    const mu = findChemicalPotential(Float64Array.from(energies), occupied, kT);
    return Array.from(energies, (energy) => occupy((energy - mu) / kT)).filter((occupation) => occupation > 1e-16);
  };
  return diagonalisation(blas, fock.toDense(), overlap.toDense(), kT > 0 ? fill : occupied);
}

/** The operands are packed anew, so that nothing is known about them. The result is disposed of, as in a loop. */
function solve({ fock, overlap, occupied }: System, options: DensityOptions): Contestant {
  return () => {
    const [f, s] = [fock, overlap].map((matrix) => Matrix.fromDense(matrix.toDense(), matrix));
    return async () => (await density(f, { overlap: s, occupied, ...options })).matrix[Symbol.dispose]();
  };
}

/** A first call with default options, and what each method would have taken. */
async function first(): Promise<void> {
  blas.useThreads(CORES);
  const rows: Row[] = [];
  const usual = ["alkane-xtb", "villin-xtb", "water300-sto-2g", "ice-xtb", "water100-sto-2g", "water030-6-31gss"];
  for (const name of chooseSystems(...usual, "water100-6-31gss", "silicon-xtb", "ribbon-xtb")) {
    const system = await loadSystem(name);
    const temperature = name === "ribbon-xtb" ? ROOM_TEMPERATURE : 0;
    const { overlap, occupied, fock } = system;
    const { matrix, method } = await density(fock, { overlap, occupied, temperature });
    const error = maxError(matrix.toDense(), diagonalise(system, temperature)());
    const { peer, auto, iterative, dense } = await race({
      peer: afterPause(() => diagonalise(system, temperature)),
      auto: afterPause(solve(system, { temperature })),
      iterative: afterPause(solve(system, { temperature, method: "iterative" })),
      dense: afterPause(solve(system, { temperature, method: "dense" })),
    }, ROUNDS);
    const speeds = { auto: peer / auto, iterative: peer / iterative, dense: peer / dense };
    rows.push({
      system: name + (temperature ? " at 300 K" : ""),
      n: String(fock.rows),
      "LAPACK, ms": peer,
      method,
      error,
      ...speeds,
    });
  }
  printTable(`Times as fast as dsygvd and dsyrk, on all cores. ${await describePeer(blas)}`, rows);
}

/** In f32, a first call and a next one, each at the loosest τ that keeps the error. */
async function tuned(): Promise<void> {
  blas.useThreads(1);
  const rows: Row[] = [];
  for (const name of chooseSystems("alkane-xtb", "villin-xtb", "water300-sto-2g")) {
    const system = await loadSystem(name, "f32");
    const { fock, overlap, occupied } = system;
    const exact = diagonalise(await loadSystem(name))();
    const random = seeded(1);
    const nearby = fock.add(Matrix.fromDiagonal(fock.diagonal().map(() => SCF_CHANGE * (2 * random() - 1))));
    const tune = async (isNext: boolean): Promise<DensityOptions> => {
      const makeOptions = async (tolerance: number): Promise<DensityOptions> => {
        const options = { overlap, occupied, tolerance, method: "iterative" };
        return { tolerance, method: "iterative", previous: isNext ? await density(nearby, options) : undefined };
      };
      const { threshold } = await loosest(async (tolerance) => {
        using matrix = (await density(fock, { overlap, occupied, ...await makeOptions(tolerance) })).matrix;
        return maxError(matrix.toDense(), exact);
      }, SINGLE_ERROR);
      return await makeOptions(threshold);
    };
    const [cold, warm] = [await tune(false), await tune(true)];
    const times = await race({
      peer: () => diagonalise(system),
      first: solve(system, { ...cold, threads: 1 }),
      next: solve(system, { ...warm, threads: 1 }),
    }, 2 * ROUNDS);
    rows.push({
      system: name,
      "LAPACK, ms": times.peer,
      "τ": `${cold.tolerance}, ${warm.tolerance}`,
      "first call": times.peer / times.first,
      "next call": times.peer / times.next,
    });
  }
  printTable(
    `In f32 to ${SINGLE_ERROR}, times as fast as ssygvd and ssyrk, on one thread. ${await describePeer(blas)}`,
    rows,
  );
}

/** What room temperature and the band edges add to an iteration. */
async function extras(): Promise<void> {
  const rows: Row[] = [];
  for (const name of chooseSystems("ice-xtb", "water300-sto-2g", "villin-xtb")) {
    const system = await loadSystem(name);
    const { fock, overlap, occupied } = system;
    const reference = loadReference(name);
    const gap = reference.lumo - reference.homo;
    const method = "iterative";
    const found = await density(fock, { overlap, occupied, method, bandEdges: true });
    const measureResidual = (energy: number, orbital: Float64Array): number => {
      const sc = overlap.multiplyVector(orbital);
      return Math.hypot(...fock.multiplyVector(orbital).map((x, i) => x - energy * sc[i]));
    };
    const { plain, warm, edges } = await race({
      plain: solve(system, { method }),
      warm: solve(system, { method, temperature: ROOM_TEMPERATURE }),
      edges: solve(system, { method, bandEdges: true }),
    }, ROUNDS);
    const residuals = [
      measureResidual(found.homo!, found.homoOrbital!),
      measureResidual(found.lumo!, found.lumoOrbital!),
    ];
    rows.push({
      system: name,
      "time at 300 K": warm / plain,
      "time with bandEdges": edges / plain,
      "edges' error / gap": maxError([found.homo!, found.lumo!], [reference.homo, reference.lumo]) / gap,
      "orbitals' residual / gap": Math.max(...residuals) / gap,
    });
  }
  printTable("Beside a plain iteration, with the default accuracy", rows);
}

/** The response to an electric field, against differences of LAPACK's density. */
async function field(): Promise<void> {
  blas.useThreads(CORES);
  const rows: Row[] = [];
  for (const name of chooseSystems("water300-sto-2g", "villin-xtb", "water030-6-31gss", "ribbon-xtb")) {
    const system = await loadSystem(name);
    const { fock, overlap, occupied, positions, atoms } = system;
    const temperature = name === "ribbon-xtb" ? ROOM_TEMPERATURE : 0;
    const dipole = overlap.map((s, i, j) => s * (positions[atoms[i]][0] + positions[atoms[j]][0]) / 2);
    const step = 1e-6;
    const [up, down] = [step, -step].map((beta) =>
      diagonalise({ ...system, fock: fock.add(dipole, { beta }) }, temperature)()
    );
    const slope = up.map((element, e) => (element - down[e]) / (2 * step));
    const respond = () => response(fock, dipole, { overlap, occupied, temperature });
    const { matrix, method } = await respond();
    const times = await race({
      density: solve(system, { temperature }),
      response: () => async () => (await respond()).matrix[Symbol.dispose](),
    }, ROUNDS);
    const error = maxError(matrix.toDense(), slope) / matrix.norm("max");
    rows.push({
      system: name,
      method,
      "error / largest element": error,
      "time / density's": times.response / times.density,
    });
  }
  printTable("response, with default options", rows);
}

await runParts({ first, tuned, extras, field }, Deno.args.filter((word) => !isSystem(word)));
