"""`bikeshare train`."""

import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bikeshare_env.cli import options
from bikeshare_env.cli.output import print_json, resumable
from bikeshare_env.wording import text_table

if TYPE_CHECKING:
    from bikeshare_env.train.config import RunConfig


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
    """Train an agent, or a planner such as `learned`.

    The folder then serves as a policy: bikeshare evaluate --policy DIR.
    """
    from bikeshare_env import train as training
    from bikeshare_env.train.learned.config import PlannerConfig
    from bikeshare_env.train.run import config_of

    given = {name: value for name, value in (("steps", steps), ("seed", seed)) if value is not None}
    with redirect_stdout(sys.stderr), resumable("add --resume to the same command to go on."):
        record = training.train(config, output, resume=resume, progress=True, **given)
    if as_json:
        print_json(record)
        return
    trained = config_of(record["config"])
    curve = record["curve"]
    # An agent's run keeps its best checkpoint. A planner's keeps its last, which may be worse
    # than its first.
    if isinstance(trained, PlannerConfig):
        shown = [curve[0], curve[-1]]
    else:
        shown = [min(curve, key=lambda point: point["cost"])]
    rows = record["references"] | {f"agent at {point['steps']:,} steps": point for point in shown}
    print("Means on the validation seeds\n")
    cells = [
        [name, f"{row['service_level']:.4f}", f"{row['payouts']:,.0f}", f"{row['cost']:,.0f}"]
        for name, row in rows.items()
    ]
    print(text_table(["policy", "service level", "payouts, £", "cost"], cells))
    print(f"\nTo compare it on unseen seeds: {_comparison(trained, output)}")


def _comparison(config: "RunConfig", folder: Path) -> str:
    """The command that evaluates a run where it was validated, since an MLP runs nowhere else."""
    from bikeshare_env.city import save_city

    settings = dict(config.validation_settings())
    city = settings.pop("city", "london-like")
    if not isinstance(city, str):  # It was generated.
        city = str(folder / "city.npz")
        save_city(config.validation_scenario().city, city)
    settings.pop("days", None)
    words = ["bikeshare", "evaluate", "--city", city]
    for name, value in settings.items():
        words += ["--set", f"{name}={value}"]
    # With ./ a folder called `value` is not taken for the built-in policy.
    run = str(folder) if len(folder.parts) > 1 else f"./{folder}"
    for policy in ("none", "value", run):
        words += ["--policy", policy]
    return shlex.join(words)
