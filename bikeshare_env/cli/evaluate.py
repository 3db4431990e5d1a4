"""`bikeshare evaluate`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from bikeshare_env.built_in import BUILT_IN
from bikeshare_env.cli import options
from bikeshare_env.cli.output import guarded, print_json
from bikeshare_env.errors import InputError

DEFAULT_POLICIES = tuple(name for name, traits in BUILT_IN.items() if traits.compared)
_OTHER_POLICIES = [name for name in BUILT_IN if name not in DEFAULT_POLICIES]

TimeoutOption = Annotated[
    float | None,
    Option(metavar="SECONDS", help="Stop an episode that takes longer.  [default: no limit]"),
]


def evaluate(
    city: options.CityOption = "london-like",
    policy: Annotated[
        list[str] | None,
        Option(
            metavar="NAME[:KEY=VALUE,...]",
            help=f"A built-in policy: one of the default's, or {', '.join(_OTHER_POLICIES)}. "
            "Or your own: a training run's folder, module:Class, or "
            "module:agent for what as_policy or from_loop returned. Repeatable.  "
            f"[default: {', '.join(DEFAULT_POLICIES)}]",
        ),
    ] = None,
    trucks: options.TrucksOption = None,
    day_type: options.DayTypeOption = None,
    demand: options.DemandOption = None,
    bikes: Annotated[int | None, Option(help="Bikes in all, in place of the city's own.")] = None,
    demand_scale: Annotated[float | None, Option(help="Multiply the city's demand.")] = None,
    episodes: Annotated[int, Option(help="Episodes for each policy.")] = 10,
    seed: Annotated[
        int | None, Option(help="The first episode's seed; the rest count up.  [default: 0]")
    ] = None,
    fresh_seeds: Annotated[
        bool,
        Option("--fresh-seeds", help="Draw the seeds at random. The results record them."),
    ] = False,
    burn_in: Annotated[
        int, Option(help="Days run first and not counted, so that the starting fill matters less.")
    ] = 1,
    days: Annotated[int, Option(help="Days that count.")] = 3,
    pairs: options.SetOption = None,
    jobs: options.JobsOption = None,
    timeout: TimeoutOption = None,
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", metavar="DIR", help="Also write a report: when and where each loses."
        ),
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Compare policies on the same customers, with 95% intervals."""
    from bikeshare_env import baselines
    from bikeshare_env.baselines.compare import check_folder

    if fresh_seeds and seed is not None:
        raise InputError("give --fresh-seeds or --seed, not both")
    if output is not None:
        check_folder(output)
    settings = options.scenario_settings(
        pairs,
        trucks=trucks,
        day_type=day_type,
        demand=demand,
        bikes=bikes,
        demand_scale=demand_scale,
    )
    with guarded():
        evaluation = baselines.evaluate(
            policy or DEFAULT_POLICIES,
            city,
            episodes=episodes,
            seed=seed or 0,
            fresh_seeds=fresh_seeds,
            burn_in=burn_in,
            days=days,
            jobs=jobs,
            timeout=timeout,
            **settings,
        )
    if as_json:
        print_json(evaluation.to_dict())
    else:
        print(evaluation, flush=True)
    if output is not None:
        evaluation.save(output)
        print(f"wrote {output / 'report.html'}", file=sys.stderr)
