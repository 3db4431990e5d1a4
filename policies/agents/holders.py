"""Getting an environment out of the vector environment that holds it, and into a new one."""

import gc
import pickle
from collections.abc import Callable
from typing import Any

import cloudpickle
import gymnasium
from gymnasium.vector import SyncVectorEnv

from bikeshare_env.errors import InputError
from bikeshare_env.policies.agents import libraries
from bikeshare_env.policies.agents.libraries import find, is_a

# Where libraries keep the environment that they wrap, or a list of them.
_INNER = ("batch", "venv", "envs", "vec_envs", "par_env", "aec_env", "env")
_ERRAND = "bikeshare_errand"


def inside(env: Any) -> Any:
    """The environment that `env` wraps, or the first of those that it holds. None if neither."""
    if isinstance(env, gymnasium.Wrapper | gymnasium.vector.VectorWrapper):
        return env.env
    kept = getattr(env, "__dict__", {})
    inner = next((kept[name] for name in _INNER if name in kept), None)
    return inner[0] if isinstance(inner, list) and is_a(env, *libraries.HOLDERS) else inner


def ask_worker(env: Any, task: Callable[[Any], Any]) -> Any:
    """The result of `task`, run in the first worker process on its outermost wrapper."""
    if is_a(env, libraries.SB3_WORKERS):
        env.set_attr(_ERRAND, _Errand(task), 0)
        reply, *_ = env.env_method(_ERRAND, indices=0)
    else:
        env.set_attr(_ERRAND, _Errand(task))
        reply, *_ = env.call(_ERRAND)
    if isinstance(result := pickle.loads(reply), InputError):
        raise result
    return result


class _Errand:
    """A worker calls an attribute of its environment, and does not tell it whose it is."""

    def __init__(self, task: Callable[[Any], Any]) -> None:
        self._task = task

    def __call__(self) -> bytes:
        envs = (one for one in gc.get_objects() if issubclass(type(one), gymnasium.Env))
        env = next(one for one in envs if vars(one).get(_ERRAND) is self)
        delattr(env, _ERRAND)
        try:
            return bytes(cloudpickle.dumps(self._task(env)))
        except Exception as error:  # Raised here, it would end the user's worker.
            return pickle.dumps(InputError(f"{env} is in a worker process, and {error}"))


def local_kind(holder: Any) -> type:
    """The class that does a holder's job in this process."""
    if is_a(holder, libraries.SB3_WORKERS):
        return find(libraries.SB3_DUMMY)  # type: ignore[no-any-return]
    return SyncVectorEnv if is_a(holder, libraries.GYM_WORKERS) else type(holder)


def hold(holder: Any, inner: Any, count: int, autoreset_mode: Any) -> None:
    """Run the library's `__init__` on a blank holder, for `count` rows that all show `inner`."""
    (path,) = libraries.matching(type(holder), libraries.HOLDERS)
    build = find(path).__init__
    if path in (libraries.SB3_DUMMY, libraries.GYM_SYNC):
        first = _Endless(inner)
        makers = [lambda: first] + [lambda: _Echo(first)] * (count - 1)
        keywords = {"autoreset_mode": autoreset_mode} if path == libraries.GYM_SYNC else {}
        build(holder, makers, **keywords)
    elif path == libraries.OUR_SB3_ENV:
        build(holder, inner, count)
    else:
        build(holder, [lambda: inner] if path == libraries.SUPERSUIT_CONCAT else inner)


class _Endless(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Keeps its last results. Only the episode's own end gets out, as a holder would restart."""

    def reset(self, **keywords: Any) -> Any:
        self.started = self.env.reset(**keywords)
        return self.started

    def step(self, action: Any) -> Any:
        observation, reward, terminated, truncated, info = self.env.step(action)
        ours: Any = self.unwrapped
        ended = (terminated or truncated) and ours.seen()["day"].item() == ours.scenario.days
        self.stepped = observation, reward, False, ended, info
        return self.stepped


class _Echo(gymnasium.Wrapper[Any, Any, Any, Any]):
    """A further row of a holder. It repeats the first's results, and its actions are ignored."""

    env: Any

    @property
    def unwrapped(self) -> Any:
        return self  # DummyVecEnv refuses two rows that unwrap to one environment.

    def reset(self, **keywords: Any) -> Any:
        return self.env.started

    def step(self, action: Any) -> Any:
        return self.env.stepped
