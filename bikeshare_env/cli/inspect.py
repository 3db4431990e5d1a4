"""`bikeshare inspect`: how a file would be read."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bikeshare_env.cli import options
from bikeshare_env.cli.output import print_json, say, warn
from bikeshare_env.errors import InputError, unknown

_KINDS = ("status", "weather")


def inspect(
    file: Annotated[Path, Argument(metavar="FILE", hidden=True)],
    kind: Annotated[
        str | None,
        Option(help="Read it as `fit` reads --status or --weather.  [default: by its headers]"),
    ] = None,
    column: options.ColumnsOption = None,
    unit: options.UnitsOption = None,
    timezone: options.TimezoneOption = None,
    day_first: options.DayFirstOption = None,
    encoding: options.EncodingOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Show how any file that `fit` takes would be read.

    FILE may also be a folder or an archive. This prints which column has which meaning, a few
    totals, and the first row as `fit` would understand it. Nothing is dropped or written.
    """
    from bikeshare_env.data.log import some
    from bikeshare_env.data.overrides import ReadOptions
    from bikeshare_env.data.summary import summarise

    columns = options.parse_columns(column)
    units = options.parse_units(unit)
    if kind not in (None, *_KINDS):
        raise InputError(unknown("--kind", str(kind), _KINDS))
    summary = summarise(file, ReadOptions(columns, timezone, day_first, encoding, kind, units))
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
