"""A scenario's settings, each declared once. Help, docs and stored tables are derived from them."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, get_args, get_origin

import numpy as np
from pydantic import Field, NonNegativeInt
from pydantic.fields import FieldInfo

from bikeshare_env.city import City
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.city.electric import TIME_FACTORS
from bikeshare_env.city.shares import MAX_SHARE
from bikeshare_env.limits import MAX_DAYS, MAX_DOCKS, MAX_TRUCKS
from bikeshare_env.settings import Settings


class Setting(NamedTuple):
    """What is known of one setting."""

    name: str
    kind: type  # Its values are stored as bool, int, float or str.
    optional: bool  # It may be None.
    default: Any
    meaning: str  # With its unit. Names and values are in backticks.
    since: str  # The release that added it. Earlier episodes ran with its default.
    realistic: Any  # Its value in the realistic world...
    electric: Any  # ...and in the electric one.
    drawn: bool  # It shapes drawn demand, so a world leaves it alone in a replay.
    hidden: bool  # A policy is not told it: the forecast has its default.
    ndim: int  # One value may be lists of numbers this deep, which a sweep takes for no axis.


def setting(
    default: Any,
    meaning: str,
    *,
    since: str,
    realistic: Any = None,
    electric: Any = None,
    drawn: bool = False,
    hidden: bool = False,
    ndim: int = 0,
    **limits: Any,
) -> Any:
    """Declare a field, with the facts of `Setting` and pydantic's `limits`, such as `ge`."""
    realistic = default if realistic is None else realistic
    facts = {
        "since": since,
        "realistic": realistic,
        "electric": realistic if electric is None else electric,
        "drawn": drawn,
        "hidden": hidden,
        "ndim": ndim,
    }
    return Field(default, description=meaning, json_schema_extra=facts, **limits)


