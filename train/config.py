"""The settings that every training run has. docs/training.md lists them."""

from functools import lru_cache
from typing import Any

from pydantic import Field

from bikeshare_env.city import City
from bikeshare_env.city.generate import Habits, generate_city
from bikeshare_env.errors import InputError
from bikeshare_env.settings import Settings
from bikeshare_env.sim import Scenario

FIRST_VALIDATION_SEED = 1_000
FIRST_TRAINING_SEED = 10_000


class Validation(Settings):
    """How checkpoints are judged. The scenario is the first of training unless one is given."""

    scenario: dict[str, Any] | None = None
    episodes: int = Field(default=8, ge=1, le=FIRST_TRAINING_SEED - FIRST_VALIDATION_SEED)
    burn_in: int = Field(default=1, ge=0)
    days: int = Field(default=3, ge=1)
    every: int = Field(default=50_000, ge=1)
    references: tuple[str, ...] = ("none", "paper", "value")


class RunConfig(Settings):
    """Where and how long a run trains, whatever its algorithm."""

    steps: int = Field(1_000_000, ge=0)
    seed: int = Field(0, ge=0, lt=2**20)
    threads: int = Field(1, ge=1)
    scenarios: tuple[dict[str, Any], ...] = Field(({"city": "small"},), min_length=1)
    validation: Validation = Validation()

    def validation_settings(self) -> dict[str, Any]:
        return self.scenarios[0] if self.validation.scenario is None else self.validation.scenario

    def validation_scenario(self) -> Scenario:
        days = self.validation.burn_in + self.validation.days
        return build_scenario(self.validation_settings() | {"days": days})

    def first_seed(self, steps_done: int) -> int:
        """Where this run's seeds start. Runs never share any, and a resumed run has new ones."""
        return FIRST_TRAINING_SEED + (self.seed << 40) + steps_done


class _Generated(Habits):
    stations: int
    seed: int = Field(0, ge=0, lt=2**32)


def build_scenario(settings: dict[str, Any]) -> Scenario:
    """A scenario whose city may also be given as `{stations = 100, seed = 1}`."""
    city = settings.get("city", "london-like")
    if isinstance(city, dict):
        city = _generate(_Generated(**city))
    elif not isinstance(city, str):
        raise InputError(f"a city is a name, a file or {{stations = N, seed = S}}, not {city!r}")
    return Scenario(**settings | {"city": city})


@lru_cache(maxsize=16)
def _generate(recipe: _Generated) -> City:
    name = f"generated-{recipe.stations}-{recipe.seed}"
    return generate_city(name, recipe.stations, recipe.seed, habits=recipe)
