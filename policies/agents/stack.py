"""An environment with its wrappers, kept so that a fresh copy can be built in any scenario."""

import inspect
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.vector import VectorWrapper
from gymnasium.vector.utils import batch_space

from bikeshare_env.errors import InputError
from bikeshare_env.policies.agents import libraries
from bikeshare_env.policies.agents.faces import Face, is_ours, parts_of
from bikeshare_env.policies.agents.holders import ask_worker, hold, inside, local_kind
from bikeshare_env.policies.agents.libraries import find, is_a, is_users, matching
from bikeshare_env.policies.agents.packing import Packer, unpack
from bikeshare_env.sim import Scenario

USE_A_LOOP = """Build the wrappers in your own evaluation loop, and score that:

    from bikeshare_env.policies import from_loop

    def play(env):
        env = YourWrappers(env)
        observation, _ = env.reset()
        done = False
        while not done:
            observation, _, _, done, _ = env.step(your_agent(observation))

    entry = from_loop(play, "BikeShareFlat-v0")  # Or your own id, or StationVectorEnv()."""

_SPACES = ("observation_space", "action_space")
_WORKERS = libraries.SB3_WORKERS, libraries.GYM_WORKERS


class _Layer(NamedTuple):
    kind: type
    holds: bool  # Whether it is one of `libraries.HOLDERS`
    autoreset_mode: Any


class Stack:
    """Args:
        layers: as `layers_of` gives them. They are copied as they are now.

    Attributes:
        face: our own environment, at the bottom.
        kinds: the classes of the layers that are copied.
        left_out: the names of the recorders, which are not.
        originals: the layers themselves, by their places in what `build` returns.
    """

    def __init__(self, layers: list[Any]) -> None:
        ours, *above = layers
        self.face = Face(ours)
        parts = parts_of(ours)
        places = {id(part): place for place, part in enumerate(parts)}
        kept: list[Any] = []
        for layer in above:
            if not _is_exactly(layer, libraries.MUTED):
                kept.append(layer)
            elif is_patched(layer):
                raise refusal(f"{type(layer).__name__} must not record, but has a patched method")
            places[id(layer)] = len(parts) + len(kept) - 1 if kept else 0
        self.left_out = [type(one).__name__ for one in above if _is_exactly(one, libraries.MUTED)]
        self._layers = [_describe(layer) for layer in kept]
        self.originals = dict(enumerate([ours, *kept]))
        self.kinds: list[Any] = [type(layer) for layer in self.originals.values()]
        # A user's own wrapper of a batch may have been built for just that many environments.
        sized = [one for one in kept if is_users(type(one)) and hasattr(one, "num_envs")]
        rows_a_world = self.face.scenario.stations if self.face.by_station else 1
        self._worlds = max(sized[0].num_envs // rows_a_world, 1) if sized else 1

        packer = Packer(places)
        states = [_added_to(ours, self.face), *map(_state_of, kept)]
        for layer, state in zip([ours, *kept], states, strict=True):
            try:
                packer.dump(state)
            except Exception as error:
                raise refusal(f"{type(layer).__name__} cannot be copied: {error}") from None
        self._packed = packer.packed()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"originals": {}}

    def foundation(self, scenario: Scenario, ebikes: bool | None = None) -> Any:
        """A new environment of ours, to `build` on. `ebikes` is as in `Face.build`."""
        return self.face.build(scenario, self._worlds, ebikes)

    def build(self, ours: Any) -> list[Any]:
        """`ours` and a fresh copy of every layer above it, from the inside out."""
        above: list[Any] = [object.__new__(_muted(layer.kind)) for layer in self._layers]
        states = unpack(self._packed, [*parts_of(ours), *above])
        vars(ours).update(next(states))
        inner = ours
        for twin, layer, state in zip(above, self._layers, states, strict=False):
            if layer.holds:
                hold(twin, inner, self._worlds, layer.autoreset_mode)
            vars(twin).update(state | vars(twin))
            if not layer.holds:
                _fit_rows(twin, inner)
            inner = twin
        return [ours, *above]


def layers_of(env: Any) -> list[Any]:
    """Our own environment within `env`, and then each layer around it."""
    if is_ours(env):
        return [env]
    inner = _from_worker(env) if is_a(env, *_WORKERS) else inside(env)
    if inner is None or isinstance(inner, list):
        raise refusal(f"found no bikeshare-env environment in {type(env).__name__}")
    return [*layers_of(inner), env]


def refusal(cause: str) -> InputError:
    return InputError(f"{cause}. {USE_A_LOOP}")


