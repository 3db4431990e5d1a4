"""The utility of a change in fill, and its plateau (section 3)."""

import numpy as np
from cachetools import LRUCache
from pydantic import Field

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES
from bikeshare_env.jit import lean_kernel
from bikeshare_env.limits import MAX_DOCKS
from bikeshare_env.policies.forecaster import ForecastSettings
from bikeshare_env.policies.routing.network import Utility
from bikeshare_env.sim import Scenario


def plateau(
    net_flow: Floats, docks: Ints, start: int, stop: int, margin: float = 0.0
) -> tuple[Floats, Floats]:
    """(S,) the least and greatest fills at minute `start` that lose fewest customers by `stop`.

    Algorithm 1's utility is the fall in distance to this range. It is found without a search:
    at the horizon any fill will do, and going backwards both ends move against the flow.

    Args:
        net_flow: (slices, S) the paper's eta, in bikes a minute.
        margin: bikes and docks to keep in hand against chance. The paper keeps none.
    """
    low, high = _plateaus(net_flow, docks, np.array([start]), stop - start, margin)
    return low[0], high[0]


def _plateaus(
    net_flow: Floats, docks: Ints, starts: Ints, minutes: int, margin: float
) -> tuple[Floats, Floats]:
    """(T, S) a `plateau` for each of (T,) starts, which looks as many minutes ahead."""
    least = np.minimum(margin, docks / 2)
    most = docks - least
    low, high = np.tile(least, (len(starts), 1)), np.tile(most, (len(starts), 1))
    _go_back(net_flow, least, most, starts, minutes, low, high)
    return low, high


@lean_kernel
def _go_back(
    net_flow: Floats,
    least: Floats,
    most: Floats,
    starts: Ints,
    span: int,
    low: Floats,
    high: Floats,
) -> None:
    for t in range(len(starts)):
        start, stop = starts[t], starts[t] + span
        while stop > start:
            time_slice = (stop - 1) // SLICE_MINUTES
            minutes = stop - max(time_slice * SLICE_MINUTES, start)
            for s in range(len(least)):
                change = net_flow[time_slice, s] * minutes
                low[t, s] = min(max(low[t, s] - change, least[s]), most[s])
                high[t, s] = min(max(high[t, s] - change, least[s]), most[s])
            stop -= minutes


class PlateauSettings(ForecastSettings):
    margin: float = Field(0.0, ge=0, le=MAX_DOCKS)


class Plateaus:
    """Every station's plateau over the next 24 hours, at every step."""

    def __init__(self, scenario: Scenario, margin: float = 0.0) -> None:
        self._scenario = scenario
        self._margin = margin
        self._days: LRUCache[tuple[float, ...], Utility] = LRUCache(8)

    def on(self, day: int, level: float = 1.0) -> Utility:
        """For a day of the episode, with demand at `level` times the forecast."""
        scenario = self._scenario
        day_types = scenario.calendar[day : day + 2].tolist()
        key = level, *day_types
        if key not in self._days:
            net = level * (scenario.arrival_rates - scenario.departure_rates)
            net_flow = np.vstack(net[day_types])
            docks = scenario.city.docks.astype(float)
            starts = np.arange(0, DAY_MINUTES, scenario.step_minutes)
            low, high = _plateaus(net_flow, docks, starts, DAY_MINUTES, self._margin)
            self._days[key] = Utility(low, high, np.zeros((0, 0), np.float32), np.zeros(0, int))
        return self._days[key]

    def at(self, minute: int, level: float = 1.0) -> tuple[Floats, Floats]:
        """(S,) the plateau's ends at a minute of the episode."""
        day, step = divmod(minute // self._scenario.step_minutes, self._scenario.steps_per_day)
        utility = self.on(day, level)
        return utility.low[step], utility.high[step]
