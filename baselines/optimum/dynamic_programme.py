"""A yardstick: the exact optimum of the two-station case, by dynamic programming."""

from typing import Any

import numpy as np
from scipy import sparse

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.baselines.optimum.two_stations import (
    CAPACITY,
    Bikes,
    all_states,
    arrive,
    depart,
    infer,
    unload,
)
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES
from bikeshare_env.envs.spaces import Action, Observation, idle_action
from bikeshare_env.sim import Scenario

PRICES = np.linspace(0, 2.5, 51)
UNLOADS = range(-CAPACITY, CAPACITY + 1)


class Optimum:
    """The policy of least expected `cost` on `two_stations`, with prices in steps of 5p."""

    def __init__(self, scenario: Scenario, offers: bool = True) -> None:
        self.scenario = scenario
        self._prices = PRICES if offers else PRICES[:1]
        self._states = {bikes: index for index, bikes in enumerate(all_states(scenario))}
        self._leg = int(scenario.truck_steps[0, 1]) if scenario.trucks else 1
        self._best_price: dict[int, Ints] = {}
        self._best_order: dict[tuple[int, int], tuple[Ints, Ints]] = {}
        self._unloaded = np.array(
            [
                [[self._states.get(unload(b, s, u), 0) for b in self._states] for u in UNLOADS]
                for s in (0, 1)
            ]
        )
        outcomes = [self._matrix(arrive, price) for price in self._prices]
        arrivals = sparse.vstack([chances for chances, _ in outcomes], format="csr")
        arrival_cost = np.vstack([cost for _, cost in outcomes])
        departures = {
            tuple(rates): self._matrix(depart, rates)
            for rates in np.unique(scenario.departure_rates[0], axis=0)
        }
        # Cost to come by state, the truck's station, and its steps to go.
        to_come = np.zeros((len(self._states), 2, self._leg))
        for minute in reversed(range(DAY_MINUTES)):
            chances, cost = departures[tuple(scenario.departure_rates[0, minute // SLICE_MINUTES])]
            later = cost + chances @ to_come.reshape(len(cost), -1)
            by_price = (arrival_cost + arrivals @ later).reshape(-1, *to_come.shape)
            self._best_price[minute] = by_price.argmin(axis=0).astype(np.uint8)
            to_come = self._before_orders(minute, by_price.min(axis=0))
        self._start = Bikes(tuple(scenario.initial_fill.tolist()), (0, 0), (0, 0), 0)
        self.cost = float(to_come[self._states[self._start], 0, 0])

    def _matrix(self, outcomes: Any, argument: Any) -> tuple[Any, Floats]:
        """The chance of each next state, and the (states, 1) expected cost."""
        size = len(self._states)
        chances = sparse.dok_array((size, size))
        costs = np.zeros((size, 1))
        for bikes, row in self._states.items():
            for chance, cost, after in outcomes(self.scenario, bikes, argument):
                chances[row, self._states[after]] += chance
                costs[row] += chance * cost
        return chances.tocsr(), costs

    def _before_orders(self, minute: int, after: Floats) -> Floats:
        scenario = self.scenario
        (start, end) = self.scenario.shift_steps
        if not (scenario.trucks and start <= minute < end):
            return after
        before = np.roll(after, 1, axis=2)
        for here in (0, 1):
            legs = {here: 1, 1 - here: self._leg}
            targets = [t for t in legs if minute + legs[t] + scenario.steps_home[t] <= end] or [0]
            choices = np.vstack([after[self._unloaded[here], t, legs[t] - 1] for t in targets])
            before[:, here, 0] = choices.min(axis=0)
            target, moved = np.divmod(choices.argmin(axis=0), len(UNLOADS))
            self._best_order[minute, here] = np.array(targets)[target], np.array(UNLOADS)[moved]
        return before

    def reset(self, seed: int | None = None) -> None:
        self._bikes = self._start

    def act(self, observation: Observation) -> Action:
        action = idle_action(self.scenario)
        minute = observation["minute"]
        bikes = infer(self.scenario, self._bikes, observation) if minute else self._start
        station = steps = 0
        if self.scenario.trucks:
            station = observation["truck_station"][0]
            steps = observation["truck_steps"][0] - 1
            if steps < 0 and (order := self._best_order.get((minute, station))):
                target, moved = (int(choice[self._states[bikes]]) for choice in order)
                action["truck_target"][0] = target
                action["truck_unload"][0] = moved
                bikes = unload(bikes, station, moved)
                station, steps = target, (self._leg - 1) * (target != station)
        action["prices"][:] = self._prices[
            self._best_price[minute][self._states[bikes], station, max(steps, 0)]
        ]
        self._bikes = bikes
        return action
