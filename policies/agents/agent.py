"""A trained agent as a policy: the loop that its user would write, on a copy of its wrappers."""

import inspect
import pickle
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import cloudpickle
import numpy as np
from gymnasium import Space, spaces

from bikeshare_env.envs.encodings.origin import scenario_behind
from bikeshare_env.errors import InputError
from bikeshare_env.policies.agents import libraries
from bikeshare_env.policies.agents.faces import worlds_of
from bikeshare_env.policies.agents.libraries import is_a, is_users
from bikeshare_env.policies.agents.loop import LoopPolicy, made
from bikeshare_env.policies.agents.stack import Stack, layers_of, refusal, without_idle_top
from bikeshare_env.policies.agents.training import (
    Normalising,
    as_trained,
    normaliser_in,
    warn_of_lost_statistics,
    warn_of_lost_wrappers,
    warn_of_other_environments,
)
from bikeshare_env.sim import Scenario
from bikeshare_env.wording import count

_SPACES = ("observation_space", "action_space")


@dataclass(frozen=True)
class Setup:
    """Attributes:
    scenario: None for an id.
    normalise: a model's own `VecNormalize`, if the stack has none.
    reshaped: whether a wrapper has spaces or statistics, which suit only the original spaces.
    """

    stack: Stack
    scenario: Scenario | None
    normalise: Normalising | None
    reshaped: bool


class AgentPolicy(LoopPolicy):
    """What `as_policy` returns. Like a policy's class, it can be called with a scenario."""

    def __init__(self, agent: Any, setup: Setup, name: str, deterministic: bool) -> None:
        super().__init__(None, setup.stack, name)
        self.agent = agent
        self.setup = setup
        self.deterministic = deterministic
        self._reads_rewards = any(is_users(kind.step) for kind in setup.stack.kinds)
        readers = [agent, *setup.stack.kinds] if setup.stack.kinds[1:] else setup.stack.kinds
        if not any(map(is_users, readers)):  # Nothing could read it, and it may be slow.
            setup.stack.face.drop_reward()
        if first := setup.scenario or scenario_behind(getattr(agent, "observation_space", None)):
            self._move_to(first)

    def __repr__(self) -> str:
        return f"as_policy({self.__name__})"

    def _finish(self, episode: object) -> None:
        """The wrappers never see the end, where a user's own logger would write."""
        self._episode = None

    def _loop(self, layers: list[Any]) -> Callable[[], Any]:
        assert self.scenario is not None
        stations = self.scenario.stations if self._stack.face.by_station else None
        decide = _Decider(self._actor, self.__name__, self.deterministic, layers, stations)
        if self.setup.normalise:
            decide.normalise = self.setup.normalise
        resized = stations is not None and stations != self._stack.face.scenario.stations
        built = [kind.__name__ for kind in self._stack.kinds if resized and is_users(kind)]
        play = partial(_play, layers[-1], decide, stations, self._seed)
        return partial(_refusing, play, built, self._stack.left_out)

    def _move_to(self, scenario: Scenario) -> None:
        """It is shown e-bikes if it was trained with them. Given an id, only its spaces tell."""
        by_id = self.setup.scenario is None and not self.setup.reshaped
        usual = (scenario if by_id else self._stack.face.scenario).has_ebikes
        try:
            self._fit(scenario, usual)
        except InputError as misfit:
            if not by_id:
                raise
            try:
                self._fit(scenario, not usual)
            except InputError:
                raise misfit from None
        super()._move_to(scenario)

    def _fit(self, scenario: Scenario, ebikes: bool) -> None:
        face = self._stack.face
        there = face.build(scenario, ebikes=ebikes)
        # Weights that suit any city, as the station network's do, say so with this method.
        moved = getattr(self.agent, "in_scenario", None)
        self._actor = moved(scenario, worlds_of(there).hooks) if moved else self.agent
        if self.setup.reshaped:
            wanted, owner = _spaces(face.build(face.scenario)), "wrappers'"
        else:
            wanted, owner = _spaces(self._actor), "agent's"
        for name, own, offered in zip(_SPACES, wanted, _spaces(there), strict=True):
            if isinstance(own, Space) and _outline(own) != _outline(offered):
                raise InputError(
                    f"the {owner} {name.replace('_', ' ')} is {_outline(own)}, but in "
                    f"{_describe(scenario)} it is {_outline(offered)}. It was trained in "
                    f"{_describe(self.scenario)}: give the same city, trucks and environment. "
                    "The station view and StationPolicy suit any city"
                )
        self._ebikes = ebikes


