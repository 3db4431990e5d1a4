"""`bikeshare record`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from bikeshare_env.cli import options
from bikeshare_env.cli.output import with_policies
from bikeshare_env.errors import InputError


def record(
    policy: Annotated[str, Option(metavar="NAME[:KEY=VALUE,...]", help="As evaluate takes it.")],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE.npz", help="Where to save.")],
    city: options.CityOption = "london-like",
    trucks: options.TrucksOption = None,
    day_type: options.DayTypeOption = None,
    days: Annotated[int, Option(help="Days in an episode.")] = 1,
    episodes: Annotated[int, Option(help="Episodes to record.")] = 10,
    seed: Annotated[int, Option(help="The first episode's seed; the rest count up.")] = 10_000,
    pairs: options.SetOption = None,
) -> None:
    """Save a policy's episodes, for offline learning."""
    from bikeshare_env.sim import Scenario
    from bikeshare_env.train import record_rollouts

    if output.is_dir():
        raise InputError(f"cannot write {output}: it is a folder")
    if output.exists() and Path(city).exists() and output.samefile(city):
        raise InputError(f"{output} is the city's own file: choose another name")
    settings = options.scenario_settings(pairs, trucks=trucks, day_type=day_type)
    scenario = Scenario(city, days=days, **settings)

    def work() -> int:
        rollouts = record_rollouts(policy, scenario, episodes, seed, progress=True)
        rollouts.save(output)
        return rollouts.rewards.size

    steps = with_policies([policy], work)
    print(f"Saved {steps:,} steps of {policy} to {output}")
