"""The settings of a run that trains a planner. docs/learned.md lists them."""

import operator
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from bikeshare_env.errors import InputError
from bikeshare_env.settings import Settings
from bikeshare_env.sim import Scenario
from bikeshare_env.train.config import RunConfig, build_scenario


class Hindsight(Settings):
    """What the backward pass takes on trust, where it cannot read it from the episode.

    Attributes:
        discount_hours, visit_rate: as for `value`.
        needy: the share of stations that are worth a truck's stop at any time.
        offers: the share of their gain that offers keep, as neighbours' slopes give way to them.
    """

    discount_hours: float = Field(default=72.0, gt=0)
    visit_rate: float = Field(default=2.0, ge=0, le=1e6)
    needy: float = Field(default=0.025, ge=0, le=1)
    offers: float = Field(default=0.9, ge=0, le=1)


class Fitting(Settings):
    """A round plays `episodes`, keeps `samples` of each, then makes `updates` to the network."""

    episodes: int = Field(default=64, ge=1)
    samples: int = Field(default=1500, ge=50)
    memory: int = Field(default=10, ge=1)  # Rounds.
    updates: int = Field(default=4000, ge=1)
    batch_size: int = Field(default=512, ge=1)
    learning_rate: float = Field(default=2e-3, gt=0, le=1)


class Evolution(Settings):
    """`spreads` names the settings to evolve, each with the step in its log that is tried."""

    generations: int = Field(default=0, ge=0)
    pairs: int = Field(default=32, ge=2)
    rate: float = Field(default=0.35, gt=0, le=10)
    spreads: dict[str, PositiveFloat] = Field(default_factory=dict)


class PlannerConfig(RunConfig):
    """A run that fits a network of this `width` on `steps` episodes, and evolves `settings`."""

    width: int = Field(default=80, ge=0, le=4096)
    steps: int = Field(default=1280, ge=0)
    settings: dict[str, Any] = Field(default_factory=dict)

    @property
    def episodes(self) -> int:
        return self.steps

    def validation_settings(self) -> dict[str, Any]:
        return next(alternatives(super().validation_settings()))

    def every_choice(self) -> Iterator[Scenario]:
        """Scenarios that between them have every value of every list, so that each is checked."""
        return (build_scenario(one) for block in self.scenarios for one in alternatives(block))


class HindsightConfig(PlannerConfig):
    """That of `learned`, whose settings evolve once its network is fitted."""

    algorithm: Literal["hindsight"] = "hindsight"
    hindsight: Hindsight = Hindsight()
    fitting: Fitting = Fitting()
    evolution: Evolution = Evolution()

    def draw_scenario(self, seed: int) -> Scenario:
        """One of `scenarios`, with one value from each list. A city with no seed gets a new one."""
        rng = np.random.default_rng([seed, 0])
        settings = pick(self.scenarios[rng.integers(len(self.scenarios))], rng.integers)
        city = settings.get("city")
        if isinstance(city, dict):
            settings["city"] = {"seed": int(rng.integers(2**32))} | city
        return build_scenario(settings)

    @property
    def episodes(self) -> int:
        return self.steps + 2 * self.evolution.pairs * self.evolution.generations


def alternatives(settings: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The settings with the first value of each list, then the second, and so on."""
    for turn in range(_longest(settings)):
        yield pick(settings, partial(operator.mod, turn))


def _longest(value: Any) -> int:
    if isinstance(value, dict):
        return max(map(_longest, value.values()), default=1)
    if value == []:
        raise InputError("a list of choices in a scenario is empty")
    return len(value) if isinstance(value, list) else 1


def pick(value: Any, place: Callable[[int], Any]) -> Any:
    """Put in each list's stead its value at `place(its length)`."""
    if isinstance(value, dict):
        return {key: pick(part, place) for key, part in value.items()}
    return value[place(len(value))] if isinstance(value, list) else value
