"""Checks that make a city's arrays safe for kernels, which index without looking."""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from bikeshare_env.arrays import read_only
from bikeshare_env.errors import InputError

if TYPE_CHECKING:
    Sparse = csr_array[Any]
else:  # Older releases of SciPy take no subscript, and pydantic evaluates annotations.
    Sparse = csr_array


def checked(
    name: str, values: Any, shape: tuple[int, ...], low: float, high: float, dtype: Any = float
) -> NDArray[Any]:
    """Return a read-only copy of `values`, which must be numbers of this shape and range."""
    array = np.asarray(values)
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, not {shape}")
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold numbers, not {array.dtype}")
    outside = ~((array >= low) & (array <= high))
    if outside.any():
        raise InputError(f"{name} must lie between {low:,} and {high:,}; found {array[outside][0]}")
    if np.issubdtype(dtype, np.integer) and (array != np.round(array)).any():
        raise InputError(f"{name} must hold whole numbers")
    return read_only(array.astype(dtype, order="C"))


def checked_sparse(name: str, values: Any, shape: tuple[int, int], high: float) -> Sparse:
    """Return a canonical, read-only copy of `values`, whose entries must lie in [0, high]."""
    try:
        matrix = csr_array(values, copy=True)
        matrix.check_format(full_check=True)
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("its row offsets fall")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a valid sparse matrix: {error}") from error
    if matrix.shape != shape:
        raise InputError(f"{name} has shape {matrix.shape}, not {shape}")
    matrix.data = checked(name, matrix.data, matrix.data.shape, 0, high)
    matrix.data.flags.writeable = True
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    for part in (matrix.data, matrix.indices, matrix.indptr):
        read_only(part)
    return matrix


class Checked:
    """A frozen dataclass whose copies are checked anew, since pickling unlocks an array."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self: Any) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))
