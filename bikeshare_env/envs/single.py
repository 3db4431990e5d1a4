"""The single environment behind all three ids."""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from bikeshare_env.arrays import Bools
from bikeshare_env.envs import spaces
from bikeshare_env.envs.encodings.hooks import Hook
from bikeshare_env.envs.snapshot import Snapshot
from bikeshare_env.envs.spaces import as_batch, first_of
from bikeshare_env.envs.succession import Scenarios
from bikeshare_env.envs.worlds import METADATA, Worlds, warn_of_options
from bikeshare_env.jit import bind
from bikeshare_env.sim.dynamics import OFFERS, checked_step

_TORCHRL_ADVICE = (
    "truck_unload is above a truck's capacity. TorchRL drops this space's negative start, so that "
    'trucks never load: make the environment with encoding="unsigned"'
)


class BikeShareEnv(Worlds, gymnasium.Env[Any, Any]):
    """Rebalance a city's bikes with trucks and offers. See docs/environments.md.

    Args:
        scenario: the city and its rules, or a function from a seed to a `Scenario`, which draws
            one for each episode. Further keywords are `Scenario` settings.
        encoding, observation, reward: a name, a class or `package.module:Class`, to use in place
            of the world's own. See docs/libraries.md.
    """

    metadata = METADATA

    def __init__(
        self,
        scenario: Scenarios = None,
        render_mode: str | None = None,
        *,
        encoding: Hook = None,
        observation: Hook = None,
        reward: Hook = None,
        **settings: Any,
    ) -> None:
        super().__init__(1, scenario, render_mode, (encoding, observation, reward), settings)
        self.metadata = dict(METADATA)  # Gymnasium's vector environments write to it.
        self.observation_space = self.hooks.observation_space
        self.action_space = self.hooks.action_space
        self._reader = spaces.ActionReader(self.scenario)
        self._under_torchrl = "torchrl" in sys.modules
        self._step: Callable[..., int] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_step": None}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        warn_of_options(options)
        super().reset(seed=seed)
        (own,) = self._own_seeds(1)
        seed = own if seed is None else seed
        self._draw_scenario(seed)
        if self._coming:
            self._apply_settings()
            self._reader = spaces.ActionReader(self.scenario)
            self._step = None
        self.simulator.reset(seed)
        self._begin()
        if self.render_mode == "human":
            self.render()
        return self._observe(), self._info()

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        if not self._started or self._ended():
            raise ResetNeeded("no episode is running: call reset()")
        hooks = self.hooks
        if not hooks.any:
            reward, info = self._advance(action)
            return self.simulator.views.observe_first(), reward, False, self._ended(), info
        before = self.seen()
        if hooks.encoding is not None:
            action = hooks.decode_one(action, before)
        reward, info = self._advance(action)
        if hooks.reward is not None:
            (own,) = hooks.rewards(before, as_batch(info), self.seen())
            reward = own if hooks.reward_space else float(own)
        return self._observe(), reward, False, self._ended(), info

    def action_masks(self) -> Bools:
        """Which choices of a discrete action are allowed now, as MaskablePPO reads them."""
        self._require_start()
        return np.array(self.hooks.masks(self.seen())[0])

    def restore(self, snapshot: Snapshot, *, future: int | None = None) -> Any:
        """Go back to a snapshot, and return its observation.

        Args:
            future: a seed from which to redraw all that a policy may not know, as a lookahead
                must. With None the same customers come again.
        """
        self._restore(snapshot, future)
        return self._observe()

    def render(self) -> Any:
        return None if self.render_mode is None else self._draw(0, self._prices)

    def close(self) -> None:
        self._close_renderer()

    def _advance(self, action: Any) -> tuple[float, dict[str, Any]]:
        prices, targets, unloads, extra = self._reader.read(action)
        tables, state = self.simulator.tables, self.simulator.state
        arguments = tables, state, prices, targets, unloads, extra, self.traces_payouts
        if self._step is None:
            self._step = bind(checked_step, *arguments)
        if (verdict := self._step(*arguments)) > OFFERS:
            raise spaces.fault(verdict, targets, self.scenario.stations)
        if self._under_torchrl and (unloads > tables.truck_capacity).any():
            warnings.warn(_TORCHRL_ADVICE, stacklevel=1)
        if self.render_mode is not None:
            self._prices = prices.copy()
            if self.render_mode == "human":
                self.render()
        info = self._info()
        return 0 - self.scenario.cost(info), info  # A plain minus would give -0.0.

    def _ended(self) -> bool:
        simulator = self.simulator
        minute: int = simulator.fields["minute"].item()
        return minute >= simulator.tables.episode_minutes

    def _info(self) -> dict[str, Any]:
        """The last step's counts as Python's numbers, which are 0 after a reset."""
        return dict(zip(self.counts, self.simulator.counts.item()))  # noqa: B905 (`strict` is slow)

    def _observe(self) -> Any:
        if (observer := self.hooks.observer) is None:
            return self.simulator.views.observe_first()
        return first_of(observer.observe(self.seen()))
