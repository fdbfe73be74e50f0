/** A projector that is accurate only where the user's weights ask for it. Its far tiles have a looser τ, or none. */
import type { Matrix } from "../../matrix.ts";
import { DENSITY, WEIGHTS } from "../calibration.ts";
import { failAs, Failure } from "../failure.ts";
import { purify } from "../methods/purify.ts";
import { weighTiles } from "../prepare/weights.ts";
import { Run } from "../run.ts";
import { fillByProjector, type Filled } from "./fillings.ts";
import type { Hints } from "./hints.ts";
import type { System } from "./system.ts";

/** For a local algebra, and a system with weights. */
export async function fillUnderWeights<M>(run: Run<M>, system: System<M>, folds: boolean): Promise<Filled<M>> {
  const { algebra, tolerance } = run;
  const { basis } = system;
  if (!(tolerance > 0 && tolerance < WEIGHTS.loosest)) throw new Failure("unsuited");
  await basis.complete(run);
  const previous = system.previous.tiles ? system.previous : await surveyIterates(system);
  const { tiles } = previous;
  using scope = algebra.scope();
  using wanted = algebra.local!.measureTiles(basis.reorder(system.weights!));
  scope.sweep(undefined);
  const weighted = run.with({ tileWeights: weighTiles(wanted, tiles!, tolerance) });
  return scope.keep({ ...await fillByProjector(weighted, { ...system, previous }, folds), tiles });
}

/**
 * Shows how far the iterates reach, by a rough purification. They may reach much further than P. Its bounds on the gap
 * then save steps. If the gap is too small for its τ, the iterates hardly decay.
 */
async function surveyIterates<M>({ basis, purification, previous }: System<M>): Promise<Partial<Hints<M>>> {
  const { algebra } = basis;
  using _scope = algebra.scope();
  const rough = new Run(algebra, WEIGHTS.roughTolerance, { leastTile: DENSITY.leastTile });
  const fock = await basis.toOrthogonal(rough, basis.fock);
  let tiles: Matrix | undefined;
  const observe = (iterate: unknown): void => {
    using sum = tiles;
    const squares = algebra.local!.measureTiles(iterate as M);
    tiles = sum ? squares.add(sum) : squares;
  };
  const settings = { previous: previous.gap, folds: true, consumesFock: fock !== basis.fock };
  const { bands } = await purify(rough.with({ observe }), fock, purification!, settings).catch(failAs("unsuited"));
  if (!tiles) throw new Failure("unsuited");
  return { tiles, gap: bands.record };
}
