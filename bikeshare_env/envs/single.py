"""The single environment behind all three ids."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.envs import spaces
from bikeshare_env.envs.encodings.hooks import Hook
from bikeshare_env.envs.snapshot import Snapshot
from bikeshare_env.envs.spaces import Observation, as_batch, first_of
from bikeshare_env.envs.worlds import METADATA, Worlds
from bikeshare_env.jit import bind, lean_kernel
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.dynamics import OFFERS, inspect_action, step_world
from bikeshare_env.sim.state import State
from bikeshare_env.sim.tables import Tables


class BikeShareEnv(Worlds, gymnasium.Env[Any, Any]):
    """Rebalance a city's bikes with trucks and offers. See docs/environments.md.

    Args:
        scenario: the city and its rules. Further keywords are `Scenario` settings.
        encoding, observation, reward: a name, a class or `package.module:Class`, to use in place
            of the world's own. See docs/libraries.md.
    """

    metadata = METADATA

    def __init__(
        self,
        scenario: Scenario | None = None,
        render_mode: str | None = None,
        *,
        encoding: Hook = None,
        observation: Hook = None,
        reward: Hook = None,
        **settings: Any,
    ) -> None:
        super().__init__(1, scenario, render_mode, (encoding, observation, reward), settings)
        self.metadata = dict(METADATA)  # Gymnasium's vector environments write to it.
        self.observation_space = self._hooks.observation_space
        self.action_space = self._hooks.action_space
        self._shapes = self.scenario.neighbour_stations.shape, (self.scenario.trucks,)
        self._running = False
        self._step: Callable[..., int] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_step": None}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        if seed is None and not self._started:
            seed = int(self.np_random.integers(2**63))
        self.simulator.reset(seed)
        self._started, self._running, self._prices = True, True, None
        if self.render_mode == "human":
            self.render()
        return self._observe(), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise ResetNeeded("no episode is running: call reset()")
        hooks = self._hooks
        if not hooks.any:
            reward, info = self._advance(action)
            return self._observe_world(), reward, False, not self._running, info
        before = self.seen()
        if hooks.encoding is not None:
            action = first_of(hooks.encoding.decode(as_batch(action), before))
        reward, info = self._advance(action)
        if hooks.reward is not None:
            reward = hooks.rewards(before, as_batch(info), self.seen()).item()
        return self._observe(), reward, False, not self._running, info

    def action_masks(self) -> Bools:
        """Which choices of a discrete action are allowed now, as MaskablePPO reads them."""
        self._require_start()
        return np.array(self._hooks.masks(self.seen())[0])

    def restore(self, snapshot: Snapshot, *, future: int | None = None) -> Any:
        """Go back to a snapshot, and return its observation.

        Args:
            future: a seed from which to redraw all that a policy may not know, as a lookahead
                must. With None the same customers come again.
        """
        self._restore(snapshot, future)
        minute = self.simulator.state.world["minute"].item()
        self._running = minute < self.simulator.tables.episode_minutes
        return self._observe()

    def render(self) -> Any:
        return None if self.render_mode is None else self._draw(0, self._prices)

    def close(self) -> None:
        self._close_renderer()

    def _advance(self, action: Any) -> tuple[float, dict[str, Any]]:
        prices, targets, unloads = spaces.read_action(action, *self._shapes)
        tables, state = self.simulator.tables, self.simulator.state
        if self._step is None:
            self._step = bind(_checked_step, tables, state, prices, targets, unloads)
        if (verdict := self._step(tables, state, prices, targets, unloads)) > OFFERS:
            raise spaces.fault(verdict, targets, self.scenario.stations)
        _, _, _, minutes, _, _, _, _, customers, empty, full, payouts = state.world.item(0)
        self._running = minutes < tables.episode_minutes
        if self.render_mode is not None:
            self._prices = prices.copy()
            if self.render_mode == "human":
                self.render()
        info = {
            "customers": customers,
            "empty_events": empty,
            "full_events": full,
            "payouts": payouts,
        }
        return -(empty + full) - payouts / self.scenario.event_cost, info

    def _observe(self) -> Any:
        observer = self._hooks.observer
        return (
            self._observe_world() if observer is None else first_of(observer.observe(self.seen()))
        )

    def _observe_world(self) -> Observation:
        tables, state = self.simulator.tables, self.simulator.state
        _, _, _, minutes, riding, _, _, paid, _, _, _, _ = state.world.item(0)
        day, minute = divmod(minutes, DAY_MINUTES)
        observation = {
            "day": day,
            "day_type": tables.calendar.item(day),
            "fill": state.fill[0].copy(),
            "minute": minute,
            "payouts_today": np.array(paid),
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
    """Step the world unless the action has a fault, and return the verdict on the action."""
    verdict = inspect_action(tables, prices, targets)
    if verdict <= OFFERS:
        step_world(tables, state, 0, prices, verdict == OFFERS, targets, unloads)
    return verdict
