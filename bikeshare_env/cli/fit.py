"""`bikeshare fit`: a city file from an operator's files."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bikeshare_env.cli import options
from bikeshare_env.cli.output import print_json, say, warn
from bikeshare_env.errors import InputError

if TYPE_CHECKING:
    from bikeshare_env.city.fit.fit_report import FitReport


def fit(
    # Described in the docstring, as Typer would list it with its Python type.
    trips: Annotated[list[Path], Argument(metavar="TRIPS", hidden=True)],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The city file to write.")
    ],
    stations: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="A list of stations, with their positions, docks or bikes. Repeat it to merge "
            "lists; where they disagree, the first wins.  [default: any lists among TRIPS]",
        ),
    ] = None,
    bikes: Annotated[
        int | None,
        Option(min=0, metavar="N", help="Bikes in all.  [default: as listed, or half the docks]"),
    ] = None,
    first: Annotated[
        str | None,
        Option("--from", metavar="DATE", help="The first day, month or year to use: 2024-06."),
    ] = None,
    last: Annotated[
        str | None, Option("--to", metavar="DATE", help="The last day, month or year to use.")
    ] = None,
    hold_out: Annotated[
        int,
        Option(
            min=0,
            metavar="DAYS",
            help="Keep the last days out of the fit, as a test set that `evaluate --demand replay` "
            "plays.",
        ),
    ] = 0,
    smooth: Annotated[
        bool,
        Option("--smooth", help="Smooth demand over the time of day, which helps with few days."),
    ] = False,
    add_unlisted: Annotated[
        bool,
        Option("--add-unlisted", help="Add stations that no list has, where the trips put them."),
    ] = False,
    keep_idle: Annotated[
        bool, Option("--keep-idle", help="Keep listed stations that no trip uses, if installed.")
    ] = False,
    column: options.ColumnsOption = None,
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
    if output.exists() and any(p.exists() and output.samefile(p) for p in trips + (stations or [])):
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
        add_unlisted=add_unlisted,
        keep_idle=keep_idle,
        columns=options.parse_columns(column),
        timezone=timezone,
        day_first=day_first,
        encoding=encoding,
        progress=True,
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
        *((f"  dropped: {reason}", count) for reason, count in report.dropped.items()),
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
    lines += [f"{label:<36}{count:>12,.0f}" for label, count in counts]
    return "\n".join(lines + [f"note: {note}" for note in report.notes])
