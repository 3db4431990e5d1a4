"""`value`'s router and pricer, on a V that an agent corrects. See docs/planner-env.md."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
from pydantic import Field

from bikeshare_env.arrays import Floats
from bikeshare_env.envs.spaces import Observation, read_array
from bikeshare_env.policies.learned.corrected import (
    CorrectedElectricPricer,
    CorrectedElectricRouter,
    CorrectedPricer,
    CorrectedRouter,
)
from bikeshare_env.policies.learned.correction import SHAPES, Shapes, shape_weights
from bikeshare_env.policies.learned.hooks import DAMAGED, Corrected, read_every
from bikeshare_env.policies.learned.inputs import INPUTS
from bikeshare_env.policies.learned.surroundings import Surroundings, shared_surroundings
from bikeshare_env.policies.value.policies import ValueSettings, kinds_for, table_for, worth_for
from bikeshare_env.sim import Scenario

__all__ = ["Planner"]


class LearnedSettings(ValueSettings):
    """`trust` multiplies the correction, and `offer_scale` the savings that set offers."""

    trust: float = Field(1.0, ge=0, le=10)
    offer_scale: float = Field(1.0, ge=0, le=10)


class Planner(Corrected[Floats]):
    """A policy that decides as `value` does, until V's slopes are corrected.

    Args:
        agent, every: as in `Corrected`.
        settings: those of `learned`, with `value`'s defaults.

    Attributes:
        INPUTS, SHAPES: the names of the columns of `look`, and the number of those of `correct`.
        features, events, curve: the last that `look` gave, and (fills,) V and what `correct`
            last added to it.
    """

    INPUTS = INPUTS
    SHAPES = SHAPES

    _router: CorrectedRouter | CorrectedElectricRouter
    _pricer: CorrectedPricer

    def __init__(
        self,
        scenario: Scenario,
        agent: Callable[[Floats], Floats] | None = None,
        every: int | None = None,
        **settings: Any,
    ) -> None:
        chosen = LearnedSettings(**settings)
        every = read_every(every, scenario)
        worth = worth_for(scenario, chosen)
        self.table = table_for(scenario, chosen, worth, scenario.trucks)
        self.shapes = Shapes(self.table.offsets)
        self._trust = chosen.trust
        terms = self.table, worth * chosen.offer_scale, chosen.budget, chosen.diverted, chosen.plans
        if kinds := kinds_for(scenario, chosen, worth):
            self._router = CorrectedElectricRouter(self.table, kinds, chosen)
            self._pricer = CorrectedElectricPricer(*terms, kinds, chosen)
        else:
            self._router = CorrectedRouter(self.table, chosen, every or 0)
            self._pricer = CorrectedPricer(*terms)
        super().__init__(scenario, self._router, self._pricer, chosen.follow, agent, every)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._router.curve = self._pricer.curve = None

    def look(self, observation: Observation) -> Floats:
        """(S, INPUTS) float32 features of each station, which mean the same in any city."""
        self.features = self._surroundings.observe(observation, *self._outlook(observation))
        return self.features

    def correct(self, observation: Observation, weights: Floats) -> None:
        """Add (S, SHAPES) multiples of the shapes to V's slopes, in place of the last such."""
        weights = read_array(
            weights, "the correction", (self.scenario.stations, SHAPES), np.float32
        )
        events = self._events(observation)
        curve = self.shapes.curve(events, weights * self._trust)
        self._accept(observation, curve)
        self.events, self.curve = events, curve
        self._router.curve = self._pricer.curve = curve

    @cached_property
    def _surroundings(self) -> Surroundings:
        return shared_surroundings(self.table)


class LearnedPlanner(Planner):
    """The planner whose agent is `learned`'s network. With no `arrays` it has none."""

    _not_finite = DAMAGED

    def __init__(
        self, scenario: Scenario, arrays: Mapping[str, Floats], settings: LearnedSettings
    ) -> None:
        network = partial(shape_weights, arrays) if arrays else None
        super().__init__(scenario, network, **dict(settings))
