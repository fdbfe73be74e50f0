/** An insulator on a simple cubic lattice, with one orbital to a site. */
import type { Matrix } from "../matrix.ts";
import { checkOptionNames } from "../options.ts";
import { tilesAcross } from "../tree/tiles.ts";
import * as check from "../validate.ts";
import { build, checkModelOptions, type Model } from "./model.ts";
import { RELATED_OPTIONS, TIGHT_BINDING_OPTIONS, type TightBindingOptions } from "./options.ts";

/** A site's index is its Morton key. These are the bits of x, y and z. */
const AXES = [0x09249249, 0x12492492, 0x24924924];

/**
 * The Hamiltonian of a model insulator with n orbitals, and the number of its states below the gap, which is n/2 when
 * n is even. The sites are the first n of a cubic lattice in Morton order. They alternate as in rock salt between
 * levels below and above the gap, and each is coupled to its six neighbours. Levels and couplings are random.
 *
 * @param n The number of orbitals, which is that of the rows and of the columns.
 * @param options The gap, the hopping, the seed and the dtype.
 * @returns The Hamiltonian, and the number of occupied states to give to a density solver.
 *
 * @example
 * ```ts
 * import { tightBinding } from "@spamm/spamm";
 *
 * const { hamiltonian, occupied } = tightBinding(4096, { seed: 1 });
 * console.log(hamiltonian.isSymmetric(), occupied); // true 2048
 * ```
 */
export function tightBinding(n: number, options: TightBindingOptions = {}): { hamiltonian: Matrix; occupied: number } {
  checkOptionNames("tightBinding", options, TIGHT_BINDING_OPTIONS, RELATED_OPTIONS);
  const model = defineTightBindingModel(n, options);
  return { hamiltonian: build(model), occupied: model.occupied };
}

/**
 * Defines the matrix of {@linkcode tightBinding} without building it.
 *
 * Only unlike sites are coupled, so H − E has one definite block for each kind while |E| < gap/2. Its inertia is then
 * that of its diagonal, whatever the couplings: this proves both the gap and the count.
 */
export function defineTightBindingModel(n: number, options: TightBindingOptions = {}): Model & { occupied: number } {
  const { shape, noise } = checkModelOptions(n, options);
  const { gap = 1, hopping = 0.1 } = options;
  if (check.finite(gap, "gap") <= 0) throw new RangeError(`gap must be positive, but is ${gap}`);
  check.nonNegative(hopping, "hopping");
  const coupling = (low: number, high: number): number => -hopping * (1 + noise(low, high)) / 2;

  return {
    ...shape,
    occupied: (n >>> 1) + (n % 2 === 1 && isAnion(n - 1) ? 1 : 0),
    minTileCount: tilesAcross(n) * (hopping > 0 && n > 4096 ? 5 : 1),
    list(first, end, report) {
      for (let site = first; site < end; site++) {
        report(site, site, (isAnion(site) ? -1 : 1) * (gap / 2 + noise(site, site)));
        for (const axis of AXES) {
          const along = site & axis;
          const across = site & ~axis;
          // One coordinate of a Morton key goes down or up by 1. Masking lets the carry pass over the other two.
          const before = ((along - 1) & axis) | across;
          const after = ((along - axis) & axis) | across;
          if (along > 0) report(site, before, coupling(before, site));
          if (after < n) report(site, after, coupling(site, after));
        }
      }
    },
  };
}

/** Whether x + y + z is even. */
function isAnion(site: number): boolean {
  return ((site ^ (site >> 1) ^ (site >> 2)) & 1) === 0;
}
