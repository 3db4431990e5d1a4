"""The scenario and the stations as a policy is shown them."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Bools, Ints, read_only
from bikeshare_env.baselines.advice.feed import UNTOLD, Feed
from bikeshare_env.city import geometry
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.data.log import Log, some
from bikeshare_env.errors import InputError
from bikeshare_env.sim import Scenario
from bikeshare_env.wording import count


class System(NamedTuple):
    """Every station keeps its index. One that is not usable looks half full, and is out of reach.

    Attributes:
        scenario: with today's working docks.
        fill, out_of_service, ebikes: (S,) as in an observation.
    """

    scenario: Scenario
    fill: Ints
    out_of_service: Ints
    usable: Bools
    ebikes: Ints


def system_now(scenario: Scenario, feed: Feed, log: Log) -> System:
    """Unless trucks mend bikes in the scenario, a broken one only takes a dock away."""
    city = scenario.city
    if scenario.has_ebikes and not scenario.operator_view:
        raise InputError("advice on e-bikes needs operator_view=true, which shows the flat ones")
    broken = feed.broken * (scenario.has_broken_bikes and scenario.operator_view)
    working = feed.bikes + broken + feed.free_docks
    usable = working > 0
    docks = np.where(usable, working, city.docks)
    fill = np.where(usable, feed.bikes, docks // 2)
    live = _changed(scenario, tuple(docks.tolist()), tuple(usable.tolist()))
    if scenario.trucks and live.depot_station != scenario.depot_station:
        log.warn(f"the depot is not usable, so trucks go home to {city.names[live.depot_station]}")
    ebikes = np.where(feed.ebikes == UNTOLD, fill * scenario.ebike_share + 0.5, feed.ebikes)
    _say_what_is_assumed(scenario, feed, log)
    return System(live, fill, broken, usable, ebikes.astype(int) * scenario.has_ebikes)


def _say_what_is_assumed(scenario: Scenario, feed: Feed, log: Log) -> None:
    city = scenario.city
    if not scenario.has_ebikes:
        if (feed.ebikes > 0).any():
            log.warn("the feed has e-bikes: --set world=electric tells the kinds apart")
        return
    log.warn(
        "no feed shows charge, so every disabled bike is taken for a flat e-bike, and every other "
        "e-bike to be well charged"
    )
    if len(untold := city.names[(feed.ebikes == UNTOLD) & (feed.bikes > 0)]):
        log.warn(
            f"{scenario.ebike_share:.0%} of the bikes are taken to be electric at "
            f"{count(len(untold), 'station')} whose kinds the feed does not count: {some(untold)}"
        )
    guessed = scenario.chargers if city.chargers is None else scenario.chargers & ~city.chargers
    if guessed.any():
        log.warn(
            f"the city lists no chargers at {some(city.names[guessed])}, but charger_share puts "
            "some there"
        )


@lru_cache(maxsize=1)  # Its tables then last from call to call in one process.
def _changed(scenario: Scenario, docks: tuple[int, ...], usable: tuple[bool, ...]) -> Scenario:
    city = replace(scenario.city, docks=np.array(docks), fill=np.minimum(scenario.city.fill, docks))
    if scenario.has_ebikes:  # They would otherwise move with the working docks.
        city = replace(city, chargers=scenario.chargers)
    if all(usable) or not any(usable) or not scenario.trucks:
        return scenario.replace(city=city, bikes=None)
    handling = math.ceil(scenario.handling_minutes / scenario.step_minutes)
    driving = (scenario.truck_steps - handling) * np.float32(scenario.step_minutes)
    minutes = np.where(usable, driving, DAY_MINUTES).astype(np.float32)
    np.fill_diagonal(minutes, 0)
    depot = np.where(usable, geometry.distances(city.xy, scenario.depot_station), np.inf).argmin()
    roads = {"truck_minutes": read_only(minutes), "depot": int(depot)}
    return scenario.replace(city=city, bikes=None, **roads)
