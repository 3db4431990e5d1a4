"""`bikeshare validate`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bikeshare_env.cli import options
from bikeshare_env.cli.output import guarded, print_json, say, warn
from bikeshare_env.errors import InputError


def validate(
    trips: Annotated[list[Path], Argument(metavar="TRIPS", hidden=True)],
    stations: options.StationsOption = None,
    status: options.StatusOption = None,
    weather: options.WeatherOption = None,
    hold_out: Annotated[
        int, Option(min=1, metavar="DAYS", help="The last days, which are compared and not fitted.")
    ] = 10,
    policy: Annotated[
        str, Option(metavar="NAME", help="The policy that stands in for the operator in one row.")
    ] = "value-router",
    trucks: Annotated[int, Option(help="That policy's trucks.")] = 1,
    seeds: Annotated[int, Option(min=2, help="How often each day is drawn.")] = 20,
    first: options.FromOption = None,
    last: options.ToOption = None,
    smooth: options.SmoothOption = False,
    half_life: options.HalfLifeOption = None,
    column: options.ColumnsOption = None,
    unit: options.UnitsOption = None,
    timezone: options.TimezoneOption = None,
    day_first: options.DayFirstOption = None,
    encoding: options.EncodingOption = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="DIR", help="Also write a report, with maps."),
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Check the simulator against a city's recorded fills.

    It fits a city to the earlier days of TRIPS, simulates the last ones, and compares how long each
    station is empty, full or without an e-bike with what the status recorded.

    Example: bikeshare validate trips/ --stations stations.csv --status status.parquet -o check
    """
    from bikeshare_env.baselines import validation

    if not status:
        raise InputError("validate needs the recorded fills: give them with --status FILE")
    if output and (file := next((p for p in (output, *output.parents) if p.is_file()), None)):
        raise InputError(f"{file} is a file, and a report needs a folder")
    with guarded():
        found = validation.validate(
            trips,
            stations or (),
            status,
            weather or (),
            hold_out=hold_out,
            policy=policy,
            trucks=trucks,
            seeds=seeds,
            first_day=first,
            last_day=last,
            smooth=smooth,
            half_life=half_life,
            columns=options.parse_columns(column),
            units=options.parse_units(unit),
            timezone=timezone,
            day_first=day_first,
            encoding=encoding,
            progress=True,
        )
    if as_json:
        print_json(found.to_dict())
    else:
        say(str(found))
    for warning in found.fit.warnings:
        warn(warning)
    if output is not None:
        found.save(output)
        print(f"wrote {output / 'report.html'}", file=sys.stderr)
