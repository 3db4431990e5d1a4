"""Short names for array types. Docstrings give shapes: S stations, K neighbours, R trucks."""

from typing import Any

from numpy.typing import NDArray

# Widths vary with the need for speed, so these say what an array holds and not its exact dtype.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
Records = NDArray[Any]
