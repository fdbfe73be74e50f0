/** Linear maps that are known only by their action on vectors, as SciPy's `LinearOperator`. No product is ever formed. */
import { PROBES } from "../calibration.ts";
import { addBlocks, type Block, divide, multiplyElements, randomUnitVector, vectorNorm } from "./vectors.ts";

/** Its norms are estimated from a few vectors, which costs far less than one product of matrices. */
export class Operator {
  /** @param apply Gives the image of each vector of a block. It may return the vectors themselves. */
  constructor(readonly n: number, readonly apply: (block: Block) => Promise<Block>) {}

  /** The operator that has this effect on each vector. */
  static from(n: number, map: (vector: Float64Array) => Float64Array): Operator {
    return new Operator(n, (block) => Promise.resolve(block.map(map)));
  }

  /** A diagonal matrix, or I if there are no elements. */
  static diagonal(n: number, elements?: Float64Array): Operator {
    return Operator.from(n, (x) => elements ? multiplyElements(elements, x) : x);
  }

  /** The product, in which the last factor acts first. One that is absent stands for I. */
  times(...factors: (Operator | undefined)[]): Operator {
    return new Operator(this.n, async (block) => {
      for (const factor of factors.toReversed()) block = await factor?.apply(block) ?? block;
      return this.apply(block);
    });
  }

  plus(other: Operator, sign = 1): Operator {
    return new Operator(this.n, async (block) => addBlocks(1, await this.apply(block), sign, await other.apply(block)));
  }

  minus(other: Operator): Operator {
    return this.plus(other, -1);
  }

  /** factor·this + shift·I */
  scale(factor: number, shift = 0): Operator {
    return new Operator(this.n, async (block) => addBlocks(factor, await this.apply(block), shift, block));
  }

  shift(shift: number): Operator {
    return this.scale(1, shift);
  }

  /** It divides, since the reciprocal of a tiny divisor may overflow. */
  divide(divisor: number): Operator {
    return Operator.from(this.n, (x) => divide(x, divisor)).times(this);
  }

  async applyToOne(vector: Float64Array): Promise<Float64Array> {
    return (await this.apply([vector]))[0];
  }

  /** The images of two blocks, from one pass over the matrices. */
  async applyToBoth(first: Block, second: Block): Promise<[Block, Block]> {
    const images = await this.apply([...first, ...second]);
    return [images.slice(0, first.length), images.slice(first.length)];
  }

  /** The factor by which each step of the power method lengthens the vector. */
  async runPowerMethod(steps: number): Promise<number[]> {
    const factors: number[] = [];
    for (let vector = randomUnitVector(this.n); factors.length < steps;) {
      const image = await this.applyToOne(vector);
      factors.push(vectorNorm(image));
      vector = divide(image, factors.at(-1) || 1);
    }
    return factors;
  }

  /** An estimate from below. */
  async twoNorm(): Promise<number> {
    return Math.max(...await this.runPowerMethod(PROBES.powerSteps));
  }

  /** An estimate, which is below a third of the truth once in a thousand times at worst. */
  async frobeniusNorm(): Promise<number> {
    return estimateNormFromImages(await this.apply(makeProbes(this.n, PROBES.many)), 1);
  }
}

/** Fixed random unit vectors. An error can be followed through a calculation by its action on them. */
export function makeProbes(n: number, count: number = PROBES.few): Block {
  return Array.from({ length: count }, (_, p) => randomUnitVector(n, p + 1));
}

/** The Frobenius norm of an operator, from its images of the probes. */
export function estimateNormFromImages(images: Block, margin: number = PROBES.marginOfFew): number {
  return margin * Math.hypot(...images.map(vectorNorm)) * Math.sqrt(images[0].length / images.length);
}
