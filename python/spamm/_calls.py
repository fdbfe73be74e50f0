"""One call of the module: its arguments go to the worker, and its result comes back."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ._values import Encoder, choose_dtype, is_matrix, is_sparse, normalize, to_camel_case
from ._worker import Worker, use_worker


class Solution(SimpleNamespace):
    """What a solver gives: the fields of the module's solution, in snake_case."""

    matrix: Any
    vector: NDArray[Any]
    """In place of `matrix`, from `solve`."""
    method: str
    """Such as "dense", "sp2" or "change". `solve` gives none."""
    error_estimate: float
    """Of the Frobenius norm of the result's error, or the 2-norm of a vector's."""
    iterations: int
    residual: float
    history: list[dict[str, float]]
    log_determinant: float
    """From `inverse_cholesky`."""

    def __init__(self, /, **fields: Any) -> None:
        # JSON does not tell 1.0 from 1.
        floats = {name: float(value) for name, value in fields.items() if type(value) is int and name != "iterations"}
        super().__init__(**fields | floats)


class DensitySolution(Solution):
    """What `density` gives. Nothing has a factor for spin, and what was not asked for is None."""

    energy: float
    chemical_potential: float
    entropy: float
    homo: float | None = None
    lumo: float | None = None
    homo_orbital: NDArray[Any] | None = None
    lumo_orbital: NDArray[Any] | None = None
    energy_weighted: Any = None


def normalize_all(values: dict[str, Any]) -> dict[str, Any]:
    """Normalizes arguments or options. One object that is given twice stays one object."""
    if values.get("previous") is not None:
        raise TypeError("There is no option previous. A DensitySolver keeps it from one call to the next")
    by_identity = {id(value): normalize(value, name) for name, value in reversed(values.items())}
    return {name: by_identity[id(value)] for name, value in values.items()}


def call(name: str, args: dict[str, Any], options: dict[str, Any]) -> Any:
    """Calls a function of the module. The names of `args` serve only in errors."""
    args, options = normalize_all(args), normalize_all(options)
    with use_worker() as worker:
        return send_call(worker, name, args, options, choose_dtype(args | options))


def send_call(worker: Worker, name: str, args: dict[str, Any], options: dict[str, Any], dtype: str, **rest: Any) -> Any:
    """The same for normalized values. `rest` has further fields of the request."""
    matrices = list(filter(is_matrix, args.values()))
    if not is_matrix(first := next(iter(args.values()))):
        given = f"has the shape {first.shape}" if isinstance(first, np.ndarray) else f"is a {type(first).__name__}"
        raise TypeError(f"{next(iter(args))} must be a matrix, but {given}")
    encoder = Encoder(dtype)
    request = {
        "call": name,
        "args": [encoder.encode(value, key) for key, value in args.items()],
        "options": {
            to_camel_case(key): encoder.encode(value, key) for key, value in options.items() if value is not None
        },
        "sparse": all(map(is_sparse, matrices)),
    }
    return worker.request(request | rest, encoder, sparse.csr_matrix if sparse.isspmatrix(first) else sparse.csr_array)
