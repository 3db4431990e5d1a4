"""Offers that know which kind is short, and that send low e-bikes to chargers."""

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.envs.spaces import Observation, docked
from bikeshare_env.policies.value.electric.kinds import (
    EBIKE,
    Kinds,
    bike_costs,
    blocked_docks,
    need_of_charge,
    stock_of,
)
from bikeshare_env.policies.value.electric.settings import ChargeSettings
from bikeshare_env.policies.value.expected_events import ValueTable
from bikeshare_env.policies.value.pricer import Offers, ValuePricer
from bikeshare_env.sim.electric.rules import LOW


class ElectricPricer(ValuePricer):
    """Prices for two groups: riders on a low e-bike, and all others, whose kind is not known.

    Bikes' costs and offers gain a first axis, which has the others and then the low ones.
    """

    def __init__(
        self,
        table: ValueTable,
        worth: float,
        budget: float | None,
        diverted: float,
        plans: float,
        kinds: Kinds,
        settings: ChargeSettings,
    ) -> None:
        super().__init__(table, worth * settings.offer_share, budget, diverted, plans)
        self._kinds = kinds
        self._charging = settings.charge_worth * table.scenario.chargers
        self._low_share = 0.0  # Of the riders
        self.extras: dict[str, Floats] = {}

    def _posted(self, offers: Offers) -> Floats:
        usual: Floats = offers.prices[0]
        low = offers.prices[1]
        self.extras = {"low_bonus": (low - usual).astype(np.float32)}
        return usual

    def _bike_cost(self, observation: Observation, expected: Floats, level: float) -> Floats:
        day, step = observation["day"], observation["minute"] // self.table.scenario.step_minutes
        events = self._events(day, step, level)[None]
        curves = self._kinds.curves(events, self.table.offsets, day, step, level)
        ridden = self._kinds.ridden
        stock = stock_of(observation) + ridden[:, None] * (expected - docked(observation))
        costs = bike_costs(curves, stock, blocked_docks(observation))
        need = need_of_charge(self._count_low(observation))
        return np.array([ridden @ costs, costs[EBIKE] - need * self._charging])

    def _count_low(self, observation: Observation) -> Ints:
        """Note the share of riders on a low e-bike. Return the (4,) docked e-bikes by band."""
        bands: Ints = observation["charge"].sum(axis=0)
        self._low_share = self._kinds.ridden[EBIKE] * bands[LOW] / max(bands[LOW:].sum(), 1)
        return bands

    def _offers(self, bike_cost: Floats, full: Bools, arrivals: Floats) -> Offers:
        usual = super()._offers(bike_cost[0], full, arrivals * (1 - self._low_share))
        low = super()._offers(bike_cost[1], full, arrivals * self._low_share)
        return Offers(
            prices=np.array([usual.prices, low.prices]),
            riders=np.array([usual.riders, low.riders]),
            inflow=usual.inflow + low.inflow,
        )
