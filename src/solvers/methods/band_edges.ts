/**
 * The HOMO and the LUMO, by Lanczos steps on the Fock matrix within the occupied states and within the others. Those
 * converge slowly, so they start from the two extreme vectors of X − P, for a late iterate X of SP2, if that shows them
 * clearly: it has pushed all other states towards 0. Each energy is a Rayleigh quotient of the Fock matrix itself, so an
 * error in P enters it only to second order.
 */
import { Lanczos, LANCZOS_ROUNDING } from "../algebra/lanczos.ts";
import { applyToOne, asOperator, compose, type Operator, scaleAndShift } from "../algebra/operators.ts";
import { axpby, divide, dot, randomUnitVector, vectorNorm } from "../algebra/vectors.ts";
import { EDGES, LANCZOS } from "../calibration.ts";
import { Failure } from "../failure.ts";
import type { Run } from "../run.ts";
import type { Projection } from "./purify.ts";
import { type Edges, measureGap, unmapEdges } from "./sp2/polynomials.ts";

/** An eigenvalue, and its unit vector in the orthogonal basis. A degenerate Fermi level has no vector. */
export interface Level {
  energy: number;
  orbital?: Float64Array;
}

/** One that does not exist is absent. */
export interface BandEdges {
  homo?: Level;
  lumo?: Level;
}

/**
 * @param fock In the orthogonal basis.
 * @param accuracy The error allowed in each energy, if that is less than the usual share of the gap.
 */
export async function findBandEdges<M>(
  run: Run<M>,
  fock: Operator,
  projection: Projection<M>,
  accuracy = Infinity,
): Promise<BandEdges> {
  const { algebra } = run;
  const { n } = algebra;
  const { projector, count, spectrum: { lower, upper } } = projection;
  const { width, allowed } = findAllowedResidual(projection, accuracy);
  const starts = await filterEdges(run, projection, accuracy / width);

  /** The state that lies highest in `height` among those that `part` keeps. */
  const findLevel = async (part: Operator, height: Operator, start?: Float64Array): Promise<Level> => {
    const normalise = async (vector: Float64Array): Promise<Float64Array> => {
      const projected = await applyToOne(part, vector);
      return divide(projected, vectorNorm(projected));
    };
    // The other states have the eigenvalue 0, which the shift keeps below those that are kept.
    const raised = scaleAndShift(1, height, 1 / 8);
    const lanczos = new Lanczos(compose(part, raised, part), await normalise(start ?? randomUnitVector(n)), true);
    const { vector } = await converge(lanczos, start ? 1 : LANCZOS.firstSteps, (nodes) => {
      const ritz = lanczos.findRitzVector(nodes.at(-1)!, 1);
      const isEdge = start ||
        lanczos.boundEnd(nodes, 1, EDGES.missProbability / Math.sqrt(n)) - nodes.at(-1)! <= allowed;
      return isEdge && (ritz.residual <= allowed / 2 || lanczos.isExhausted) ? ritz : undefined;
    });
    const orbital = await normalise(vector);
    return { energy: dot(orbital, await applyToOne(fock, orbital)), orbital };
  };
  // The edges converge last, and an error in their occupations would lower them below other states. 3P² − 2P³ squares it.
  const rough = asOperator(algebra, projector);
  const p = compose(rough, rough, scaleAndShift(-2, rough, 3));
  return {
    homo: count > 1 / 2 ? await findLevel(p, scaleAndShift(1 / width, fock, -lower / width), starts?.[0]) : undefined,
    lumo: count < n - 1 / 2
      ? await findLevel(scaleAndShift(-1, p, 1), scaleAndShift(-1 / width, fock, upper / width), starts?.[1])
      : undefined,
  };
}

/**
 * An error in P mixes states from across the whole spectrum into an orbital. If its residual shows that, Lanczos steps on
 * (F − ε)² remove them, and leave the state that lies nearest to its energy ε.
 *
 * @param fock In the orthogonal basis, and far more accurate than the matrix that was purified.
 */
