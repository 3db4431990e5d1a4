"""A policy made of a router and a pricer, in the order of the paper's figure 1."""

from typing import Protocol

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.envs.spaces import Action, Observation, idle_action
from bikeshare_env.policies.forecaster import Forecaster
from bikeshare_env.policies.routing.dispatcher import Dispatcher
from bikeshare_env.sim import Scenario


class Pricer(Protocol):
    def reset(self) -> None: ...

    def prices(self, observation: Observation, truck_moves: Ints, level: float) -> Floats:
        """(S, K) offers, given (steps, S) bikes that trucks plan to unload from this step on."""


class Controller:
    """Trucks plan first, and prices are set knowing their plans. Either part may be absent.

    Both plan for the level of demand that one forecaster gives.
    """

    def __init__(
        self,
        scenario: Scenario,
        router: Dispatcher | None,
        pricer: Pricer | None,
        follow: bool = True,
    ) -> None:
        self.scenario = scenario
        self.forecaster = Forecaster(scenario) if follow and scenario.operator_view else None
        self.router = router if scenario.trucks else None
        self.pricer = pricer if scenario.neighbour_stations.size else None

    def reset(self, seed: int | None = None) -> None:
        for part in (self.forecaster, self.router, self.pricer):
            if part is not None:
                part.reset()

    def act(self, observation: Observation) -> Action:
        level = self.forecaster.level(observation) if self.forecaster else 1.0
        return self._decide(observation, level)

    def _decide(self, observation: Observation, level: float) -> Action:
        action = idle_action(self.scenario)
        moves = np.zeros((0, self.scenario.stations), np.int64)
        if self.router is not None:
            action["truck_target"], action["truck_unload"] = self.router.orders(observation, level)
            moves = self.router.planned_moves(observation)
        if self.pricer is not None:
            action["prices"][:] = self.pricer.prices(observation, moves, level)
        return action
