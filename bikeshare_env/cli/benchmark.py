"""`bikeshare benchmark`."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bikeshare_env.cli import options
from bikeshare_env.cli.evaluate import TimeoutOption
from bikeshare_env.cli.output import guarded, print_json, resumable, say
from bikeshare_env.errors import InputError
from bikeshare_env.tasks import SUITES, V1

_NEWER = "For a paper, use --suite v2: it scores every step, in cities that nobody has seen."


def benchmark(
    policy: Annotated[
        list[str] | None,
        Option(
            metavar="NAME[:KEY=VALUE,...]",
            help="As evaluate takes it. Repeatable.  [default: only show the references]",
        ),
    ] = None,
    suite: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help=f"One of {', '.join(SUITES)}.  [default: v1, or that of the card to verify]",
        ),
    ] = None,
    fresh_seeds: Annotated[
        bool,
        Option("--fresh-seeds", help="Draw the seeds at random, and run none and the yardstick."),
    ] = False,
    entry: Annotated[
        str | None,
        Option(metavar="NAME", help="Results that share this name are one row in compare."),
    ] = None,
    training_seed: Annotated[
        list[int] | None,
        Option(metavar="N", help="The seed that it was trained with. Repeat it for each --policy."),
    ] = None,
    track: Annotated[
        str | None,
        Option(
            metavar="scratch|value|planner",
            help="What it was given: nothing but the observation, V's help, or a planner.",
        ),
    ] = None,
    training_minutes: Annotated[
        list[float] | None,
        Option(metavar="M", help="The training's CPU time, or 0 for none. Repeatable likewise."),
    ] = None,
    verify: Annotated[
        Path | None,
        Option(metavar="CARD", help="Rerun a sample of a card's episodes with --policy instead."),
    ] = None,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="DIR",
            help="Write a result card and a report. After a stop, the same command goes on.",
        ),
    ] = None,
    jobs: options.JobsOption = None,
    scheduler: options.SchedulerOption = None,
    timeout: TimeoutOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Score policies on a fixed suite of tasks."""
    from bikeshare_env.baselines import suite as scoring
    from bikeshare_env.baselines.suite.card import FILE_NAME
    from bikeshare_env.baselines.suite.folder import entries_in

    policies = policy or []
    if verify is not None and (fresh_seeds or output or len(policies) > 1):
        raise InputError("--verify takes one --policy, and neither --fresh-seeds nor --output")
    declared: dict[str, Any] = {
        "entry": entry,
        "training_seed": training_seed or None,
        "track": track,
        "training_minutes": training_minutes or None,
    }
    if verify is not None and any(value is not None for value in declared.values()):
        raise InputError("--verify reads the entry, its track and its training from the card")
    result: scoring.Card | scoring.Verification
    kept = resumable("run the same command again to go on.") if output else nullcontext()
    writes = output is not None and (policies or not entries_in(output))
    running: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "timeout": timeout}
    with guarded(), kept:
        if verify is not None:
            result = scoring.verify(verify, *policies, suite=suite, **running)
        else:
            name = V1.name if suite is None else suite
            result = scoring.benchmark(
                policies, output, suite=name, fresh_seeds=fresh_seeds, **declared, **running
            )
    if as_json:
        print_json(result.to_dict())
    else:
        say(str(result))
    if verify is None and suite in (None, V1.name):
        print(f"\n{_NEWER}", file=sys.stderr if as_json else sys.stdout)
    if output is not None and writes:
        print(f"wrote {output / FILE_NAME} and {output / 'report.html'}", file=sys.stderr)
    if isinstance(result, scoring.Verification):
        sys.exit(0 if result.passes else 1)
    if result.failures():
        sys.exit("error: a policy that fails on a task has no suite score")
