"""What bikes are worth, in events: an agent's outputs, and the curves that they add to V.

A station's expected events are taken as a sum of curves, each of one count of its bikes. The
*slope* of a curve is what one more bike adds, and the outputs weigh the *shapes* of those slopes.
"""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.jit import index, inner_kernel, lean_kernel
from bikeshare_env.policies.value.electric.kinds import EBIKE, KINDS, blocked_docks, stock_of
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.electric.rules import FLAT

# Shapes that fade from an end of a station, by 1/e over so many bikes
_EDGES, _KIND_EDGES = (2, 6), (1, 3, 9)
_KIND_SHAPES = ("level", *(f"first_{bikes}" for bikes in _KIND_EDGES))

GROUPS = {
    # Curves of the docked bikes, of those that can be hired, and of each kind in a mixed fleet
    "docked": ("rising", "level", "x", "x2", "x3", *(f"last_{bikes}" for bikes in _EDGES)),
    "hireable": ("falling", *(f"first_{bikes}" for bikes in _EDGES)),
    "classic": _KIND_SHAPES,
    "ebikes": _KIND_SHAPES,
    # What it gains to put such a bike back in service
    "mend": ("faulty", "flat"),
}
OUTPUTS = tuple(f"{group}.{name}" for group, names in GROUPS.items() for name in names)
COLUMNS = {
    group: slice(first := OUTPUTS.index(f"{group}.{names[0]}"), first + len(names))
    for group, names in GROUPS.items()
}
CURVES = tuple(GROUPS)[:4]
DOCKED, HIREABLE, FIRST_KIND = range(3)
FAULTY_BIKE, FLAT_BIKE = range(2)


class Bikes(NamedTuple):
    """The docked bikes. A fleet that is not mixed has only the first kind, whichever it is."""

    stock: Ints  # (2, S) that can be hired
    faulty: Ints  # (2, S)
    flat: Ints  # (S,)

    @property
    def blocked(self) -> Ints:
        return np.asarray(self.faulty.sum(axis=0) + self.flat)


def kinds_in(scenario: Scenario) -> int:
    return KINDS if 0 < scenario.ebike_share < 1 else 1


def bikes_of(observation: Observation, kinds: int) -> Bikes:
    stock, faulty = np.zeros((2, KINDS, len(observation["fill"])), np.int64)
    flat = np.zeros(stock.shape[1], np.int64)
    stock[0], faulty[0] = observation["fill"], observation.get("out_of_service", 0)
    if "charge" in observation:
        flat += observation["charge"][:, FLAT]
        faulty[0] = blocked_docks(observation) - flat
    if kinds == KINDS:
        stock = stock_of(observation)
        faulty[EBIKE] = observation["faulty_ebikes"]
        faulty[0] -= faulty[EBIKE]
    return Bikes(stock, faulty, flat)


class Worths(NamedTuple):
    """A correction, as the router and the pricer read it."""

    curves: Floats  # (CURVES, fills) to add to V, each 0 at no bikes
    mend: Floats  # (2, S) of a faulty bike and of a flat one
    charge: float  # Of a whole battery's charge


class Shapes:
    """The shapes that are the same at all times, at every count of every station.

    Attributes:
        fixed: for each of `CURVES`, (shapes, fills) laid out as a row of V is.
    """

    def __init__(self, offsets: Ints) -> None:
        self._offsets = offsets
        sizes = np.diff(offsets)
        bikes = np.arange(offsets[-1]) - np.repeat(offsets[:-1], sizes)
        docks = np.repeat(sizes - 1, sizes)
        x = 2 * (bikes + 0.5) / docks - 1
        of_a_kind = [x**0, *(np.exp(-bikes / edge) for edge in _KIND_EDGES)]
        shapes = (
            [x**0, x, x**2, x**3, *(np.exp(-abs(docks - 1 - bikes) / edge) for edge in _EDGES)],
            [np.exp(-bikes / edge) for edge in _EDGES],
            of_a_kind,
            of_a_kind,
        )
        self.fixed = [np.array(rows, np.float32) for rows in shapes]

    def curves(self, events: Floats, outputs: Floats, kinds: int) -> Floats:
        """(CURVES, fills) given (fills,) V, whose slopes are the first shape of two of them."""
        curves = np.zeros((len(CURVES), len(events)), np.float32)
        for place, name in enumerate(CURVES[: FIRST_KIND + (kinds > 1) * kinds]):
            weights = np.ascontiguousarray(outputs[:, COLUMNS[name]])
            _add_up(events, self._offsets, self.fixed[place], weights, place, curves[place])
        return curves


@lean_kernel
def _add_up(
    events: Floats, offsets: Ints, fixed: Floats, weights: Floats, place: int, curve: Floats
) -> None:
    first = weights.shape[1] - len(fixed)
    for s in range(len(weights)):
        total = np.float32(0)
        for column in range(offsets[s], offsets[s + 1] - 1):
            slope = events[index(column + 1)] - events[index(column)]
            if first and (slope > 0) == (place == DOCKED):
                total += weights[s, 0] * slope
            for shape in range(len(fixed)):
                total += weights[s, first + shape] * fixed[shape, index(column)]
            curve[index(column + 1)] = total


@inner_kernel
def slope_at(curve: Floats, offsets: Ints, station: int, bikes: float) -> float:
    """At a count that need not be whole. Past its ends, a slope stays as it was."""
    last = offsets[station + 1] - offsets[station] - 2
    count = min(max(bikes, 0.0), last)
    below = int(count)
    column = offsets[station] + below
    lower = curve[column + 1] - curve[column]
    upper = curve[column + 2] - curve[column + 1] if below < last else lower
    return float(lower + (count - below) * (upper - lower))
