"""The batches of `BikeShareTrucks-v0`."""

from collections.abc import Sequence
from functools import partial
from typing import Any, cast

import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space
from gymnasium.wrappers import TimeLimit

from bikeshare_env.arrays import Bools, Floats
from bikeshare_env.envs import BikeShareVectorEnv, Snapshot
from bikeshare_env.envs.blueprint import Blueprint
from bikeshare_env.envs.encodings.hooks import Hook
from bikeshare_env.envs.succession import SCENARIO_KEYWORDS, read_scenarios
from bikeshare_env.envs.vector import Info, as_final, read_mode
from bikeshare_env.envs.worlds import METADATA, forward_settings, warn_of_options
from bikeshare_env.errors import whole_number
from bikeshare_env.levers.trucks.guides import GuideSpec
from bikeshare_env.levers.trucks.menu import CANDIDATES, FILLS, Menu
from bikeshare_env.levers.trucks.single import TrucksEnv
from bikeshare_env.levers.trucks.turns import Turns, refuse_hooks
from bikeshare_env.limits import check_planners
from bikeshare_env.sim import Scenario


def make_batch(
    num_envs: int = 1,
    *,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    max_episode_steps: int | None = None,
    **keywords: Any,
) -> VectorEnv[Any, Any, Any]:
    """What `gymnasium.make_vec` calls. Each environment equals the single one at seed + i."""
    limited = max_episode_steps not in (None, -1)  # Gymnasium's two ways to ask for no limit
    settings = {key: keywords[key] for key in keywords.keys() & SCENARIO_KEYWORDS}
    scenario, succession = read_scenarios(keywords.get("scenario"), settings)
    if keywords.get("pricer", "value") is None and not (succession or limited):
        del keywords["pricer"]
        return TrucksVectorEnv(num_envs, autoreset_mode=autoreset_mode, **keywords)
    steps = whole_number("max_episode_steps", max_episode_steps, 1) if limited else None
    count = whole_number("num_envs", num_envs, 1)
    check_planners(count, scenario.stations)
    makers = [partial(_single, steps, keywords)] * count
    return _OneByOne(makers, autoreset_mode=read_mode(autoreset_mode))


def _single(steps: int | None, keywords: dict[str, Any]) -> Any:
    env = TrucksEnv(**keywords)
    return TimeLimit(env, steps) if steps else env


@forward_settings
class _OneByOne(SyncVectorEnv):
    """Single environments in turn, since each has its own pricer or scenario."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        if space := getattr(self.envs[0].unwrapped, "reward_space", None):
            self.reward_space, self.reward_dim = space, space.shape[0]
            self._rewards = np.zeros((self.num_envs, self.reward_dim))

    @property
    def next_scenario(self) -> Any:
        return self.envs[0].get_wrapper_attr("next_scenario")

    def change_settings(self, **settings: Any) -> None:
        self.call("change_settings", **settings)

    def restore(self, snapshot: Snapshot, *, future: int | None = None) -> Floats:
        """Put a snapshot of one world in every place, as `TrucksEnv.restore` does."""
        observations = [
            env.get_wrapper_attr("restore")(snapshot, future=None if future is None else future + n)
            for n, env in enumerate(self.envs)
        ]
        self._autoreset_envs[:] = False
        return np.array(observations)

    def action_masks(self) -> Bools:
        return np.array(self.call("action_masks"))


class TrucksVectorEnv(Turns, VectorEnv[Any, Any, Any]):
    """`num_envs` worlds of one scenario with no pricer, in compiled code on one thread.

    Each has a clock of its own, so their episodes end at different steps. The arguments are
    `TrucksEnv`'s and `BikeShareVectorEnv`'s.
    """

    metadata = METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Scenario | None = None,
        render_mode: str | None = None,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        candidates: int | None = CANDIDATES,
        fills: Sequence[float] | None = FILLS,
        guide: GuideSpec = "value",
        reward: Hook = None,
        needs_trucks: bool = True,
        ebikes: bool | None = None,
        **settings: Any,
    ) -> None:
        refuse_hooks(settings)
        menu = Menu(candidates=candidates, fills=cast(Any, fills), ebikes=ebikes)
        self.autoreset_mode = read_mode(autoreset_mode)
        settings |= {"autoreset_mode": AutoresetMode.DISABLED, "threads": 1}
        worlds = BikeShareVectorEnv(num_envs, scenario, render_mode, **settings)
        super().__init__(worlds, menu, guide, reward, needs_trucks)
        self.num_envs, self.render_mode = worlds.num_envs, render_mode
        self.metadata = METADATA | {"autoreset_mode": self.autoreset_mode}
        self.single_observation_space = self.layout.observation_space()
        self.single_action_space = self.layout.action_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def blueprint(self) -> Blueprint:
        keywords = super().blueprint().keywords | {"autoreset_mode": self.autoreset_mode}
        return Blueprint(keywords, self.worlds)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Floats, Info]:
        """Start every environment, or those in the bool array `options["reset_mask"]`."""
        warn_of_options(options, ["reset_mask"])
        chosen = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        self._restart(chosen, seed, {"reset_mask": chosen})
        return self._observe(), self._info(np.zeros_like(self._totals), chosen) | self._turn(chosen)

    def step(self, actions: Any) -> tuple[Floats, Floats, Bools, Bools, Info]:
        self.worlds._require_start()
        if self.autoreset_mode is not AutoresetMode.NEXT_STEP:
            self._require_episode()
        restarting, everyone = self._over, np.ones(self.num_envs, bool)
        self._decide(actions, (self.num_envs,))
        rewards = self._outcome()
        rewards[restarting] = 0
        truncated = self._over & ~restarting
        info = self._info(self._totals, everyone)
        self._totals.fill(0)
        if self.autoreset_mode is AutoresetMode.SAME_STEP and truncated.any():
            info = as_final(self._observe(), info | self._turn(everyone), truncated)
            restarting = truncated
        if restarting.any():
            self._restart(restarting, None, {"reset_mask": restarting})
        if self.render_mode == "human":
            self.render()
        info |= self._turn(everyone)
        return self._observe(), rewards, np.zeros(self.num_envs, bool), truncated, info

    def action_masks(self) -> Bools:
        """(N, choices) which actions would be carried out as given."""
        return self._masks()

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "worlds"):  # Gymnasium also closes one whose construction failed.
            self.worlds.close()

    def _step_worlds(self) -> Info:
        prices = np.stack([self._no_prices] * self.num_envs)
        orders = {"truck_target": self._desk.targets, "truck_unload": self._desk.unloads}
        *_, info = self.worlds.step({"prices": prices} | (orders if self.scenario.trucks else {}))
        return {key: info[key][0] for key in self.worlds.counts}

    def _info(self, totals: Any, chosen: Bools) -> Info:
        counts = {key: totals[key].copy() for key in self._keys}
        return counts | {"_" + key: chosen.copy() for key in self._keys}

    def _turn(self, chosen: Bools) -> Info:
        return {"truck": self._desk.truck * chosen, "_truck": chosen.copy()}
