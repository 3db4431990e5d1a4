"""The utility of a change in fill, and its plateau (section 3)."""

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES
from bikeshare_env.jit import kernel
from bikeshare_env.policies.routing.network import Utility
from bikeshare_env.sim import Scenario


@kernel
def plateau(net_flow: Floats, docks: Ints, start: int, stop: int) -> tuple[Floats, Floats]:
    """(S,) the least and greatest fills at minute `start` that lose fewest customers by `stop`.

    Algorithm 1's utility is the fall in distance to this range. It is found without a search:
    at the horizon any fill will do, and going backwards both ends move against the flow.

    Args:
        net_flow: (slices, S) the paper's eta, in bikes a minute.
    """
    low, high = np.zeros(len(docks)), docks.astype(np.float64)
    while stop > start:
        time_slice = (stop - 1) // SLICE_MINUTES
        minutes = stop - max(time_slice * SLICE_MINUTES, start)
        for station in range(len(docks)):
            change = net_flow[time_slice, station] * minutes
            low[station] = min(max(low[station] - change, 0.0), docks[station])
            high[station] = min(max(high[station] - change, 0.0), docks[station])
        stop -= minutes
    return low, high


class Plateaus:
    """Every station's plateau over the next 24 hours, at every step."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._days: dict[tuple[int, ...], Utility] = {}

    def on(self, day: int) -> Utility:
        scenario = self._scenario
        day_types = tuple(scenario.calendar[day : day + 2].tolist())
        if day_types not in self._days:
            net_flow = np.vstack(
                [scenario.arrival_rates[w] - scenario.departure_rates[w] for w in day_types]
            )
            docks, starts = (
                scenario.city.docks.astype(float),
                range(0, DAY_MINUTES, scenario.step_minutes),
            )
            ends = [plateau(net_flow, docks, start, start + DAY_MINUTES) for start in starts]
            low, high = np.stack(ends, axis=1)
            self._days[day_types] = Utility(
                low, high, np.zeros((0, 0), np.float32), np.zeros(0, int)
            )
        return self._days[day_types]

    def at(self, minute: int) -> tuple[Floats, Floats]:
        """(S,) the plateau's ends at a minute of the episode."""
        day, step = divmod(minute // self._scenario.step_minutes, self._scenario.steps_per_day)
        return self.on(day).low[step], self.on(day).high[step]
