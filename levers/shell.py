"""What a single environment and a batch share, where a lever stands before their worlds."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
from gymnasium.error import ResetNeeded

from bikeshare_env.arrays import Floats
from bikeshare_env.envs.blueprint import Blueprint, Rebuildable
from bikeshare_env.envs.encodings.hooks import Hook, Hooks
from bikeshare_env.envs.spaces import Action, Observation
from bikeshare_env.envs.worlds import Worlds, forward_settings
from bikeshare_env.errors import InputError
from bikeshare_env.levers.lever import Info, Lever
from bikeshare_env.limits import check_planners
from bikeshare_env.policies.plans import Plans
from bikeshare_env.sim import Scenario


@forward_settings
class Front(Rebuildable):
    """Passes on what is asked of the `BikeShareEnv` or `BikeShareVectorEnv` behind it."""

    worlds: Any
    _hooks: Hooks  # Its own reward

    @property
    def np_random(self) -> np.random.Generator:
        """Assign a generator, and the next `reset()` draws its customers from it."""
        generator: np.random.Generator = self.worlds.np_random
        return generator

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self.worlds.np_random = generator

    @property
    def np_random_seed(self) -> int:
        seed: int = self.worlds.np_random_seed
        return seed

    @property
    def reward_weights(self) -> Floats:
        """With `reward="vector"`, what makes its parts add up to the usual reward."""
        weights: Floats = self._hooks.reward.weights  # type: ignore[union-attr]
        return weights

    @property
    def next_scenario(self) -> Scenario:
        """The scenario of the next episode."""
        scenario: Scenario = self.worlds.next_scenario
        return scenario

    def change_settings(self, **settings: Any) -> None:
        """As `BikeShareEnv.change_settings`."""
        self.worlds._change(settings, lambda scenario, _: self._fits(scenario))

    def seen(self) -> Observation:
        """`BikeShare-v0`'s observation of every world."""
        seen: Observation = self.worlds.seen()
        return seen

    def render(self) -> Any:
        return self.worlds.render()

    def _fits(self, scenario: Scenario) -> bool:
        """Whether the spaces would stay as they are. It may refuse a scenario for another cause."""
        space = self._hooks.reward_space
        return not space or Hooks(scenario, *self._hooks.given).reward_space == space

    def _show_reward_space(self) -> None:
        if self._hooks.reward_space:  # MO-Gymnasium's wrappers look for these two.
            self.reward_space = self._hooks.reward_space
            self.reward_dim: int = self.reward_space.shape[0]


class Shell(Front):
    """Plays its worlds from one of the agent's actions to the next.

    Args:
        make_worlds: builds them from the `keywords` that are not the lever's.
        sizes: what drawn scenarios must agree in.

    Attributes:
        worlds: the `BikeShareEnv` or `BikeShareVectorEnv` that does the work.
    """

    _kind: ClassVar[type[Lever]]

    def __init__(
        self,
        make_worlds: Callable[..., Worlds],
        reward: Hook,
        keywords: dict[str, Any],
        sizes: Sequence[str],
    ) -> None:
        self._keywords = {
            key: keywords.pop(key, usual) for key, usual in self._kind.KEYWORDS.items()
        }
        for hook in sorted(keywords.keys() & {"encoding", "observation"}):
            raise InputError(f"this environment has its own {hook}, which cannot be set")
        self.worlds = make_worlds(**keywords)
        check_planners(len(self.worlds.simulator.state.world), self.worlds.scenario.stations)
        self.worlds.check_drawn = partial(_check_sizes, sizes, self.worlds.scenario)
        self.render_mode = self.worlds.render_mode
        self._reward, self._sizes = reward, sizes
        self._seen: Sequence[Observation] = ()  # Empty unless an episode is running.
        self._build()
        self._show_reward_space()

    def blueprint(self) -> Blueprint:
        return Blueprint(self._keywords | self._kind.SCORED | {"reward": self._reward}, self.worlds)

    def planned_stops(self) -> Plans:
        """The latest plans of the first world's trucks."""
        return self._lever.planned_stops()

    def _fits(self, scenario: Scenario) -> bool:
        self._lever.check(scenario)
        same = (getattr(scenario, name) == getattr(self.scenario, name) for name in self._sizes)
        return all(same) and super()._fits(scenario)

    def _build(self) -> None:
        self._lever = self._kind(self.worlds, **self._keywords)
        self._hooks = Hooks(self.worlds.scenario, None, None, self._reward)
        self.scenario: Scenario = self.worlds.scenario

    def _begin(self, seen: Sequence[Observation]) -> Floats:
        """(N, size) observations, once the worlds have been reset."""
        self._seen = ()
        if self.scenario is not self.worlds.scenario:
            self._lever.check(self.worlds.scenario)
            self._build()
        self._np_random = self.worlds.np_random  # Where Gymnasium's checker looks.
        self._lever.begin()
        observations = self._lever.observe(seen)
        self._seen = seen
        return observations

    def _play(self, actions: Floats) -> tuple[Floats, list[Info], bool]:
        """Take (N, size) actions. Return the observations, each world's counts, and if it ended."""
        lever, seen = self._lever, self._seen
        if not seen:
            raise ResetNeeded("no episode is running: call reset()")
        if not np.isfinite(actions).all():
            raise InputError("the action holds NaN or an infinity")
        lever.take(actions, seen)
        steps = []
        while True:
            seen, infos, ended = self._step_worlds(lever.act(seen))
            lever.tell(infos, seen)
            steps.append(infos)
            if ended or lever.due(seen[0]):
                break
        self._seen = () if ended else seen
        minutes = {"minutes": len(steps) * self.scenario.step_minutes}
        totals = [_added_up(own) | minutes for own in zip(*steps, strict=True)]
        return lever.observe(seen), totals, ended

    def _step_worlds(self, actions: list[Action]) -> tuple[list[Observation], list[Info], bool]:
        raise NotImplementedError


def _added_up(infos: Sequence[Info]) -> Info:
    if len(infos) == 1:
        return infos[0]
    return {name: sum(info[name] for info in infos) for name in infos[0]}


def _check_sizes(sizes: Sequence[str], first: Scenario, drawn: Scenario) -> None:
    for name in sizes:
        if (size := getattr(drawn, name)) != (wanted := getattr(first, name)):
            raise InputError(
                f"a scenario of {size} {name} was drawn, but the spaces are for {wanted}: "
                f"fix them, as in scenario=partial(sample_scenario, {name}={wanted})"
            )
