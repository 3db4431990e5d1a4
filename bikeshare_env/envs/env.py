"""`BikeShare-v0`: the world with every price and truck order exposed."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.envs import spaces
from bikeshare_env.envs.spaces import Action, Observation
from bikeshare_env.errors import InputError
from bikeshare_env.jit import bind, lean_kernel
from bikeshare_env.sim import Scenario, Simulator, State
from bikeshare_env.sim.dynamics import known_targets, scan_prices, step_world
from bikeshare_env.sim.tables import Tables

_NAN_PRICE, _UNKNOWN_TARGET = 1, 2


class BikeShareEnv(gymnasium.Env[Observation, Action]):
    """Rebalance a city's bikes with trucks and offers. See docs/environments.md.

    Args:
        scenario: the city and its rules. Further keywords are `Scenario` settings.
    """

    metadata: dict[str, Any] = {"render_modes": []}  # noqa: RUF012

    def __init__(
        self, scenario: Scenario | None = None, render_mode: str | None = None, **settings: Any
    ) -> None:
        if scenario is None:
            scenario = Scenario(**settings)
        elif settings:
            scenario = scenario.replace(**settings)
        self.scenario = scenario
        self.render_mode = render_mode
        self.simulator = Simulator(scenario)
        self.observation_space = spaces.observation_space(scenario)
        self.action_space = spaces.action_space(scenario)
        self._shapes = scenario.neighbour_stations.shape, (scenario.trucks,)
        self._seeded = self._running = False
        self._step: Callable[..., int] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_step": None}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        if seed is None and not self._seeded:
            seed = int(self.np_random.integers(2**63))
        self.simulator.reset(seed)
        self._seeded = self._running = True
        return self._observe(), {}

    def step(self, action: Action) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise ResetNeeded("no episode is running: call reset()")
        prices, targets, unloads = spaces.read_action(action, *self._shapes)
        tables, state = self.simulator.tables, self.simulator.state
        if self._step is None:
            self._step = bind(_checked_step, tables, state, prices, targets, unloads)
        fault = self._step(tables, state, prices, targets, unloads)
        if fault == _NAN_PRICE:
            raise InputError("prices holds NaN")
        if fault == _UNKNOWN_TARGET:
            stay = self.scenario.stations
            raise InputError(
                f"truck_target {targets.tolist()} holds an unknown station: "
                f"use 0 to {stay - 1}, or {stay} to stay"
            )
        *_, customers, empty, full, payouts = state.world.item(0)
        info = {
            "customers": customers,
            "empty_events": empty,
            "full_events": full,
            "payouts": payouts,
        }
        reward = -(empty + full) - payouts / self.scenario.event_cost
        observation = self._observe()
        self._running = observation["day"] < self.scenario.days
        return observation, reward, False, not self._running, info

    def _observe(self) -> Observation:
        tables, state = self.simulator.tables, self.simulator.state
        _, _, _, minutes, riding, *_ = state.world.item(0)
        day, minute = divmod(minutes, DAY_MINUTES)
        observation = {
            "day": day,
            "day_type": tables.calendar.item(day),
            "fill": state.fill[0].copy(),
            "minute": minute,
            "riding": np.array(riding, np.int32),
        }
        if state.trucks.size:
            trucks = state.trucks[0]
            observation["truck_load"] = trucks["load"].copy()
            observation["truck_station"] = trucks["station"].copy()
            observation["truck_steps"] = trucks["steps"].copy()
        return observation


@lean_kernel
def _checked_step(
    tables: Tables, state: State, prices: Floats, targets: Ints, unloads: Ints
) -> int:
    """Step the world and return 0, or leave it as it was and return what is wrong."""
    any_nan, any_offer = scan_prices(prices)
    if any_nan:
        return _NAN_PRICE
    if not known_targets(tables, targets):
        return _UNKNOWN_TARGET
    step_world(tables, state, 0, prices, any_offer, targets, unloads)
    return 0
