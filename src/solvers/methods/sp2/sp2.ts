/** SP2 with scaling and folding. The iterate is Y = 2X − I, on which raising and lowering are alike. */
import type { Scope } from "../../algebra/scope.ts";
import { clamp, maxAbs } from "../../algebra/vectors.ts";
import { EDGES, POLISH, SP2 } from "../../calibration.ts";
import { type Evidence, Failure } from "../../failure.ts";
import type { Monitor } from "../../monitor.ts";
import type { SpectralBounds } from "../../options.ts";
import type { Run } from "../../run.ts";
import { boundDegenerateGap } from "./degeneracy.ts";
import { inferEdges, measureTraces, type Traces } from "./outer_bounds.ts";
import { computeResidual, findPolishLimit, polish, type Residual } from "./polish.ts";
import {
  chooseStep,
  type Edges,
  expandStep,
  findSlopes,
  type Interval,
  mapEdges,
  measureGap,
  monitorPurification,
  type Sp2Step,
  toEnergies,
  unmapEdges,
} from "./polynomials.ts";

/** What `purifyBySp2` is to do. */
export interface Sp2Settings {
  occupied: number;
  /** The energies that the first X maps to 1 and to 0. */
  spectrum: SpectralBounds;
  /** Outer bounds on the band edges, up to which the steps fold. With 0 and 0, no step folds. */
  bounds: Edges;
  /** It gives up on seeing that the gap is a smaller share of the spectrum than this. */
  leastGap?: number;
  /** Whether to keep a late iterate, for the sake of the band edges. */
  keepsLate?: boolean;
}

/** An iterate Y, the steps that led to it, and the images of the bounds up to which they folded. */
export interface PastIterate<M> {
  y: M;
  steps: Sp2Step[];
  bounds: Edges;
}

/** What `purifyBySp2` finds. */
export interface Purified<M> {
  projector: M;
  /** The band edges lie between these two. The inner ones are certain, and the outer likely. */
  gap: Interval;
  outer: Interval;
  /** About the largest square of an element of the unit vectors at the band edges. */
  localisation: number;
  late?: PastIterate<M>;
}

/** Finds the projector on the largest eigenvalues of Y, which lie in [−1, 1]. It consumes Y. */
export async function purifyBySp2<M>(run: Run<M>, y: M, settings: Sp2Settings): Promise<Purified<M>> {
  using scope = run.algebra.scope();
  return scope.keep(await new Sp2(run, scope, scope.take(y), settings).converge());
}

class Sp2<M> {
  readonly #monitor: Monitor<M>;
  readonly #steps: Sp2Step[] = [];
  readonly #traces: Traces[] = [];
  readonly #recent: PastIterate<M>[] = [];
  /** The images of the outer bounds, and the factors by which the steps have magnified the spectrum there. */
  #bounds: Edges;
  #magnification: Edges = { lumo: 1, homo: 1 };
  #folds = true;
  /** Whether the bulk of the eigenvalues may say when to polish. It is false once that has led to a wrong count. */
  #trustsBulk = true;
  /** The norm of a residual that was too large to polish, as the steps since then should have reduced it. */
  #knownResidual = 0;

  constructor(readonly run: Run<M>, readonly scope: Scope, private y: M, readonly settings: Sp2Settings) {
    this.#monitor = monitorPurification(run, 1);
    this.#bounds = settings.bounds;
    this.#measure();
  }

