"""What there is to see in a world, whatever it is drawn with."""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints, Records
from bikeshare_env.city.demand import DAY_MINUTES, WEEKEND
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.electric.rules import FLAT
from bikeshare_env.sim.state import NOW, State
from bikeshare_env.wording import count

EMPTY, LOW, HALF, HIGH, FULL = range(5)

_LEAST_OFFER = 0.05  # Pounds. A solver leaves crumbs that would cover the map.


class Truck(NamedTuple):
    xy: Floats  # (2,) km
    target: int
    load: int
    cargo: str = ""  # Its e-bikes and batteries, in words


class Marks(NamedTuple):
    """(S,) the stations that have an e-bike to hire, a flat one, and chargers."""

    ebike: Bools
    flat: Bools
    charger: Bools


class Offer(NamedTuple):
    station: int
    neighbour: int
    price: float


class Scene(NamedTuple):
    """`levels` is (S,), from EMPTY to FULL. The counts run from the start of the episode.

    `conditions` tells the weather and the bikes out of service, in a world that has them.
    `marks` is None without e-bikes.
    """

    clock: str
    levels: Ints
    trucks: list[Truck]
    offers: list[Offer]
    service_level: float
    empty_events: int
    full_events: int
    payouts: float
    conditions: str
    marks: Marks | None = None

    @property
    def service(self) -> str:
        """Just after a burn-in, riders from before it can make more events than customers."""
        return f"service level {self.service_level:.1%}" if self.service_level >= 0 else ""


def read_scene(scenario: Scenario, state: State, world: int, prices: Floats | None) -> Scene:
    fill, tally = state.fill[world], state.tally[world]
    broken = state.broken[world] if scenario.has_broken_bikes else 0
    thirds = LOW + 3 * (fill + broken) // scenario.city.docks
    empty, full = int(tally["empty_events"].sum()), int(tally["full_events"].sum())
    return Scene(
        clock=_clock(scenario, int(state.world[world]["minute"])),
        levels=np.where(fill == 0, EMPTY, thirds),
        trucks=[
            _truck(scenario, truck, _cargo(scenario, state, world, r))
            for r, truck in enumerate(state.trucks[world])
        ],
        offers=_best_offers(scenario, prices),
        service_level=1 - (empty + full) / max(int(tally["customers"].sum()), 1),
        empty_events=empty,
        full_events=full,
        payouts=float(tally["payouts"].sum()),
        conditions=_conditions(scenario, state, world),
        marks=_marks(scenario, state, world) if scenario.has_ebikes else None,
    )


def _marks(scenario: Scenario, state: State, world: int) -> Marks:
    return Marks(state.ebikes[world] > 0, state.bands[world, :, FLAT] > 0, scenario.chargers)


def _cargo(scenario: Scenario, state: State, world: int, r: int) -> str:
    if not scenario.has_ebikes:
        return ""
    ebikes = state.racked[world, scenario.stations + r]
    return f" ({ebikes} electric), batteries {state.batteries[world, r]}"


def _conditions(scenario: Scenario, state: State, world: int) -> str:
    parts = []
    if scenario.weather:
        temperature, rain, _ = state.weather[world, NOW]
        parts.append(f"{round(temperature)} °C, {'rain' if rain else 'dry'}")
    if scenario.has_broken_bikes:
        parts.append(f"{state.broken[world].sum():,} out of service")
    if scenario.has_ebikes:
        parts[-1] += f" ({state.bands[world, :, FLAT].sum():,} flat)"
        parts.append(f"{count(int(state.ebikes[world].sum()), 'e-bike')} to hire")
    return ", ".join(parts)


def _clock(scenario: Scenario, minutes: int) -> str:
    day = min(minutes // DAY_MINUTES, scenario.days - 1)  # The last frame reads 24:00.
    hour, minute = divmod(minutes - day * DAY_MINUTES, 60)
    kind = "weekend" if scenario.calendar[day] == WEEKEND else "weekday"
    return f"{hour:02}:{minute:02}  day {day + 1}, {kind}"


def _truck(scenario: Scenario, truck: Records, cargo: str) -> Truck:
    origin, station = int(truck["origin"]), int(truck["station"])
    xy = scenario.city.xy
    left = min(int(truck["steps"]) / int(scenario.truck_steps[origin, station]), 1)
    place = xy[station] + left * (xy[origin] - xy[station])
    return Truck(place, station, int(truck["load"]), cargo)


def _best_offers(scenario: Scenario, prices: Floats | None) -> list[Offer]:
    """Each station's highest offer; of equal ones, that for the nearest neighbour."""
    if prices is None or not prices.size:
        return []
    prices = prices.clip(0, scenario.max_price)
    best, highest = prices.argmax(axis=1), prices.max(axis=1)
    return [
        Offer(int(s), int(scenario.neighbour_stations[s, best[s]]), float(highest[s]))
        for s in np.flatnonzero(highest >= _LEAST_OFFER)
    ]


def fit_into(xy: Floats, width: float, height: float) -> tuple[Floats, float]:
    """The (2,) middle of the points, and the largest scale at which they fit in a box."""
    low, high = xy.min(axis=0), xy.max(axis=0)
    return (low + high) / 2, float(np.min([width, height] / np.maximum(high - low, 0.1)))
