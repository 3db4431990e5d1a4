"""`bikeshare inspect`: how a file would be read. Also the options that `fit` shares."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from bikeshare_env.cli.output import print_json, warn
from bikeshare_env.errors import InputError

Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="MEANING=HEADER",
        help="Name a column that is not recognised, as in start_time=Began. Trips have start_time, "
        "start_date, start_station, start_name, start_lat, start_lon, the same for end, duration "
        "and trip_id. Stations have id, short_name, name, lat, lon, docks and bikes. Repeatable.",
    ),
]
Timezone = Annotated[
    str | None,
    typer.Option(
        metavar="ZONE",
        help="The city's zone, such as Europe/Oslo, for UTC times. [default: from its position]",
    ),
]
DayFirst = Annotated[
    bool | None,
    typer.Option(
        "--day-first/--month-first",
        show_default=False,
        help="How to read 01/02/2024, in files whose rows do not settle it.",
    ),
]
Encoding = Annotated[
    str | None, typer.Option(help="The code page of text that is not Unicode. [default: cp1252]")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def say(text: str) -> None:
    """Print text from a user's file, escaping what the terminal's encoding lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def parse_columns(pairs: list[str] | None) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in pairs or ():
        meaning, _, header = pair.partition("=")
        if not header.strip():
            raise InputError(f"--column takes MEANING=HEADER, as in start_time=Began, not {pair!r}")
        if columns.setdefault(meaning.strip(), header) != header:
            raise InputError(f"--column names two headers for {meaning.strip()}")
    return columns


def inspect(
    file: Annotated[Path, typer.Argument(help="A trip or station file, a folder or an archive.")],
    column: Columns = None,
    timezone: Timezone = None,
    day_first: DayFirst = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Show what a trip or station file holds, and how its columns are read."""
    from bikeshare_env.data.log import some
    from bikeshare_env.data.options import ReadOptions
    from bikeshare_env.data.summary import summarise

    summary = summarise(file, ReadOptions(parse_columns(column), timezone, day_first, encoding))
    if as_json:
        print_json(summary)
    else:
        lines = {
            k.replace("_", " "): v for k, v in summary.items() if not isinstance(v, list | dict)
        }
        lines |= {f"column {meaning}": header for meaning, header in summary["columns"].items()}
        for label, value in lines.items():
            say(f"{label:<27}{'-' if value is None else some([value])}")
        for note in summary["notes"]:
            say(f"note: {note}")
    for warning in summary["warnings"]:
        warn(warning)
