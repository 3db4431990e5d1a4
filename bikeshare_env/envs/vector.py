"""The natively batched environment behind `gymnasium.make_vec`."""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Dict, Space
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space, iterate

from bikeshare_env.arrays import Bools, Floats
from bikeshare_env.envs import spaces
from bikeshare_env.envs.batch import Stepper
from bikeshare_env.envs.blueprint import Blueprint
from bikeshare_env.envs.encodings.hooks import Hook
from bikeshare_env.envs.snapshot import Snapshot
from bikeshare_env.envs.succession import Scenarios
from bikeshare_env.envs.threads import Pool, default_threads
from bikeshare_env.envs.worlds import METADATA, Worlds, warn_of_options
from bikeshare_env.errors import InputError, unknown, whole_number
from bikeshare_env.limits import check_memory
from bikeshare_env.sim.state import world_bytes

Info = dict[str, Any]

_BYTES_A_NUMBER = 22  # Of an observation or an action: its bounds in the space, and a few copies


class BikeShareVectorEnv(Worlds, VectorEnv[Any, Any, Any]):
    """`num_envs` worlds that share one city. Each equals the single environment at seed + i.

    Args:
        autoreset_mode: an `AutoresetMode` or its value: "NextStep", "SameStep" or "Disabled".
        threads: by default one for each core that may be used, or fewer for a small batch.
            Results do not depend on it.
        max_episode_steps: truncate episodes sooner than `days` would.

    The other arguments are `BikeShareEnv`'s. If scenarios are drawn, all share the first world's,
    and the next is drawn when all restart at once.
    """

    metadata = METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Scenarios = None,
        render_mode: str | None = None,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        max_episode_steps: int | None = None,
        encoding: Hook = None,
        observation: Hook = None,
        reward: Hook = None,
        **settings: Any,
    ) -> None:
        self.num_envs = count = whole_number("num_envs", num_envs, 1)
        self._max_steps = None
        if max_episode_steps not in (None, -1):  # Gymnasium's two ways to ask for no limit
            self._max_steps = whole_number("max_episode_steps", max_episode_steps, 1)
        self.autoreset_mode = read_mode(autoreset_mode)
        super().__init__(count, scenario, render_mode, (encoding, observation, reward), settings)
        self.metadata = METADATA | {"autoreset_mode": self.autoreset_mode}
        self.single_observation_space = self.hooks.observation_space
        self.single_action_space = self.hooks.action_space
        shown = _numbers(self.single_observation_space) + _numbers(self.single_action_space)
        check_memory(count * (world_bytes(self.scenario) + _BYTES_A_NUMBER * shown))
        self.observation_space = batch_space(self.single_observation_space, count)
        self.action_space = batch_space(self.single_action_space, count)
        if threads is None:
            threads = default_threads(count * self.scenario.stations)
        self._pool = Pool(count, whole_number("threads", threads, 1))
        self._stepper: Stepper | None = None
        self._everyone = np.ones(count, bool)
        self._end = self.episode_steps * self.scenario.step_minutes

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_stepper": None}

    def blueprint(self) -> Blueprint:
        return Blueprint(super().blueprint().keywords | {"autoreset_mode": self.autoreset_mode})

    @property
    def episode_steps(self) -> int:
        """The length of an episode."""
        steps = self.scenario.days * self.scenario.steps_per_day
        return min(steps, self._max_steps or steps)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Any, Info]:
        """Start every environment, or those in the bool array `options["reset_mask"]`."""
        warn_of_options(options, ["reset_mask"])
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
        own = self._own_seeds(count)
        seeds = [own[n] if given is None else given for n, given in enumerate(seeds)]
        self._before_restart(chosen, seeds[0])
        self.simulator.reset_worlds(chosen, seeds)
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
        self._begin()
        if self.render_mode == "human":
            self.render()
        return self._observe(self.seen()), self._counts(chosen)

    def step(self, actions: Any) -> tuple[Any, Floats, Bools, Bools, Info]:
        self._require_start()
        restarting = self.ended()
        if np.count_nonzero(restarting):  # It is quicker than any().
            if self.autoreset_mode is not AutoresetMode.NEXT_STEP:
                raise ResetNeeded("an episode has ended: call reset() with a reset_mask")
            self._before_restart(restarting)
        hooks = self.hooks
        before = self.seen() if hooks.reward else {}
        observations = self._advance(actions)
        info = self._counts(self._everyone)
        truncated = self.ended()
        if hooks.reward is None:
            rewards = -self.scenario.cost(info)
        else:
            rewards = hooks.rewards(before, info, self.seen())
            rewards[restarting] = 0
        if self.render_mode == "human":
            self.render()
        if self.autoreset_mode is AutoresetMode.SAME_STEP and truncated.any():
            info = as_final(iterate(self.observation_space, observations), info, truncated)
            self._before_restart(truncated)
            self.simulator.reset_worlds(truncated)
            observations = self._observe(self.seen())
        return observations, rewards, np.zeros(self.num_envs, bool), truncated, info

    def action_masks(self) -> Bools:
        """(N, choices) which choices of a discrete action are allowed now."""
        self._require_start()
        return self.hooks.masks(self.seen())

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
        if hasattr(self, "_pool"):  # Gymnasium also closes one whose construction failed.
            self._pool.close()
            self._close_renderer()

    def _advance(self, actions: Any) -> Any:
        """Step the worlds, and return their observations."""
        if self._stepper is None:
            self._stepper = Stepper(self.simulator, self.hooks, self._end, self.traces_payouts)
        stepper = self._stepper
        encoding = self.hooks.encoding
        decoded = actions
        if encoding and (self.render_mode or not stepper.decodes):
            decoded = encoding.decode(actions, self.seen())
        features = stepper.step(actions if stepper.decodes else decoded, self._pool)
        if self.render_mode is not None:
            self._prices = np.array(decoded["prices"], np.float32)
        return features if stepper.describes else self._observe(self.seen())

    def _counts(self, chosen: Bools) -> Info:
        """The last step's counts for the `chosen` worlds. One that has just started has zeros."""
        world = self.simulator.fields
        info = {}
        for name in self.counts:
            counts = world[name].copy() if chosen is self._everyone else world[name] * chosen
            info[name] = counts
            info["_" + name] = chosen.copy()
        return info

    def ended(self) -> Bools:
        """(N,) which episodes are over."""
        return self.simulator.fields["minute"] >= self._end

    def _before_restart(self, chosen: Bools, seed: int | None = None) -> None:
        if chosen.all():
            self._draw_scenario(seed)
        if self._coming and chosen.all():
            self._stepper = None
            self._apply_settings()
            self._end = self.episode_steps * self.scenario.step_minutes
        elif self._coming:
            warnings.warn("new settings wait until all environments restart at once", stacklevel=1)

    def _observe(self, seen: spaces.Observation) -> Any:
        observer = self.hooks.observer
        return seen if observer is None else observer.observe(seen)


def read_mode(mode: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        modes = [known.value for known in AutoresetMode]
        raise InputError(unknown("autoreset mode", str(mode), modes)) from None


def as_final(observations: Iterable[Any], info: Info, ended: Bools) -> Info:
    """A step's info, with what belongs to the episodes that have `ended` under Gymnasium's keys."""
    last = np.fromiter(observations, object, len(ended))
    last[~ended] = None
    final = {
        "final_obs": last,
        "_final_obs": ended.copy(),
        "final_info": {key: value * ended for key, value in info.items()},
        "_final_info": ended.copy(),
    }
    return info | {name: info[name] * ~ended for name in info if name[0] != "_"} | final


def _numbers(space: Space[Any]) -> int:
    if isinstance(space, Dict):
        return sum(map(_numbers, space.values()))
    return math.prod(space.shape or ())
