"""`value`'s offers, from the corrected slopes of each kind of bike."""

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.envs.spaces import Observation, docked
from bikeshare_env.jit import lean_kernel
from bikeshare_env.policies.learned.beam.worths import (
    DOCKED,
    FIRST_KIND,
    HIREABLE,
    Worths,
    kinds_in,
    slope_at,
)
from bikeshare_env.policies.value.electric.kinds import EBIKE, KINDS, stock_of
from bikeshare_env.policies.value.electric.pricer import ElectricPricer
from bikeshare_env.policies.value.pricer import ValuePricer, marginal


class BeamPricer(ValuePricer):
    worths: Worths

    def _bike_cost(self, observation: Observation, expected: Floats, level: float) -> Floats:
        step = observation["minute"] // self.table.scenario.step_minutes
        events = self._events(observation["day"], step, level)
        hireable = expected - observation.get("out_of_service", 0)
        costs = np.empty(len(expected))
        _set_slopes(events, self.worths.curves, self.table.offsets, expected, hireable, costs)
        return costs


class ElectricBeamPricer(ElectricPricer, BeamPricer):
    def _bike_cost(self, observation: Observation, expected: Floats, level: float) -> Floats:
        usual = low = BeamPricer._bike_cost(self, observation, expected, level)
        if kinds_in(self.table.scenario) == KINDS:
            ridden = self._kinds.ridden
            stock = stock_of(observation) + ridden[:, None] * (expected - docked(observation))
            own = np.empty(stock.shape)
            _set_kinds_slopes(self.worths.curves, self.table.offsets, stock, own)
            usual, low = usual + ridden @ own, usual + own[EBIKE]
        self._count_low(observation)
        return np.array([usual, low - self.worths.charge * self._charging])


@lean_kernel
def _set_slopes(
    events: Floats, curves: Floats, offsets: Ints, fill: Floats, hireable: Floats, costs: Floats
) -> None:
    for s in range(len(costs)):
        costs[s] = max(marginal(events, offsets, s, fill[s]), 0.0)
        costs[s] += min(marginal(events, offsets, s, hireable[s]), 0.0)
        costs[s] += slope_at(curves[DOCKED], offsets, s, fill[s])
        costs[s] += slope_at(curves[HIREABLE], offsets, s, hireable[s])


@lean_kernel
def _set_kinds_slopes(curves: Floats, offsets: Ints, stock: Floats, slopes: Floats) -> None:
    for kind in range(KINDS):
        for s in range(stock.shape[1]):
            slopes[kind, s] = slope_at(curves[FIRST_KIND + kind], offsets, s, stock[kind, s])
