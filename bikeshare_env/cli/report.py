"""`bikeshare report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bikeshare_env.cli.output import say
from bikeshare_env.errors import InputError


def report(
    results: Annotated[
        Path, Argument(metavar="DIR", help="A sweep's folder, or its episodes.csv alone.")
    ],
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", metavar="DIR", help="Where to write.  [default: beside episodes.csv]"
        ),
    ] = None,
    target: Annotated[
        float | None,
        Option(metavar="SHARE", help="Find the cheapest mix with this service level, as in 0.95."),
    ] = None,
    truck_hour_cost: Annotated[
        float | None, Option(metavar="POUNDS", help="What a truck costs an hour, for --target.")
    ] = None,
) -> None:
    """Turn a sweep into tables and figures.

    It writes report.html, report.md and figures/.
    """
    if (target is None) != (truck_hour_cost is None):
        raise InputError("the cheapest mix needs both --target and --truck-hour-cost")
    from bikeshare_env.baselines.report import write_report

    folder = output or (results if results.is_dir() else results.parent)
    for finding in write_report(results, folder, target=target, truck_hour_cost=truck_hour_cost):
        say(finding)
    print(f"wrote {folder / 'report.html'}, with report.md and figures/ beside it")
