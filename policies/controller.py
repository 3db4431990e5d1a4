"""A policy made of a router and a pricer, in the order of the paper's figure 1."""

from typing import Any, Protocol

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.envs.spaces import Action, Observation, idle_action
from bikeshare_env.policies.forecaster import Forecaster
from bikeshare_env.policies.plans import Plans, planned_moves
from bikeshare_env.policies.routing.dispatcher import Dispatcher
from bikeshare_env.sim import Scenario


class Pricer(Protocol):
    def reset(self) -> None: ...

    def get_state(self) -> Any: ...

    def set_state(self, state: Any) -> None: ...

    def prices(self, observation: Observation, truck_moves: Ints, level: float) -> Floats:
        """(S, K) offers, given (steps, S) bikes that trucks plan to unload from this step on."""


class Controller:
    """Trucks plan first, and prices are set knowing their plans. Either part may be absent.

    Both plan for the level of demand that one forecaster gives. A part that decides further keys of
    the action leaves them in its attribute `extras`.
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
        self._told: Plans | None = None  # Another policy's, which drives in the router's place
        self._acted_on: Plans = []

    def reset(self, seed: int | None = None) -> None:
        self._told, self._acted_on = None, []
        for part in self._parts().values():
            part.reset()

    def get_state(self) -> dict[str, Any]:
        """What it remembers, as JSON data."""
        return {name: part.get_state() for name, part in self._parts().items()}

    def set_state(self, state: dict[str, Any]) -> None:
        """After `reset`, go on from what `get_state` gave. The stations' docks may differ."""
        for name, part in self._parts().items():
            part.set_state(state[name])

    def act(self, observation: Observation) -> Action:
        level = self._level(observation)
        action = idle_action(self.scenario)
        if self._told is not None:
            self._acted_on = self._told
        elif self.router is not None:
            action["truck_target"], action["truck_unload"] = self.router.orders(observation, level)
            action |= self.router.extras
        if self.pricer is not None:
            action["prices"][:] = self.pricer.prices(observation, self._moves(observation), level)
            action |= getattr(self.pricer, "extras", {})
        return action

    def planned_stops(self) -> Plans:
        """Each truck's stops, as of the last `act`."""
        if self._told is not None:
            return self._told
        if self.router is None:
            return [[] for _ in range(self.scenario.trucks)]
        return self.router.planned_stops()

    def expect_stops(self, plans: Plans) -> None:
        """Price for another policy's trucks. The router rests until the next `reset`."""
        self._told = plans

    def skip_prices(self) -> None:
        """Make no offers from now on."""
        self.pricer = None

    def _parts(self) -> dict[str, Any]:
        parts = {"forecaster": self.forecaster, "router": self.router, "pricer": self.pricer}
        return {name: part for name, part in parts.items() if part is not None}

    def _level(self, observation: Observation) -> float:
        return self.forecaster.level(observation) if self.forecaster else 1.0

    def _moves(self, observation: Observation) -> Ints:
        """(steps, S) bikes to be unloaded from this step on, by the last decision's plans."""
        if self._told is None and self.router is not None:
            return self.router.planned_moves(observation)
        return planned_moves(self.scenario, observation, self._acted_on)
