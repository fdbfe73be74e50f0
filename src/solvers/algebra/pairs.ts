/**
 * Matrices that carry their derivative by a parameter. Any method that runs on this algebra also differentiates its own
 * recurrence, which for a purification is density matrix perturbation theory (Niklasson and Challacombe, 2004). Only
 * the values are measured, so the method takes the steps that it would take on them alone.
 */
import { COST } from "../calibration.ts";
import { Algebra, type Primitives, type WorkMeter } from "./algebra.ts";

/** A plain matrix is a constant. */
export type Pair<M> = M | { value: M; derivative: M };

export function valueOf<M>(a: Pair<M>): M {
  return Object(a).derivative ? Object(a).value : a as M;
}

/** It is absent for a constant. */
export function derivativeOf<M>(a: Pair<M> | undefined): M | undefined {
  return Object(a).derivative;
}

/** The pairs of an algebra's matrices. They share its scopes. */
export function pairAlgebra<M>(base: Primitives<M>): Algebra<Pair<M>> {
  const { local } = base;
  const join = (value: M, derivative: M | undefined): Pair<M> => derivative ? { value, derivative } : value;
  const linear = <Args extends unknown[]>(operate: (a: M, ...args: Args) => M) => (a: Pair<M>, ...args: Args) => {
    const derivative = derivativeOf<M>(a);
    return join(operate(valueOf(a), ...args), derivative && operate(derivative, ...args));
  };
  const onValue = <Args extends unknown[], Result>(operate: (a: M, ...args: Args) => Result) => {
    return (a: Pair<M>, ...args: Args): Result => operate(valueOf(a), ...args);
  };

  return new Algebra<Pair<M>>({
    ...base,
    async multiply(a, b, { c, pattern, ...given }, meter) {
      using scope = base.scope();
      const terms = { ...given, pattern: pattern && valueOf<M>(pattern) };
      const metered: WorkMeter | undefined = meter &&
        ((steps, share) => meter(COST.responseOverDensity * steps, share));
      const value = await base.multiply(valueOf(a), valueOf(b), { ...terms, c: c && valueOf<M>(c) }, metered);
      // The product rule. Neither term is symmetric, but the upper triangles of the two add up to that of their sum.
      let [sum, beta] = [derivativeOf<M>(c), terms.beta ?? 1];
      for (const [left, right] of [[derivativeOf<M>(a), valueOf(b)], [valueOf(a), derivativeOf<M>(b)]]) {
        if (!left || !right) continue;
        [sum, beta] = [await base.multiply(left, right, { ...terms, c: sum, beta, shift: 0, rowSums: false }), 1];
      }
      return scope.keep(join(value, sum && sum === derivativeOf(c) ? base.combine([[beta, sum]]) : sum));
    },
    combine(terms, shift, dropBelow) {
      const value = base.combine(terms.map(([factor, a]) => [factor, valueOf(a)]), shift, dropBelow);
      const changes = terms.map(([factor, a]): [number, M] => [factor, derivativeOf<M>(a)!]).filter(([, a]) => a);
      return join(value, changes.length > 0 ? base.combine(changes, 0, dropBelow) : undefined);
    },
    scaleRowsAndColumns: linear(base.scaleRowsAndColumns),
    transpose: linear(base.transpose),
    cast: linear(base.cast),

    isSymmetric: onValue(base.isSymmetric),
    countTiles: onValue(base.countTiles),
    norm: onValue(base.norm),
    largest: onValue(base.largest),
    dot: (a, b) => base.dot(valueOf(a), valueOf(b)),
    dotRows: (a, b) => base.dotRows(valueOf(a), valueOf(b)),
    diagonal: onValue(base.diagonal),
    absoluteRowSums: onValue(base.absoluteRowSums),
    apply: onValue(base.apply),

    local: local && {
      ...local,
      inverseCholesky: onValue(local.inverseCholesky),
      chooseOrder: (matrices, always) => local.chooseOrder(matrices.map(valueOf<M>), always),
      permute: linear(local.permute),
      measureTiles: onValue(local.measureTiles),
      toDense: onValue(local.toDense),
    },
  });
}
