"""A hash of an agent or class in memory, so that a sweep never keeps the episodes of an older one.

Where in doubt it differs, and the episodes are run again.
"""

import hashlib
import inspect
import io
import os
import sys
import sysconfig
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from bikeshare_env.policies import AgentPolicy
from bikeshare_env.sim import Scenario

_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def object_digest(policy: object) -> bytes:
    if isinstance(policy, AgentPolicy):
        policy = policy.agent, policy.setup, policy.deterministic
    pickler = _Describer(buffer := io.BytesIO())
    try:
        pickler.dump(policy)
    except Exception:  # It holds a lock, a socket or an open file.
        return os.urandom(32)
    return hashlib.sha256(buffer.getvalue()).digest()


class _Describer(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles what decides behaviour, without addresses. The result is hashed and never loaded."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._met: set[int] = set()

    def reducer_override(self, value: Any) -> Any:
        described = self._describe(value)
        return super().reducer_override(value) if described is None else (tuple, (described,))

    def _describe(self, value: Any) -> tuple[Any, ...] | None:
        torch = sys.modules.get("torch")
        if torch and isinstance(value, torch.Tensor):
            return (value.detach().cpu().double().numpy(),)
        if torch and isinstance(value, torch.nn.Module):
            return type(value), repr(value), list(value.state_dict().items())
        if isinstance(value, Scenario):
            return (value.to_dict(),)
        if isinstance(value, np.random.Generator | np.random.RandomState):
            return ()
        if not (isinstance(value, type | FunctionType) and _is_users(inspect.getmodule(value))):
            return None
        # A pickle would only name a user's class or function. Its code and data count too.
        if id(value) in self._met:
            return (value.__qualname__,)
        self._met.add(id(value))
        if isinstance(value, type):
            own = [one for name, one in vars(value).items() if _is_data_or_code(name, one)]
            return value.__bases__, own
        used = inspect.getclosurevars(value)
        return (
            value.__code__,
            value.__defaults__,
            value.__kwdefaults__,
            used.nonlocals,
            used.globals,
        )


def _is_users(module: ModuleType | None) -> bool:
    name, file = getattr(module, "__name__", ""), getattr(module, "__file__", None)
    if name == "__main__" or module is None:
        return True
    return bool(file and not file.startswith(_INSTALLED) and not name.startswith("bikeshare_env"))


def _is_data_or_code(name: str, member: object) -> bool:
    return isinstance(member, FunctionType) or not name.startswith(("__", "_abc"))
