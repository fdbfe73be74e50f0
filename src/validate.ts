/** Checks of users' arguments. A value of the wrong type is a `TypeError`, and one out of range a `RangeError`. */

/** A value as an error message shows it. */
export function shown(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return "a function";
  if (typeof value === "object" && value !== null) return `an object of type ${value.constructor?.name ?? "Object"}`;
  return String(value);
}

export function finite(value: unknown, name: string): number {
  if (typeof value !== "number") throw new TypeError(`${name} must be a number, but is ${shown(value)}`);
  if (!Number.isFinite(value)) throw new RangeError(`${name} must be finite, but is ${value}`);
  return value;
}

export function nonNegative(value: unknown, name: string): number {
  if (finite(value, name) < 0) throw new RangeError(`${name} must not be negative, but is ${value}`);
  return value as number;
}

export function integerIn(value: unknown, least: number, most: number, name: string): number {
  if (typeof value !== "number") throw new TypeError(`${name} must be a number, but is ${shown(value)}`);
  if (!(Number.isInteger(value) && value >= least && value <= most)) {
    const range = most < least ? "there is no valid one" : `it must be an integer from ${least} to ${most}`;
    throw new RangeError(`${name} is out of range: ${range}, but is ${value}`);
  }
  return value;
}

export function oneOf<T extends string>(value: unknown, choices: readonly T[], name: string): T {
  if (choices.includes(value as T)) return value as T;
  const ErrorType = typeof value === "string" ? RangeError : TypeError;
  throw new ErrorType(`Unknown ${name} ${shown(value)}: it must be one of ${choices.map(shown).join(", ")}`);
}

export function flag(value: unknown, name: string): boolean {
  if (value === undefined || typeof value === "boolean") return value ?? false;
  throw new TypeError(`${name} must be true or false, but is ${shown(value)}`);
}

export function object<T>(value: T, name: string): T {
  if (typeof value === "object" && value !== null) return value;
  throw new TypeError(`${name} must be an object, but is ${shown(value)}`);
}

export function arrayLike<T>(value: ArrayLike<T>, name: string): ArrayLike<T> {
  if (typeof value === "object" && Number.isInteger(value?.length)) return value;
  throw new TypeError(`${name} must be an array, but is ${shown(value)}`);
}

/** Checks that `order` holds each of 0 … length − 1 once, and returns its inverse. */
export function inversePermutation(order: ArrayLike<number>, name: string): Uint32Array {
  const { length } = arrayLike(order, name);
  const UNSEEN = 0xffffffff;
  const inverse = new Uint32Array(length).fill(UNSEEN);
  for (let place = 0; place < length; place++) {
    const index = order[place];
    if (!isIndex(index, length)) integerIn(index, 0, length - 1, `${name}[${place}]`);
    if (inverse[index] !== UNSEEN) throw new RangeError(`${name} must be a permutation, but holds ${index} twice`);
    inverse[index] = place;
  }
  return inverse;
}

/** For loops, where building the name of each element would cost more than the check. */
export function isIndex(value: number, length: number): boolean {
  return typeof value === "number" && value >>> 0 === value && value < length;
}
