"""Scenarios drawn from a stated distribution, to train on some cities and test on others.

Each quantity is a hash of the split, the seed and its own name. So fixing one, or adding a new
one to the table, moves no other, and no library's generator has a say.
"""

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar, get_args

from pydantic import Field

from bikeshare_env.city import City, Habits, generate_city
from bikeshare_env.errors import InputError, unknown, whole_number
from bikeshare_env.settings import Settings
from bikeshare_env.sim.roads import uneven_minutes
from bikeshare_env.sim.scenario import Scenario
from bikeshare_env.sim.settings import SETTINGS

Group = TypeVar("Group", bound=Settings)

_BLOCK = 2**30
# Each split's seeds for `generate_city`. The block before them has the built-in cities'.
CITY_SEEDS = {
    split: range(block * _BLOCK, (block + 1) * _BLOCK)
    for block, split in enumerate(("train", "validation", "test"), start=1)
}


class Spread(NamedTuple):
    """A number, given its least value, its quartiles and its most. It is uniform between them."""

    marks: tuple[float, ...]
    decimals: int = 2

    def at(self, share: float) -> float:
        part, rest = divmod(share * (len(self.marks) - 1), 1)
        low, high = self.marks[int(part) : int(part) + 2]
        return round(low + rest * (high - low), self.decimals or None)


class OneOf(NamedTuple):
    """Equally likely values. One that is listed twice is twice as likely."""

    values: tuple[Any, ...]

    def at(self, share: float) -> Any:
        return self.values[int(share * len(self.values))]


# Released rows never change. The names are settings, habits, or arguments of `generate_city`.
DISTRIBUTION: dict[str, Spread | OneOf] = {
    "stations": Spread((16, 40, 90, 200, 600), decimals=0),
    "spacing": Spread((0.6, 0.9, 1.2, 2, 8)),
    "stretch": Spread((0.5, 0.8, 1, 1.4, 2.5)),
    "river_km": Spread((0, 0, 0, 0, 2)),
    "median_docks": Spread((8, 17, 22, 28, 45), decimals=1),
    "bikes_per_dock": Spread((0.2, 0.36, 0.44, 0.5, 0.7)),
    "tide": Spread((0.2, 0.7, 1, 1.3, 2)),
    "drift": Spread((0, 0.7, 1, 1.5, 3)),
    "core": Spread((0, 0, 0.1, 0.3, 0.8)),
    "night": Spread((0, 0, 0.05, 0.1, 0.4)),
    "demand_scale": Spread((0.2, 0.7, 1, 1.4, 3)),
    "demand_bias": Spread((0.7, 1, 1, 1, 1.7)),
    "day_type": OneOf(("weekday", "weekday", "weekday", "weekend")),
    "world": OneOf(("paper", "realistic")),
    "neighbours": OneOf((5, 10, 10, 15)),
    "stations_per_truck": Spread((10, 35, 65, 110, 250), decimals=0),
    "truck_capacity": OneOf((10, 15, 20, 20, 30, 40)),
    "truck_speed": Spread((10, 13, 15, 20, 35), decimals=1),
    "shift_start": OneOf((5, 6, 7, 8, 8)),
    "shift_end": OneOf((19, 20, 22, 22, 24)),
}
# These are drawn too in the electric world. A quarter of fleets are all electric.
ELECTRIC: dict[str, Spread | OneOf] = {
    "ebike_share": Spread((0.1, 0.3, 0.5, 1, 1)),
    "ebike_taste": Spread((0.4, 0.6, 0.67, 0.75, 0.9)),
    "drain_per_km": Spread((0.008, 0.012, 0.0135, 0.018, 0.03), decimals=4),
    "charger_share": Spread((0, 0, 0.1, 0.2, 0.5)),
    "charge_hours": Spread((2, 3, 4, 5, 8), decimals=1),
    "swap_minutes": Spread((0.5, 0.8, 1, 1.5, 3), decimals=1),
    "truck_batteries": OneOf((20, 30, 50, 50, 80)),
}
_WORLDS = get_args(Scenario.model_fields["world"].annotation)


