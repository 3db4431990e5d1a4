"""A user's own evaluation loop as a policy. A greenlet pauses the loop at each of its steps."""

import random
import sys
import threading
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from contextvars import copy_context
from functools import partial
from typing import Any, Self

import gymnasium
import numpy as np
from greenlet import getcurrent, greenlet

from bikeshare_env.envs.spaces import Action, Observation
from bikeshare_env.errors import InputError
from bikeshare_env.policies.agents.faces import worlds_of
from bikeshare_env.policies.agents.libraries import is_users
from bikeshare_env.policies.agents.packing import reached_from
from bikeshare_env.policies.agents.stack import Stack, layers_of
from bikeshare_env.policies.agents.stand_in import StandIn
from bikeshare_env.policies.plans import Plans
from bikeshare_env.sim import Scenario

# While a loop runs, its copies take the place of the originals, which threads would share.
_ONE_AT_A_TIME = threading.RLock()


class LoopPolicy:
    """What `from_loop` returns. Like a policy's class, it can be called with a scenario.

    Attributes:
        scenario: the one that it acts in. It is None until called, if it was given only an id.
    """

    _reads_rewards = True

    def __init__(self, play: Any, stack: Stack, name: str) -> None:
        self.__name__ = name
        self.scenario: Scenario | None = None
        self._play = play
        self._ebikes: bool | None = None  # Whether it is shown them. None follows the scenario.
        self._stack = stack
        self._originals = stack.originals
        self._episode: _Episode | None = None
        self._seed: int | None = None
        self._told: Plans | None = None

    def __call__(self, scenario: Scenario) -> Self:
        """The same policy in a scenario, with nothing remembered."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _episode=None)
        if (known := scenario.forecast()) != self.scenario:
            twin._move_to(known)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """Of the original environment, only what the user's code refers to goes along."""
        state: dict[str, Any] = vars(self) | {"_episode": None, "_originals": {}}
        return state | {"_originals": reached_from(state, self._originals)}

    def __repr__(self) -> str:
        return f"from_loop({self.__name__})"

    def reset(self, seed: int | None = None) -> None:
        self._episode, self._seed, self._told = None, seed, None
        if seed is not None:
            random.seed(seed)
            np.random.seed(seed % 2**32)  # noqa: NPY002
            if torch := sys.modules.get("torch"):
                torch.manual_seed(seed)

    def act(self, observation: Observation) -> Action:
        if self._episode is None or self._episode.stand_in.ended:
            self._episode = self._begin(observation)
        elif self._episode.stand_in.info is None and self._reads_rewards:
            warnings.warn(
                f"{self.__name__} was not told a step's outcome, so its reward is NaN and its "
                "counts are 0: call its observe(reward, info) after each step",
                stacklevel=2,
            )
        stand_in = self._episode.stand_in
        stand_in.worlds.scorers_plans = self._told
        action = self._episode.resume(observation)
        if action is None:
            raise InputError(
                f"the loop of {self.__name__} returned after {stand_in.steps:,} of the episode's "
                f"{stand_in.length:,} steps: play until a step is truncated"
            )
        return action

    def observe(self, reward: float, info: Mapping[str, Any]) -> None:
        """Take the last step's outcome, which the loop's `step` will return."""
        if self._episode is not None:
            self._episode.stand_in.info = info
            if self._episode.stand_in.ended:
                self._finish(self._episode)

    def planned_stops(self) -> Plans | None:
        """The plans of a router within its environment, if there is one."""
        ours: Any = self._episode and self._episode.ours
        return ours.planned_stops() if hasattr(ours, "planned_stops") else None

    def expect_stops(self, plans: Plans) -> None:
        """Its environment shows these plans, in place of those of any router within it."""
        self._told = plans

    def _finish(self, episode: "_Episode") -> None:
        self._episode = None
        episode.resume(episode.stand_in.last_observation())

    def _loop(self, layers: list[Any]) -> Callable[[], Any]:
        """It must not refer to this policy: a paused greenlet in a cycle is never freed."""
        return partial(self._play, layers[-1])

    def _begin(self, observation: Observation) -> "_Episode":
        if self.scenario is None:
            raise InputError("an id names no city: call this policy with a scenario first")
        ours = self._stack.foundation(self.scenario, self._ebikes)
        stand_in = StandIn(worlds_of(ours), observation)
        _seed_environment(ours, self._seed)
        layers = self._stack.build(ours)
        twins = [(original, layers[place]) for place, original in self._originals.items()]
        return _Episode(self._loop(layers), stand_in, twins, ours)

    def _move_to(self, scenario: Scenario) -> None:
        first = self._stack.face.scenario
        built = [kind.__name__ for kind in self._stack.kinds if is_users(kind.__init__)]
        if built and scenario != first:
            warnings.warn(
                f"{', '.join(built)} was built for other days, settings or stations than these, "
                "and is copied as it is. That is exact unless its __init__ read the scenario or "
                "the number of environments. If it did, build it in a loop and use from_loop",
                stacklevel=1,
            )
        self.scenario = scenario


