// The part of @std/assert that the tests use, over node:assert, for machines that cannot reach JSR.
import node from "node:assert";
import { isDeepStrictEqual } from "node:util";

/** Deep equality in which, as in @std/assert, 0 equals −0 and NaN equals NaN. */
function equal(actual, expected) {
  if (typeof actual !== "object" || typeof expected !== "object" || !actual || !expected) {
    return actual === expected || Object.is(actual, expected);
  }
  if (Object.getPrototypeOf(actual) !== Object.getPrototypeOf(expected)) return false;
  if (Array.isArray(actual) || ArrayBuffer.isView(actual)) {
    return actual.length === expected.length && actual.every((item, index) => equal(item, expected[index]));
  }
  if (Object.getPrototypeOf(actual) !== Object.prototype) return isDeepStrictEqual(actual, expected);
  return Object.keys({ ...actual, ...expected }).every((key) => equal(actual[key], expected[key]));
}

export function assert(condition, message = "Expected a true value") {
  if (!condition) node.fail(message);
}

export function assertFalse(condition, message = "Expected a false value") {
  assert(!condition, message);
}

export function assertEquals(actual, expected, message) {
  if (!equal(actual, expected)) node.fail(explain(actual, "equal", expected, message));
}

export function assertNotEquals(actual, expected, message) {
  if (equal(actual, expected)) node.fail(explain(actual, "differ from", expected, message));
}

export function assertStrictEquals(actual, expected, message) {
  node.strictEqual(actual, expected, message);
}

function explain(actual, relation, expected, message) {
  return `Expected ${Deno.inspect(actual)} to ${relation} ${Deno.inspect(expected)}${message ? `: ${message}` : ""}`;
}

const comparison = (relation, holds) => (actual, expected, message) => {
  if (!holds(actual, expected)) node.fail(explain(actual, relation, expected, message));
};

export const assertLess = comparison("be less than", (x, y) => x < y);
export const assertLessOrEqual = comparison("be at most", (x, y) => x <= y);
export const assertGreater = comparison("be greater than", (x, y) => x > y);
export const assertGreaterOrEqual = comparison("be at least", (x, y) => x >= y);
export const assertStringIncludes = comparison("include", (text, part) => text.includes(part));
export const assertMatch = comparison("match", (text, pattern) => pattern.test(text));
export const assertInstanceOf = comparison("be an instance of", (value, Type) => value instanceof Type);

export function assertAlmostEquals(actual, expected, tolerance = Math.abs(expected * 1e-7), message) {
  const close = Object.is(actual, expected) || Math.abs(actual - expected) <= tolerance;
  if (!close) node.fail(explain(actual, `be within ${tolerance} of`, expected, message));
}

function checked(error, Type, part, message) {
  if (typeof Type === "function") assertInstanceOf(error, Type, message);
  if (typeof Type === "function" && part) assertStringIncludes(error.message, part, message);
  return error;
}

export function assertThrows(action, Type, part, message) {
  try {
    action();
  } catch (error) {
    return checked(error, Type, part, message);
  }
  node.fail(`Expected a throw from ${action}${message ? `: ${message}` : ""}`);
}

export function assertRejects(action, Type, part, message) {
  return action().then(
    () => node.fail(`Expected a rejection from ${action}${message ? `: ${message}` : ""}`),
    (error) => checked(error, Type, part, message),
  );
}
