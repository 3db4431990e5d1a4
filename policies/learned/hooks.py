"""What the planners share: the hooks by which an agent corrects them, and when it does."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES
from bikeshare_env.envs.spaces import Action, Observation
from bikeshare_env.errors import InputError, whole_number
from bikeshare_env.policies.controller import Controller, Pricer
from bikeshare_env.policies.routing.dispatcher import Dispatcher
from bikeshare_env.policies.value.expected_events import ValueTable
from bikeshare_env.sim import Scenario

Seen = TypeVar("Seen")

DAMAGED = "the weights are damaged: the network's output overflows"

PERIOD_MINUTES = 10
# Multiples of the usual riders. It is never quiet while trucks are at work.
_RUSH, _QUIET = 1.5, 0.2
# A run's time grows faster than the city, so every so many stations make it wait a period longer.
_STATIONS_A_PERIOD = 600
_SOON_MINUTES = 15  # The network is told of the trucks' moves this far ahead.


class Corrected(Controller, ABC, Generic[Seen]):
    """A controller that plans by V, as an agent corrects it.

    Args:
        agent: a function from what `look` gives to what `correct` takes. `act` calls it whenever
            a correction is `due`. Without one, call those methods yourself before `act`.
        every: minutes between corrections. With None they come more often the busier it is.

    Attributes:
        lasts: (2, periods a day) by day type, how many periods a correction then is meant to
            last, if `every` is None. It is 0 where none is due.
    """

    table: ValueTable
    _periods = (1, 2, 6)  # Between corrections: in a rush, otherwise, and in the quiet
    _not_finite = "the correction holds NaN, or numbers so large that it overflows"

    def __init__(
        self,
        scenario: Scenario,
        router: Dispatcher,
        pricer: Pricer,
        follow: bool,
        agent: Callable[[Seen], Floats] | None,
        every: int | None,
    ) -> None:
        if not (agent is None or callable(agent)):
            raise InputError(f"agent must be a function or None, not {agent!r}")
        super().__init__(scenario, router, pricer, follow)
        self.agent = agent
        self.every = every
        self.lasts = _lasts(scenario, self._periods)
        self._corrected: int | None = None  # The period of the last correction
        self._steps_level: float | None = None

    @abstractmethod
    def look(self, observation: Observation) -> Seen: ...

    @abstractmethod
    def correct(self, observation: Observation, weights: Floats) -> None: ...

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._corrected = self._steps_level = None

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

    def _outlook(self, observation: Observation) -> tuple[Ints, float, Floats]:
        """(S,) the bikes that trucks will soon unload, V's level, and (24,) each hour's."""
        level = self._level(observation)
        hourly = np.ones(24)
        if self.forecaster:
            hourly = self.forecaster.hourly_levels(observation["day"], observation["minute"] // 60)
        planned = self._moves(observation)[: _SOON_MINUTES // self.scenario.step_minutes].sum(0)
        return planned, level, hourly

    def _events(self, observation: Observation) -> Floats:
        """(fills,) V now."""
        day = self.table.on(observation["day"], self._level(observation))
        events: Floats = day[observation["minute"] // self.scenario.step_minutes]
        return events

    def _accept(self, observation: Observation, *made: Floats) -> None:
        """Check what a correction has made, and note its time."""
        if not all(np.isfinite(array).all() for array in made):
            raise InputError(self._not_finite)
        self._corrected = self._period(observation)

    def _level(self, observation: Observation) -> float:
        """The forecaster must see each step once, however many methods ask."""
        if self._steps_level is None:
            self._steps_level = super()._level(observation)
        return self._steps_level

    def _period(self, observation: Observation) -> int:
        minutes = int(observation["day"]) * DAY_MINUTES + int(observation["minute"])
        return minutes // (self.every or PERIOD_MINUTES)


def read_every(every: object, scenario: Scenario) -> int | None:
    if every is None:
        return None
    minutes = whole_number("every", every, 1, DAY_MINUTES)
    if minutes % scenario.step_minutes:
        raise InputError(
            f"every must be whole steps of {scenario.step_minutes} minutes, not {every}"
        )
    return minutes


def _lasts(scenario: Scenario, between: tuple[int, int, int]) -> Ints:
    minutes = np.arange(0, DAY_MINUTES, PERIOD_MINUTES)
    riders = scenario.arrival_rates.sum(axis=2)[:, minutes // SLICE_MINUTES]
    working = scenario.shift_left[minutes // scenario.step_minutes] * scenario.trucks > 0
    rush = riders > _RUSH * riders.mean()
    awake = working | (riders > _QUIET * riders.mean())
    least = 1 + scenario.stations // _STATIONS_A_PERIOD
    periods = np.select([rush, awake], between[:2], between[2]).clip(min(least, between[2]))
    return np.where(np.arange(len(minutes)) % periods, 0, periods)
