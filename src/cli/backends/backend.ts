/** What a command may do with its matrices, so that it is written once for local and distributed ones. */
import type { ComplexMatrix } from "../../complex/matrix.ts";
import type { ProgressBar } from "../../display/progress.ts";
import type { DType } from "../../dtype.ts";
import type { ReadOptions } from "../../io/options.ts";
import type { Matrix } from "../../matrix.ts";
import type { Estimate } from "../../multiply/product.ts";
import type { MultiplyOptions, Supervision } from "../../multiply/request.ts";
import type { DensityOptions, DensitySolution } from "../../solvers/density.ts";
import type { PopulationOptions } from "../../solvers/populations.ts";
import type { Solution, SolverOptions } from "../../solvers/run.ts";
import type { Shape } from "../../tree/tiles.ts";
import type { Report } from "../command.ts";
import type { Reordering } from "../reorder.ts";

/** What a file may hold, without `--mpi`. */
export type LocalMatrix = Matrix | ComplexMatrix;

/** What all kinds of matrix have in common, as far as the commands need it. */
export interface Operand<M> extends Shape {
  astype(dtype: DType): M;
  isSymmetric(): boolean;
}

/** The commands never add a third matrix. */
export type ProductOptions = Omit<MultiplyOptions, "c" | "pattern">;

/** The solvers that take one matrix, and no option of their own. */
export type FunctionName = "inverse" | "sqrt" | "inverseSqrt" | "exp";

/** The operations on one kind of matrix. Under MPI they are collective, so every rank must make the same calls. */
export interface Backend<M> {
  /** The number of processes that share the work. */
  readonly ranks: number;
  readMatrix(path: string, options: ReadOptions): Promise<M>;
  /** Replaces the file wholly or not at all, even if a signal ends the process. */
  writeMatrix(path: string, matrix: M): Promise<void>;
  progressBar(label: string): ProgressBar;
  multiply(a: M, b: M, options: ProductOptions & Supervision<number>): Promise<M>;
  density(fock: M, options: DensityOptions<M>): Promise<DensitySolution<M>>;
  mullikenPopulations(density: M, options: PopulationOptions<M>): Float64Array;
  readonly functions: Record<FunctionName, (a: M, options: SolverOptions) => Promise<Solution<M>>>;
  /** Under MPI, `errorBound` is Infinity where it would take too much memory. */
  estimate(a: M, b: M, options: ProductOptions): Estimate;
  /** Absent under MPI. The parser refuses `--reorder` with `--mpi`. */
  reorder?(matrices: M[]): Reordering<M>;
}

/** The body of a command, which works on any backend. */
export type CommandBody = <M extends Operand<M>>(backend: Backend<M>) => Promise<Report>;
