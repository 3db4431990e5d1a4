"""The natively batched environment behind `gymnasium.make_vec`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space, iterate

from bikeshare_env.arrays import Bools, Floats
from bikeshare_env.envs import spaces
from bikeshare_env.envs.encodings.hooks import Hook
from bikeshare_env.envs.snapshot import Snapshot
from bikeshare_env.envs.worlds import COUNTS, METADATA, Worlds
from bikeshare_env.errors import InputError, unknown
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.crew import Crew
from bikeshare_env.sim.dynamics import OFFERS

Info = dict[str, Any]


class BikeShareVectorEnv(Worlds, VectorEnv[Any, Any, Any]):
    """`num_envs` worlds that share one city. Each equals the single environment at seed + i.

    Args:
        autoreset_mode: an `AutoresetMode` or its value: "NextStep", "SameStep" or "Disabled".
        threads: by default one a core, or fewer for a small batch. Results do not depend on it.

    The other arguments are `BikeShareEnv`'s.
    """

    metadata = METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Scenario | None = None,
        render_mode: str | None = None,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        encoding: Hook = None,
        observation: Hook = None,
        reward: Hook = None,
        **settings: Any,
    ) -> None:
        for name, value in (("num_envs", num_envs), ("threads", 1 if threads is None else threads)):
            if not isinstance(value, int | np.integer) or value < 1:
                raise InputError(f"{name} must be a whole number from 1 up, not {value!r}")
        try:
            self.autoreset_mode = AutoresetMode(autoreset_mode)
        except ValueError:
            modes = [mode.value for mode in AutoresetMode]
            raise InputError(unknown("autoreset mode", str(autoreset_mode), modes)) from None
        self.num_envs = count = int(num_envs)
        super().__init__(count, scenario, render_mode, (encoding, observation, reward), settings)
        self.metadata = METADATA | {"autoreset_mode": self.autoreset_mode}
        self.single_observation_space = self._hooks.observation_space
        self.single_action_space = self._hooks.action_space
        self.observation_space = batch_space(self.single_observation_space, count)
        self.action_space = batch_space(self.single_action_space, count)
        self._shapes = (
            (count, *self.scenario.neighbour_stations.shape),
            (count, self.scenario.trucks),
        )
        self._crew = Crew(self.simulator, threads)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Any, Info]:
        """Start every environment, or those in the bool array `options["reset_mask"]`."""
        count = self.num_envs
        chosen = np.asarray((options or {}).get("reset_mask", np.ones(count, bool)))
        if chosen.shape != (count,) or chosen.dtype != bool:
            raise InputError(f"reset_mask must be a bool array of shape ({count},)")
        if not chosen.all():
            self._require_start()
        seeds: list[Any] = [None] * count
        if isinstance(seed, int | np.integer):
            seeds = list(range(seed, int(seed) + count))
        elif seed is not None:
            if np.array(seed, object).shape != (count,):
                raise InputError(f"give one whole number or {count} of them as seed, not {seed!r}")
            seeds = list(seed)
        if not self._started:
            drawn = self.np_random.integers(2**63, size=count)
            seeds = [drawn[n] if own is None else own for n, own in enumerate(seeds)]
        self.simulator.reset_worlds(chosen, seeds)
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
        self._started, self._prices = True, None
        if self.render_mode == "human":
            self.render()
        return self._observe(self.seen()), {}

    def step(self, actions: Any) -> tuple[Any, Floats, Bools, Bools, Info]:
        self._require_start()
        hooks, world = self._hooks, self.simulator.state.world
        if self.autoreset_mode is not AutoresetMode.NEXT_STEP and self._ended().any():
            raise ResetNeeded("an episode has ended: call reset() with a reset_mask")
        before = self.seen() if hooks.any else {}
        seen = self._advance(hooks.encoding.decode(actions, before) if hooks.encoding else actions)
        # A world that has just restarted has counted nothing.
        stepped, truncated = world["minute"] > 0, self._ended()
        info: Info = {}
        for name in COUNTS:
            info[name], info["_" + name] = world[name].copy(), stepped.copy()
        if hooks.reward is None:
            events = info["empty_events"] + info["full_events"]
            rewards = info["payouts"] / -self.scenario.event_cost - events
        else:
            rewards = np.where(stepped, hooks.rewards(before, info, self.seen()), 0)
        if self.render_mode == "human":
            self.render()
        if self.autoreset_mode is AutoresetMode.SAME_STEP and truncated.any():
            info = self._restart(truncated, info)
            seen = self.seen()
        return self._observe(seen), rewards, np.zeros(self.num_envs, bool), truncated, info

    def action_masks(self) -> Bools:
        """(N, choices) which choices of a discrete action are allowed now."""
        self._require_start()
        return self._hooks.masks(self.seen())

    def restore(self, snapshot: Snapshot, *, future: int | None = None) -> Any:
        """Go back to a snapshot of this batch, or put a single environment's in every place.

        Args:
            future: environment i redraws all that a policy may not know from the seed `future` + i.
        """
        self._restore(snapshot, future)
        return self._observe(self.seen())

    def render(self) -> tuple[Any, ...] | None:
        """A frame for each environment. A window shows the first alone."""
        if self.render_mode is None:
            return None
        shown = range(1 if self.render_mode == "human" else self.num_envs)
        return tuple(
            self._draw(n, None if self._prices is None else self._prices[n]) for n in shown
        )

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_crew"):  # Gymnasium also closes one whose construction failed.
            self._crew.dismiss()
            self._close_renderer()

    def _advance(self, actions: Any) -> spaces.Observation:
        """Step the worlds, and return what is then seen of them."""
        prices, targets, unloads = spaces.read_action(actions, *self._shapes)
        fills = np.empty_like(self.simulator.state.fill)
        if (verdict := self._crew.step(prices, targets, unloads, fills)) > OFFERS:
            raise spaces.fault(verdict, targets, self.scenario.stations)
        if self.render_mode is not None:
            self._prices = prices.copy()
        return self._seen(fills)

    def _ended(self) -> Bools:
        return self.simulator.state.world["minute"] >= self.simulator.tables.episode_minutes

    def _observe(self, seen: spaces.Observation) -> Any:
        observer = self._hooks.observer
        return seen if observer is None else observer.observe(seen)

    def _restart(self, ended: Bools, info: Info) -> Info:
        """Reset the worlds that have `ended`, and move their last step to Gymnasium's keys."""
        last = np.fromiter(
            iterate(self.observation_space, self._observe(self.seen())), object, self.num_envs
        )
        last[~ended] = None
        self.simulator.reset_worlds(ended)
        return {key: value * ~ended for key, value in info.items()} | {
            "final_obs": last,
            "_final_obs": ended.copy(),
            "final_info": {key: value * ended for key, value in info.items()},
            "_final_info": ended.copy(),
        }
