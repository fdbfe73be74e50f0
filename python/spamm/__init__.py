"""Fast products and density matrices of matrices with decay.

Matrices are NumPy or SciPy sparse arrays, real or complex. The result is sparse if every operand is. Options and fields
are those of the Deno module @spamm/spamm, in snake_case. That does all the work, in a process of its own.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._calls import DensitySolution, Solution, call, normalize_all
from ._solver import DensitySolver
from ._values import MASKS, Tagged, normalize
from ._worker import WorkerError

__all__ = [
    "DensitySolution",
    "DensitySolver",
    "Solution",
    "WorkerError",
    "chebyshev",
    "density",
    "exp",
    "fermi",
    "inverse",
    "inverse_cholesky",
    "inverse_sqrt",
    "multiply",
    "response",
    "sign",
    "solve",
    "spectral_bounds",
    "sqrt",
]

_REAL_OPTIONS = {"adjoint_a": "transpose_a", "adjoint_b": "transpose_b", "hermitian": "symmetric"}


def multiply(a: Any, b: Any, **options: Any) -> Any:
    """alpha·op(a)·op(b) + beta·c. Nothing is skipped without `max_error` or `tolerance`."""
    args, options = normalize_all({"a": a, "b": b}), normalize_all(options)
    if not any(np.iscomplexobj(value) for name, value in (args | options).items() if name not in MASKS):
        # One program may serve real and complex matrices, but the real product has no such options.
        for name, real_name in _REAL_OPTIONS.items():
            if value := options.pop(name, None):
                options[real_name] = value
    return call("multiply", args, options)


def density(fock: Any, **options: Any) -> DensitySolution:
    """The density matrix of the `occupied` lowest states, with an `overlap` or a `temperature` if there is one.

    In a loop, `DensitySolver` is faster.
    """
    return DensitySolution(**call("density", {"fock": fock}, options))


def response(fock: Any, perturbation: Any, **options: Any) -> Solution:
    """dP/dλ at λ = 0 for fock + λ·perturbation, at a fixed overlap and count. It takes the options of `density`."""
    return Solution(**call("response", {"fock": fock, "perturbation": perturbation}, options))


def inverse(a: Any, **options: Any) -> Solution:
    """A⁻¹, for any square A that is not singular."""
    return Solution(**call("inverse", {"a": a}, options))


def inverse_sqrt(a: Any, **options: Any) -> Solution:
    """A^(−1/2), for a Hermitian positive definite A."""
    return Solution(**call("inverseSqrt", {"a": a}, options))


def inverse_cholesky(a: Any, **options: Any) -> Solution:
    """The upper triangular Z with Zᴴ·A·Z = I, and `log_determinant`, for a Hermitian positive definite A."""
    return Solution(**call("inverseCholesky", {"a": a}, options))


def sqrt(a: Any, **options: Any) -> Solution:
    """A^(1/2), for a Hermitian A that is positive definite or semidefinite."""
    return Solution(**call("sqrt", {"a": a}, options))


def sign(a: Any, **options: Any) -> Solution:
    """The sign of a Hermitian A that is not singular."""
    return Solution(**call("sign", {"a": a}, options))


def exp(a: Any, **options: Any) -> Solution:
    """The exponential of any square A."""
    return Solution(**call("exp", {"a": a}, options))


def chebyshev(a: Any, f: Callable[[float], complex] | Tagged, **options: Any) -> Solution:
    """f(A), for a Hermitian A and a smooth f. The worker asks for each value of f in turn, unless f is from `fermi`."""
    is_complex = False

    def watch(x: float) -> complex:
        nonlocal is_complex
        assert callable(f)
        y = f(x)
        is_complex |= np.iscomplexobj(y)
        return y

    try:
        return Solution(**call("chebyshev", {"a": a, "f": watch if callable(f) else f}, options))
    except TypeError:
        if not is_complex:
            raise
    # Only its values show that f is complex, and the module then needs a complex A.
    return Solution(**call("chebyshev", {"a": normalize(a, "a") * (1 + 0j), "f": f}, options))


def fermi(*, chemical_potential: float, temperature: float) -> Tagged:
    """The Fermi function, as an f for `chebyshev` that the worker evaluates itself. `temperature` is kT."""
    numbers = {"chemicalPotential": float(chemical_potential), "temperature": float(temperature)}
    if not np.isfinite(list(numbers.values())).all():
        raise ValueError(
            f"chemical_potential and temperature must be finite, but are {chemical_potential} and {temperature}"
        )
    return Tagged({"type": "fermi", **numbers})


def solve(a: Any, b: Any, **options: Any) -> Solution:
    """The `vector` x with A·x = b, for any square A that is not singular."""
    return Solution(**call("solve", {"a": a, "b": b}, options))


def spectral_bounds(a: Any) -> tuple[float, float]:
    """An interval that holds the eigenvalues of a Hermitian A, and is at most 1% wider than the spectrum."""
    bounds = call("spectralBounds", {"a": a}, {})
    return float(bounds["lower"]), float(bounds["upper"])
