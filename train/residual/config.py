"""The settings of a run that trains a planner. docs/learned.md lists them."""

from collections.abc import Iterator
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

    discount_hours: float = Field(72.0, gt=0)
    visit_rate: float = Field(2.0, ge=0, le=1e6)
    needy: float = Field(0.025, ge=0, le=1)
    offers: float = Field(0.9, ge=0, le=1)


class Fitting(Settings):
    """A round plays `episodes`, keeps `samples` of each, then makes `updates` to the network."""

    episodes: int = Field(64, ge=1)
    samples: int = Field(1500, ge=1)
    memory: int = Field(10, ge=1)  # Rounds.
    updates: int = Field(4000, ge=1)
    batch_size: int = Field(512, ge=1)
    learning_rate: float = Field(2e-3, gt=0, le=1)


class Evolution(Settings):
    """`spreads` names the settings to evolve, each with the step in its log that is tried."""

    generations: int = Field(0, ge=0)
    pairs: int = Field(32, ge=2)
    rate: float = Field(0.35, gt=0, le=10)
    spreads: dict[str, PositiveFloat] = Field(default_factory=dict)


class HindsightConfig(RunConfig):
    """A run that fits a correction to V on `steps` episodes, and then evolves `settings`."""

    algorithm: Literal["hindsight"] = "hindsight"
    width: int = Field(80, ge=0, le=4096)
    steps: int = Field(1280, ge=0)
    settings: dict[str, Any] = Field(default_factory=dict)
    hindsight: Hindsight = Hindsight()
    fitting: Fitting = Fitting()
    evolution: Evolution = Evolution()

    def draw_scenario(self, seed: int) -> Scenario:
        """One of `scenarios`, with one value from each list. A city with no seed gets a new one."""
        rng = np.random.default_rng([seed, 0])
        settings = _choose(self.scenarios[rng.integers(len(self.scenarios))], rng)
        if isinstance(city := settings.get("city"), dict):
            settings["city"] = {"seed": int(rng.integers(2**32))} | city
        return build_scenario(settings)

    def validation_settings(self) -> dict[str, Any]:
        return next(_alternatives(super().validation_settings()))

    def every_choice(self) -> Iterator[Scenario]:
        """Scenarios that between them have every value of every list, so that each is checked."""
        return (build_scenario(one) for block in self.scenarios for one in _alternatives(block))


def _choose(settings: dict[str, Any], rng: np.random.Generator) -> dict[str, Any]:
    return _pick(settings, lambda values: values[rng.integers(len(values))])


def _alternatives(settings: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The settings with the first value of each list, then the second, and so on."""
    lengths = [1]
    _pick(settings, lambda values: lengths.append(len(values)))
    for n in range(max(lengths)):
        yield _pick(settings, lambda values, n=n: values[n % len(values)])


def _pick(value: Any, choose: Any) -> Any:
    if isinstance(value, dict):
        return {key: _pick(part, choose) for key, part in value.items()}
    if value == []:
        raise InputError("a list of choices in a scenario is empty")
    return choose(value) if isinstance(value, list) else value
