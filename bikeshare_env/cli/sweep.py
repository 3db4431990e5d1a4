"""`bikeshare sweep`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bikeshare_env.cli import options
from bikeshare_env.cli.evaluate import TimeoutOption
from bikeshare_env.cli.output import guarded, resumable


def sweep(
    config: Annotated[
        str,
        Argument(metavar="CONFIG", help="A TOML file, or a shipped one such as quick or fleet."),
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The results' folder.")],
    city: Annotated[
        str | None,
        Option("--city", metavar="CITY", help="A built-in city or a file, in place of CONFIG's."),
    ] = None,
    pairs: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE[,...]",
            help="Replace a key of CONFIG. Commas make a list, as in trucks=2,4. Repeatable. "
            "The keys are city, policy, seeds, burn_in, bike_scale and the settings below.",
        ),
    ] = None,
    jobs: options.JobsOption = None,
    scheduler: options.SchedulerOption = None,
    timeout: TimeoutOption = None,
) -> None:
    """Run every mix of some policies and settings.

    The results go in DIR/episodes.csv. After a stop, the same command goes on where it was.
    """
    from bikeshare_env.baselines.sweep import run_sweep
    from bikeshare_env.baselines.sweep.episodes_csv import FILE_NAME
    from bikeshare_env.baselines.sweep.grid import check_keys, parse_axes
    from bikeshare_env.baselines.sweep.run import ERROR_LOG

    overrides = parse_axes(pairs or [])
    if city is not None:
        overrides["city"] = city
    check_keys(overrides)
    with guarded(), resumable("run the same command again to go on."):
        table = run_sweep(
            config, output, jobs=jobs, scheduler=scheduler, timeout=timeout, **overrides
        )
    failed = int((table["status"] == "failed").sum())
    print(f"{len(table) - failed} episodes are in {output / FILE_NAME}")
    if failed < len(table):
        print(f"For tables and figures: bikeshare report {shlex.quote(str(output))}")
    if failed:
        sys.exit(
            f"error: {failed} episodes failed: see {output / ERROR_LOG}. "
            "The same command tries them again."
        )
