"""`bikeshare report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bikeshare_env.cli.output import guarded, say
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
        list[str] | None,
        Option(
            metavar="LEVEL",
            help="Find the cheapest mix with this service level, as in 0.95 or 95%. Or limit the "
            "minutes of a station in a day, as in empty_minutes=30 or full_minutes=10. "
            "Repeat it to ask for several.",
        ),
    ] = None,
    truck_hour_cost: Annotated[
        float | None, Option(metavar="MONEY", help="What a truck costs an hour, for --target.")
    ] = None,
    currency: Annotated[
        str, Option(metavar="SIGN", help="What money is called, as in EUR. Nothing is converted.")
    ] = "£",
    play: Annotated[
        bool | None,
        Option(
            "--play/--no-play",
            help="Play the chosen mix again, for its typical offer and for riders who mind a "
            "detour more.  [default: only a built-in policy]",
        ),
    ] = None,
) -> None:
    """Turn a sweep into tables and figures.

    It writes report.html, report.md and figures/. With --target, the page opens with the cheapest
    mix of trucks and offers, and report-stations.csv has that mix's stations.
    """
    if (not target) != (truck_hour_cost is None):
        raise InputError("the cheapest mix needs both --target and --truck-hour-cost")
    from bikeshare_env.baselines.report import write_report
    from bikeshare_env.baselines.report.fleet.question import parse_targets

    folder = output or (results if results.is_dir() else results.parent)
    with guarded():
        findings = write_report(
            results,
            folder,
            target=parse_targets(target) if target else None,
            truck_hour_cost=truck_hour_cost,
            currency=currency,
            play=play,
        )
    for finding in findings:
        say(finding)
    print(f"wrote {folder / 'report.html'}, with report.md and figures/ beside it")