class _Episode:
    """A loop under way.

    Args:
        twins: each original layer with its copy. Code may refer to an original by a global name.
        ours: our own environment, at the bottom of the loop's.
    """

    def __init__(
        self, loop: Callable[[], Any], stand_in: StandIn, twins: list[Any], ours: Any
    ) -> None:
        self.ours = ours
        self.stand_in = stand_in
        self._twins = [pair for pair in twins if type(pair[0]) is type(pair[1])]
        self._greenlet = greenlet(loop)
        self._greenlet.gr_context = copy_context()
        self._gradients: bool | None = None

    def resume(self, observation: Observation) -> Action | None:
        """Run the loop up to its next step, and return that action. None if the loop is over."""
        if self._greenlet.dead:
            return None
        self.stand_in.observation = observation
        self._greenlet.parent = getcurrent()
        with _ONE_AT_A_TIME, ExitStack() as undo:
            for original, twin in self._twins:
                undo.callback(setattr, original, "__dict__", vars(original))
                original.__dict__ = vars(twin)
            if torch := sys.modules.get("torch"):  # A loop may pause within `torch.no_grad()`.
                undo.callback(self._swap_gradients, torch)
                self._swap_gradients(torch)
            action: Action = self._greenlet.switch()
        self.stand_in.info = None
        return None if self._greenlet.dead else action

    def _swap_gradients(self, torch: Any) -> None:
        other, self._gradients = self._gradients, torch.is_grad_enabled()
        torch.set_grad_enabled(self._gradients if other is None else other)


def from_loop(play: Callable[[Any], Any], env: Any, *, name: str | None = None) -> LoopPolicy:
    """Turn an evaluation loop into a policy for `evaluate`, sweeps, the suite and `render`.

    Args:
        play: a function that plays one whole episode of the environment that it is given, which
            it may wrap as it likes. The episode is the scorer's, whatever seed it resets with.
        env: an id, or an environment, of the kind that `play` should be given. One that was made
            without e-bikes keeps its spaces in a world that has them, and the other way round.
        name: what tables call it.
    """
    if not callable(play):
        raise InputError(f"play is a function that is given an environment, not {play!r}")
    name = name or getattr(play, "__name__", type(play).__name__)
    policy = LoopPolicy(play, Stack(layers_of(made(env))), name)
    if not isinstance(env, str):
        policy.scenario = policy._stack.face.scenario
        policy._ebikes = policy.scenario.has_ebikes
    return policy


def made(env: Any) -> Any:
    """The environment of an id, or else `env` itself."""
    if not isinstance(env, str):
        return env
    try:
        return gymnasium.make(env)
    except gymnasium.error.Error as error:
        raise InputError(f"unknown environment {env!r}: {error}") from None


def _seed_environment(ours: Any, seed: int | None) -> None:
    """A loop that gives no seed of its own still repeats, its random actions included."""
    if seed is not None:
        worlds_of(ours).scorers_seed = seed
        worlds_of(ours).np_random = np.random.default_rng(seed)
        if isinstance(ours.action_space, gymnasium.Space):
            ours.action_space.seed(seed)
