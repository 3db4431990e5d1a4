"""Drawing the riders on their way, in proportion to how many of each kind the rates imply."""

from functools import lru_cache

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.city import City, geometry
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.sim.observed.recent import TRACE, slices_at
from bikeshare_env.sim.scenario import Scenario
from bikeshare_env.sim.state import State

_LONGEST_RIDE = 240  # Nobody is drawn who has been riding for more minutes.


def draw_riders(scenario: Scenario, state: State, full: Bools, rng: np.random.Generator) -> None:
    """Put `riding` riders in a world that has none, given the (S,) stations that are `full`.

    Those on their first way get only an origin and a time of hire, for `redraw_future` to send on.
    """
    now, count = int(state.world["minute"][0]), int(state.world["riding"][0])
    onward, minutes = _ways_on(scenario.city, full)
    turned_away = full * scenario.city.arrivals[slices_at(scenario, 0, np.array(now - 1))] * minutes
    weights = np.vstack([turned_away, _still_riding(scenario, now, state.fill[0] == 0)])
    drawn = rng.choice(weights.size, count, p=weights.ravel() / weights.sum())
    minutes_ago, origin = np.divmod(drawn, scenario.stations)
    on_detour = minutes_ago == 0

    riders = state.riders[0, :count]
    riders["origin"] = riders["first"] = origin
    riders["station"] = riders["second"] = onward[origin]
    riders["left"] = now - minutes_ago
    riders["detours"] = riders["turned_away"] = on_detour
    arrivals = (now + on_detour * rng.integers(minutes[origin])) % DAY_MINUTES
    for slot, minute in enumerate(arrivals):
        state.links[0, slot], state.due[0, minute] = state.due[0, minute], slot
    state.world["free_rider"] = count


def _ways_on(city: City, full: Bools) -> tuple[Ints, Ints]:
    """(S,) the nearest station with room, and the minutes to ride there."""
    onward, minutes = np.arange(city.stations), np.ones(city.stations, int)
    room = np.flatnonzero(~full)
    for station in np.flatnonzero(full).tolist() if len(room) else ():
        km = geometry.distances(city.xy, station)[room]
        onward[station] = room[km.argmin()]
        minutes[station] = np.clip(round(km.min() / city.speed), 1, _LONGEST_RIDE)
    return onward, minutes


def _still_riding(scenario: Scenario, now: int, empty: Bools) -> Floats:
    """(minutes, S) those who left each station 1, 2, ... minutes ago, and have not yet arrived."""
    city = scenario.city
    ago = np.arange(1, _LONGEST_RIDE + 1)
    when = slices_at(scenario, 0, now - ago)
    wanted = city.demand.departures[when]
    # A station that is empty now has probably been lending bikes only as they came in.
    riders = np.where(empty, np.minimum(wanted, city.arrivals[when]), wanted)
    periods = city.demand.period[when]
    for period in np.unique(periods).tolist():
        during = periods == period
        riders[during] *= _lasting(city, period)[ago[during]]
    riders[0] += TRACE
    return riders


@lru_cache(maxsize=16)
def _lasting(city: City, period: int) -> Floats:
    """(minutes + 1, S) the chance that a ride from each station lasts at least so many minutes."""
    shares = city.demand.shares(period).tocoo()
    minutes = np.minimum(city.travel_minutes[shares.row, shares.col], _LONGEST_RIDE)
    exactly = np.zeros((_LONGEST_RIDE + 1, city.stations))
    np.add.at(exactly, (minutes, shares.row), shares.data)
    return exactly[::-1].cumsum(axis=0)[::-1]
