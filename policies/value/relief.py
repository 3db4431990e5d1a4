"""What later offers and trucks will do for a station, as terms in the backward pass.

Left to itself, a station's V makes every surplus look lasting, and a controller pays now for what
it could mend later for less. These terms take neighbours to be indifferent to a bike, which keeps
the stations apart. V then counts payouts to come as well, in events.
"""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.jit import inner_kernel
from bikeshare_env.sim import Scenario

# A station competes with the others on offer, and wins about this share of a neighbour's riders.
_ATTRACTED = 0.3
# A truck stops where it saves more than this many events, at about this rate for each of them.
_STOP_COST, _STOPS_PER_TRUCK_MINUTE = 2.0, 0.25
# Riders are slower to come than a very short effective distance would have it.
_MIN_KM = 0.1


class Relief(NamedTuple):
    """Attributes:
    shed, attract: (72, S, 2) for each slice and station, riders diverted a minute for each
        event that a diversion saves, and the most that can be.
    visits: (steps a day,) the chance that a truck calls at a station that needs one.
    """

    shed: Floats
    attract: Floats
    visits: Floats


def relief_on(scenario: Scenario, day_type: int, worth: float, trucks: int) -> Relief:
    arrivals = scenario.arrival_rates[day_type]
    riders_cost = scenario.max_cost_per_km * np.maximum(scenario.effective_km, _MIN_KM)
    # (S, K, 2): half the saving is offered, up to the price limit.
    uptake = np.stack(
        [worth / 2 / riders_cost, np.minimum(scenario.max_price / riders_cost, 1)], -1
    )
    shed = arrivals[..., None] * uptake.max(axis=1, initial=0)
    attract = np.zeros_like(shed)
    for k, neighbour in enumerate(scenario.neighbour_stations.T):
        riders = _ATTRACTED * arrivals[..., None] * uptake[:, k]
        np.add.at(attract.swapaxes(0, 1), neighbour, riders.swapaxes(0, 1))
    # The terms are explicit steps, which these limits keep stable at the busiest stations.
    shed[..., 1] /= 1 + arrivals
    attract[..., 1] = np.minimum(attract[..., 1], 0.5)
    visits = np.zeros(scenario.steps_per_day)
    rate = _STOPS_PER_TRUCK_MINUTE * trucks / scenario.stations
    visits[slice(*scenario.shift_steps)] = -np.expm1(-rate * scenario.step_minutes)
    return Relief(shed, attract, visits)


@inner_kernel
def relieve_by_offers(events: Floats, shed: Floats, attract: Floats) -> None:
    """Take a minute's gain from offers off one station's `events` (docks + 1,)."""
    if shed[0] + attract[0] > 0:
        for fill in range(len(events) - 1):
            bike_cost = events[fill + 1] - events[fill]
            if bike_cost > 0:
                events[fill] -= _surplus(bike_cost, shed[0], shed[1])
            else:
                events[fill] -= _surplus(-bike_cost, attract[0], attract[1])


@inner_kernel
def _surplus(saving: float, slope: float, most: float) -> float:
    """Events saved less payouts, when diversions rise with the saving up to `most`."""
    if slope * saving <= most:
        return slope * saving**2 / 2
    return most * (saving - most / (2 * slope))


@inner_kernel
def relieve_by_trucks(events: Floats, chance: float) -> None:
    """Take a step's gain from trucks off one station's `events` (docks + 1,)."""
    least = events[0]
    for fill in range(len(events)):
        least = min(least, events[fill])
    for fill in range(len(events)):
        events[fill] -= chance * max(events[fill] - least - _STOP_COST, 0.0)
