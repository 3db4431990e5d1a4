"""`bikeshare render`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bikeshare_env.cli import options
from bikeshare_env.cli.output import with_policies
from bikeshare_env.errors import InputError

if TYPE_CHECKING:
    from bikeshare_env.sim import Scenario

_MAX_POLICIES = 4
_MAX_FRAMES = 1500


def render(
    output: Annotated[Path, Option("--output", "-o", metavar="FILE.gif", help="What to write.")],
    city: options.CityOption = "london-like",
    policy: Annotated[
        list[str] | None,
        Option(
            metavar="NAME[:KEY=VALUE,...]",
            help="As for evaluate. Repeat it to set policies side by side on the same customers."
            "  [default: paper]",
        ),
    ] = None,
    trucks: options.TrucksOption = None,
    day_type: options.DayTypeOption = None,
    demand: options.DemandOption = None,
    seed: Annotated[int, Option(min=0, help="Decides the customers.")] = 0,
    burn_in: Annotated[int, Option(min=0, help="Days run first and not shown.")] = 0,
    days: Annotated[int, Option(min=1, help="Days shown.")] = 1,
    frame_minutes: Annotated[int, Option(min=1, help="Simulated minutes between frames.")] = 20,
    pairs: options.SetOption = None,
) -> None:
    """Draw a day on the map, as an animated GIF."""
    from bikeshare_env.city.demand import DAY_MINUTES
    from bikeshare_env.progress import progress_bar
    from bikeshare_env.render.gif import write_gif
    from bikeshare_env.sim import Scenario

    names = policy or ["paper"]
    if output.suffix.lower() != ".gif":
        raise InputError(f"{output} should end in .gif; for video, see docs/rendering.md")
    if len(names) > _MAX_POLICIES:
        raise InputError(f"at most {_MAX_POLICIES} policies fit side by side, not {len(names)}")
    settings = options.scenario_settings(pairs, trucks=trucks, day_type=day_type, demand=demand)
    scenario = Scenario(city, days=burn_in + days, **settings)
    if frame_minutes % scenario.step_minutes:
        raise InputError(f"--frame-minutes must be a multiple of a step's {scenario.step_minutes}")
    end = scenario.days * DAY_MINUTES
    minutes = [*range(burn_in * DAY_MINUTES, end, frame_minutes), end]
    if len(minutes) > _MAX_FRAMES:
        raise InputError(
            f"that is {len(minutes):,} frames, and the most is {_MAX_FRAMES:,}: "
            "ask for fewer --days or more --frame-minutes"
        )

    def moments(films: list[Iterator[Any]]) -> Iterator[tuple[Any, ...]]:
        with progress_bar("frames", len(minutes)) as advance:
            for images in zip(*films, strict=True):
                yield images
                advance(1)

    def work() -> None:
        films = [_film(scenario, name, seed, minutes) for name in names]
        write_gif(output, names, moments(films), scenario.has_ebikes)

    with_policies(names, work)
    print(f"wrote {output}, {output.stat().st_size / 1000:,.0f} kB")


def _film(scenario: "Scenario", name: str, seed: int, minutes: list[int]) -> Iterator[Any]:
    """The map at each of `minutes`, with the counts starting from the first."""
    from threadpoolctl import threadpool_limits

    from bikeshare_env.baselines import make_policy
    from bikeshare_env.baselines.evaluation.play import Play
    from bikeshare_env.envs import BikeShareEnv

    env = BikeShareEnv(scenario, render_mode="rgb_array")
    play = Play(env, make_policy(name, scenario), seed, name)
    state = env.simulator.state
    for minute in minutes:
        with threadpool_limits(1):  # As in `evaluate`, so that the figures are the same.
            while state.world["minute"][0] < minute:
                play.step()
        if minute == minutes[0]:
            state.tally[:] = 0
        yield env.render()
