"""What later offers and trucks will do for a station, as terms in the backward pass.

Left to itself, a station's V makes every surplus look lasting, and a controller pays now for what
it could mend later for less. These terms take neighbours to be indifferent to a bike, which keeps
the stations apart. V then counts payouts to come as well, in events.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import by_reference, inner_kernel
from bikeshare_env.jit.lanes import Lanes, load, pick, store, where
from bikeshare_env.policies.value.birth_death import MARGIN, Group
from bikeshare_env.sim import Scenario

# At the effective distance's own floor of 10 m, a few pence would seem to move every rider.
_MIN_KM = 0.1
# A typical visit comes from one of so many nearest stations, and moves so many bikes.
_NEAREST, _BIKES = 16, 10
SHORT_VISIT_MINUTES = 10  # As in a dense city, where no bike takes time to move

# Diversions a minute for each event that one saves, and the saving past which they rise no more.
Line = tuple[Lanes, Lanes]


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

    def after_drives(self, scenario: Scenario) -> "Later":
        """Visits are the rarer the longer they take. `visit_rate` was for those of ten minutes."""
        minutes = visit_minutes(scenario)
        return self._replace(visit_rate=self.visit_rate * SHORT_VISIT_MINUTES / minutes)


def visit_minutes(scenario: Scenario) -> float:
    """How long a typical visit takes, with its drive. A few stations out of reach do not count."""
    nearest = min(_NEAREST, scenario.stations - 1)
    # A station is the nearest to itself, and stands in for the others if there are none.
    rows = (np.sort(row)[min(nearest, 1) : nearest + 1] for row in scenario.truck_steps)
    steps = np.median([row.mean() for row in rows])
    handling = scenario.minutes_per_bike * min(_BIKES, scenario.truck_capacity)
    return float(steps * scenario.step_minutes + handling)


@by_reference
class Relief(NamedTuple):
    """Attributes:
    shed, attract: (72, S, 2) for each slice and station, riders diverted a minute for each
        event that a diversion saves, and the most that can be.
    visits: (steps a day,) the chance that a truck calls at a station that needs one.
    stop_cost: as in `Later`.
    offers: whether any are made.
    """

    shed: Floats
    attract: Floats
    visits: Floats
    stop_cost: float
    offers: bool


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
    return Relief(shed, np.ascontiguousarray(attract), visits, float(later.stop_cost), worth > 0)


@inner_kernel
def uptake_line(riders: Floats, stations: Ints) -> Line:
    """From the (S, 2) `shed` or `attract` of one slice."""
    for_each_event, most = pick(riders[:, 0], stations), pick(riders[:, 1], stations)
    return for_each_event, most / where(for_each_event > 0, for_each_event, np.inf)


@inner_kernel
def relieve_by_offers(group: Group, shed: Line, attract: Line) -> None:
    """Take a minute's gain from offers off V: the events saved, less the payouts."""
    room = group.docks
    for fill in range(group.most):
        events = load(group.events, MARGIN + fill)
        cost = load(group.events, MARGIN + fill + 1) - events
        sheds = cost > 0
        saving = where(sheds, cost, 0 - cost)
        for_each_event = where(sheds, shed[0], attract[0])
        top_saving = where(sheds, shed[1], attract[1])
        offered = where(top_saving < saving, top_saving, saving)
        gain = for_each_event * offered * (saving - offered / 2)
        store(group.events, MARGIN + fill, where(room > 0, events - gain, events))
        room = room - 1


@inner_kernel
def relieve_by_trucks(group: Group, chance: float, stop_cost: float) -> None:
    """Take a step's gain from trucks off V."""
    if chance == 0:
        return
    least = load(group.events, MARGIN)
    for fill in range(group.most + 1):
        events = where(group.docks < fill, least, load(group.events, MARGIN + fill))
        least = where(events < least, events, least)
    for fill in range(group.most + 1):
        events = load(group.events, MARGIN + fill)
        gain = events - least - stop_cost
        store(group.events, MARGIN + fill, events - chance * where(gain < 0, 0, gain))
