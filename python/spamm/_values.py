"""Between Python's values and those of the protocol, which docs/protocol.md defines."""

import json
import math
import numbers
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

# Each array starts at a multiple of this.
ALIGNMENT = 8
ELEMENTS = {("f32", False): "<f4", ("f64", False): "<f8", ("f32", True): "<c8", ("f64", True): "<c16"}
# Matrices that only choose elements. They have no say in the type of the result.
MASKS = ("pattern", "weights")


@dataclass(frozen=True)
class Tagged:
    """A value that is in the protocol's form already."""

    fields: dict[str, Any]


def to_camel_case(name: str) -> str:
    return re.sub(r"(?<=.)_([a-z])", lambda match: match[1].upper(), name)


def to_snake_case(name: str) -> str:
    return re.sub(r"[A-Z]", lambda match: "_" + match[0].lower(), name)


def respell_names(message: str) -> str:
    """Gives the options and functions in a message of the module their Python names. Paths stay as they are."""
    return re.sub(r"(?<![\w/\\.-])[a-z]{2,}[A-Z][A-Za-z]*\b(?![/\\])", lambda name: to_snake_case(name[0]), message)


def normalize(value: Any, name: str) -> Any:
    """Turns whatever has elements into an ndarray or a sparse array of numbers. Other values stay as they are."""
    if not is_sparse(value):
        if not isinstance(value, list | tuple) and not hasattr(value, "__array__"):
            return value
        if np.ma.is_masked(value):
            raise ValueError(f"{name} has masked elements. Give them a value, with filled()")
        value = np.asarray(value)
        if value.ndim == 0:
            return value.item()
    if not np.can_cast(value.dtype, np.complex128):
        raise TypeError(f"{name} must hold numbers of at most double precision, but its dtype is {value.dtype}")
    if value.ndim > 2:
        raise ValueError(f"{name} must have at most two dimensions, but its shape is {value.shape}")
    return value.toarray() if value.ndim == 1 and is_sparse(value) else value


def is_sparse(value: Any) -> bool:
    return sparse.issparse(value)


def is_matrix(value: Any) -> bool:
    return getattr(value, "ndim", 0) == 2


def choose_dtype(values: dict[str, Any]) -> str:
    """The precision of a call: that of NumPy's promotion of its matrices, and f64 for integers."""
    dtypes = [value.dtype for name, value in values.items() if is_matrix(value) and name not in MASKS]
    return "f32" if dtypes and np.result_type(*dtypes) in (np.float16, np.float32, np.complex64) else "f64"


class Encoder:
    """Encodes the normalized values of one message, and collects their arrays and functions."""

    def __init__(self, dtype: str = "f64") -> None:
        self.dtype = dtype
        self.parts: list[NDArray[np.uint8]] = []
        self.functions: dict[str, Callable[[Any], Any]] = {}
        self._matrices: dict[tuple[int, bool], dict[str, Any]] = {}

    def encode(self, value: Any, name: str) -> Any:
        if value is None or isinstance(value, bool | int | str):
            return value
        if isinstance(value, float | numbers.Real):
            number = float(value)
            return number if math.isfinite(number) else {"type": "number", "text": json.dumps(number)}
        if isinstance(value, complex):
            return {"type": "complex", "re": self.encode(value.real, name), "im": self.encode(value.imag, name)}
        if isinstance(value, Tagged):
            return value.fields
        if is_matrix(value):
            key = id(value), name in MASKS
            if key not in self._matrices:
                self._matrices[key] = self._add_mask(value) if name in MASKS else self._add_matrix(value, self.dtype)
            return self._matrices[key]
        if isinstance(value, np.ndarray):
            is_complex = np.iscomplexobj(value)
            offset = self._add(value.astype(ELEMENTS["f64", is_complex]))
            return {"type": "vector", "count": len(value), "complex": is_complex, "offset": offset}
        if callable(value):
            self.functions[name] = value
            return {"type": "function", "name": name}
        raise TypeError(f"{name} cannot be a {type(value).__name__}")

    def _add_mask(self, mask: Any) -> dict[str, Any]:
        return self._add_matrix(abs(mask) if np.iscomplexobj(mask) else mask, choose_dtype({"mask": mask}))

    def _add_matrix(self, matrix: Any, dtype: str) -> dict[str, Any]:
        is_complex = matrix.dtype.kind == "c"
        element = ELEMENTS[dtype, is_complex]
        fields = {"rows": int(matrix.shape[0]), "cols": int(matrix.shape[1]), "dtype": dtype, "complex": is_complex}
        if is_sparse(matrix):
            # By way of CSR, so that repeated entries add as they do in SciPy.
            triplets = matrix.tocsr().tocoo()
            i, j = triplets.row.astype("<u4"), triplets.col.astype("<u4")
            offset = self._add(i, j, np.ascontiguousarray(triplets.data, element))
            return {"type": "sparse", **fields, "count": len(i), "offset": offset}
        by_column = np.isfortran(matrix)
        offset = self._add(np.ascontiguousarray(matrix.T if by_column else matrix, element))
        return {"type": "dense", **fields, "order": "column" if by_column else "row", "offset": offset}

    def _add(self, *arrays: NDArray[Any]) -> int:
        """Appends contiguous arrays back to back, and gives the offset of the first."""
        size = sum(map(len, self.parts))
        padding = np.zeros(-size % ALIGNMENT, np.uint8)
        self.parts += [padding, *(array.reshape(-1).view(np.uint8) for array in arrays)]
        return size + len(padding)


def decode(value: Any, data: NDArray[np.uint8], sparse_class: Any = None) -> Any:
    """Python's form of a value of a reply. Dense matrices and vectors are views of `data`."""
    if isinstance(value, list):
        return [decode(item, data, sparse_class) for item in value]
    if not isinstance(value, dict):
        return value

    def read_elements(count: int, offset: int) -> NDArray[Any]:
        return np.frombuffer(data.data, ELEMENTS[value.get("dtype", "f64"), value.get("complex", False)], count, offset)

    match value:
        case {"type": "dense", "rows": rows, "cols": cols, "offset": offset}:
            return read_elements(rows * cols, offset).reshape(rows, cols)
        case {"type": "sparse", "rows": rows, "cols": cols, "count": count, "offset": offset}:
            i, j = indices = np.frombuffer(data.data, "<i4", 2 * count, offset).reshape(2, count)
            return sparse_class((read_elements(count, offset + indices.nbytes), (i, j)), shape=(rows, cols))
        case {"type": "vector", "count": count, "offset": offset}:
            return read_elements(count, offset)
        case {"type": "number", "text": text}:
            return float(text)
        case {"type": "complex", "re": real, "im": imaginary}:
            return complex(decode(real, data), decode(imaginary, data))
    return {to_snake_case(name): decode(field, data, sparse_class) for name, field in value.items()}
