/**
 * A complex product as four real ones: (Ar·Br − Ai·Bi) + i·(Ar·Bi + Ai·Br). The form with three products would mix the
 * parts, so that a tiny one would cost as much as the other, and be lost in its rounding.
 */
import { type Choice, chooseCommonTolerance } from "../multiply/bound.ts";
import type { Phases } from "../multiply/phases.ts";
import { applyPattern, type Estimate, estimateProduct, prepareBound } from "../multiply/product.ts";
import type { Request } from "../multiply/request.ts";
import { explainedProduct } from "../multiply/shortage.ts";
import type { Work } from "../multiply/work.ts";
import { addParts, disposeParts, mapParts, type Parts, scaleParts } from "../tree/complex.ts";
import type { Quadtree } from "../tree/quadtree.ts";
import type { ComplexRequest } from "./request.ts";

const ONE = { re: 1, im: 0 };
const ZERO = { re: 0, im: 0 };

/** alpha·op(A)·op(B) + beta·C, as two new trees. */
export function* complexProduct(request: ComplexRequest): Work<Parts> {
  const { common } = request;
  const parts = yield* computeTiles({ ...request, common: { ...common, pattern: undefined } });
  return mapParts(parts, (part) => applyPattern(part, common));
}

function* computeTiles(request: ComplexRequest): Work<Parts> {
  const { alpha, beta, c, hermitian } = request;
  const { maxError } = request.common;
  if (maxError !== undefined) {
    const { tolerance } = yield* chooseTolerance(request, maxError);
    request = { ...request, common: { ...request.common, tolerance, maxError: undefined } };
  }
  if (alpha.im !== 0) return yield* multiplyThenScale(request);

  const scaled = c && beta.im !== 0 ? scaleParts(c, beta) : undefined;
  const addend = scaled ?? c;
  const common = { ...request.common, beta: scaled ? 1 : beta.re };
  const products = listProducts(request, alpha.re);
  const re = yield* addProducts(products.re, { ...common, c: addend?.re });
  const im = yield* addProducts(products.im, { ...common, c: addend?.im, skew: hermitian, shift: 0 });
  if (scaled) disposeParts(scaled);
  return { re, im };
}

/** `complexProduct`, whose real products each report their progress as a part of the whole. */
export function* trackComplexProduct(request: ComplexRequest): Work<Parts> {
  const count = listBoundedProducts(request).products.length;
  const work = complexProduct(request);
  let started = 0;
  while (true) {
    const step = work.next();
    if (step.done) return step.value;
    const shareDone = step.value?.shareDone;
    const before = shareDone ? started++ : started;
    const shareOfWhole = (tasksDone: number): number => Math.min((before + shareDone!(tasksDone)) / (count || 1), 1);
    yield shareDone ? { ...step.value!, shareDone: shareOfWhole } : step.value;
  }
}

/** An alpha that is not real mixes the parts, so the kernels cannot apply it. */
function* multiplyThenScale(request: ComplexRequest): Work<Parts> {
  const { alpha, beta, c, common } = request;
  const plain = yield* computeTiles({ ...request, alpha: ONE, c: undefined, hermitian: false });
  const sum = c ? addParts(alpha, plain, beta, c) : scaleParts(plain, alpha);
  disposeParts(plain);
  if (!common.symmetric && !common.tileWeights) return sum;
  // Only the upper triangle, or the selected tiles, are right. A product whose alpha is 0 takes those of its addend.
  const mirrored = yield* computeTiles({ ...request, alpha: ZERO, beta: ONE, c: sum });
  disposeParts(sum);
  return mirrored;
}

/** The real products that add up to each part of alpha·op(A)·op(B), the smallest first. None has a zero factor. */
function listProducts({ a, b, conjugateA, conjugateB, common }: ComplexRequest, alpha: number): Parts<Request[]> {
  const signA = conjugateA ? -1 : 1;
  const signB = conjugateB ? -1 : 1;
  const list = (...terms: [sign: number, a: Quadtree, b: Quadtree][]): Request[] => {
    return terms
      .map(([sign, a, b]) => ({ ...common, a, b, alpha: sign * alpha }))
      .filter(({ a, b }) => alpha !== 0 && a.count > 0 && b.count > 0)
      // Ratios compare the products of the norms without overflow.
      .sort((x, y) => x.a.norm / y.a.norm - y.b.norm / x.b.norm);
  };
  return {
    re: list([1, a.re, b.re], [-signA * signB, a.im, b.im]),
    im: list([signB, a.re, b.im], [signA, a.im, b.re]),
  };
}

/** The sum of up to two products, with the addend, the symmetry and the epilogue of `whole`. */
function* addProducts([first, second]: Request[], whole: Request): Work<Quadtree> {
  const withFactors = ({ a, b, alpha }: Request): Request => ({ ...whole, a, b, alpha });
  if (!second) return yield* explainedProduct(first ? withFactors(first) : { ...whole, alpha: 0 });
  const partial = yield* explainedProduct({
    ...withFactors(first),
    shift: 0,
    dropBelow: 0,
    rowSums: false,
    upperOnly: true,
  });
  const sum = yield* explainedProduct({ ...withFactors(second), c: partial, beta: 1 });
  partial.dispose();
  return sum;
}

/** The real products whose errors make up that of the whole. A factor of magnitude 1 changes no norm. */
function listBoundedProducts(request: ComplexRequest): { products: Request[]; combine(bounds: number[]): number } {
  const { re, im } = listProducts(request, Math.min(Math.hypot(request.alpha.re, request.alpha.im), Number.MAX_VALUE));
  const total = (bounds: number[]): number => bounds.reduce((sum, bound) => sum + bound, 0);
  return {
    products: [...re, ...im],
    // Errors add within a part, and the two parts are orthogonal.
    combine: (bounds) => Math.hypot(total(bounds.slice(0, re.length)), total(bounds.slice(re.length))),
  };
}

function* chooseTolerance(request: ComplexRequest, maxError: number): Work<Choice> {
  const { products, combine } = listBoundedProducts(request);
  const phases: Phases[] = [];
  for (const product of products) phases.push(yield* prepareBound(product));
  return yield* chooseCommonTolerance(phases, maxError, combine);
}

/** What `complexProduct` would do, from the norms alone. */
export function* estimateComplexProduct(request: ComplexRequest): Work<Estimate> {
  const { maxError } = request.common;
  const choice = maxError === undefined ? undefined : yield* chooseTolerance(request, maxError);
  const { tolerance } = choice ?? request.common;
  const { products, combine } = listBoundedProducts(request);
  const estimates: Estimate[] = [];
  for (const product of products) {
    estimates.push(yield* estimateProduct({ ...product, tolerance, maxError: undefined }));
  }
  return {
    tolerance,
    volume: estimates.reduce((sum, { volume }) => sum + volume, 0) / 4,
    errorBound: choice?.errorBound ?? combine(estimates.map(({ errorBound }) => errorBound)),
  };
}
