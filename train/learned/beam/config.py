"""The settings of a run that trains the beam planner. docs/learned-2.md lists them."""

import dataclasses
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, PositiveFloat
from scipy.sparse import csr_array, diags_array

from bikeshare_env.city import City, Demand
from bikeshare_env.envs import task_scenario
from bikeshare_env.errors import InputError
from bikeshare_env.settings import Settings
from bikeshare_env.sim import Scenario, sample_scenario
from bikeshare_env.sim.settling import settled
from bikeshare_env.train.config import build_scenario
from bikeshare_env.train.learned.config import PlannerConfig, alternatives, pick

_FURTHEST_OFF = 2  # The log of a station's factor on its forecast


class Round(Settings):
    """A round plays `pairs` of episodes, keeps `samples` of each, and makes `updates`."""

    pairs: int = Field(default=48, ge=2)
    samples: int = Field(default=2000, ge=50)  # Stations, at some time
    memory: int = Field(default=16, ge=1)  # Rounds
    updates: int = Field(default=2500, ge=1)
    batch_size: int = Field(default=800, ge=1)
    learning_rate: float = Field(default=3e-3, gt=0, le=1)
    tuning_rate: float = Field(default=0.12, ge=0, le=10)


class _Block(Settings):
    """The keys of a block of `scenarios` that are no setting of a scenario."""

    share: float = Field(default=1.0, gt=0)
    task: str | None = None
    settling_days: int = Field(default=0, ge=0, le=100)
    misjudged: float = Field(default=0.0, ge=0, le=2)


class Drawn(NamedTuple):
    scenario: Scenario
    known: Scenario  # To the planner


class BeamConfig(PlannerConfig):
    """That of `learned-2`.

    Attributes:
        spreads: the settings to tune, each with the step in its log.
        factors: by trait and then by setting, where those start that do not start at 1.
    """

    algorithm: Literal["beam"] = "beam"
    round: Round = Round()
    spreads: dict[str, PositiveFloat] = Field(default_factory=dict)
    factors: dict[str, dict[str, PositiveFloat]] = Field(default_factory=dict)

    def draw(self, seed: int) -> Drawn:
        """One of `scenarios`, with one value from each list."""
        rng = np.random.default_rng([seed, 0])
        blocks = [pick(block, rng.integers) for block in self.scenarios]
        shares = np.array([block.get("share", 1) for block in blocks], float)
        return _build(blocks[rng.choice(len(blocks), p=shares / shares.sum())], seed)

    def validation_settings(self) -> dict[str, Any]:
        """By default, those of the first block that names a city, or else `small`'s."""
        named = next((block for block in self.scenarios if "city" in block), {"city": "small"})
        usual = {key: value for key, value in named.items() if key not in _Block.model_fields}
        return next(alternatives(self.validation.scenario or usual))

    def every_choice(self) -> Iterator[Scenario]:
        return (_build(one, 0).scenario for block in self.scenarios for one in alternatives(block))


def _build(given: dict[str, Any], seed: int) -> Drawn:
    settings = dict(given)
    block = _Block(**{key: settings.pop(key) for key in _Block.model_fields if key in settings})
    for key in sorted(settings.keys() & {"seed", "split"}):
        raise InputError(f"a block cannot set {key}: each pair draws from the training split")
    if block.task is not None:
        scenario = task_scenario(block.task, seed, "train").replace(**settings)
    elif "city" in settings:
        scenario = build_scenario(settings)
    else:
        scenario = sample_scenario(seed, "train", **settings)
    if block.settling_days:
        scenario = settled(scenario, block.settling_days)
    known = scenario.forecast()
    if block.misjudged:
        scenario = scenario.replace(city=_strayed(scenario.city, block.misjudged, seed))
    return Drawn(scenario, known)


def _strayed(city: City, spread: float, seed: int) -> City:
    """Each station is more or less in demand than was thought, and a few are far off."""
    both, *own = np.random.default_rng([seed, 3]).laplace(0, spread / 2, (3, city.stations))
    leaving, arriving = np.exp((both + own).clip(-_FURTHEST_OFF, _FURTHEST_OFF))
    demand = city.demand
    destinations = csr_array(demand.destinations @ diags_array(arriving))
    strayed = Demand(demand.departures * leaving, demand.period, destinations)
    return dataclasses.replace(city, demand=strayed)
