"""Deep copies of wrappers' attributes, in which the environments that they refer to are replaced.

`copy.deepcopy` would share what a closure holds, and could not be sent to another process. The
pickles made here are of objects in the user's own program, and never reach a file.
"""

import io
import os
import pickle
import threading
from collections.abc import Iterator, Sequence
from types import FunctionType, MethodType
from typing import Any

import cloudpickle

from bikeshare_env.city import City
from bikeshare_env.sim import Scenario

_LOCKS = {type(make()): make for make in (threading.Lock, threading.RLock)}


class Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Packs values one after another. What they share, their copies will share too.

    Args:
        places: by id, the objects for which `unpack` is given replacements, and where in its list.
    """

    def __init__(self, places: dict[int, int]) -> None:
        self._file = io.BytesIO()
        super().__init__(self._file)
        self._places = places
        self._shared: dict[int, Any] = {}

    def packed(self) -> tuple[bytes, dict[int, Any]]:
        return self._file.getvalue(), self._shared

    def persistent_id(self, value: Any) -> tuple[str, int] | None:
        if id(value) in self._places:
            return "place", self._places[id(value)]
        if _is_shared(value):
            self._shared[id(value)] = value
            return "shared", id(value)
        return None

    def reducer_override(self, value: Any) -> Any:
        # The replacement may be of another class. A method that was patched over keeps its code.
        replaced = isinstance(value, MethodType) and id(value.__self__) in self._places
        if replaced and getattr(value.__self__, value.__name__, None) == value:
            return getattr, (value.__self__, value.__name__)
        if type(value) in _LOCKS:
            return _LOCKS[type(value)], ()
        if isinstance(value, io.TextIOWrapper | io.BufferedWriter) and not _is_read(value):
            return open, (os.devnull, "w" if isinstance(value, io.TextIOWrapper) else "wb")
        return super().reducer_override(value)


def unpack(packed: tuple[bytes, dict[int, Any]], replacements: Sequence[Any]) -> Iterator[Any]:
    """Yield a new copy of each value, in the order in which they were packed."""
    content, shared = packed

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, reference: tuple[str, int]) -> Any:
            kind, key = reference
            return replacements[key] if kind == "place" else shared[key]

    unpacker = Unpacker(io.BytesIO(content))
    while True:
        yield unpacker.load()


def reached_from(value: object, among: dict[int, Any]) -> dict[int, Any]:
    """Those of the objects that would go along if `value` were sent to another process."""
    met = set()

    class Walker(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, part: Any) -> None:
            met.add(id(part))

    Walker(io.BytesIO()).dump(value)
    return {key: one for key, one in among.items() if id(one) in met}


def _is_shared(value: Any) -> bool:
    """Whether it cannot change, as a class cannot, or a function that holds nothing."""
    if isinstance(value, FunctionType):
        return not ("<" in value.__qualname__ and (value.__closure__ or value.__defaults__))
    return isinstance(value, type | City | Scenario)


def _is_read(file: Any) -> bool:
    return not file.closed and file.readable() and not file.writable()
