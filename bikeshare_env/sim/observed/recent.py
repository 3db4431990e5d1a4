"""The last hour's rentals and returns, step by step."""

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES
from bikeshare_env.sim.observation import Observation
from bikeshare_env.sim.scenario import Scenario

TRACE = 1e-12  # It settles what the rates hold impossible, such as a rider at dead of night.


def expected_traffic(scenario: Scenario, day: int, minute: int) -> Floats:
    """(steps an hour, 2, S) forecast rentals and returns in each step of the last hour."""
    starts = minute + np.arange(-60, 0, scenario.step_minutes)
    when = slices_at(scenario, day, starts)
    rates: Floats = np.stack([scenario.departure_rates[when], scenario.arrival_rates[when]], 1)
    return rates * scenario.step_minutes


def draw_traffic(scenario: Scenario, seen: Observation, rng: np.random.Generator) -> Ints:
    """(steps an hour, 2, S) the last hour's rentals and returns, step by step."""
    weights = np.moveaxis(expected_traffic(scenario, seen["day"], seen["minute"]), 0, -1) + TRACE
    shares = weights / weights.sum(axis=-1, keepdims=True)
    return np.moveaxis(rng.multinomial([seen["rentals"], seen["returns"]], shares), -1, 0)


def slices_at(scenario: Scenario, day: int, minutes: Ints) -> tuple[Ints, Ints]:
    """The day type and slice of minutes that count from a day's start, and may be negative."""
    days, minutes = np.divmod(minutes, DAY_MINUTES)
    return scenario.calendar[day + days], minutes // SLICE_MINUTES
