"""`bikeshare download`: an operator's files for a range of days."""

import shlex
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bikeshare_env.cli import options
from bikeshare_env.cli.output import print_json, warn
from bikeshare_env.errors import InputError, unknown


def download(
    operator: Annotated[str, Argument(metavar="OPERATOR", hidden=True)],
    first: Annotated[
        str, Option("--from", metavar="DATE", help="The first day, month or year: 2024-06.")
    ],
    last: Annotated[
        str | None,
        Option("--to", metavar="DATE", help="The last day, month or year.  [default: as --from]"),
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="DIR", help="The folder to fill.  [default: OPERATOR]"),
    ] = None,
    base_url: Annotated[
        str | None,
        Option(
            metavar="URL",
            help="Fetch from this mirror, and ask no other server. It must list its files as an S3 "
            "bucket does, and serve the stations at gbfs.json (for tfl, livecyclehireupdates.xml).",
        ),
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Download an operator's trips and stations.

    OPERATOR is tfl (London), citibike (New York), citibike-jc (Jersey City) or divvy (Chicago).
    The folder is ready for `fit`. Run the same command again to resume: trip files that are
    already there are not fetched twice.

    Example: bikeshare download tfl --from 2024-06 -o london
    """
    from bikeshare_env.data.download.catalogue import OPERATORS
    from bikeshare_env.data.download.collect import fill_folder
    from bikeshare_env.data.times.periods import date_range

    name = operator.casefold().replace(" ", "")
    if name not in OPERATORS:
        raise InputError(unknown("operator", operator, OPERATORS))
    source = OPERATORS[name]
    folder = output or Path(name)
    wanted = date_range(first, last or first)
    if base_url is not None:
        source = source.mirrored_at(base_url)
    print(source.licence, file=sys.stderr)
    result = fill_folder(source, wanted, folder, progress=True)
    for warning in result.warnings:
        warn(warning)
    if as_json:
        print_json({**asdict(result), "licence": source.licence})
        return
    for path in result.trips + result.stations:
        print(path + (" (already there)" if path in result.cached else ""))
    days = f"--from {wanted[0]} --to {wanted[1]}"
    print(f"Next: bikeshare fit {shlex.quote(str(folder))} {days} -o {name}.npz")
