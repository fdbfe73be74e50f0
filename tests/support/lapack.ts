// The dense method, where this machine has a LAPACK for it.
import { findLapack } from "../../src/solvers/methods/dense/lapack.ts";
import { testWith } from "./peers.ts";

export const HAS_LAPACK = findLapack()?.isTuned === true;
export const METHODS = HAS_LAPACK ? ["iterative", "dense"] : ["iterative"];

export function testWithLapack(name, body) {
  testWith("LAPACK", HAS_LAPACK, name, body);
}
