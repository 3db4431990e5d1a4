"""Drawing the recent past: when the last hour's trips were made, and who is still riding."""

from functools import lru_cache

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city import City
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES
from bikeshare_env.sim.observation import Observation
from bikeshare_env.sim.scenario import Scenario

_LONGEST_RIDE = 240  # Nobody is drawn who has been riding for more minutes.
_TRACE = 1e-12  # It settles what the rates hold impossible, such as a rider at dead of night.


def expected_traffic(scenario: Scenario, day: int, minute: int) -> Floats:
    """(steps an hour, 2, S) forecast rentals and returns in each step of the last hour."""
    starts = minute + np.arange(-60, 0, scenario.step_minutes)
    when = _slices(scenario, day, starts)
    rates = np.stack([scenario.departure_rates[when], scenario.arrival_rates[when]], axis=1)
    return rates * scenario.step_minutes


def draw_traffic(scenario: Scenario, seen: Observation, rng: np.random.Generator) -> Ints:
    """(steps an hour, 2, S) the last hour's rentals and returns, step by step."""
    weights = np.moveaxis(expected_traffic(scenario, seen["day"], seen["minute"]), 0, -1) + _TRACE
    shares = weights / weights.sum(axis=-1, keepdims=True)
    return np.moveaxis(rng.multinomial([seen["rentals"], seen["returns"]], shares), -1, 0)


def draw_hires(
    scenario: Scenario, seen: Observation, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """(riding,) each rider's origin, and how many minutes ago she left it.

    The chance of each is the rate of hires then and there, times that of a ride so long.
    """
    city = scenario.city
    ago = np.arange(1, _LONGEST_RIDE + 1)
    when = _slices(scenario, seen["day"], seen["minute"] - ago)
    wanted = city.demand.departures[when]
    # A station that is empty now has probably been lending bikes only as they came in.
    weights = np.where(seen["fill"] == 0, np.minimum(wanted, city.arrivals[when]), wanted)
    periods = city.demand.period[when]
    for period in np.unique(periods).tolist():
        during = periods == period
        weights[during] *= _lasting(city, period)[ago[during]]
    weights[0] += _TRACE
    drawn = rng.choice(weights.size, int(seen["riding"]), p=weights.ravel() / weights.sum())
    row, origin = np.divmod(drawn, city.stations)
    return origin, ago[row]


@lru_cache(maxsize=16)
def _lasting(city: City, period: int) -> Floats:
    """(minutes + 1, S) the chance that a ride from each station lasts at least so many minutes."""
    shares = city.demand.shares(period).tocoo()
    minutes = np.minimum(city.travel_minutes[shares.row, shares.col], _LONGEST_RIDE)
    exactly = np.zeros((_LONGEST_RIDE + 1, city.stations))
    np.add.at(exactly, (minutes, shares.row), shares.data)
    return exactly[::-1].cumsum(axis=0)[::-1]


def _slices(scenario: Scenario, day: int, minutes: Ints) -> tuple[Ints, Ints]:
    """The day type and slice of minutes that count from a day's start, and may be negative."""
    days, minutes = np.divmod(minutes, DAY_MINUTES)
    return scenario.calendar[day + days], minutes // SLICE_MINUTES
