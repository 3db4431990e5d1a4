"""Flags that several verbs share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option
from typer.core import TyperCommand

from bikeshare_env.errors import InputError, unknown

_OWN_FLAGS = ("city", "days")  # Settings whose defaults each verb chooses
_WITH_COMMAS = ("depot", "service_hours", "truck_minutes")  # One value of these may have one.

CityOption = Annotated[
    str,
    Option("--city", metavar="CITY", help="tiny, small, london-like, metropolis, or a city file."),
]
TrucksOption = Annotated[int | None, Option("--trucks", help="How many trucks.  [default: 4]")]
DayTypeOption = Annotated[
    str | None,
    Option("--day-type", metavar="TYPE", help="weekday, weekend or week.  [default: weekday]"),
]
DemandOption = Annotated[
    str | None,
    Option("--demand", metavar="KIND", help="poisson, or replay for a city's held-out days."),
]
SetOption = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="A scenario setting from the list below, as in max_price=2. Repeatable. Give city "
        "and days by their own flags.",
    ),
]
JobsOption = Annotated[int | None, Option("--jobs", help="Processes.  [default: one a core]")]
SchedulerOption = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
ColumnsOption = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="MEANING=HEADER",
        help="Name a column that is not recognised, as in start_time=Began. Trips have start_time, "
        "start_date, start_station, start_name, start_lat, start_lon, the same for end, duration "
        "and trip_id. Stations have id, short_name, name, lat, lon, docks and bikes. A status has "
        "status_station, status_time and status_bikes, and weather has weather_time, "
        "weather_temperature, weather_rain and weather_wind. Repeatable.",
    ),
]
StationsOption = Annotated[
    list[Path] | None,
    Option(
        metavar="FILE",
        help="A list of stations, with their positions, docks or bikes. Repeat it to merge "
        "lists; where they disagree, the first wins.  [default: any lists among TRIPS]",
    ),
]
StatusOption = Annotated[
    list[Path] | None,
    Option(
        metavar="FILE",
        help="A history of the stations' reports of their bikes and docks (GBFS station_status), "
        "as a table or a folder of JSON snapshots. Repeatable.",
    ),
]
UnitsOption = Annotated[
    list[str] | None,
    Option(
        "--unit",
        metavar="MEANING=UNIT",
        help="Give a unit that the weather does not, as in weather_wind=m/s. weather_temperature "
        "is C, F or K; weather_rain is mm, cm or in; weather_wind is km/h, m/s, mph or kn; "
        "weather_time is UTC or local. 0.1mm means tenths. Repeatable.",
    ),
]
WeatherOption = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="Daily or hourly temperature, rain and wind. Repeatable."),
]
FromOption = Annotated[
    str | None,
    Option("--from", metavar="DATE", help="The first day, month or year to use: 2024-06."),
]
ToOption = Annotated[
    str | None, Option("--to", metavar="DATE", help="The last day, month or year to use.")
]
SmoothOption = Annotated[
    bool, Option("--smooth", help="Smooth demand over the time of day, which helps with few days.")
]
HalfLifeOption = Annotated[
    float | None,
    Option(
        min=1,
        metavar="DAYS",
        help="Follow a trend: a day weighs half as much in the rates as one this many days later.",
    ),
]
TimezoneOption = Annotated[
    str | None,
    Option(
        metavar="ZONE",
        help="The city's zone, such as Europe/Oslo, for UTC times. [default: from its position]",
    ),
]
DayFirstOption = Annotated[
    bool | None,
    Option(
        "--day-first/--month-first",
        show_default=False,
        help="How to read 01/02/2024, in files whose rows do not settle it.",
    ),
]
EncodingOption = Annotated[
    str | None,
    Option(metavar="NAME", help="The code page of text that is not Unicode.  [default: cp1252]"),
]


class Verb(TyperCommand):
    """A verb whose help ends with the scenario's settings, if it takes `--set` for them."""

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        super().format_epilog(ctx, formatter)
        if any("--set" in parameter.opts for parameter in self.params):
            with formatter.section("Scenario settings, with their defaults"):
                formatter.write_dl(_setting_rows())


def _setting_rows() -> list[tuple[str, str]]:
    # Imported only now, since the simulator would slow every other verb's start.
    from bikeshare_env.sim.settings import SETTINGS

    rows = []
    for name, one in SETTINGS.items():
        if name in _OWN_FLAGS:
            continue
        meaning = one.meaning.replace("`", "")
        if one.realistic != one.default:
            meaning += f"  [realistic: {_as_typed(one.realistic)}]"
        if one.electric != one.realistic:
            meaning += f"  [electric: {_as_typed(one.electric)}]"
        rows.append((f"{name}={_as_typed(one.default)}", meaning))
    return rows


def _as_typed(value: Any) -> str:
    return str(value).lower().removesuffix(".0")


def parse_columns(pairs: list[str] | None) -> dict[str, str]:
    return _by_meaning(pairs, "--column", "header", "start_time=Began")


def parse_units(pairs: list[str] | None) -> dict[str, str]:
    return _by_meaning(pairs, "--unit", "unit", "weather_wind=m/s")


def _by_meaning(pairs: list[str] | None, flag: str, noun: str, example: str) -> dict[str, str]:
    given: dict[str, str] = {}
    for pair in pairs or ():
        meaning, _, value = pair.partition("=")
        if not value.strip():
            raise InputError(f"{flag} takes MEANING={noun.upper()}, as in {example}, not {pair!r}")
        if given.setdefault(meaning.strip(), value) != value:
            raise InputError(f"{flag} names two {noun}s for {meaning.strip()}")
    return given


def scenario_settings(pairs: list[str] | None, **flags: Any) -> dict[str, Any]:
    """Merge `--set` pairs with those `flags` that were given."""
    from bikeshare_env.baselines.registry import parse_settings
    from bikeshare_env.sim import Scenario

    settings = parse_settings(pairs or [])
    given = {name: value for name, value in flags.items() if value is not None}
    for name in settings:
        if name not in Scenario.model_fields:
            raise InputError(unknown("setting", name, Scenario.model_fields))
        if isinstance(settings[name], str) and "," in settings[name] and name not in _WITH_COMMAS:
            raise InputError(f"{name} takes one value here. `bikeshare sweep` runs several")
        if name in (*_OWN_FLAGS, *given):
            raise InputError(f"give {name} through its own flag alone, not with --set")
    return settings | given
