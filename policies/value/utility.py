"""V as the router's utility."""

import numpy as np

from bikeshare_env.jit import index, lean_kernel
from bikeshare_env.policies.routing.network import Utility
from bikeshare_env.policies.value.expected_events import ValueTable


class ValueUtility:
    """A move gains the fall in V. The plateau is where a bike changes V by less than `flatness`."""

    def __init__(self, table: ValueTable, flatness: float) -> None:
        self._table = table
        self._flatness = flatness
        self._last: Utility | None = None

    def on(self, day: int, level: float = 1.0) -> Utility:
        events = self._table.on(day, level)
        offsets = self._table.offsets
        if self._last is None or self._last.events is not events:
            low, high = np.zeros((2, len(events), len(offsets) - 1))
            self._last = Utility(low, high, events, offsets)
            find_plateau(self._last, self._flatness)
        return self._last


@lean_kernel
def find_plateau(utility: Utility, flatness: float) -> None:
    """Set the ends of the flat range. V is nearly convex, so steep bikes can be counted."""
    events, offsets = utility.events, utility.offsets
    for step in range(len(events)):
        for station in range(len(offsets) - 1):
            low = high = 0
            for column in range(offsets[station], offsets[station + 1] - 1):
                slope = events[step, index(column + 1)] - events[step, index(column)]
                low += slope < -flatness
                high += slope <= flatness
            utility.low[step, station], utility.high[step, station] = low, high
