"""Running an agent that was trained with any library as a policy. See docs/agents.md."""

import inspect
import pickle
import sys
from copy import copy
from typing import Any, Self

import cloudpickle
import numpy as np
from gymnasium import Space, spaces

from bikeshare_env.envs.encodings.by_station import StationRows
from bikeshare_env.envs.encodings.hooks import Hooks
from bikeshare_env.envs.encodings.origin import scenario_behind
from bikeshare_env.envs.spaces import Action, Observation, as_batch, first_of, read_array
from bikeshare_env.errors import InputError
from bikeshare_env.policies.unwrapping import Setup, read_setup
from bikeshare_env.sim import Scenario
from bikeshare_env.wording import count


class AgentPolicy:
    """What `as_policy` returns. Like a policy's class, it can be called with a scenario.

    Attributes:
        scenario: the one that it acts in. It is None until called, if it was given only an id.
    """

    def __init__(self, agent: Any, setup: Setup, name: str, deterministic: bool) -> None:
        self.agent, self.setup, self.__name__ = agent, setup, name
        self.scenario: Scenario | None = None
        self.deterministic = deterministic
        self._takes = _keywords(agent.predict) if hasattr(agent, "predict") else None
        if first := setup.scenario or scenario_behind(getattr(agent, "observation_space", None)):
            self._move_to(first)

    def __call__(self, scenario: Scenario) -> Self:
        """The same agent in a scenario, with nothing remembered."""
        twin = copy(self)
        twin._move_to(scenario.forecast())
        return twin

    def __repr__(self) -> str:
        return f"as_policy({self.__name__})"

    def reset(self, seed: int | None = None) -> None:
        self._state, self._starting = None, True
        if not self.deterministic and seed is not None and "torch" in sys.modules:
            sys.modules["torch"].manual_seed(seed)

    def act(self, observation: Observation) -> Action:
        if self.scenario is None:
            raise InputError("an id names no city: call this policy with a scenario first")
        hooks, rows, seen = self._hooks, self._rows, as_batch(observation)
        shown: Any = observation
        if hooks.observer is not None:
            batch = hooks.observer.observe(seen)
            shown = rows.observe(batch) if rows else first_of(batch)
        for step in self.setup.observing:
            shown = step(shown)
        action = self._decide(shown, seen)
        for step in self.setup.acting:
            action = step(action)
        if rows:
            shape = self.scenario.stations, 2
            action = rows.join(read_array(action, "the stations' action", shape, np.float32))[0]
        decoded: Action = hooks.decode_one(action, seen) if hooks.encoding else action
        return decoded

    def _decide(self, shown: Any, seen: Observation) -> Any:
        if self._takes is None:
            return self._actor(shown)
        offered = {
            "deterministic": self.deterministic,
            "state": self._state,
            "episode_start": np.full(len(shown) if self._rows else 1, self._starting),
        }
        if "action_masks" in self._takes and hasattr(self._hooks.encoding, "masks"):
            offered["action_masks"] = self._hooks.masks(seen)[0]
        keywords = {name: value for name, value in offered.items() if name in self._takes}
        result = self._actor.predict(shown, **keywords)
        if not (isinstance(result, tuple) and len(result) == 2):
            raise InputError(f"{self.__name__}'s predict must return the action and a state")
        action, self._state, self._starting = *result, False
        return action

    def _move_to(self, scenario: Scenario) -> None:
        if scenario != self.scenario:
            hooks = Hooks(scenario, self.setup.encoding, self.setup.observation, None)
            self._rows = StationRows(hooks.observer) if self.setup.by_station else None
            # Weights that suit any city, as the station network's do, say so with this method.
            moved = getattr(self.agent, "in_scenario", None)
            self._actor = moved(scenario, hooks) if moved else self.agent
            self._check_fit(scenario, self._rows or hooks)
            self.scenario, self._hooks = scenario, hooks
        self.reset()

    def _check_fit(self, scenario: Scenario, offered: Any) -> None:
        """Wrappers fit the scenario that they were made for, and a network its own spaces."""
        setup = self.setup
        if not (wrapped := bool(setup.observing or setup.acting)):
            wanted = self._actor
        elif self.scenario is None:
            return
        else:
            wanted = self._rows or self._hooks
        for name in ("observation_space", "action_space"):
            own, there = getattr(wanted, name, None), getattr(offered, name)
            if isinstance(own, Space) and _outline(own) != _outline(there):
                raise InputError(
                    f"the {'wrappers' if wrapped else 'agent'}'s {name.replace('_', ' ')} is "
                    f"{_outline(own)}, but in {_describe(scenario)} it is {_outline(there)}. "
                    f"It was trained in {_describe(self.scenario)}: give the same city, trucks "
                    "and environment. The station view and StationPolicy suit any city"
                )


def as_policy(
    agent: Any, env: Any = None, *, name: str | None = None, deterministic: bool = True
) -> AgentPolicy:
    """Turn a trained agent into a policy for `evaluate`, `check_policy`, sweeps and `render`.

    Args:
        agent: anything with Stable-Baselines3's `predict`, or a function from observation to
            action. One trained on the station view gets and gives a row for each station.
        env: the environment that it was trained on, with its wrappers, or the id. By default it
            is a Stable-Baselines3 model's own.
        name: what tables call it.
        deterministic: passed to `predict`.
    """
    if not (hasattr(agent, "predict") or callable(agent)):
        raise InputError(f"an agent has a predict method or is a function, not {agent!r}")
    own = agent.get_env() if hasattr(agent, "get_env") else None
    if env is None and own is None:
        raise InputError("pass the environment that the agent was trained on, or its id")
    setup = read_setup(own if env is None else env)
    if not setup.observing and own is not None and getattr(agent, "_vec_normalize_env", None):
        setup.observing = read_setup(own).observing
    name = name or getattr(agent, "__name__", type(agent).__name__)
    if type(agent).__module__.startswith(("stable_baselines3", "sb3_contrib")):
        # A model holds its environments and buffers. A copy of its network can be sent to other
        # processes, and stays as it is if training goes on.
        agent = pickle.loads(cloudpickle.dumps(getattr(agent, "policy", agent)))
    return AgentPolicy(agent, setup, name, deterministic)


def _keywords(predict: Any) -> set[str]:
    """Which of Stable-Baselines3's keywords `predict` takes."""
    parameters = inspect.signature(predict).parameters
    if any(one.kind is one.VAR_KEYWORD for one in parameters.values()):
        return {*parameters, "deterministic", "state", "episode_start"}
    return set(parameters)


def _outline(space: Space[Any]) -> str:
    """What must match for a network to fit. The bounds need not."""
    if isinstance(space, spaces.Dict):
        return "{" + ", ".join(f"{key}: {_outline(part)}" for key, part in space.items()) + "}"
    if isinstance(space, spaces.MultiDiscrete):
        return f"{space.shape} of {space.nvec.sum()} choices"
    return str(space.shape)


def _describe(scenario: Scenario | None) -> str:
    if scenario is None:
        return "another environment"
    return f"{scenario.city.name} with {count(scenario.trucks, 'truck')}"
