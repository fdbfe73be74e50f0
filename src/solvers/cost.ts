/**
 * The one rule by which a solver chooses between iterating and diagonalising. Costs are counted in steps of the kernel
 * in f64, never timed, so that the choice is the same in every run and for any number of threads.
 */
import type { DType } from "../dtype.ts";
import { BLOCK_SIDE } from "../tree/panels.ts";
import { TILE_SIDE } from "../tree/tiles.ts";
import type { WorkMeter } from "./algebra/algebra.ts";
import { COST } from "./calibration.ts";
import { Failure } from "./failure.ts";

/** The size of a problem, as in an algebra. */
export interface Size {
  n: number;
  copies: number;
  dtype: DType;
}

/** The steps of a product that skips nothing. A complex product takes four real ones of half the size. */
export function countDenseSteps({ n, copies }: Size): number {
  return n ** 3 / copies / (TILE_SIDE * TILE_SIDE * BLOCK_SIDE);
}

/** Whether diagonalising is cheaper than so many products, each of so many steps at this τ. */
export function isDenseCheaper(size: Size, tolerance: number, products: number, steps: number): boolean {
  // In f64, a product takes its small steps in f32. The looser τ is, the more of them are small.
  const stepCost = size.dtype === "f32" ? COST.singleStep : tolerance > COST.mixedTolerance ? COST.mixedStep : 1;
  const product = COST.stepOverGemm * stepCost * steps + COST.perRow * size.n + COST.perProduct;
  return products * product > COST.diagonalisation * countDenseSteps(size) + COST.perSquaredRow * size.n ** 2;
}

/** Stops an iteration as soon as its products show that diagonalising is cheaper than finishing. */
export class Budget {
  #productsLeft: number;

  /**
   * @param products How many the method takes on a typical input.
   * @param canDiagonalise It loads LAPACK, and so is asked only where the answer matters.
   */
  constructor(readonly products: number, readonly canDiagonalise: () => boolean) {
    this.#productsLeft = products;
  }

  /** Takes a method's estimate of the products still to come. */
  expect(products: number): void {
    this.#productsLeft = products;
  }

  /** Iterates fill in, so the products to come cost at least as much as this one. */
  startProduct({ algebra, tolerance }: { algebra: Size; tolerance: number }): WorkMeter {
    const products = Math.max(this.#productsLeft--, 1);
    return (steps) => {
      if (isDenseCheaper(algebra, tolerance, products, steps) && this.canDiagonalise()) throw new Failure("costly");
    };
  }
}
