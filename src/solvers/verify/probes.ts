/** Norms of operators, estimated from their action on a few vectors. An estimate costs far less than one product. */
import type { Block } from "../algebra/algebra.ts";
import { applyToOne, type Operator } from "../algebra/operators.ts";
import { divide, randomUnitVector, vectorNorm } from "../algebra/vectors.ts";
import { PROBES } from "../calibration.ts";

/** Runs the power method, and returns the factor by which the norm of the vector grew at each step. */
export async function runPowerMethod(n: number, operator: Operator, steps: number): Promise<number[]> {
  const factors: number[] = [];
  let vector = randomUnitVector(n);
  for (let step = 0; step < steps; step++) {
    const image = await applyToOne(operator, vector);
    const norm = vectorNorm(image);
    factors.push(norm);
    vector = divide(image, norm || 1);
  }
  return factors;
}

/** An estimate of the 2-norm, from below. */
export async function estimateTwoNorm(n: number, operator: Operator): Promise<number> {
  return Math.max(...await runPowerMethod(n, operator, PROBES.powerSteps));
}

/** An estimate of the Frobenius norm. It is below a third of the truth once in a thousand times at worst. */
export async function estimateFrobeniusNorm(n: number, operator: Operator): Promise<number> {
  return estimateNormFromImages(await operator(makeProbes(n, PROBES.many)), 1);
}

/** Fixed random unit vectors. An error can be followed through a calculation by its action on them. */
export function makeProbes(n: number, count: number = PROBES.few): Block {
  return Array.from({ length: count }, (_, p) => randomUnitVector(n, p + 1));
}

/** The Frobenius norm of an operator, from its images of the probes. */
export function estimateNormFromImages(images: Block, margin: number = PROBES.marginOfFew): number {
  return margin * Math.hypot(...images.map(vectorNorm)) * Math.sqrt(images[0].length / images.length);
}