def as_policy(
    agent: Any, env: Any = None, *, name: str | None = None, deterministic: bool = True
) -> AgentPolicy:
    """Turn a trained agent into a policy for `evaluate`, `check_policy`, sweeps and `render`.

    Each episode runs a fresh copy of the wrappers of `env`, as they are now.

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
    name = name or getattr(agent, "__name__", type(agent).__name__)
    layers = layers_of(made(own if env is None else env))
    if is_a(layers[0], libraries.OUR_TEAM, libraries.OUR_TRUCK_AGENTS):
        raise refusal("a team has an agent for each role")
    scenario = None if isinstance(env, str) else worlds_of(layers[0]).scenario.forecast()

    warn_of_other_environments(agent, layers, name)
    normaliser = normaliser_in(layers)
    if is_a(agent, libraries.SB3_MODEL):
        if normaliser is None and (normaliser := agent.get_vec_normalize_env()) is not None:
            layers = as_trained(layers, own, normaliser)
        warn_of_lost_statistics(agent, normaliser, name)
        if own is not None and env is not None:
            warn_of_lost_wrappers(layers, own, name)
    if is_a(agent, libraries.SB3_MODEL, libraries.SB3_NETWORK) and not is_users(type(agent)):
        # A model holds its environments and buffers. A copy of its network can be sent to other
        # processes, and stays as it is if training goes on.
        agent = pickle.loads(cloudpickle.dumps(getattr(agent, "policy", agent)))

    apart = normaliser is not None and normaliser_in(layers) is None
    normalises = normaliser is not None and normaliser.norm_obs and not apart
    setup = Setup(
        stack=Stack(without_idle_top(layers)),
        scenario=scenario,
        normalise=Normalising(normaliser) if apart else None,
        reshaped=normalises or any(map(_reshapes, layers[1:], layers)),
    )
    return AgentPolicy(agent, setup, name, deterministic)


class _Decider:
    """One episode's calls to an agent, with its masks and its recurrent state."""

    def __init__(
        self, actor: Any, name: str, deterministic: bool, layers: list[Any], stations: int | None
    ) -> None:
        self.normalise: Callable[[Any], Any] = lambda observation: observation
        self._actor = actor
        self._name = name
        self._takes = _keywords(actor.predict) if hasattr(actor, "predict") else None
        self._masker = _masker(layers) if "action_masks" in (self._takes or ()) else None
        self._offered = {
            "deterministic": deterministic,
            "state": None,
            "episode_start": np.ones(stations or 1, bool),
        }

    def __call__(self, observation: Any) -> Any:
        return self._ask(self.normalise(observation))

    def _ask(self, observation: Any) -> Any:
        if self._takes is None:
            return self._actor(observation)
        keywords = {name: value for name, value in self._offered.items() if name in self._takes}
        if self._masker is not None:
            masks = self._masker.action_masks()
            keywords["action_masks"] = masks[0] if hasattr(self._masker, "num_envs") else masks
        try:
            result = self._actor.predict(observation, **keywords)
        except TypeError as error:
            if self._masker is None or "argument 'action_masks'" not in str(error):
                raise
            self._masker = None  # Its **kwargs lead to a `predict` that takes no masks.
            return self._ask(observation)
        if not (isinstance(result, tuple) and len(result) == 2):
            raise InputError(f"{self._name}'s predict must return the action and a state")
        action, self._offered["state"] = result
        self._offered["episode_start"] = np.zeros_like(self._offered["episode_start"])
        return action


def _play(env: Any, decide: _Decider, stations: int | None, seed: int | None) -> None:
    """Play through any library's interface."""
    if is_a(env, libraries.SB3_ENV):
        with suppress(AttributeError):  # SuperSuit's has no seed.
            env.seed(seed)
        observation = env.reset()
    else:
        observation, _ = env.reset(seed=seed)
    while True:
        observation, *_ = env.step(_act(env, decide, observation, stations))


def _refusing(play: Callable[[], None], resized: list[str], left_out: list[str]) -> None:
    """Explain errors that may come of wrappers made for other rows, or of a missing recorder."""
    try:
        play()
    except (ValueError, IndexError) as error:
        if resized:
            raise refusal(f"{', '.join(resized)} may not suit these stations: {error}") from error
        raise
    except AttributeError as error:
        if left_out:
            raise refusal(f"a copy leaves out {', '.join(left_out)}: {error}") from error
        raise


def _act(env: Any, decide: _Decider, observation: Any, stations: int | None) -> Any:
    """The agent sees one world. In a batch, every world shows the same and gets its action."""
    if hasattr(env, "num_envs"):
        first = slice(stations) if stations else 0
        action = decide(_each(lambda rows: rows[first], observation))
        return _each(partial(_for_rows, env.num_envs, stations), action)
    if stations:  # PettingZoo's agents
        rows = decide(np.stack(list(observation.values())))
        return dict(zip(observation, rows, strict=True))
    return decide(observation)


def _for_rows(rows: int, stations: int | None, action: Any) -> Any:
    action = action if hasattr(action, "shape") else np.asarray(action)
    if stations is None:
        return action[None][[0] * rows]
    return action[list(range(len(action))) * (rows // stations)]


def _each(function: Callable[[Any], Any], value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _each(function, part) for key, part in value.items()}
    return function(value)


def _masker(layers: list[Any]) -> Any:
    """The outermost layer with `action_masks`, which is where MaskablePPO finds them."""
    ours, *above = layers
    for layer in reversed(above):
        if inspect.getattr_static(layer, "action_masks", None):
            return layer
    worlds, masks = worlds_of(ours), getattr(ours, "action_masks", None)
    own = masks and (is_users(masks) or ours is not worlds)
    return ours if own or hasattr(worlds.hooks.encoding, "masks") else None


def _reshapes(layer: Any, inner: Any) -> bool:
    return not is_a(layer, *libraries.HOLDERS) and _spaces(layer) != _spaces(inner)


def _spaces(owner: Any) -> list[Any]:
    """The observation and action spaces of an agent, or of one of a batch's environments."""
    found = [getattr(owner, f"single_{name}", getattr(owner, name, None)) for name in _SPACES]
    if agents := getattr(owner, "possible_agents", None):
        return [space(agents[0]) if callable(space) else space for space in found]
    return found


def _keywords(predict: Any) -> set[str]:
    """Which of Stable-Baselines3's keywords `predict` takes."""
    parameters = inspect.signature(predict).parameters
    if any(one.kind is one.VAR_KEYWORD for one in parameters.values()):
        return {*parameters, "deterministic", "state", "episode_start", "action_masks"}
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