class ScenarioSettings(Settings):
    """The fields of a `Scenario`. docs/realistic.md has the source of each realistic figure."""

    city: City = setting(
        "london-like", "A built-in city's name, a city file or a `City`.", since="1.0"
    )
    days: int = setting(1, "Days in an episode.", since="1.0", ge=1, le=MAX_DAYS)
    day_type: Literal["weekday", "weekend", "week"] = setting(
        "weekday", "`weekday`, `weekend`, or `week`, which starts on Monday.", since="1.0"
    )
    step_minutes: Literal[1, 2, 4, 5, 10, 20] = setting(
        5, "Minutes in a step: 1, 2, 4, 5, 10 or 20.", since="1.0"
    )
    bikes: int | None = setting(
        None, "Bikes in all. With none, the city's own fleet.", since="1.0", ge=0
    )

    demand: Literal["poisson", "replay"] = setting(
        "poisson",
        "`poisson` draws customers from the city's rates. `replay` plays its held-out days of "
        "that day type, in order.",
        since="1.0",
    )
    demand_scale: float = setting(
        1.0, "Multiplies demand and its forecast.", since="1.0", ge=0, le=1000
    )
    demand_bias: float = setting(
        1.0, "Multiplies demand, but not the forecast.", since="1.0", hidden=True, ge=0, le=100
    )
    demand_swing: float = setting(
        0.0,
        "The SD of the log of each day's hidden factor on demand, whose mean is 1.",
        since="1.0",
        realistic=0.2,
        drawn=True,
        hidden=True,
        ge=0,
        le=2,
    )
    first_replay_day: int = setting(0, "How many held-out days a replay skips.", since="1.0", ge=0)

    neighbours: int = setting(
        10,
        "The nearest stations for which each station can post an offer: K, or fewer in a "
        "smaller city.",
        since="1.0",
        ge=0,
        le=100,
    )
    max_price: float = setting(5.0, "The highest offer, in pounds.", since="1.0", gt=0, le=1e6)
    max_cost_per_km: float = setting(
        20.0,
        "The top of riders' uniform costs of a detour, in pounds a km.",
        since="1.0",
        gt=0,
        le=1e6,
    )
    event_cost: float = setting(
        5.0, "The pounds that weigh as much as one empty or full event.", since="1.0", gt=0
    )

    trucks: int = setting(4, "How many trucks there are.", since="1.0", ge=0, le=MAX_TRUCKS)
    truck_capacity: int = setting(20, "Bikes that a truck holds.", since="1.0", ge=1, le=MAX_DOCKS)
    truck_speed: float = setting(15.0, "A truck's speed, in km an hour.", since="1.0", ge=0.1)
    handling_minutes: int = setting(
        5,
        "Minutes at each stop, before `minutes_per_bike`. A stop is rounded up to whole steps.",
        since="1.0",
        realistic=1,
        ge=1,
        le=DAY_MINUTES,
    )
    shift_start: float = setting(
        8.0, "The hour at which trucks start work.", since="1.0", ge=0, le=24
    )
    shift_end: float = setting(
        22.0,
        "The hour by which they are back at the depot. From 22 to 6 is a night shift.",
        since="1.0",
        ge=0,
        le=24,
    )
    depot: NonNegativeInt | str | None = setting(
        None,
        "The trucks' home: a station's index as a number, or its id or name as text. Write an id "
        "that is a number as `id:67`. With none, the most central station.",
        since="1.0",
    )

    world: Literal["paper", "realistic", "electric"] = setting(
        "paper",
        "`paper`, or `realistic` or `electric`, which are presets of other settings. One that you "
        "give overrides the preset.",
        since="1.1",
    )
    weather: bool = setting(
        False, "Whether weather moves demand.", since="1.1", realistic=True, drawn=True
    )
    weather_error: float = setting(
        0.5,
        "The SD of what the weather forecast misses, as a share of the weather's own.",
        since="1.1",
        ge=0,
        le=1,
    )
    swing_persistence: float = setting(
        0.0,
        "The correlation of a day's hidden factor with the day before's.",
        since="1.1",
        realistic=0.5,
        drawn=True,
        ge=0,
        le=1,
    )
    hourly_swing: float = setting(
        0.0,
        "The SD of the log of each hour's hidden factor on demand. Its correlation from hour to "
        "hour is 0.5.",
        since="1.1",
        realistic=0.08,
        drawn=True,
        hidden=True,
        ge=0,
        le=1,
    )
    return_share: float = setting(
        0.0,
        "The share of the two-way flow between stations that is made of trips and their returns.",
        since="1.1",
        realistic=0.4,
        drawn=True,
        ge=0,
        le=1,
    )
    history_days: int | None = setting(
        None,
        "The forecast is counted over this many drawn days. With none, it is the true rates.",
        since="1.1",
        realistic=21,
        drawn=True,
        hidden=True,
        ge=7,
        le=10_000,
    )
    history_seed: int = setting(0, "The seed of those drawn days.", since="1.1", ge=0, lt=2**32)
    fault_chance: float = setting(
        0.0,
        "The chance that a ride leaves its bike out of service, by a fault or a flat battery.",
        since="1.1",
        realistic=0.003,
        ge=0,
        le=1,
    )
    broken_share: float | None = setting(
        None,
        "The share of bikes out of service at the start. With none, it is 0 if there are no "
        "faults, and else the city's fitted share or 3.5%.",
        since="1.1",
        ge=0,
        le=1,
    )
    walk_share: float = setting(
        0.0,
        "The share of customers who would walk `walk_km` from an empty station.",
        since="1.1",
        realistic=0.5,
        ge=0,
        le=1,
    )
    walk_km: float = setting(
        0.2, "The km that all of that share would walk.", since="1.1", ge=0, le=10
    )
    max_walk_km: float = setting(
        0.5,
        "The km that nobody would walk. From `walk_km` to here, the share falls evenly.",
        since="1.1",
        ge=0,
        le=10,
    )
    minutes_per_bike: float = setting(
        0.0,
        "Minutes that a stop takes for each bike moved or mended.",
        since="1.1",
        realistic=0.5,
        ge=0,
        le=60,
    )
    road_factor: float = setting(
        1.0, "Km of road for a km of straight line.", since="1.1", realistic=1.3, ge=1, le=10
    )
    truck_km_cost: float = setting(
        0.0,
        "Pounds for each km driven, which count as payouts do in the cost and the reward.",
        since="1.1",
        ge=0,
        le=1e6,
    )
    operator_view: bool = setting(
        False,
        "Whether bikes out of service, recent rentals and returns, and the weather are observed.",
        since="1.1",
        realistic=True,
    )

    group_share: float = setting(
        0.0,
        "The share of customers who ride in a group of two or more.",
        since="1.2",
        drawn=True,
        ge=0,
        le=MAX_SHARE,
    )
    weekend_group_share: float | None = setting(
        None,
        "The same at weekends. With none, it is `group_share`.",
        since="1.2",
        drawn=True,
        ge=0,
        le=MAX_SHARE,
    )
    refusal_share: float = setting(
        0.0,
        "The chance that a customer turns down any one bike. If she turns down all of a "
        "station's, that is an empty event.",
        since="1.2",
        drawn=True,
        ge=0,
        le=MAX_SHARE,
    )
    fitted_shares: bool = setting(
        False,
        "Whether a fitted city's own shares of return trips, groups and refusals replace those "
        "four settings.",
        since="1.2",
        drawn=True,
    )
    service_hours: str = setting(
        "07:00-22:00",
        "The hours within which results count `empty_minutes` and `full_minutes`, as in `7-22` or "
        "`(7, 22)`. They may run past midnight.",
        since="1.2",
        ndim=1,
    )
    truck_minutes: np.ndarray | None = setting(
        None,
        "Minutes of driving from each station to each other, before handling: an (S, S) array, or "
        "a file keyed by station id. With none, they follow from `truck_speed`.",
        since="1.2",
        ndim=2,
    )

    demand_shock: float = setting(
        1.0,
        "Multiplies demand, but not the forecast, for 48 hours of each week. They start at a "
        "hidden hour of its second or third day.",
        since="1.2",
        drawn=True,
        hidden=True,
        gt=0,
        le=10,
    )
    dock_limit: int | None = setting(
        None,
        "Bounds the observation as if each station had this many docks, so that its space is the "
        "same in other cities. With none, the bounds are the city's own.",
        since="1.2",
        ge=1,
        le=MAX_DOCKS,
    )

    ebike_share: float = setting(
        0.0,
        "The share of the fleet that is electric. With 0, no other setting of e-bikes matters.",
        since="1.2",
        electric=0.45,
        ge=0,
        le=1,
    )
    ebike_taste: float = setting(
        0.67, "The share of customers who want an e-bike.", since="1.2", ge=0, le=1
    )
    ebike_only_share: float = setting(
        0.0,
        "Of those, the share who refuse a classic bike.",
        since="1.2",
        electric=0.6,
        ge=0,
        le=1,
    )
    classic_only_share: float = setting(
        0.0,
        "Of the other customers, the share who refuse an e-bike.",
        since="1.2",
        electric=0.25,
        ge=0,
        le=1,
    )
    ebike_time_factor: float = setting(
        1.0,
        "A ride's time on an e-bike, over its time on a classic bike.",
        since="1.2",
        electric=0.75,
        ge=TIME_FACTORS[0],
        le=TIME_FACTORS[1],
    )
    drain_per_km: float = setting(
        0.0,
        "The share of a battery that a km in a straight line uses.",
        since="1.2",
        electric=0.0135,
        ge=0,
        le=1,
    )
    flat_charge: float = setting(
        0.2,
        "Below this share of a battery an e-bike is flat, and cannot be hired.",
        since="1.2",
        ge=0,
        le=1,
    )
    low_charge: float = setting(
        0.4,
        "Below this it is low. Its rider is offered `low_bonus`, and by default a truck swaps it.",
        since="1.2",
        ge=0,
        le=1,
    )
    swap_minutes: float = setting(
        0.0,
        "Minutes that a stop takes for each battery swapped.",
        since="1.2",
        electric=1.0,
        ge=0,
        le=60,
    )
    truck_batteries: int = setting(
        50,
        "Full batteries that a truck holds. It gets a new stock at the depot.",
        since="1.2",
        ge=0,
        le=10_000,
    )
    charger_share: float = setting(
        0.0,
        "The share of stations that charge: the city's own chargers first, and then those with "
        "the most docks.",
        since="1.2",
        electric=0.1,
        ge=0,
        le=1,
    )
    charge_hours: float = setting(
        4.0, "Hours in which a dock fills an empty battery.", since="1.2", ge=0.01, le=100
    )