class _Sizes(Settings):
    """The drawn quantities that are neither settings nor habits, checked as numbers."""

    stations: int
    spacing: float
    stretch: float
    river_km: float
    median_docks: float
    bikes_per_dock: float
    stations_per_truck: float
    uneven_roads: float = Field(0.0, ge=0, le=2)


def sample_scenario(
    seed: int, split: str = "train", *, worlds: Sequence[str] | None = None, **fixed: Any
) -> Scenario:
    """Draw a city and its settings. docs/sampling.md has the distribution.

    Args:
        split: "train", "validation" or "test". No city is in two, and no built-in city is in any.
        worlds: those to draw among. By default they are "paper" and "realistic".
        fixed: values for any drawn quantity, such as `stations`, or any setting but `city`, or
            `uneven_roads`. The rest are drawn as they would have been.
    """
    seed = whole_number("the seed", seed, 0)
    check_split(split)
    known = {*DISTRIBUTION, *_Sizes.model_fields, *SETTINGS} - {"city"}
    for name in sorted(fixed.keys() - known):
        raise InputError(unknown("quantity to fix", name, sorted(known)))

    def drawn(table: dict[str, Spread | OneOf]) -> dict[str, Any]:
        return {name: one.at(_share(seed, split, name)) for name, one in table.items()}

    among = {} if worlds is None else {"world": _one_of(worlds, fixed)}
    values = drawn(DISTRIBUTION | among) | fixed
    if values["world"] == "electric":
        values = drawn(ELECTRIC) | values
    habits, sizes = _take(Habits, values), _take(_Sizes, values)
    if sizes.stations_per_truck <= 0:
        raise InputError("stations_per_truck must be above 0: for no trucks, fix trucks=0")
    values.setdefault("trucks", max(round(sizes.stations / sizes.stations_per_truck), 1))
    scenario = Scenario(_city(seed, split, sizes, habits), **values)
    if not sizes.uneven_roads:
        return scenario
    if scenario.truck_minutes is not None:
        raise InputError("give uneven_roads or truck_minutes, but not both")
    pace = 60 * scenario.road_factor / scenario.truck_speed
    road_seed = int(_share(seed, split, "roads") * _BLOCK)
    minutes = uneven_minutes(scenario.city, pace, sizes.uneven_roads, road_seed)
    return scenario.replace(truck_minutes=minutes)


def check_split(split: str) -> None:
    if not isinstance(split, str) or split not in CITY_SEEDS:
        raise InputError(unknown("split", str(split), CITY_SEEDS))


def _take(kind: type[Group], values: dict[str, Any]) -> Group:
    """Remove that group's quantities from `values`."""
    return kind(**{name: values.pop(name) for name in kind.model_fields if name in values})


def _one_of(worlds: Sequence[str], fixed: dict[str, Any]) -> OneOf:
    if "world" in fixed:
        raise InputError("give worlds to draw among, or one world, but not both")
    if isinstance(worlds, str) or not isinstance(worlds, Sequence) or not worlds:
        raise InputError(f"worlds is a list, such as {list(_WORLDS)}, not {worlds!r}")
    for world in worlds:
        if world not in _WORLDS:
            raise InputError(unknown("world", str(world), _WORLDS))
    return OneOf(tuple(worlds))


def _city(seed: int, split: str, sizes: _Sizes, habits: Habits) -> City:
    # Policies see the name, so it must not give away `seed`, which may be the customers' too.
    city_seed = CITY_SEEDS[split][int(_share(seed, split, "city") * _BLOCK)]
    shape = sizes.model_dump(exclude={"stations_per_truck", "uneven_roads"})
    return generate_city(f"{split}-{city_seed}", seed=city_seed, habits=habits, **shape)


def _share(seed: int, split: str, name: str) -> float:
    """A number in [0, 1), which a float holds exactly."""
    digest = hashlib.sha256(f"{split} {seed} {name}".encode()).digest()
    return int.from_bytes(digest[:6]) / 2**48
