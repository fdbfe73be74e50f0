/**
 * Ownership by scope. A new matrix belongs to the innermost open scope, and is disposed of when that ends, also by an
 * error. A solver does one thing at a time, so its scopes form a stack.
 *
 *     using scope = algebra.scope();
 *     while (…) x = scope.sweep(await step(x));
 *     return scope.keep(x);
 *
 * Wherever a value is passed, it may be a matrix, or arrays and plain objects that hold matrices. Those that no scope
 * owns, such as the user's, are left alone.
 */

/** The owner of the matrices that are made while it is the innermost one. */
export interface Scope extends Disposable {
  /** Hands a result to the enclosing scope. */
  keep<Value>(value: Value): Value;
  /** Takes a value over from whichever scope owns it. */
  take<Value>(value: Value): Value;
  /** Leaves a value to the garbage collector, so that it outlives the solver. */
  detach<Value>(value: Value): Value;
  /** Disposes of all but this value now, so that the next results can take their storage. */
  sweep<Value>(value: Value): Value;
}

/** The open scopes of one solver. */
export class Scopes {
  /** What each owns, outermost first. */
  readonly #stack: Set<Disposable>[] = [];

  readonly own = <M extends Disposable>(matrix: M): M => {
    this.#stack.at(-1)?.add(matrix);
    return matrix;
  };

  readonly open = (): Scope => {
    const enclosing = this.#stack.at(-1);
    const owned = new Set<Disposable>();
    this.#stack.push(owned);
    const move = <Value>(value: Value, from: Set<Disposable>[], to: Set<Disposable> | undefined): Value => {
      for (const matrix of listMembers(value)) {
        if (from.some((owner) => owner.delete(matrix))) to?.add(matrix);
      }
      return value;
    };
    const sweep = <Value>(value: Value): Value => {
      for (const matrix of owned.difference(new Set(listMembers(value)))) {
        owned.delete(matrix);
        matrix[Symbol.dispose]();
      }
      return value;
    };
    return {
      keep: (value) => move(value, [owned], enclosing),
      take: (value) => move(value, this.#stack, owned),
      detach: (value) => move(value, this.#stack, undefined),
      sweep,
      [Symbol.dispose]: () => {
        this.#stack.pop();
        sweep(undefined);
      },
    };
  };
}

function listMembers(value: unknown): Disposable[] {
  if (typeof value !== "object" || value === null) return [];
  if (Symbol.dispose in value) return [value as Disposable];
  return Array.isArray(value) || value.constructor === Object ? Object.values(value).flatMap(listMembers) : [];
}