export async function refineOrbital<M>(
  fock: Operator,
  start: Float64Array,
  projection: Projection<M>,
  accuracy: number,
): Promise<Required<Level>> {
  const { width, allowed } = findAllowedResidual(projection, accuracy);
  const measure = async (vector: Float64Array): Promise<Required<Level> & { residual: number }> => {
    const orbital = divide(vector, vectorNorm(vector));
    const image = await applyToOne(fock, orbital);
    const energy = dot(orbital, image);
    return { energy, orbital, residual: vectorNorm(axpby(1, image, -energy, orbital)) / width };
  };
  const first = await measure(start);
  if (first.residual <= allowed) return first;
  const distance = scaleAndShift(1 / width, fock, -first.energy / width);
  const lanczos = new Lanczos(compose(distance, distance), first.orbital, true);
  return await converge(lanczos, LANCZOS.firstSteps, async (nodes) => {
    const level = await measure(lanczos.findRitzVector(nodes[0], -1).vector);
    return level.residual <= allowed || lanczos.isExhausted ? level : undefined;
  });
}

/** The width of the spectrum, and the share of it that an orbital's residual may be. */
function findAllowedResidual<M>(
  { gap, spectrum }: Projection<M>,
  accuracy: number,
): { width: number; allowed: number } {
  const width = spectrum.upper - spectrum.lower || 1;
  // With all states on one side there is no gap, and a share of the spectrum stands in for it.
  const wanted = Math.min(EDGES.shareOfGap * Math.min(gap.above - gap.below, width), accuracy) / width;
  return { width, allowed: Math.max(wanted, 4 * LANCZOS_ROUNDING) };
}

/** Takes Lanczos steps until `conclude` makes something of the Ritz values. */
async function converge<Result>(
  lanczos: Lanczos,
  firstSteps: number,
  conclude: (nodes: number[]) => Result | undefined | Promise<Result | undefined>,
): Promise<Result> {
  await lanczos.advance(firstSteps);
  while (true) {
    const result = await conclude(lanczos.findQuadrature().nodes);
    if (result) return result;
    if (lanczos.steps >= EDGES.maxSteps) throw new Failure("diverged");
    await lanczos.advance(Math.ceil(LANCZOS.growth * lanczos.steps));
  }
}

/** Vectors near the HOMO and the LUMO, unless the late iterate does not show both. */
async function filterEdges<M>(
  run: Run<M>,
  projection: Projection<M>,
  accuracy: number,
): Promise<Float64Array[] | undefined> {
  const { algebra } = run;
  const { late, projector } = projection;
  if (!late) return undefined;
  using _scope = algebra.scope();
  const difference = algebra.combine([[1 / 2, late.y], [-1, projector]], 1 / 2);
  const lanczos = new Lanczos(asOperator(algebra, difference), randomUnitVector(algebra.n), true);
  const toImages = (least: number, largest: number): Edges => {
    return { lumo: Math.min(Math.max(largest, 0), 1), homo: Math.min(Math.max(-least, 0), 1) };
  };
  const leastComponent = EDGES.missProbability / Math.sqrt(algebra.n);
  const { nodes, images } = await converge(lanczos, LANCZOS.firstSteps, (nodes) => {
    const images = toImages(nodes[0], nodes.at(-1)!);
    const bounds = toImages(lanczos.boundEnd(nodes, -1, leastComponent), lanczos.boundEnd(nodes, 1, leastComponent));
    const [edges, furthest] = [images, bounds].map((image) => unmapEdges(late.steps, image));
    const allowed = Math.min(EDGES.shareOfGap * measureGap(edges), accuracy);
    const isAccurate = Math.max(furthest.lumo - edges.lumo, furthest.homo - edges.homo) <= allowed;
    return isAccurate || lanczos.isExhausted ? { nodes, images } : undefined;
  });
  // A state that was folded may pass for the edge, but only if it ends within the image of the bound.
  const isClear = (side: keyof Edges): boolean => {
    return images[side] > Math.max(1.01 * late.bounds[side], EDGES.signalOverNoise * run.noise);
  };
  if (!isClear("lumo") || !isClear("homo")) return undefined;
  return [lanczos.findRitzVector(nodes[0], -1).vector, lanczos.findRitzVector(nodes.at(-1)!, 1).vector];
}
