/** SP2 with scaling and folding. The iterate is Y = 2X − I, on which raising and lowering are alike. */
import { trace } from "../operations.ts";
import { isGapWithinNoise } from "../polar.ts";
import type { Diagnosis, Run } from "../run.ts";
import type { RecentIterates } from "./band_edges.ts";
import { boundDegenerateGap } from "./degeneracy.ts";
import { inferEdges, type Traces } from "./outer_bounds.ts";
import { computeResidual, findPolishLimit, polish, type Residual } from "./polish.ts";
import {
  chooseStep,
  countMaxPurificationSteps,
  type Edges,
  expandStep,
  mapEdges,
  measureGap,
  type Sp2Step,
  unmapEdges,
} from "./polynomials.ts";

/** What `purifyBySp2` finds. */
export interface Purified<M> {
  projector: M;
  /** In the first iterate, the edges lie between these two. The inner ones are certain, and the outer likely. */
  inner: Edges;
  outer: Edges;
}

/** The outer bounds that always hold, with which no step folds. */
export const NO_EDGES: Edges = { lumo: 0, homo: 0 };

/** Nearer to the ends than this, folding gains nothing. */
const LEAST_FOLD = 0.01;
/** A gap that is still hidden after it has been stretched this much may be none. */
const SUSPECT_GAP = 1e-3;
const MAX_POLISH_ROUNDS = 6;

/**
 * Finds the projector on the `occupied` largest eigenvalues of Y, which lie in [−1, 1]. Y is disposed of.
 *
 * @param edges Outer bounds, within which the steps fold.
 * @param recent Takes over the past iterates, for the sake of the band edges.
 * @returns Nothing if those bounds were wrong.
 */
export async function purifyBySp2<M>(
  run: Run<M>,
  y: M,
  occupied: number,
  edges: Edges,
  diagnosis: Diagnosis,
  recent?: RecentIterates<M>,
): Promise<Purified<M> | undefined> {
  const iteration = new Iteration(run, y, occupied, edges, diagnosis, recent);
  try {
    return await iteration.converge();
  } finally {
    run.algebra.dispose(iteration.y);
  }
}

class Iteration<M> {
  readonly #steps: Sp2Step[] = [];
  readonly #traces: Traces[] = [];
  /** The images of the outer bounds. */
  #edges: Edges;
  /** Once folding has ended, the trace alone chooses the steps. It then drives a wrong bound's image to the far end. */
  #folds = true;
  /** Whether the bulk of the eigenvalues may say when to polish. It is false once that has led to a wrong count. */
  #trustsBulk = true;
  /** The norm of a residual that was too large to polish, as the steps since then should have reduced it. */
  #knownResidual = 0;

  constructor(
    readonly run: Run<M>,
    public y: M,
    readonly occupied: number,
    readonly givenEdges: Edges,
    readonly diagnosis: Diagnosis,
    readonly recent: RecentIterates<M> | undefined,
  ) {
    this.#edges = givenEdges;
  }