  /**
   * What was folded stays between an end and the image of its bound, and between the two images every step increases.
   * So the result is right if and only if each image ends on its own side of 1/2, and the trace is right.
   */
  async converge(): Promise<Purified<M>> {
    const limit = findPolishLimit(this.run);
    while (true) {
      if (this.#furthestBound > 1 - 1e-9 && this.#steps.length > 0) throw new Failure("wrong bounds");
      let residual = this.#seemsConverged(limit) ? await computeResidual(this.run, this.y) : undefined;
      if (residual && (residual.norm <= limit || this.#monitor.hasStagnated)) {
        if (this.#furthestBound >= 1 / 2) throw new Failure("wrong bounds");
        const purified = await this.#finish(residual);
        if (purified) return purified;
        this.#trustsBulk = false;
        residual = undefined;
      }
      this.#knownResidual = residual?.norm ?? this.#knownResidual;
      await this.#requireGap();
      await this.#advance(residual?.matrix).catch((error) => {
        // A few electrons in a highly degenerate level can use up the steps.
        if (!(error instanceof Failure && error.reason === "diverged")) throw error;
        throw new Failure("diverged", { level: toEnergies(this.#unresolved, this.settings.spectrum) });
      });
    }
  }

  /** A state near the Fermi level has yet to leave the middle of the interval, so the gap lies about within these. */
  get #unresolved(): Edges {
    return unmapEdges(this.#steps, { lumo: 1 / 8, homo: 1 / 8 });
  }

  get #furthestBound(): number {
    return Math.max(this.#bounds.lumo, this.#bounds.homo);
  }

  /**
   * The gap may lie anywhere between the bounds, and a step that narrows it loses digits. So the bounds choose the step
   * only while that keeps the spectrum at both of them magnified. From then on the trace chooses, and the step folds only
   * if the bounds would have chosen the same.
   */
  #chooseStep(): Sp2Step {
    const bounds = this.#bounds;
    const { excess, idempotencyError } = this.#traces.at(-1)!;
    // Lowering subtracts the idempotency error from the trace. Noise can make that error negative.
    const plain = { lowers: excess * idempotencyError > 0, alpha: 1 };
    this.#folds &&= this.#furthestBound > SP2.leastFold && bounds.lumo > 0 && bounds.homo > 0;
    if (!this.#folds) return plain;
    const folding = chooseStep(bounds.lumo > bounds.homo, bounds);
    const { lumo, homo } = this.#magnify(folding);
    return folding.lowers === plain.lowers || Math.min(lumo, homo) >= SP2.leastMagnification ? folding : plain;
  }

  #magnify(step: Sp2Step): Edges {
    const { lumo, homo } = findSlopes(step, this.#bounds);
    return { lumo: lumo * this.#magnification.lumo, homo: homo * this.#magnification.homo };
  }

  /** @param residual (I − Y²)/4, if it is known. It saves the product of a step that does not fold. */
  async #advance(residual: M | undefined): Promise<void> {
    const { run, y } = this;
    const { occupied, keepsLate } = this.settings;
    const step = residual ? { ...this.#chooseStep(), alpha: 1 } : this.#chooseStep();
    const terms = expandStep(step);
    // The last argument makes this the τ of the product of X.
    this.y = residual
      ? run.algebra.combine([[1, y], [step.lowers ? -2 : 2, residual]])
      : await run.multiply(y, y, { ...terms, c: y, symmetric: true }, 4 / step.alpha ** 2);
    if (keepsLate) this.#recent.push({ y, steps: [...this.#steps], bounds: this.#bounds });
    if (this.#recent.length > SP2.stepsBack) this.#recent.shift();
    this.scope.sweep([this.y, this.#recent]);

    this.#steps.push(step);
    this.#magnification = this.#magnify(step);
    this.#bounds = mapEdges(step, this.#bounds);
    // This errs on the low side: a residual that proves too large to polish is not wasted, since it serves for a step.
    this.#knownResidual = 2 * Math.min(this.#knownResidual, 1 / 4) ** 2;
    const { n } = run.algebra;
    const { excess, idempotencyError } = this.#traces.at(-1)!;
    const expectedTrace = terms.alpha * (n - 4 * idempotencyError) + terms.beta * (2 * (excess + occupied) - n) +
      terms.shift * n;
    this.#measure((expectedTrace + n) / 2 - occupied);
  }

  #measure(expectedExcess?: number): void {
    const traces = measureTraces(this.run.algebra, this.y, this.settings.occupied, expectedExcess);
    this.#traces.push(traces);
    this.#monitor.add(traces.idempotencyError, 2 * traces.noise);
  }

  /** Whether the residual is worth computing, as far as the traces can tell. */
  #seemsConverged(limit: number): boolean {
    const { excess, idempotencyError } = this.#traces.at(-1)!;
    if (Math.abs(excess) >= 1 / 2 + 2 * Math.abs(idempotencyError)) return false;
    if (idempotencyError <= limit || this.#monitor.hasStagnated) return true;
    // Two steps take an eigenvalue's distance d from its end to about 4·d².
    return this.#trustsBulk && Math.max(this.#furthestBound, this.#monitor.decrease ** 2, this.#knownResidual) <= limit;
  }

  /** Fails if the gap is known to be too small: for the caller, or so small that noise would decide what is occupied. */
  async #requireGap(): Promise<void> {
    const { run, settings: { spectrum, leastGap = 0 } } = this;
    const steps = this.#steps;
    if (steps.length === 0) return;
    let edges = this.#unresolved;
    const findLevel = (): Evidence => ({ level: toEnergies(edges, spectrum) });
    if (2 * measureGap(edges) < leastGap) throw new Failure("unsuited", findLevel());
    if (2 * measureGap(edges) > run.leastGap) {
      if (measureGap(edges) > SP2.suspectGap || steps.length % 2 === 0) return;
      const cluster = await boundDegenerateGap(run.algebra, this.y, this.#traces.at(-1)!);
      edges = cluster ? unmapEdges(steps, cluster) : edges;
      if (!cluster || measureGap(edges) > run.leastGap) return;
    }
    if (this.#furthestBound > SP2.leastFold) throw new Failure("wrong bounds");
    throw new Failure(leastGap > 0 ? "unsuited" : "singular", findLevel());
  }

  /** @returns Nothing if the iterate's sign has the wrong number of occupied states. */
  async #finish(residual: Residual<M>): Promise<Purified<M> | undefined> {
    const { run, settings: { occupied, bounds, spectrum } } = this;
    const { algebra } = run;
    const distance = Math.min(2 * residual.norm, 1 / 8);
    const inner = unmapEdges(this.#steps, { lumo: distance, homo: distance });
    const inferred = inferEdges(this.#steps, this.#traces, algebra.norm(residual.matrix) ** 2, algebra.n, occupied);
    const [lumo, homo] = (["lumo", "homo"] as const).map((side) => clamp(inferred[side], bounds[side], inner[side]));
    // The edges converge last, so they make up the residual, unless that is only noise.
    const largest = maxAbs(algebra.diagonal(residual.matrix));
    const localisation = residual.norm > EDGES.signalOverNoise * run.noise ? Math.min(largest / residual.norm, 1) : 1;
    const [gap, outer] = [inner, { lumo, homo }].map((edges) => toEnergies(edges, spectrum));
    const found = { gap, outer, localisation, late: this.#recent[0] };

    for (let round = 0; round < POLISH.rounds && residual.norm < 1 / 4; round++) {
      run.settings.budget?.expect(POLISH.products);
      const { matrix, isProjector } = await polish(run, this.y, residual);
      const count = isProjector ? algebra.trace(matrix) : (algebra.trace(matrix) + algebra.n) / 2;
      if (round === 0 && Math.abs(count - occupied) > 1 / 2 && this.#trustsBulk) return undefined;
      if (isProjector) return { projector: matrix, ...found };
      [this.y] = this.scope.sweep([matrix, found.late] as const);
      residual = await computeResidual(run, matrix);
      run.record(residual.norm);
    }
    throw new Failure("diverged");
  }
}
