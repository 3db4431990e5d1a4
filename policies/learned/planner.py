"""`value`'s router and pricer, on a V that a network corrects."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES
from bikeshare_env.envs.spaces import Action, Observation
from bikeshare_env.errors import InputError
from bikeshare_env.policies.controller import Controller
from bikeshare_env.policies.learned.correction import Shapes, shape_weights
from bikeshare_env.policies.learned.surroundings import shared_surroundings
from bikeshare_env.policies.routing.network import Utility
from bikeshare_env.policies.routing.router import Router
from bikeshare_env.policies.value.expected_events import ValueTable
from bikeshare_env.policies.value.policies import ValueSettings, table_for, worth_for
from bikeshare_env.policies.value.pricer import ValuePricer
from bikeshare_env.policies.value.utility import ValueUtility, find_plateau
from bikeshare_env.sim import Scenario

PERIOD_MINUTES = 10
# The network runs every period in a rush, and every second one otherwise. In the quiet, with no
# trucks at work, every sixth will do. These are multiples of the usual riders.
_RUSH, _QUIET = 1.5, 0.2
# A run's time grows faster than the city, so every so many stations make it wait a period longer.
_STATIONS_A_PERIOD = 600
_SOON_MINUTES = 15  # The network is told of the trucks' moves this far ahead.
_ROUTE_MINUTES = 80  # Routes seldom reach further. Later steps have no correction, or a stale one.


class LearnedSettings(ValueSettings):
    """`trust` multiplies the correction, and `offer_scale` the savings that set offers."""

    trust: float = Field(1.0, ge=0, le=10)
    offer_scale: float = Field(1.0, ge=0, le=10)


class LearnedPlanner(Controller):
    """With no `arrays`, or a network that gives zeros, it decides exactly as `value` does.

    Attributes:
        lasts: (2, periods a day) by day type, how many periods a run of the network then is
            meant to last. It is 0 where there is no run.
        features, events, curve: at the last refresh, the network's (S, INPUTS) inputs, and
            (fills,) V and its correction.
    """

    def __init__(
        self, scenario: Scenario, arrays: Mapping[str, Floats], settings: LearnedSettings
    ) -> None:
        worth = worth_for(scenario, settings)
        table = table_for(scenario, settings, worth, scenario.trucks)
        self.table = table
        self.shapes = Shapes(table.offsets)
        self._arrays = arrays
        self._trust = settings.trust
        self._router = _Router(table, settings)
        self._pricer = _Pricer(
            table, worth * settings.offer_scale, settings.budget, settings.diverted, settings.plans
        )
        super().__init__(scenario, self._router, self._pricer, settings.follow)
        self.lasts = _lasts(scenario)
        self._refreshed = -1

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._refreshed = -1

    def _decide(self, observation: Observation, level: float) -> Action:
        period = (observation["day"] * DAY_MINUTES + observation["minute"]) // PERIOD_MINUTES
        due = self._refreshed < 0 or self.lasts[observation["day_type"]].take(period, mode="wrap")
        if self._arrays and due and period != self._refreshed:
            self._refreshed = period
            self._refresh(observation, level)
        return super()._decide(observation, level)

    def _refresh(self, observation: Observation, level: float) -> None:
        day, minute = observation["day"], observation["minute"]
        step_minutes = self.scenario.step_minutes
        hourly = np.ones(24)
        if self.forecaster:
            hourly = self.forecaster.hourly_levels(day, minute // 60)
        planned = self._moves(observation)[: _SOON_MINUTES // step_minutes].sum(0)
        self.features = shared_surroundings(self.table).observe(observation, planned, level, hourly)
        self.events = self.table.on(day, level)[minute // step_minutes]
        weights = shape_weights(self._arrays, self.features) * self._trust
        self.curve = self.shapes.curve(self.events, weights)
        if not np.isfinite(self.curve).all():
            raise InputError("the weights are damaged: the network's output overflows")
        self._router.curve = self._pricer.curve = self.curve


def _lasts(scenario: Scenario) -> Ints:
    minutes = np.arange(0, DAY_MINUTES, PERIOD_MINUTES)
    riders = scenario.arrival_rates.sum(axis=2)[:, minutes // SLICE_MINUTES]
    working = scenario.shift_left[minutes // scenario.step_minutes] * scenario.trucks > 0
    rush = riders > _RUSH * riders.mean()
    awake = working | (riders > _QUIET * riders.mean())
    least = 1 + scenario.stations // _STATIONS_A_PERIOD
    periods = np.select([rush, awake], [1, 2], 6).clip(min(least, 6))
    return np.where(np.arange(len(minutes)) % periods, 0, periods)


class _Pricer(ValuePricer):
    curve: Floats | None = None

    def _events(self, day: int, step: int, level: float) -> Floats:
        events = super()._events(day, step, level)
        return events if self.curve is None else events + self.curve


class _Router(Router):
    curve: Floats | None = None

    def __init__(self, table: ValueTable, settings: ValueSettings) -> None:
        super().__init__(table.scenario, settings, ValueUtility(table, settings.flatness).on)
        self._flatness = settings.flatness
        self._rows = _ROUTE_MINUTES // table.scenario.step_minutes

    def reset(self) -> None:
        super().reset()
        self._plain: Utility | None = None
        self._added: Floats | None = None

    def _current(self, utility: Utility, now: int) -> Utility:
        if self.curve is None:
            return utility
        if utility is not self._plain:
            self._plain = utility
            self._added = None
            self._corrected = Utility(*map(np.array, utility))
        if self.curve is not self._added:
            self._added = self.curve
            soon = slice(now, now + self._rows)
            low, high, events, offsets = self._corrected
            np.add(utility.events[soon], self.curve, out=events[soon])
            find_plateau(Utility(low[soon], high[soon], events[soon], offsets), self._flatness)
        return self._corrected