  async converge(): Promise<Purified<M> | undefined> {
    const { run } = this;
    const { algebra } = run;
    const limit = findPolishLimit(run);
    await this.#measure();
    while (true) {
      // All that was folded stays between an end and its edge's image, and the steps increase between the images. So
      // the result is right if and only if each image ends on its own side, and the trace is right.
      if (Math.max(this.#edges.lumo, this.#edges.homo) > 1 - 1e-9 && this.#steps.length > 0) return undefined;
      let residual: Residual<M> | undefined;
      if (this.#seemsConverged(limit)) {
        residual = await computeResidual(run, this.y);
        if (residual.norm <= limit || this.#hasStagnated()) {
          if (Math.max(this.#edges.lumo, this.#edges.homo) >= 1 / 2) return undefined;
          const purified = await this.#finish(residual);
          if (purified) return purified;
          this.#trustsBulk = false;
          residual = undefined;
        } else {
          this.#knownResidual = residual.norm;
        }
      }
      if (await this.#isGapless()) {
        if (Math.max(this.#edges.lumo, this.#edges.homo) > LEAST_FOLD) return undefined;
        throw run.failure(this.diagnosis);
      }
      await this.#advance(residual?.matrix);
      algebra.dispose(residual?.matrix);
    }
  }

  /** @param residual (I − Y²)/4, if it is known. It saves the product. */
  async #advance(residual: M | undefined): Promise<void> {
    const { run, y } = this;
    const { excess, idempotencyError } = this.#traces.at(-1)!;
    const { lumo, homo } = this.#edges;
    this.#folds &&= Math.max(lumo, homo) > LEAST_FOLD;
    // Folded eigenvalues are spread out, and their sum says little about the gap. Without folding, lowering subtracts
    // the idempotency error from the trace. Noise can make that error negative.
    const lowers = this.#folds && lumo > 0 && homo > 0 ? lumo > homo : excess * idempotencyError > 0;
    const step = this.#folds && !residual ? chooseStep(lowers, this.#edges) : { lowers, alpha: 1 };
    const terms = expandStep(step);
    // This is τ for the product of X.
    const factor = 4 / step.alpha ** 2;
    this.y = residual
      ? await run.algebra.add(1, y, lowers ? -2 : 2, residual)
      : await run.multiply(y, y, { ...terms, c: y, symmetric: true }, factor);
    if (this.recent) this.recent.add({ y, steps: [...this.#steps], bounds: this.givenEdges });
    else run.algebra.dispose(y);
    this.#steps.push(step);
    this.#edges = mapEdges(step, this.#edges);
    // This errs on the low side: a residual that proves too large to polish is not wasted, since it serves for a step.
    this.#knownResidual = 2 * Math.min(this.#knownResidual, 1 / 4) ** 2;

    const { n } = run.algebra;
    const traceY = 2 * (excess + this.occupied) - n;
    const expectedTraceY = terms.alpha * (n - 4 * idempotencyError) + terms.beta * traceY + terms.shift * n;
    await this.#measure((expectedTraceY + n) / 2 - this.occupied);
    run.record(Math.abs(this.#traces.at(-1)!.idempotencyError));
  }

  async #measure(expectedExcess?: number): Promise<void> {
    const { algebra } = this.run;
    const excess = (await trace(algebra, this.y) + algebra.n) / 2 - this.occupied;
    // Y is symmetric, so tr Y² is the square of its Frobenius norm.
    const norm = await algebra.norm(this.y);
    const idempotencyError = (algebra.n - norm ** 2) / 4;
    this.#traces.push({ excess, idempotencyError, noise: Math.abs(excess - (expectedExcess ?? excess)) });
  }

  /** Whether the residual is worth computing, as far as the traces can tell. */
  #seemsConverged(limit: number): boolean {
    const { excess, idempotencyError } = this.#traces.at(-1)!;
    if (Math.abs(excess) >= 1 / 2 + 2 * Math.abs(idempotencyError)) return false;
    if (idempotencyError <= limit || this.#hasStagnated()) return true;
    if (!this.#trustsBulk || this.#steps.length < 2) return false;
    // Two steps take an eigenvalue's distance d from its end to about 4·d².
    const decrease = idempotencyError / this.#traces.at(-3)!.idempotencyError;
    const { lumo, homo } = this.#edges;
    return Math.max(lumo, homo, decrease ** 2, this.#knownResidual) <= limit;
  }

  /** The noise in a trace grows with n, and further steps would only amplify it. */
  #hasStagnated(): boolean {
    const { idempotencyError, noise } = this.#traces.at(-1)!;
    return idempotencyError <= 4 * noise;
  }

  /** Whether the gap is known to be so small that noise would decide which states are occupied. */
  async #isGapless(): Promise<boolean> {
    const { run } = this;
    const traces = this.#traces.at(-1)!;
    // Eigenvalues that have left [−1, 1] diverge.
    if (!(traces.idempotencyError > -run.algebra.n)) return true;
    if (this.#steps.length > countMaxPurificationSteps(run)) return true;
    const window = measureGap(unmapEdges(this.#steps, { lumo: 1 / 8, homo: 1 / 8 }));
    if (this.#steps.length > 0 && isGapWithinNoise(run, 2 * window, 0)) return true;
    if (window > SUSPECT_GAP || this.#steps.length % 2 === 0) return false;
    const edges = await boundDegenerateGap(run.algebra, this.y, traces);
    return edges !== undefined && isGapWithinNoise(run, measureGap(unmapEdges(this.#steps, edges)), 0);
  }

  /** @returns Nothing if the iterate's sign has the wrong number of occupied states. */
  async #finish(residual: Residual<M>): Promise<Purified<M> | undefined> {
    const { run, occupied, givenEdges } = this;
    const { algebra } = run;
    const frobeniusNorm = await algebra.norm(residual.matrix);
    const distance = Math.min(2 * residual.norm, 1 / 8);
    const inner = unmapEdges(this.#steps, { lumo: distance, homo: distance });
    const inferred = inferEdges(this.#steps, this.#traces, frobeniusNorm ** 2, algebra.n, occupied);
    const outer = {
      lumo: Math.min(Math.max(inferred.lumo, givenEdges.lumo), inner.lumo),
      homo: Math.min(Math.max(inferred.homo, givenEdges.homo), inner.homo),
    };

    for (let round = 0; round < MAX_POLISH_ROUNDS && residual.norm < 1 / 4; round++) {
      const { matrix, isProjector } = await polish(run, this.y, residual);
      const traced = await trace(algebra, matrix);
      const count = isProjector ? traced : (traced + algebra.n) / 2;
      if (round === 0 && Math.abs(count - occupied) > 1 / 2 && this.#trustsBulk) {
        algebra.dispose(matrix);
        return undefined;
      }
      if (isProjector) return { projector: matrix, inner, outer };
      algebra.dispose(this.y);
      this.y = matrix;
      residual = await computeResidual(run, matrix);
      run.record(residual.norm);
    }
    throw run.failure(this.diagnosis);
  }
}
