"""The density matrices of a loop."""

from typing import Any

from ._calls import DensitySolution, Solution, normalize_all, send_call
from ._values import Encoder, choose_dtype, is_matrix
from ._worker import Handle, Worker, release_handles, use_worker


class DensitySolver:
    """Solves one Fock matrix after another, and starts each from the last solution.

    It takes the options of `density`. Matrices among them are copied, and handed over once.
    """

    def __init__(self, **options: Any) -> None:
        self._options = {
            name: value.copy() if is_matrix(value) else value for name, value in normalize_all(options).items()
        }
        # The matrices of the options, by name and dtype.
        self._stored: dict[tuple[str, str], Handle] = {}
        self._previous: Handle | None = None
        self._is_closed = False

    def solve(self, fock: Any, **options: Any) -> DensitySolution:
        """The density matrix of `fock`. The options override the solver's, for this call alone."""
        return DensitySolution(**self._call("density", {"fock": fock}, options))

    def response(self, fock: Any, perturbation: Any, **options: Any) -> Solution:
        """`spamm.response`, with the solver's options and its last solution."""
        return Solution(**self._call("response", {"fock": fock, "perturbation": perturbation}, options))

    def close(self) -> None:
        """Frees what the worker keeps for this solver. The end of a `with` block does so, and so does collection."""
        self._options, self._stored, self._previous, self._is_closed = {}, {}, None, True
        release_handles()

    def __enter__(self) -> "DensitySolver":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, Any]:
        """A copy, or a solver that is sent to another process, starts afresh."""
        return vars(self) | {"_stored": {}, "_previous": None}

    def _call(self, name: str, args: dict[str, Any], overrides: dict[str, Any]) -> Any:
        if self._is_closed:
            raise ValueError("The solver is closed")
        args, options = normalize_all(args), self._options | normalize_all(overrides)
        dtype = choose_dtype(args | options)
        with use_worker() as worker:
            for option in self._options.keys() - overrides.keys():
                if is_matrix(options[option]):
                    options[option] = self._store(worker, option, dtype).value
            if self._previous and self._previous.worker is worker:
                handle = self._previous
                options["previous"] = handle.value
            else:
                handle = Handle(worker, "previous")
            if name != "density":
                return send_call(worker, name, args, options, dtype)
            solution = send_call(worker, name, args, options, dtype, keep=handle.name)
            self._previous = handle
            return solution

    def _store(self, worker: Worker, option: str, dtype: str) -> Handle:
        handle = self._stored.get((option, dtype))
        if handle is None or handle.worker is not worker:
            handle, encoder = Handle(worker, option), Encoder(dtype)
            worker.request({"store": {handle.name: encoder.encode(self._options[option], option)}}, encoder)
            self._stored[option, dtype] = handle
        return handle
