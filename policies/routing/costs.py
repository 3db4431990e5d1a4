"""What a route costs beyond its driving time: the handling at its stops, and its km."""

import math
from typing import NamedTuple

import numpy as np
from pydantic import Field

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.jit import by_reference, inner_kernel
from bikeshare_env.settings import Settings
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.electric.rules import FLAT

_ROUNDING = 1e-9


class CostSettings(Settings):
    """`handling` counts the time of a stop's work. `km_weight` multiplies the cost of its km."""

    handling: bool = False
    km_weight: float = Field(0.0, ge=0, le=1000)


@by_reference
class Costs(NamedTuple):
    """Each is zero unless it is planned for.

    Attributes:
        bike_steps: the steps that moving a bike takes.
        chores: (S,) those of mending and swapping at a call, less what the shortest stop spares.
        places: (S, 2) positions, scaled so that the distance between two is a drive's cost.
        counted: False spares a search the sums, if all are zero.
    """

    bike_steps: float
    chores: Floats
    places: Floats
    counted: bool = True


def costs_of(
    scenario: Scenario, settings: CostSettings, observation: Observation, swaps: Ints
) -> Costs:
    """As the stations stand now, given the (S,) batteries that a call at each would swap."""
    places = scenario.city.xy * (settings.km_weight * scenario.road_factor * km_events(scenario))
    chores = np.zeros(scenario.stations)
    if not settings.handling:
        return Costs(0.0, chores, places, counted=settings.km_weight > 0)
    if "out_of_service" in observation:
        flat = observation["charge"][:, FLAT] if scenario.has_ebikes else 0
        chores += (observation["out_of_service"] - flat) * scenario.minutes_per_bike
    step = scenario.step_minutes
    chores += swaps * scenario.swap_minutes - -scenario.handling_minutes % step
    return Costs(scenario.minutes_per_bike / step, chores / step, places)


def km_events(scenario: Scenario) -> float:
    """The events that cost as much as a km of road."""
    return scenario.truck_km_cost / scenario.event_cost


@inner_kernel
def steps_over(costs: Costs, station: int, unload: int) -> int:
    """The steps by which a stop runs longer than `truck_steps` allows for."""
    if not costs.counted:
        return 0
    return max(math.ceil(costs.chores[station] + abs(unload) * costs.bike_steps - _ROUNDING), 0)


@inner_kernel
def drive_cost(costs: Costs, here: int, there: int) -> float:
    """In events."""
    if not costs.counted:
        return 0.0
    east = costs.places[there, 0] - costs.places[here, 0]
    north = costs.places[there, 1] - costs.places[here, 1]
    return math.sqrt(east * east + north * north)


def all_steps_over(costs: Costs, unloads: Floats | Ints) -> Floats:
    """(S,) `steps_over` at every station."""
    return np.asarray(np.ceil(costs.chores + abs(unloads) * costs.bike_steps - _ROUNDING).clip(0))


def drive_costs(costs: Costs, here: int) -> Floats:
    """(S,) `drive_cost` to every station."""
    return np.asarray(np.hypot(*(costs.places - costs.places[here]).T))