def _described(name: str, field: FieldInfo) -> Setting:
    facts: Any = field.json_schema_extra
    if not facts:
        raise TypeError(f"declare {name} with `setting`")
    return Setting(
        name=name,
        kind=_stored_type(field.annotation),
        optional=type(None) in get_args(field.annotation),
        default=field.default,
        meaning=field.description or "",
        **facts,
    )


def _stored_type(annotation: Any) -> type:
    """A union is stored as its first member, a city as its name, and an array as its hash."""
    if get_origin(annotation) is Literal:
        return type(get_args(annotation)[0])
    if members := get_args(annotation):
        return _stored_type(members[0])
    return annotation if annotation in (bool, int, float) else str


SETTINGS: Mapping[str, Setting] = MappingProxyType(
    {name: _described(name, field) for name, field in ScenarioSettings.model_fields.items()}
)


def preset(world: object, demand: object = "poisson", city: City | None = None) -> dict[str, Any]:
    """The settings in which a world differs from the defaults.

    In the electric world, what was fitted of a `city`'s e-bikes comes before our own figures.
    """
    if world not in ("realistic", "electric"):
        return {}
    values = {
        name: getattr(one, str(world))
        for name, one in SETTINGS.items()
        if getattr(one, str(world)) != one.default and not (one.drawn and demand == "replay")
    }
    if world == "electric" and city is not None:
        values |= city.electric.settings if city.electric else {}
        if city.chargers is not None:
            values["charger_share"] = float(city.chargers.mean())
    return values
