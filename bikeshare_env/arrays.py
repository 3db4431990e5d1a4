"""Array types and read-only arrays. Docstrings give shapes: S stations, K neighbours, R trucks."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

# Widths vary with the need for speed, so these say what an array holds and not its exact dtype.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
Records = NDArray[Any]


T = TypeVar("T")


def read_only(array: T) -> T:
    """Lock an array, and any that it is a view of, so that all who share it see the same."""
    view: Any = array
    while isinstance(view, np.ndarray):
        view.flags.writeable = False
        view = view.base
    return array


def cached_array(method: Callable[[Any], T]) -> cached_property[T]:
    """A `cached_property` whose array is read-only."""

    @wraps(method)
    def locked(self: Any) -> T:
        return read_only(method(self))

    return cached_property(locked)


def ratio(counts: Floats, totals: Floats) -> Floats:
    """`counts / totals` in the shape of `counts`, or 0 where the total is."""
    quotient: Floats = np.divide(counts, totals, out=np.zeros(counts.shape), where=totals > 0)
    return quotient
