"""`bikeshare train` and `bikeshare record`."""

import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bikeshare_env.cli import options
from bikeshare_env.cli.output import print_json, print_table
from bikeshare_env.errors import InputError


def train(
    config: Annotated[
        str, Argument(metavar="CONFIG", help="A TOML file, or a shipped one such as train-small.")
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The run's folder.")],
    steps: Annotated[int | None, Option(help="Override the config's steps.")] = None,
    seed: Annotated[int | None, Option(help="Override the config's seed.")] = None,
    resume: Annotated[bool, Option("--resume", help="Carry on from the last checkpoint.")] = False,
    as_json: options.JsonOption = False,
) -> None:
    """Train an agent with Stable-Baselines3. The folder then serves as a policy."""
    from bikeshare_env import train as training

    given = {name: value for name, value in (("steps", steps), ("seed", seed)) if value is not None}
    with redirect_stdout(sys.stderr):
        record = training.train(config, output, resume=resume, progress=True, **given)
    if as_json:
        print_json(record)
        return
    best = min(record["curve"], key=lambda point: point["cost"])
    rows = record["references"] | {f"agent at {best['steps']:,} steps": best}
    print("Means on the validation seeds\n")
    print_table(
        ["policy", "service level", "payouts, £", "cost"],
        (
            [name, f"{row['service_level']:.4f}", f"{row['payouts']:,.0f}", f"{row['cost']:,.0f}"]
            for name, row in rows.items()
        ),
    )
    print(
        f"\nTo compare it on unseen seeds: bikeshare evaluate --policy {shlex.quote(str(output))}"
    )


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
    """Save a policy's observations, actions and rewards, for offline learning."""
    from bikeshare_env.sim import Scenario
    from bikeshare_env.train import record_rollouts

    if output.is_dir():
        raise InputError(f"cannot write {output}: it is a folder")
    if output.exists() and Path(city).exists() and output.samefile(city):
        raise InputError(f"{output} is the city's own file: choose another name")
    settings = options.scenario_settings(pairs, trucks=trucks, day_type=day_type)
    scenario = Scenario(city, days=days, **settings)
    rollouts = record_rollouts(policy, scenario, episodes, seed, progress=True)
    rollouts.save(output)
    print(f"Saved {rollouts.rewards.size:,} steps of {policy} to {output}")
