"""`value`'s router and pricer, on a V that an agent corrects. See docs/planner-env.md."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
from pydantic import Field

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES
from bikeshare_env.envs.spaces import Action, Observation, read_array
from bikeshare_env.errors import InputError, whole_number
from bikeshare_env.policies.controller import Controller
from bikeshare_env.policies.learned.corrected import (
    CorrectedElectricPricer,
    CorrectedElectricRouter,
    CorrectedPricer,
    CorrectedRouter,
)
from bikeshare_env.policies.learned.correction import SHAPES, Shapes, shape_weights
from bikeshare_env.policies.learned.inputs import INPUTS
from bikeshare_env.policies.learned.surroundings import Surroundings, shared_surroundings
from bikeshare_env.policies.value.policies import ValueSettings, kinds_for, table_for, worth_for
from bikeshare_env.sim import Scenario

__all__ = ["Planner"]

PERIOD_MINUTES = 10
# The network runs every period in a rush, and every second one otherwise. In the quiet, with no
# trucks at work, every sixth will do. These are multiples of the usual riders.
_RUSH, _QUIET = 1.5, 0.2
# A run's time grows faster than the city, so every so many stations make it wait a period longer.
_STATIONS_A_PERIOD = 600
_SOON_MINUTES = 15  # The network is told of the trucks' moves this far ahead.


class LearnedSettings(ValueSettings):
    """`trust` multiplies the correction, and `offer_scale` the savings that set offers."""

    trust: float = Field(1.0, ge=0, le=10)
    offer_scale: float = Field(1.0, ge=0, le=10)


class Planner(Controller):
    """A policy that decides as `value` does, until V's slopes are corrected.

    Args:
        agent: a function from what `look` gives to what `correct` takes. `act` calls it whenever
            a correction is `due`. Without one, call those methods yourself before `act`.
        every: minutes between corrections. With None they come more often the busier it is.
        settings: those of `learned`, with `value`'s defaults.

    Attributes:
        INPUTS, SHAPES: the names of the columns of `look`, and the number of those of `correct`.
        lasts: (2, periods a day) by day type, how many periods a correction then is meant to
            last, if `every` is None. It is 0 where none is due.
        features, events, curve: the last that `look` gave, and (fills,) V and what `correct`
            last added to it.
    """

    INPUTS = INPUTS
    SHAPES = SHAPES

    _router: CorrectedRouter | CorrectedElectricRouter
    _pricer: CorrectedPricer
    _corrected: int | None  # The period of the last correction
    _steps_level: float | None

    def __init__(
        self,
        scenario: Scenario,
        agent: Callable[[Floats], Floats] | None = None,
        every: int | None = None,
        **settings: Any,
    ) -> None:
        chosen = LearnedSettings(**settings)
        self.agent = agent
        self.every = None if every is None else _read_every(every, scenario)
        worth = worth_for(scenario, chosen)
        self.table = table_for(scenario, chosen, worth, scenario.trucks)
        self.shapes = Shapes(self.table.offsets)
        self.lasts = _lasts(scenario)
        self._trust = chosen.trust
        terms = self.table, worth * chosen.offer_scale, chosen.budget, chosen.diverted, chosen.plans
        if kinds := kinds_for(scenario, chosen, worth):
            self._router = CorrectedElectricRouter(self.table, kinds, chosen)
            self._pricer = CorrectedElectricPricer(*terms, kinds, chosen)
        else:
            self._router = CorrectedRouter(self.table, chosen, self.every or 0)
            self._pricer = CorrectedPricer(*terms)
        super().__init__(scenario, self._router, self._pricer, chosen.follow)
        self._forget()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._forget()

    def act(self, observation: Observation) -> Action:
        if self.agent is not None and self.due(observation):
            self.correct(observation, self.agent(self.look(observation)))
        action = super().act(observation)
        self._steps_level = None
        return action

    def due(self, observation: Observation) -> bool:
        """Whether it is time for a new correction."""
        period = self._period(observation)
        if self.every or self._corrected is None:
            return period != self._corrected
        scheduled = self.lasts[observation["day_type"]].take(period, mode="wrap")
        return bool(scheduled) and period != self._corrected

    def look(self, observation: Observation) -> Floats:
        """(S, INPUTS) float32 features of each station, which mean the same in any city."""
        level = self._level(observation)
        hourly = np.ones(24)
        if self.forecaster:
            hourly = self.forecaster.hourly_levels(observation["day"], observation["minute"] // 60)
        planned = self._moves(observation)[: _SOON_MINUTES // self.scenario.step_minutes].sum(0)
        self.features = self._surroundings.observe(observation, planned, level, hourly)
        return self.features

    def correct(self, observation: Observation, weights: Floats) -> None:
        """Add (S, SHAPES) multiples of the shapes to V's slopes, in place of the last such."""
        weights = read_array(
            weights, "the correction", (self.scenario.stations, SHAPES), np.float32
        )
        day = self.table.on(observation["day"], self._level(observation))
        events = day[observation["minute"] // self.scenario.step_minutes]
        curve = self.shapes.curve(events, weights * self._trust)
        if not np.isfinite(curve).all():
            raise self._not_finite()
        self.events, self.curve = events, curve
        self._router.curve = self._pricer.curve = curve
        self._corrected = self._period(observation)

    def _not_finite(self) -> InputError:
        return InputError("the correction holds NaN, or numbers so large that it overflows")

    def _forget(self) -> None:
        self._corrected = self._steps_level = None
        self._router.curve = self._pricer.curve = None

    def _level(self, observation: Observation) -> float:
        """The forecaster must see each step once, however many methods ask."""
        if self._steps_level is None:
            self._steps_level = super()._level(observation)
        return self._steps_level

    def _period(self, observation: Observation) -> int:
        minutes = int(observation["day"]) * DAY_MINUTES + int(observation["minute"])
        return minutes // (self.every or PERIOD_MINUTES)

    @cached_property
    def _surroundings(self) -> Surroundings:
        return shared_surroundings(self.table)


class LearnedPlanner(Planner):
    """The planner whose agent is `learned`'s network. With no `arrays` it has none."""

    def __init__(
        self, scenario: Scenario, arrays: Mapping[str, Floats], settings: LearnedSettings
    ) -> None:
        network = partial(shape_weights, arrays) if arrays else None
        super().__init__(scenario, network, **dict(settings))

    def _not_finite(self) -> InputError:
        return InputError("the weights are damaged: the network's output overflows")


def _read_every(every: object, scenario: Scenario) -> int:
    minutes = whole_number("every", every, 1, DAY_MINUTES)
    if minutes % scenario.step_minutes:
        raise InputError(
            f"every must be whole steps of {scenario.step_minutes} minutes, not {every}"
        )
    return minutes


def _lasts(scenario: Scenario) -> Ints:
    minutes = np.arange(0, DAY_MINUTES, PERIOD_MINUTES)
    riders = scenario.arrival_rates.sum(axis=2)[:, minutes // SLICE_MINUTES]
    working = scenario.shift_left[minutes // scenario.step_minutes] * scenario.trucks > 0
    rush = riders > _RUSH * riders.mean()
    awake = working | (riders > _QUIET * riders.mean())
    least = 1 + scenario.stations // _STATIONS_A_PERIOD
    periods = np.select([rush, awake], [1, 2], 6).clip(min(least, 6))
    return np.where(np.arange(len(minutes)) % periods, 0, periods)
