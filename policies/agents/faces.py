"""Building one of our own environments again, in another scenario."""

from typing import Any

from gymnasium.vector import VectorEnv

from bikeshare_env.envs import Features
from bikeshare_env.envs.blueprint import Rebuildable
from bikeshare_env.policies.agents.libraries import is_users
from bikeshare_env.sim import Scenario


class Face:
    """How one of our environments was made, from its `blueprint`.

    Attributes:
        worlds: how many it simulates at once.
        by_station: whether each station is an environment or an agent of its own.
        scenario: its forecast.
    """

    def __init__(self, env: Any) -> None:
        worlds = worlds_of(env)
        self.kind = type(env)
        self.base: Any = next(kind for kind in self.kind.__mro__ if _is_our_class(kind))
        self.worlds = getattr(worlds, "num_envs", 1)
        self.scenario = worlds.scenario.forecast()
        self._keywords, _, self.by_station = env.blueprint()

    def drop_reward(self) -> None:
        """From now on, build it with the world's own reward."""
        if "reward" in self._keywords:
            self._keywords["reward"] = None

    def build(self, scenario: Scenario, worlds: int = 1, ebikes: bool | None = None) -> Any:
        """Only our own `__init__` runs, since a subclass's may take any arguments.

        Args:
            ebikes: whether its spaces show them, where that would follow from the scenario.
        """
        keywords = dict(self._keywords)
        if ebikes is not None and keywords.get("observation") == "features":
            keywords["observation"] = "electric" if ebikes else Features
        if keywords.get("ebikes", False) is None:
            keywords["ebikes"] = ebikes
        env: Any = object.__new__(self.kind)
        count = [worlds] if isinstance(env, VectorEnv) else []
        self.base.__init__(env, *count, scenario, **keywords)
        return env


def is_ours(env: object) -> bool:
    return isinstance(env, Rebuildable)


def worlds_of(env: Any) -> Any:
    """The `BikeShareEnv` or `BikeShareVectorEnv` that does the work of one of ours."""
    return _chain(env)[-1]


def parts_of(env: Any) -> list[Any]:
    """One of our environments, and all in it that a wrapper may have kept hold of."""
    worlds = worlds_of(env)
    hooks = worlds.hooks
    inner = [worlds.scenario, worlds.simulator, worlds.simulator.state]
    return [*_chain(env), *inner, hooks, hooks.observation_space, hooks.action_space]


def _chain(env: Any) -> list[Any]:
    inner = env.blueprint().inner
    return [env] if inner is None else [env, *_chain(inner)]


def _is_our_class(kind: type) -> bool:
    return issubclass(kind, Rebuildable) and not is_users(kind)
