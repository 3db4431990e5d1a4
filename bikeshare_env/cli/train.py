"""`bikeshare train`."""

import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bikeshare_env.cli import options
from bikeshare_env.cli.output import print_json, print_table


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
