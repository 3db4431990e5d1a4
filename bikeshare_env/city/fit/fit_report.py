"""The account that fitting gives of its input."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class StatusReport:
    """`rows_read` is `reports_used` plus all that were `dropped`.

    Attributes:
        stations: those of the city that reported.
        empty_share, broken_share: of open stations' time, and of their docked bikes.
        hidden_share: the customers whom empty stations hid, over the trips counted.
        hidden_share_emptiest: the same at the tenth of stations that were empty longest.
        restored: whether the rates include those customers.
        refusal_share: the chance that a customer turns down any one bike.
    """

    rows_read: int
    reports_used: int
    dropped: dict[str, int]
    stations: int
    empty_share: float
    broken_share: float
    hidden_share: float
    hidden_share_emptiest: float
    restored: bool
    refusal_share: float = 0.0


@dataclass(frozen=True)
class WeatherReport:
    """What the weather files say of demand.

    Attributes:
        days: those that the effect rests on.
        factors: on demand, of a degree more, of 5 mm of rain, and of 10 km/h more wind.
        explained: the share of those days' variance that it explains, beyond month and weekend.
    """

    rows_read: int
    dropped: dict[str, int]
    days: int
    factors: dict[str, float]
    explained: float


@dataclass(frozen=True)
class ElectricReport:
    """What the files say of e-bikes. The figures from `ebike_share` on are settings.

    Attributes:
        assumed: the settings that the files could not show. Such a one is None if the electric
            world's own figure stands, and is otherwise a rough guess from the other figures.
        ride_share, available_share: e-bikes' share of the rides, and of the bikes for hire.
        flat_share: of docked bikes, those taken to be flat and not faulty.
        unsuited_share: the customers who found only bikes of a kind that they refuse, over those
            in the rates.
        chargers: how many stations charge, if any list says.
    """

    assumed: list[str]
    ride_share: float | None
    available_share: float | None
    flat_share: float | None
    unsuited_share: float | None
    chargers: int | None
    ebike_share: float | None
    ebike_taste: float | None
    ebike_only_share: float | None
    classic_only_share: float | None
    ebike_time_factor: float | None
    refusal_share: float | None


@dataclass(frozen=True)
class FitReport:
    """What `bikeshare fit` prints. `rows_read` is `trips_used` plus all that were `dropped`.

    Attributes:
        trips_used: trips in the rates, and those held out.
        dropped: reason -> rows, each row under its first fault.
        weekdays, weekend_days: the observed days in the rates, without those held out.
        trips_per_weekday, trips_per_weekend_day: the rates, summed over a day.
        first_day, last_day: the observed days' range, in ISO form, with those held out.
        notes: choices made on the user's behalf.
        warnings: what may make the city differ from the real one.
        status, weather: None unless such files were given.
        opened, closed: station id -> its first or last day, if it was not there throughout.
        trend: the change in daily trips from one week to the next, or None under two weeks.
        held_out_ratio: the held-out days' trips over those of as many fitted days. Like `trend`,
            it counts only trips between stations that were there throughout.
        half_life: the days in which a day's weight in the rates halves, if one was given.
        net_flow_variance: that of a station's daily arrivals less departures, over what
            independent trips would give. It is None with too few trips, as are the next three.
        return_share, group_share, weekend_group_share: the city's own, for `fitted_shares`.
        electric: None unless the files show e-bikes.
    """

    rows_read: int
    trips_used: int
    dropped: dict[str, int]
    stations: int
    docks: int
    bikes: int
    weekdays: int
    weekend_days: int
    trips_per_weekday: float
    trips_per_weekend_day: float
    first_day: str
    last_day: str
    held_out_days: int
    held_out_trips: int
    notes: list[str]
    warnings: list[str]
    status: StatusReport | None = None
    weather: WeatherReport | None = None
    opened: dict[str, str] = field(default_factory=dict)
    closed: dict[str, str] = field(default_factory=dict)
    trend: float | None = None
    held_out_ratio: float | None = None
    half_life: float | None = None
    net_flow_variance: float | None = None
    return_share: float | None = None
    group_share: float | None = None
    weekend_group_share: float | None = None
    electric: ElectricReport | None = None
