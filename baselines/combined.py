"""One policy's trucks with another's offers. See docs/combining.md."""

from collections.abc import Callable, Mapping
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from bikeshare_env.baselines.registry import PolicySpec, make_policy, policy_name
from bikeshare_env.envs.spaces import (
    ACTION_KEYS,
    Action,
    Observation,
    idle_action,
    is_order,
    read_array,
)
from bikeshare_env.errors import InputError
from bikeshare_env.policies.controller import Controller
from bikeshare_env.policies.plans import Plans, present_orders, read_plans
from bikeshare_env.policies.policy import observer_of
from bikeshare_env.sim import Scenario


def combine(
    trucks: PolicySpec | None = None, prices: PolicySpec | None = None, *, name: str | None = None
) -> Callable[[Scenario], "Combined"]:
    """Join two policies. The result goes wherever a policy's class does.

    Args:
        trucks: the policy whose orders the trucks follow. With None they stay at the depot.
        prices: the policy whose offers are made, once it is told of the trucks' plans. With None
            there are no offers.
        name: what tables call it.
    """
    joined: Any = partial(Combined, trucks=trucks, prices=prices)
    sides = {"trucks": trucks, "prices": prices}
    names = (f"{policy_name(spec or 'no')} {side}" for side, spec in sides.items())
    joined.__name__ = name or " + ".join(names)
    return joined  # type: ignore[no-any-return]


class Combined:
    """The policy that `combine` builds. A side that the scenario has no use for never acts."""

    def __init__(
        self, scenario: Scenario, trucks: PolicySpec | None = None, prices: PolicySpec | None = None
    ) -> None:
        self.scenario = scenario
        router, pricer = (
            None if spec is None else make_policy(spec, scenario) for spec in (trucks, prices)
        )
        self._router: Any = router if scenario.trucks else None
        self._pricer: Any = pricer if scenario.neighbour_stations.size else None
        if skip_prices := getattr(self._router, "skip_prices", None):
            skip_prices()
        self._observers = observer_of(self._router), observer_of(self._pricer)
        self._plans: Plans = [[] for _ in range(scenario.trucks)]
        self._drives = True

    def reset(self, seed: int | None = None) -> None:
        self._plans = [[] for _ in range(self.scenario.trucks)]
        self._drives = True
        for side in (self._router, self._pricer):
            if side is not None:
                side.reset(seed=seed)

    def act(self, observation: Observation) -> Action:
        drives = self._router is not None and self._drives
        action = self._drive(observation) if drives else idle_action(self.scenario)
        if self._pricer is not None:
            if hasattr(self._pricer, "expect_stops"):
                self._pricer.expect_stops(self._plans)
            offers = _act(self._pricer, observation)
            action["prices"] = _part(offers, "prices")
            action |= {key: offers[key] for key in action if key in offers and not is_order(key)}
        return action

    def observe(self, reward: float, info: Mapping[str, Any]) -> None:
        """Tell each side that acted of the whole step's outcome."""
        acted = self._drives, self._pricer is not None
        for observe, due in zip(self._observers, acted, strict=True):
            if observe and due:
                observe(reward, info)

    def get_state(self) -> list[Any]:
        """What each side remembers, if it says."""
        sides = self._router, self._pricer
        return [side.get_state() if hasattr(side, "get_state") else None for side in sides]

    def set_state(self, state: list[Any]) -> None:
        for side, own in zip((self._router, self._pricer), state, strict=True):
            if hasattr(side, "set_state"):
                side.set_state(own)

    def planned_stops(self) -> Plans:
        """The router's plans or, if it shares none, its present orders."""
        return self._plans

    def expect_stops(self, plans: Plans) -> None:
        self._plans, self._drives = plans, False

    def skip_prices(self) -> None:
        self._pricer = None

    def _drive(self, observation: Observation) -> dict[str, Any]:
        """The router's orders, with no offers. Its plans are noted."""
        scenario, router = self.scenario, self._router
        action: dict[str, Any] = _act(router, observation)
        if isinstance(router, Controller):  # Ours need no check, and have skipped their prices.
            self._plans = router.planned_stops()
            return action
        orders = {
            key: read_array(_part(action, key), key, (scenario.trucks,), np.int64)
            for key in ACTION_KEYS[1:]
        }
        idle = idle_action(scenario)
        orders |= {
            key: action[key] for key in idle.keys() - orders if key in action and is_order(key)
        }
        plans = router.planned_stops() if hasattr(router, "planned_stops") else None
        if plans is None:
            self._plans = present_orders(scenario, observation, orders)
        else:
            self._plans = read_plans(plans, scenario)
        return idle | orders


def _act(side: Any, observation: Observation) -> Any:
    """A user's policy may work in place on its observation, so it gets a copy of its own."""
    if isinstance(side, Controller):
        return side.act(observation)
    return side.act({key: copy(part) for key, part in observation.items()})


def _part(action: Any, key: str) -> Any:
    """Each side need give only its own part of an action."""
    if not (isinstance(action, Mapping) and key in action):
        raise InputError(f"a combined policy's action must be a dict that has {key!r}")
    return action[key]
