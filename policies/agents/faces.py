"""Building one of our own environments again, in another scenario."""

from typing import Any

from bikeshare_env.envs import BikeShareEnv, BikeShareVectorEnv, StationVectorEnv
from bikeshare_env.envs.worlds import Worlds
from bikeshare_env.policies.agents.libraries import OUR_STATION_AGENTS, OUR_TEAM, find, is_a
from bikeshare_env.sim import Scenario

_HOOKS = ("encoding", "observation", "reward")


class Face:
    """How one of our environments was made.

    Attributes:
        worlds: how many it simulates at once.
        by_station: whether each station is an environment or an agent of its own.
        scenario: its forecast.
    """

    def __init__(self, env: Any) -> None:
        *outer, worlds = _chain(env)
        self.kind = type(env)
        self.base = next(kind for kind in _kinds() if isinstance(env, kind))
        self.worlds = getattr(worlds, "num_envs", 1)
        self.scenario = worlds.scenario.forecast()
        self._keywords = dict(zip(_HOOKS, worlds.hooks.given, strict=True))
        view = next((one for one in outer if isinstance(one, StationVectorEnv)), None)
        self.by_station = view is not None
        if view is not None:
            del self._keywords["encoding"]
            self._keywords["reward"] = view._given_reward
        elif is_a(env, OUR_TEAM):
            del self._keywords["encoding"], self._keywords["observation"]
        if isinstance(env, BikeShareVectorEnv | StationVectorEnv):
            self._keywords["autoreset_mode"] = env.autoreset_mode

    def drop_reward(self) -> None:
        """From now on, build it with the world's own reward."""
        self._keywords["reward"] = None

    def build(self, scenario: Scenario, worlds: int = 1) -> Any:
        """Only our own `__init__` runs, since a subclass's may take any arguments."""
        env: Any = object.__new__(self.kind)
        count = [worlds] if "autoreset_mode" in self._keywords else []
        self.base.__init__(env, *count, scenario, **self._keywords)
        return env


def is_ours(env: object) -> bool:
    return isinstance(env, _kinds())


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
    if isinstance(env, Worlds):
        return [env]
    return [env, *_chain(env.batch if isinstance(env, StationVectorEnv) else env.env)]


def _kinds() -> tuple[Any, ...]:
    ours = BikeShareEnv, BikeShareVectorEnv, StationVectorEnv
    return *ours, find(OUR_STATION_AGENTS), find(OUR_TEAM)
