"""V as the router's utility."""

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import kernel
from bikeshare_env.policies.routing.network import Utility
from bikeshare_env.policies.value.expected_events import ValueTable


class ValueUtility:
    """A move gains the fall in V. The plateau is where a bike changes V by less than `flatness`."""

    def __init__(self, table: ValueTable, flatness: float) -> None:
        self._table, self._flatness = table, flatness
        self._last: Utility | None = None

    def on(self, day: int, level: float = 1.0) -> Utility:
        events, offsets = self._table.on(day, level), self._table.offsets
        if self._last is None or self._last.events is not events:
            self._last = Utility(*_plateau(events, offsets, self._flatness), events, offsets)
        return self._last


@kernel
def _plateau(events: Floats, offsets: Ints, flatness: float) -> tuple[Floats, Floats]:
    """(T, S) the ends of the flat range. V is nearly convex, so steep bikes can be counted."""
    shape = (len(events), len(offsets) - 1)
    low, high = np.zeros(shape), np.zeros(shape)
    for step in range(len(events)):
        for station in range(len(offsets) - 1):
            for column in range(offsets[station], offsets[station + 1] - 1):
                slope = events[step, column + 1] - events[step, column]
                low[step, station] += slope < -flatness
                high[step, station] += slope <= flatness
    return low, high
