"""`bikeshare sweep`."""

import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bikeshare_env.cli import options


def sweep(
    config: Annotated[
        str,
        Argument(metavar="CONFIG", help="A TOML file, or a shipped one such as quick or paper."),
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The results' folder.")],
    city: Annotated[
        str | None,
        Option("--city", metavar="CITY", help="A built-in city or a file, in place of CONFIG's."),
    ] = None,
    pairs: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Replace a key of CONFIG. Repeatable."),
    ] = None,
    jobs: options.JobsOption = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
) -> None:
    """Run a grid of episodes into DIR/episodes.csv. Run it again to go on after a stop."""
    from bikeshare_env.baselines.registry import parse_settings
    from bikeshare_env.baselines.sweep import run_sweep
    from bikeshare_env.baselines.sweep.episodes_csv import FILE_NAME
    from bikeshare_env.baselines.sweep.grid import check_keys
    from bikeshare_env.baselines.sweep.run import ERROR_LOG

    overrides = parse_settings(pairs or [])
    if city is not None:
        overrides["city"] = city
    check_keys(overrides)
    with redirect_stdout(sys.stderr):  # A user's policy may print.
        table = run_sweep(config, output, jobs=jobs, scheduler=scheduler, **overrides)
    failed = int((table["status"] == "failed").sum())
    print(f"{len(table) - failed} episodes are in {output / FILE_NAME}")
    if failed < len(table):
        print(f"For tables and figures: bikeshare report {shlex.quote(str(output))}")
    if failed:
        sys.exit(
            f"error: {failed} episodes failed: see {output / ERROR_LOG}. "
            "The same command tries them again."
        )
