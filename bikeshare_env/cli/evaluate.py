"""`bikeshare evaluate`."""

import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated

from typer import Option

from bikeshare_env.cli import options
from bikeshare_env.cli.output import print_json, print_table

if TYPE_CHECKING:
    from bikeshare_env.baselines import Evaluation

DEFAULT_POLICIES = ("none", "threshold", "greedy", "mpc", "paper", "value", "ppo")


def evaluate(
    city: options.CityOption = "london-like",
    policy: Annotated[
        list[str] | None,
        Option(
            metavar="NAME[:KEY=VALUE,...]",
            help="A built-in policy (those of the default, random, value-router, value-pricer), "
            "a training run's folder or package.module:Class. Repeatable.  "
            f"[default: {', '.join(DEFAULT_POLICIES)}]",
        ),
    ] = None,
    trucks: options.TrucksOption = None,
    day_type: options.DayTypeOption = None,
    demand: options.DemandOption = None,
    bikes: Annotated[int | None, Option(help="Override the city's fleet.")] = None,
    demand_scale: Annotated[float | None, Option(help="Multiply the city's demand.")] = None,
    episodes: Annotated[int, Option(help="Episodes for each policy.")] = 10,
    seed: Annotated[int, Option(help="The first episode's seed; the rest count up.")] = 0,
    burn_in: Annotated[int, Option(help="Days run first and left out of the figures.")] = 1,
    days: Annotated[int, Option(help="Days that count.")] = 3,
    pairs: options.SetOption = None,
    jobs: options.JobsOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Compare policies on the same customers, with 95% intervals."""
    from bikeshare_env import baselines

    settings = options.scenario_settings(
        pairs,
        trucks=trucks,
        day_type=day_type,
        demand=demand,
        bikes=bikes,
        demand_scale=demand_scale,
    )
    with redirect_stdout(sys.stderr):  # A user's policy may print.
        evaluation = baselines.evaluate(
            policy or DEFAULT_POLICIES,
            city,
            episodes=episodes,
            seed=seed,
            burn_in=burn_in,
            days=days,
            jobs=jobs,
            **settings,
        )
    if as_json:
        print_json(evaluation.to_dict())
    else:
        _print(evaluation)


def _print(evaluation: "Evaluation") -> None:
    from bikeshare_env.baselines.evaluation.episode import SHOWN

    scenario, burn_in, (first, *others) = (
        evaluation.scenario,
        evaluation.burn_in,
        evaluation.results,
    )
    print(
        f"{scenario.city.name}, day type {scenario.day_type}, trucks {scenario.trucks}, "
        f"days {burn_in} + {scenario.days - burn_in}, episodes {len(first.episodes)}\n"
        f"Means with 95% intervals, over {first.estimate('customers'):,.0f} customers an episode\n"
    )
    header = ["policy", *(title for title, _ in SHOWN.values())]
    formats = [(metric, spec) for metric, (_, spec) in SHOWN.items()]
    print_table(
        header,
        (
            [result.policy, *(f"{result.estimate(metric):{spec}}" for metric, spec in formats)]
            for result in evaluation.results
        ),
    )
    if others:
        print(f"\nDifference from {first.policy}, paired by seed\n")
        print_table(
            header,
            (
                [result.policy, *(f"{result.difference(first, m):+{spec}}" for m, spec in formats)]
                for result in others
            ),
        )
