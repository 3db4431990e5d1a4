"""The network, and the curve that it adds to each station's V.

The *slope* at a fill is what one more bike adds to V. The network gives a station one weight for
each of a few shapes, and their weighted sum is added to the slope at every fill.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import index, lean_kernel
from bikeshare_env.policies.learned.inputs import INPUTS

SHAPES = 8
_FALLING, _RISING, _FIRST_FIXED = range(3)  # V's own slope gives the first two.
_EDGE_BIKES = 2.0  # Within about this many of empty or full, the slope has a shape of its own.


def layer_sizes(width: int) -> dict[str, tuple[int, int]]:
    """Each layer's inputs and outputs. A width of 0 is no network."""
    widths = (len(INPUTS), width, width, SHAPES) if width else ()
    return {str(number): pair for number, pair in enumerate(pairwise(widths))}


def shape_weights(arrays: Mapping[str, Floats], features: Floats) -> Floats:
    """(S, SHAPES) the network's outputs."""
    for layer in "01":
        features = features @ arrays[f"{layer}.weight"].T
        features += arrays[f"{layer}.bias"]
        np.maximum(features, 0, out=features)
    weights: Floats = features @ arrays["2.weight"].T + arrays["2.bias"]
    return weights


class Shapes:
    """The shapes at every fill of every station, laid out as a row of V is."""

    def __init__(self, offsets: Ints) -> None:
        self._offsets = offsets
        fills = np.diff(offsets)
        fill = np.arange(offsets[-1]) - np.repeat(offsets[:-1], fills)
        docks = np.repeat(fills - 1, fills)
        x = 2 * (fill + 0.5) / docks - 1
        edges = np.exp(-np.array([fill, abs(docks - 1 - fill)]) / _EDGE_BIKES)
        self._fixed = np.column_stack([x**0, x, x**2, x**3, *edges]).astype(np.float32)

    def at(self, slopes: Floats, columns: Ints) -> Floats:
        """(..., SHAPES) V's slope where it falls and where it rises, then the fixed shapes."""
        slope = slopes[..., None]
        return np.concatenate([slope.clip(max=0), slope.clip(min=0), self._fixed[columns]], -1)

    def curve(self, events: Floats, weights: Floats) -> Floats:
        """(fills,) what to add to V's `events`, which is 0 at each empty station."""
        curve = np.zeros(len(events), np.float32)
        _add_up(events, self._offsets, self._fixed, weights, curve)
        return curve


@lean_kernel
def _add_up(events: Floats, offsets: Ints, fixed: Floats, weights: Floats, curve: Floats) -> None:
    for s in range(len(weights)):
        total = np.float32(0)
        for column in range(offsets[s], offsets[s + 1] - 1):
            slope = events[index(column + 1)] - events[index(column)]
            change = slope * (weights[s, _RISING] if slope > 0 else weights[s, _FALLING])
            for shape in range(_FIRST_FIXED, SHAPES):
                change += weights[s, shape] * fixed[index(column), shape - _FIRST_FIXED]
            total += change
            curve[index(column + 1)] = total
