"""The demand forecast, summed over the horizons that learners are shown."""

from functools import lru_cache

import numpy as np

from bikeshare_env.arrays import Floats, Ints, read_only
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES
from bikeshare_env.sim import Scenario

HORIZON_MINUTES = (30, 120, 360, 960)
TICK_MINUTES = 5
LOWEST, HIGHEST, NET, SPREAD = range(4)


@lru_cache(maxsize=2)
def outlook(scenario: Scenario) -> tuple[Floats, Ints]:
    """Return a table, and (days + 1,) each day's index into it.

    The table is (kinds of day, 288 ticks, horizons, 4, S) float32, in bikes. It holds the lowest,
    the highest and the last value of the expected net inflow from that tick on, and one more than
    its standard deviation at the horizon. A kind of day is a day type and the next day's.
    """
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    calendar = scenario.calendar[: scenario.days + 2]
    ticks = DAY_MINUTES // TICK_MINUTES
    kinds, index = np.unique(np.c_[calendar[:-1], calendar[1:]], axis=0, return_inverse=True)
    table = np.empty((len(kinds), ticks, len(HORIZON_MINUTES), 4, scenario.stations), np.float32)
    for kind, day_types in zip(table, kinds, strict=True):
        arrived = _running_total(scenario.arrival_rates[day_types])
        left = _running_total(scenario.departure_rates[day_types])
        net, variance = arrived - left, arrived + left
        for horizon, minutes in enumerate(HORIZON_MINUTES):
            span = minutes // TICK_MINUTES
            for row, extreme in ((LOWEST, minimum_filter1d), (HIGHEST, maximum_filter1d)):
                ahead = extreme(net, span + 1, axis=0, origin=-((span + 1) // 2))
                kind[:, horizon, row] = ahead[:ticks] - net[:ticks]
            kind[:, horizon, NET] = net[span : span + ticks] - net[:ticks]
            kind[:, horizon, SPREAD] = 1 + np.sqrt(variance[span : span + ticks] - variance[:ticks])
    return read_only(table), read_only(index.ravel())


def _running_total(rates: Floats) -> Floats:
    """(ticks + 1, S) expected customers before each tick, from (days, 72, S) rates a minute."""
    per_tick = np.concatenate(rates).repeat(SLICE_MINUTES // TICK_MINUTES, axis=0) * TICK_MINUTES
    return np.vstack([np.zeros(rates.shape[-1]), per_tick.cumsum(axis=0, dtype=float)])
