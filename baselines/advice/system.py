"""The scenario and the stations as a policy is shown them."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Bools, Ints, read_only
from bikeshare_env.baselines.advice.feed import Feed
from bikeshare_env.city import geometry
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.data.log import Log
from bikeshare_env.sim import Scenario


class System(NamedTuple):
    """Every station keeps its index. One that is not usable looks half full, and is out of reach.

    Attributes:
        scenario: with today's working docks.
        fill, out_of_service: (S,) as in an observation.
    """

    scenario: Scenario
    fill: Ints
    out_of_service: Ints
    usable: Bools


def system_now(scenario: Scenario, feed: Feed, log: Log) -> System:
    """Unless trucks mend bikes in the scenario, a broken one only takes a dock away."""
    city = scenario.city
    broken = feed.broken * (scenario.has_broken_bikes and scenario.operator_view)
    working = feed.bikes + broken + feed.free_docks
    usable = working > 0
    docks = np.where(usable, working, city.docks)
    fill = np.where(usable, feed.bikes, docks // 2)
    live = _changed(scenario, tuple(docks.tolist()), tuple(usable.tolist()))
    if scenario.trucks and live.depot_station != scenario.depot_station:
        log.warn(f"the depot is not usable, so trucks go home to {city.names[live.depot_station]}")
    return System(live, fill, broken, usable)


@lru_cache(maxsize=1)  # Its tables then last from call to call in one process.
def _changed(scenario: Scenario, docks: tuple[int, ...], usable: tuple[bool, ...]) -> Scenario:
    city = replace(scenario.city, docks=np.array(docks), fill=np.minimum(scenario.city.fill, docks))
    if all(usable) or not any(usable) or not scenario.trucks:
        return scenario.replace(city=city, bikes=None)
    handling = math.ceil(scenario.handling_minutes / scenario.step_minutes)
    driving = (scenario.truck_steps - handling) * np.float32(scenario.step_minutes)
    minutes = np.where(usable, driving, DAY_MINUTES).astype(np.float32)
    np.fill_diagonal(minutes, 0)
    depot = np.where(usable, geometry.distances(city.xy, scenario.depot_station), np.inf).argmin()
    roads = {"truck_minutes": read_only(minutes), "depot": int(depot)}
    return scenario.replace(city=city, bikes=None, **roads)