def without_idle_top(layers: list[Any]) -> list[Any]:
    """Holders, checkers and recorders make no difference to an agent, if nothing wraps them."""
    *below, top = layers
    idle = is_a(top, *libraries.HOLDERS, *libraries.CHECKERS, *libraries.MUTED)
    changed = is_users(type(top)) or is_patched(top)
    return without_idle_top(below) if idle and not changed else layers


def is_patched(layer: Any) -> bool:
    """Whether a user has given this one object a method in place of its class's."""
    return not vars(layer).keys().isdisjoint(("reset", "step", "step_async", "step_wait"))


def _from_worker(env: Any) -> Any:
    """A copy, in this process, of the first worker's environment."""
    name = type(env).__name__
    if is_users(type(env)):
        raise refusal(f"{name} steps its environments in other processes, and cannot be copied")
    if not env.closed:
        stack = ask_worker(env, _stack_of)
        return stack.build(stack.foundation(stack.face.scenario))[-1]
    if is_a(env, libraries.SB3_WORKERS):
        raise refusal(f"{name} is closed, and its wrappers are gone with its processes")
    for layer in layers_of(fresh := env.env_fns[0]()):
        if is_users(type(layer)) or is_a(layer, *libraries.GYM_NORMALISERS[:1]):
            raise refusal(f"{name} is closed, and what its {type(layer).__name__} held is gone")
    return fresh


def _stack_of(env: Any) -> Stack:
    return Stack(layers_of(env))


def _is_exactly(layer: Any, paths: tuple[str, ...]) -> bool:
    return type(layer) in map(find, paths)


def _describe(layer: Any) -> _Layer:
    holds = is_a(layer, *libraries.HOLDERS)
    return _Layer(local_kind(layer), holds, vars(layer).get("autoreset_mode"))


def _added_to(ours: Any, face: Face) -> dict[str, Any]:
    """The attributes that a subclass or a wrapper gave one of our environments."""
    plain = face.build(face.scenario)
    added = {name: value for name, value in vars(ours).items() if name not in vars(plain)}
    if isinstance(ours, gymnasium.Env):
        spaces = {name: getattr(ours, name) for name in _SPACES}
        added |= {name: own for name, own in spaces.items() if own != getattr(plain, name)}
    return added


def _state_of(layer: Any) -> dict[str, Any]:
    if is_a(layer, *libraries.HOLDERS) and not is_users(type(layer)):
        return {}
    state = dict(vars(layer))
    for path in matching(type(layer), libraries.REPLACED):
        state |= libraries.REPLACED[path]
    if is_a(layer, libraries.TIME_LIMIT):
        state["_max_episode_steps"] = _Unreached(layer._max_episode_steps)
    return state


class _Unreached(int):
    """A time limit that wrappers may still read, and that no count of steps reaches."""

    def __le__(self, steps: int) -> bool:
        return False


@cache
def _muted(kind: type) -> type:
    """A user's subclass of a recorder runs its own methods, and none of the library's."""
    for library in map(find, matching(kind, libraries.MUTED)):
        silent = type(library.__name__, (library,), dict(_passing_on(library)))
        return type(kind.__name__, (kind, silent), {"__module__": kind.__module__})
    return kind


def _passing_on(library: type) -> Iterator[tuple[str, Any]]:
    def passed_on(method: str) -> Any:
        return lambda self, *args, **keywords: getattr(inside(self), method)(*args, **keywords)

    for method in ("reset", "step_async", "step_wait", "render", "close"):
        yield method, passed_on(method)
    if not matching(library, [libraries.SB3_ENV]):  # There, `step` is its two halves.
        yield "step", passed_on("step")
    yield "__del__", lambda self: None


def _fit_rows(wrapper: Any, inner: Any) -> None:
    """Make a copied wrapper of a batch suit the number of environments that it now has."""
    if is_a(wrapper, libraries.SB3_WRAPPER):
        wrapper.class_attributes = dict(inspect.getmembers(type(wrapper)))
        wrapper.num_envs = inner.num_envs
    elif isinstance(wrapper, VectorWrapper):
        for name in _SPACES:
            if vars(wrapper).get(f"_single_{name}") is not None:
                single = getattr(wrapper, f"single_{name}")
                setattr(wrapper, name, batch_space(single, inner.num_envs))
    else:
        return
    _with_rows(wrapper, inner.num_envs)


def _with_rows(value: Any, rows: int) -> Any:
    if isinstance(value, np.ndarray):
        return np.zeros((rows, *value.shape[1:]), value.dtype)
    if isinstance(value, dict):
        return {key: _with_rows(part, rows) for key, part in value.items()}
    for path in matching(type(value), libraries.BUFFERS):
        for name in vars(value).keys() & libraries.BUFFERS[path]:
            setattr(value, name, _with_rows(vars(value)[name], rows))
    return value
