"""What later offers and trucks will do for a station, as terms in the backward pass.

Left to itself, a station's V makes every surplus look lasting, and a controller pays now for what
it could mend later for less. These terms take neighbours to be indifferent to a bike, which keeps
the stations apart. V then counts payouts to come as well, in events.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bikeshare_env.arrays import Floats
from bikeshare_env.jit import index, inner_kernel
from bikeshare_env.sim import Scenario

# At the effective distance's own floor of 10 m, a few pence would seem to move every rider.
_MIN_KM = 0.1

# Diversions a minute for each event that one saves, and the saving past which they rise no more.
Line = tuple[float, float]


class Later(NamedTuple):
    """How later help is imagined. These are first guesses: `value` tunes its own.

    Attributes:
        visit_rate: calls a minute at a station that needs one, with as many trucks as stations.
            The guess is a stop every 12 minutes, shared among the neediest third of stations.
        stop_cost: the events that the same stop would have saved elsewhere.
        attracted: a station's share of the riders whom a neighbour's offers could move. The guess
            is that two or three other stations compete for them.
    """

    visit_rate: float = 0.25
    stop_cost: float = 2.0
    attracted: float = 0.3


class Relief(NamedTuple):
    """Attributes:
    shed, attract: (72, S, 2) for each slice and station, riders diverted a minute for each
        event that a diversion saves, and the most that can be.
    visits: (steps a day,) the chance that a truck calls at a station that needs one.
    stop_cost: as in `Later`.
    """

    shed: Floats
    attract: Floats
    visits: Floats
    stop_cost: float


def relief_on(
    scenario: Scenario, arrivals: Floats, worth: float, trucks: int, later: Later
) -> Relief:
    """For a day with (72, S) `arrivals` a minute."""
    riders_cost = scenario.max_cost_per_km * np.maximum(scenario.effective_km, _MIN_KM)
    # Half the saving is offered, up to the price limit.
    for_each_event = worth / 2 / riders_cost
    at_the_limit = np.minimum(scenario.max_price / riders_cost, 1)
    uptake = np.stack([for_each_event, at_the_limit], -1)
    shed = arrivals[..., None] * uptake.max(axis=1, initial=0)
    neighbours = scenario.neighbour_stations
    pairs = np.repeat(np.arange(len(neighbours)), neighbours.shape[1]), neighbours.ravel()
    shape = scenario.stations, scenario.stations
    offers = [csr_array((one.ravel(), pairs), shape) for one in (for_each_event, at_the_limit)]
    attract = later.attracted * np.stack([arrivals @ offer for offer in offers], -1)
    # The terms are explicit steps, which these limits keep stable at the busiest stations.
    shed[..., 1] /= 1 + arrivals
    attract[..., 1] = np.minimum(attract[..., 1], 0.5)
    rate = later.visit_rate * trucks / scenario.stations
    visits = (scenario.shift_left > 0) * -np.expm1(-rate * scenario.step_minutes)
    return Relief(shed, np.ascontiguousarray(attract), visits, later.stop_cost)


@inner_kernel
def uptake_line(riders: Floats) -> Line:
    """From one station's `shed` or `attract` (2,) in one slice."""
    for_each_event, most = riders[0], riders[1]
    top_saving = most / for_each_event if for_each_event > 0 else 0.0
    return for_each_event, top_saving


@inner_kernel
def relieve_by_offers(events: Floats, shed: Line, attract: Line) -> None:
    """Take a minute's gain from offers off one station's `events` (docks + 1,)."""
    if shed[0] + attract[0] > 0:
        for fill in range(len(events) - 1):
            cost = events[index(fill + 1)] - events[fill]
            events[fill] -= _surplus(max(cost, 0.0), shed) + _surplus(max(-cost, 0.0), attract)


@inner_kernel
def _surplus(saving: float, line: Line) -> float:
    """Events saved less payouts."""
    for_each_event, top_saving = line
    offered = min(saving, top_saving)
    return for_each_event * offered * (saving - offered / 2)


@inner_kernel
def relieve_by_trucks(events: Floats, chance: float, stop_cost: float) -> None:
    """Take a step's gain from trucks off one station's `events` (docks + 1,)."""
    if chance == 0:
        return
    least = events[0]
    for fill in range(len(events)):
        least = min(least, events[fill])
    for fill in range(len(events)):
        events[fill] -= chance * max(events[fill] - least - stop_cost, 0.0)
