/**
 * The one rule by which a solver chooses between iterating and diagonalising. Costs are counted in steps of the kernel
 * in f64, never timed, so that the choice is the same in every run and for any number of threads.
 */
import { BLOCK_SIDE } from "../tree/panels.ts";
import { TILE_SIDE } from "../tree/tiles.ts";
import type { WorkMeter } from "./algebra/algebra.ts";
import { COST } from "./calibration.ts";
import { Failure } from "./failure.ts";

/** The size of a problem, as in an algebra. */
export interface Size {
  n: number;
  copies: number;
}

/** The steps of a product that skips nothing. A complex product takes four real ones of half the size. */
export function countDenseSteps({ n, copies }: Size): number {
  return n ** 3 / copies / (TILE_SIDE * TILE_SIDE * BLOCK_SIDE);
}

/** Whether diagonalising is cheaper than so many products, each of so many steps, with this share of them in f32. */
export function isDenseCheaper(size: Size, products: number, steps: number, singleShare: number): boolean {
  const product = COST.stepOverGemm * (1 - singleShare * (1 - COST.singleStep)) * steps + COST.perRow * size.n +
    COST.perProduct;
  return products * product > COST.diagonalisation * countDenseSteps(size) + COST.perSquaredRow * size.n ** 2;
}

/** Stops an iteration as soon as its products show that diagonalising is cheaper than finishing. */
export class Budget {
  #productsLeft: number;
  #productsDone = 0;
  /** The steps of the last two products, the latest first. */
  #recent: number[] = [];
  /** The most that the products to come were ever expected to take. */
  #peak = { steps: 0, singleShare: 0 };

  /**
   * @param products How many the method takes on a typical input.
   * @param canDiagonalise It loads LAPACK, and so is asked only where the answer matters.
   */
  constructor(readonly products: number, readonly canDiagonalise: () => boolean) {
    this.#productsLeft = products;
  }

  /** The most products that a slow start can be taken to promise: the rest of the usual number, or half of that number. */
  get mostProductsLeft(): number {
    return Math.max(this.products - this.#productsDone, this.products / 2);
  }

  /** Takes a method's estimate of the products still to come. */
  expect(products: number): void {
    this.#productsLeft = products;
  }

  /** Whether diagonalising is cheaper than another try of so many products, which will fill in as this one's have. */
  rulesOut(size: Size, products = 0): boolean {
    return isDenseCheaper(size, products, this.#peak.steps, this.#peak.singleShare) && this.canDiagonalise();
  }

  /** Iterates fill in, so the products to come are taken to grow as the last ones have, up to a limit. */
  startProduct(size: Size): WorkMeter {
    const products = Math.max(this.#productsLeft--, 1);
    this.#productsDone++;
    const [last, before] = this.#recent;
    return (steps, singleShare) => {
      this.#recent = [steps, last];
      const growth = before === undefined ? COST.firstGrowth * steps : Math.min(steps - last, last - before);
      const most = Math.min(COST.mostGrowth * steps, countDenseSteps(size) / 2);
      const mean = Math.max(Math.min(steps + growth * products / 2, most), steps);
      if (mean > this.#peak.steps) this.#peak = { steps: mean, singleShare };
      if (isDenseCheaper(size, products, mean, singleShare) && this.canDiagonalise()) throw new Failure("costly");
    };
  }
}
