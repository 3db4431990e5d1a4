"""`bikeshare compile`: filling the cache of kernels, by running everything once on a tiny city."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, get_args

import gymnasium as gym
from typer import Option

from bikeshare_env.built_in import BUILT_IN
from bikeshare_env.errors import InputError, unknown

if TYPE_CHECKING:
    from bikeshare_env.sim import Scenario

_STEPS = 3  # Of an environment
_UNTIL_MINUTE = 9 * 60  # A policy's trucks have been at work for an hour by then.


def compile_kernels(
    world: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Only for this world. Repeat it for more.  [default: all]"),
    ] = None,
) -> None:
    """Compile everything now, so that no later run has to wait.

    This covers every id, view and built-in policy, in any city. It is meant for building an image
    or setting up a cluster. The result serves only processors of the same model.
    """
    from bikeshare_env.progress import progress_bar
    from bikeshare_env.sim import Scenario

    worlds = get_args(Scenario.model_fields["world"].annotation)
    for name in set(world or ()) - set(worlds):
        raise InputError(unknown("world", name, worlds))
    _check_cache()
    runs = [run for name in world or worlds for run in _runs(Scenario("tiny", world=name))]
    with progress_bar("compiling", len(runs)) as advance:
        for run in runs:
            run()
            advance(1)
    print(f"Compiled and cached for these worlds: {', '.join(world or worlds)}")


def _check_cache() -> None:
    from bikeshare_env.sim.dynamics import reset_world

    stats = getattr(reset_world, "stats", None)
    if stats is None:
        raise InputError("nothing is compiled while NUMBA_DISABLE_JIT is set")
    given = os.environ.get("NUMBA_CACHE_DIR", "")
    if not (stats.cache_path.startswith(given) and os.access(stats.cache_path, os.W_OK)):
        raise InputError(
            f"cannot write to {given or stats.cache_path}: set NUMBA_CACHE_DIR to another folder"
        )


def _runs(scenario: "Scenario") -> Iterator[Callable[[], None]]:
    from bikeshare_env.envs import StationVectorEnv
    from bikeshare_env.policies.value import ValueFeatures, ValueShaping

    makers: list[Callable[..., Any]] = [
        partial(StationVectorEnv, 2),
        partial(StationVectorEnv, 2, observation=ValueFeatures, reward=ValueShaping),
        partial(gym.make_vec, "BikeSharePrices-v0", 2, by_station=True),
        partial(gym.make_vec, "BikeSharePlanner-v0", 2, by_station=True),
        partial(gym.make_vec, "BikeShareTrucks-v0", 2, pricer=None),
    ]
    for name, spec in gym.registry.items():
        # The suite's ids, which have a namespace, are `BikeShare-v0` with settings.
        if str(spec.entry_point).startswith("bikeshare_env.") and spec.namespace is None:
            makers += [partial(gym.make, name), partial(gym.make_vec, name, 2)]
    yield from (partial(_step, make, scenario) for make in makers)
    # A retuned name runs the kernels of the one that it retunes.
    yield from (partial(_play, name, scenario) for name in BUILT_IN if not BUILT_IN[name].retunes)
    yield partial(_look_ahead, scenario)


def _step(make: Callable[..., Any], scenario: "Scenario") -> None:
    env = make(scenario=scenario)
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(_STEPS):
        env.step(env.action_space.sample())
    env.close()


def _play(name: str, scenario: "Scenario") -> None:
    from bikeshare_env.envs import BikeShareEnv

    env = BikeShareEnv(scenario)
    policy = BUILT_IN[name].policy_class()(scenario.forecast())
    policy.reset(0)
    observation, _ = env.reset(seed=0)
    while observation["minute"] < _UNTIL_MINUTE:
        observation, *_ = env.step(policy.act(observation))


def _look_ahead(scenario: "Scenario") -> None:
    """As a user's planner does."""
    from bikeshare_env.envs import BikeShareEnv, Snapshot

    env = BikeShareEnv(scenario)
    observation, _ = env.reset(seed=0)
    env.restore(Snapshot.from_observation(scenario, observation), future=0)
