"""`bikeshare fit`: a city file from an operator's files."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bikeshare_env.cli import options
from bikeshare_env.cli.output import print_json, say, warn
from bikeshare_env.errors import InputError

if TYPE_CHECKING:
    from bikeshare_env.city.fit.fit_report import ElectricReport, FitReport


def fit(
    # Described in the docstring, as Typer would list it with its Python type.
    trips: Annotated[list[Path], Argument(metavar="TRIPS", hidden=True)],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The city file to write.")
    ],
    stations: options.StationsOption = None,
    status: options.StatusOption = None,
    weather: options.WeatherOption = None,
    restore: Annotated[
        bool, Option(help="With --status, add the customers whom empty stations hid to the demand.")
    ] = True,
    bikes: Annotated[
        int | None,
        Option(min=0, metavar="N", help="Bikes in all.  [default: as listed, or half the docks]"),
    ] = None,
    first: options.FromOption = None,
    last: options.ToOption = None,
    hold_out: Annotated[
        int,
        Option(
            min=0,
            metavar="DAYS",
            help="Keep the last days out of the fit, as a test set that `evaluate --demand replay` "
            "plays.",
        ),
    ] = 0,
    smooth: options.SmoothOption = False,
    half_life: options.HalfLifeOption = None,
    add_unlisted: Annotated[
        bool,
        Option("--add-unlisted", help="Add stations that no list has, where the trips put them."),
    ] = False,
    keep_idle: Annotated[
        bool, Option("--keep-idle", help="Keep listed stations that no trip uses, if installed.")
    ] = False,
    column: options.ColumnsOption = None,
    unit: options.UnitsOption = None,
    timezone: options.TimezoneOption = None,
    day_first: options.DayFirstOption = None,
    encoding: options.EncodingOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Fit a city to an operator's trip and station files.

    TRIPS are files, folders or archives, as the operator published them. The city file holds the
    stations and the rate of trips between them at each time of day. Give it to another command as
    --city. The report says what became of every row.

    Example: bikeshare fit trips/ --stations stations.csv -o city.npz
    """
    from bikeshare_env.city import fit_city, save_city

    if output.is_dir():
        raise InputError(f"cannot write {output}: it is a folder")
    inputs = [*trips, *(stations or ()), *(status or ()), *(weather or ())]
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"cannot write {output}: it is one of the input files")
    city, report = fit_city(
        trips,
        stations or (),
        name=output.stem,
        bikes=bikes,
        first_day=first,
        last_day=last,
        hold_out=hold_out,
        smooth=smooth,
        half_life=half_life,
        add_unlisted=add_unlisted,
        keep_idle=keep_idle,
        columns=options.parse_columns(column),
        units=options.parse_units(unit),
        timezone=timezone,
        day_first=day_first,
        encoding=encoding,
        progress=True,
        status=status or (),
        weather=weather or (),
        restore=restore,
    )
    save_city(city, output)
    if as_json:
        print_json(asdict(report))
    else:
        say(f"{_describe(report)}\nWrote {output}")
    for warning in report.warnings:
        warn(warning)


def _describe(report: "FitReport") -> str:
    counts = [
        ("rows read", report.rows_read),
        *_dropped(report.dropped),
        ("trips used", report.trips_used),
        *([("  held out", report.held_out_trips)] if report.held_out_days else []),
        ("stations", report.stations),
        ("docks", report.docks),
        ("bikes", report.bikes),
        ("weekdays", report.weekdays),
        ("weekend days", report.weekend_days),
        *([("held-out days", report.held_out_days)] if report.held_out_days else []),
        ("trips a weekday", report.trips_per_weekday),
        ("trips a weekend day", report.trips_per_weekend_day),
    ]
    lines = [f"Trips from {report.first_day} to {report.last_day}"]
    lines += _counted(counts)
    lines += _counted([("trend a week", report.trend)], "+.1%")
    ratios = [
        ("held-out trips over the rates'", report.held_out_ratio),
        ("net flows' variance over Poisson's", report.net_flow_variance),
        ("share of return trips", report.return_share),
    ]
    lines += _counted(ratios, ".2f")
    groups = [
        ("riding in groups, weekdays", report.group_share),
        ("riding in groups, weekends", report.weekend_group_share),
    ]
    lines += _counted(groups, ".1%")
    if status := report.status:
        lines += _counted([("status rows read", status.rows_read), *_dropped(status.dropped)])
        lines += _counted(
            [("reports used", status.reports_used), ("stations reporting", status.stations)]
        )
        shares = [
            ("time empty", status.empty_share),
            ("docked bikes out of service", status.broken_share),
            ("chance of turning a bike down", status.refusal_share),
            (f"hidden demand, {'' if status.restored else 'not '}restored", status.hidden_share),
            ("  at the emptiest tenth of stations", status.hidden_share_emptiest),
        ]
        lines += _counted(shares, ".1%")
    if report.electric:
        lines += _ebikes(report.electric)
    if weather := report.weather:
        lines += _counted([("weather rows read", weather.rows_read), *_dropped(weather.dropped)])
        lines += _counted([("days with trips and weather", weather.days)])
        labels = "a degree more", "5 mm of rain", "10 km/h more wind"
        effects = zip(labels, weather.factors.values(), strict=True)
        lines += _counted(
            [(f"  demand with {what}", factor - 1) for what, factor in effects], "+.1%"
        )
        lines += _counted([("  variance explained", weather.explained)], ".0%")
    return "\n".join(lines + [f"note: {note}" for note in report.notes])


def _ebikes(found: "ElectricReport") -> list[str]:
    seen = [
        ("e-bikes' share of rides", found.ride_share),
        ("e-bikes' share of bikes for hire", found.available_share),
        ("customers lost for want of a kind", found.unsuited_share),
    ]
    settings = {
        "ebike_share": "e-bikes' share of the fleet",
        "flat_share": "docked bikes that are flat",
        "ebike_taste": "customers who want an e-bike",
        "ebike_only_share": "  who refuse a classic bike",
        "classic_only_share": "  of the rest, who refuse an e-bike",
        "ebike_time_factor": "an e-bike's time over a classic's",
    }
    lines = _counted(seen, ".1%") + _counted([("charging stations", found.chargers)])
    for name, label in settings.items():
        mark = "  (assumed)" * (name in found.assumed)
        lines += [line + mark for line in _counted([(label, vars(found)[name])], ".1%")]
    return [*lines, f"assumed for the electric world: {', '.join(found.assumed)}"]


def _dropped(reasons: dict[str, int]) -> list[tuple[str, float]]:
    return [(f"  dropped: {reason}", rows) for reason, rows in reasons.items()]


def _counted(counts: Sequence[tuple[str, float | None]], spec: str = ",.0f") -> list[str]:
    return [f"{label:<36}{format(count, spec):>12}" for label, count in counts if count is not None]
