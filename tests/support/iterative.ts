// The module, with solvers that iterate unless they are told otherwise. Left to choose, they would diagonalise the small
// matrices of a test.
import * as complex from "../../src/complex/mod.ts";
import * as real from "../../mod.ts";
export * from "../../mod.ts";

function force(module) {
  const iterating = (options = {}) => options && { method: "iterative", ...options };
  return {
    ...module,
    density: (fock, options) => module.density(fock, options && iterating(options)),
    response: (fock, perturbation, options) => module.response(fock, perturbation, options && iterating(options)),
    chebyshev: (a, f, options) => module.chebyshev(a, f, iterating(options)),
    sign: (a, options) => module.sign(a, iterating(options)),
    sqrt: (a, options) => module.sqrt(a, iterating(options)),
    inverseSqrt: (a, options) => module.inverseSqrt(a, iterating(options)),
  };
}

export const { chebyshev, density, inverseSqrt, response, sign, sqrt } = force(real);
export const iteratingComplex = force(complex);
