/**
 * The HOMO and the LUMO, by Lanczos steps on the Fock matrix within the occupied states and within the others. Those
 * converge slowly, so they start from the two extreme vectors of X − P, for a late iterate X of SP2, if that shows them
 * clearly: it has pushed all other states towards 0. Each energy is a Rayleigh quotient of the Fock matrix itself, so an
 * error in P enters it only to second order.
 */
import { type End, Lanczos } from "../algebra/lanczos.ts";
import type { Operator } from "../algebra/operator.ts";
import { axpby, type Block, clamp, dot, randomUnitVector, toUnitVector, vectorNorm } from "../algebra/vectors.ts";
import { EDGES, LANCZOS } from "../calibration.ts";
import type { Basis, Frame } from "../prepare/basis.ts";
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
 * The band edges of the basis's Fock matrix, with their orbitals in the caller's basis.
 *
 * @param accuracy The error allowed in each energy, if that is less than the usual share of the gap.
 */
export async function findBandEdges<M>(
  run: Run<M>,
  basis: Basis<M>,
  projection: Projection<M>,
  accuracy: number,
): Promise<BandEdges> {
  const { algebra } = run;
  const { projector, bands: { gap, spectrum: { lower, upper } } } = projection;
  const fockIn = ({ w, wTransposed }: Frame): Operator => wTransposed.times(algebra.operator(basis.fock), w);
  const width = upper - lower || 1;
  // With all states on one side there is no gap, and a share of the spectrum stands in for it.
  const wanted = Math.min(EDGES.shareOfGap * Math.min(gap.above - gap.below, width), accuracy) / width;
  const allowed = Math.max(wanted, EDGES.resolution);
  const starts = await filterEdges(run, projection, accuracy / width);

  /** The state that lies highest in `height` among those that `part` keeps. */
  const findLevel = async (part: Operator, height: Operator, start?: Float64Array): Promise<Level> => {
    const project = async (vector: Float64Array): Promise<Float64Array> => toUnitVector(await part.applyToOne(vector));
    // The other states have the eigenvalue 0, which the shift keeps below those that are kept.
    const raised = part.times(height.shift(1 / 8), part);
    const lanczos = new Lanczos(raised, "all", await project(start ?? randomUnitVector(algebra.n)));
    await lanczos.advanceUntil(start ? 1 : LANCZOS.firstSteps, () => {
      const isEdge = start !== undefined || lanczos.boundEnd(1, EDGES.missProbability) - lanczos.extreme(1) <= allowed;
      return isEdge && lanczos.findRitzVector(1).residual <= allowed / 2;
    });
    const rough = await project(lanczos.findRitzVector(1).vector);
    const { energy, orbital } = await refineOrbital(fockIn(basis.refined).divide(width), rough, allowed);
    return { energy: width * energy, orbital: await basis.refined.w.applyToOne(orbital) };
  };
  // The edges converge last, and an error in their occupations would lower them below other states. 3P² − 2P³ squares it.
  const p = algebra.operator(projector, projector).times(algebra.operator(projector).scale(-2, 3));
  const [count, fock] = [Math.round(algebra.trace(projector)), fockIn(basis)];
  const edges: BandEdges = {};
  if (count > 0) edges.homo = await findLevel(p, fock.scale(1 / width, -lower / width), starts?.[0]);
  if (count < algebra.n) {
    edges.lumo = await findLevel(p.scale(-1, 1), fock.scale(-1 / width, upper / width), starts?.[1]);
  }
  return edges;
}

/**
 * An error in P mixes states from across the whole spectrum into an orbital. If its residual shows that, Lanczos steps on
 * (F − ε)² remove them, and leave the state that lies nearest to its energy ε.
 *
 * @param fock In the orthogonal basis, and far more accurate than the matrix that was purified. Its spectrum is 1 wide.
 */
async function refineOrbital(fock: Operator, start: Float64Array, allowed: number): Promise<Required<Level>> {
  const measure = async (orbital: Float64Array): Promise<Required<Level> & { residual: number }> => {
    const image = await fock.applyToOne(orbital);
    const energy = dot(orbital, image);
    return { energy, orbital, residual: vectorNorm(axpby(1, image, -energy, orbital)) };
  };
  const first = await measure(start);
  if (first.residual <= allowed) return first;
  const distance = fock.shift(-first.energy);
  const lanczos = new Lanczos(distance.times(distance), "all", start);
  const measureNearest = () => measure(lanczos.findRitzVector(-1).vector);
  await lanczos.advanceUntil(LANCZOS.firstSteps, async () => (await measureNearest()).residual <= allowed);
  return await measureNearest();
}

/** Vectors near the HOMO and the LUMO, unless the late iterate does not show both. */
async function filterEdges<M>(
  run: Run<M>,
  { late, projector }: Projection<M>,
  accuracy: number,
): Promise<Block | undefined> {
  if (!late) return undefined;
  const { algebra } = run;
  using _scope = algebra.scope();
  const lanczos = new Lanczos(algebra.operator(algebra.combine([[1 / 2, late.y], [-1, projector]], 1 / 2)), "all");
  const toImages = (find: (end: End) => number): Edges => ({
    lumo: clamp(find(1), 0, 1),
    homo: clamp(-find(-1), 0, 1),
  });
  await lanczos.advanceUntil(LANCZOS.firstSteps, () => {
    const edges = unmapEdges(late.steps, toImages((end) => lanczos.extreme(end)));
    const furthest = unmapEdges(late.steps, toImages((end) => lanczos.boundEnd(end, EDGES.missProbability)));
    const allowed = Math.min(EDGES.shareOfGap * measureGap(edges), accuracy);
    return Math.max(furthest.lumo - edges.lumo, furthest.homo - edges.homo) <= allowed;
  });
  // A state that was folded may pass for the edge, but only if it ends within the image of the bound.
  const images = toImages((end) => lanczos.extreme(end));
  const isClear = (side: keyof Edges): boolean => {
    return images[side] > Math.max(1.01 * late.bounds[side], EDGES.signalOverNoise * run.noise);
  };
  return isClear("lumo") && isClear("homo")
    ? ([-1, 1] as const).map((end) => lanczos.findRitzVector(end).vector)
    : undefined;
}
