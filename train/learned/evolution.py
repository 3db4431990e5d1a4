"""Mirrored evolution strategies on a planner's settings, judged by the true cost."""

from collections.abc import Mapping

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines import run_episode
from bikeshare_env.errors import InputError
from bikeshare_env.policies.learned.planner import LearnedPlanner, LearnedSettings
from bikeshare_env.policies.weights import scaled
from bikeshare_env.settings import Settings
from bikeshare_env.train.learned.config import Evolution, HindsightConfig


def check_spreads(spreads: Mapping[str, float], settings: Settings) -> None:
    for name in spreads:
        value = getattr(settings, name, None)
        if type(value) is not float or not 0 < value < np.inf:
            raise InputError(
                f"{name} cannot have a spread or a factor: only a setting of the planner that is "
                "above 0 and need not be whole can"
            )


def moved(settings: LearnedSettings, evolution: Evolution, steps: Floats) -> LearnedSettings:
    """The settings after (n,) steps in the logs of those that evolve, within their limits."""
    logs = steps * list(evolution.spreads.values())
    return scaled(settings, dict(zip(evolution.spreads, logs, strict=True)))


def try_pair(
    learner: tuple[HindsightConfig, Mapping[str, Floats], LearnedSettings], seed: int
) -> tuple[Floats, float]:
    """A random direction, and the log of the cost a step along it over that a step against it.

    Both meet the same city and customers.
    """
    config, arrays, settings = learner
    scenario = config.draw_scenario(seed)
    direction = np.random.default_rng([seed, 1]).choice([-1.0, 1.0], len(config.evolution.spreads))
    known = scenario.forecast()
    burn_in = min(scenario.days - 1, 1)

    def cost(steps: Floats) -> float:
        planner = LearnedPlanner(known, arrays, moved(settings, config.evolution, steps))
        # A little is added, so that a city with next to no cost does not drown the others.
        return run_episode(scenario, planner, seed, burn_in=burn_in).cost + 100

    return direction, float(np.log(cost(direction) / cost(-direction)))


def descent(pairs: list[tuple[Floats, float]]) -> Floats:
    """(n,) for each setting, how many standard errors the cost falls by as it rises."""
    directions, differences = map(np.array, zip(*pairs, strict=True))
    return np.asarray(-(differences @ directions) / max(np.linalg.norm(differences), 1e-12))
