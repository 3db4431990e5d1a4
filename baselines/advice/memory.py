"""The state file: what is carried from one call to the next, as JSON."""

import hashlib
import json
from datetime import date, datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from bikeshare_env.baselines.advice.orders import Order
from bikeshare_env.city import City
from bikeshare_env.errors import InputError, check_version
from bikeshare_env.files import write_text

_FORMAT = "bikeshare-env advice state"
_VERSION = 1


class Memory(BaseModel):
    """Attributes:
    stations: a hash of the city's ids.
    setup: a hash of the policy's name, the settings and the trucks' names.
    monday, clock: the date of the observation's day 0, and the minutes since it began.
    orders: by the trucks' names, in the order of the observation.
    docked: (S,) bikes, or None where a station was not usable.
    traffic: (steps an hour, 2, S) the last hour's rentals and returns.
    paid, paying: the pounds that offers are expected to have cost today, and to cost a minute.
    policy: what its `get_state` gave.
    """

    stations: str
    setup: str
    time: datetime
    monday: date
    clock: int
    orders: dict[str, Order]
    docked: list[int | None]
    traffic: list[list[list[float]]]
    paid: float
    paying: float
    policy: Any


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def read_memory(path: Path, city: City) -> Memory | None:
    """None if there is no file yet. A checksum stands in for a check of every value."""
    content = path.read_bytes() if path.exists() else b""
    if not content.strip():
        return None
    try:
        stored = json.loads(content)
        kind, version, memory = stored["format"], stored["format_version"], stored["memory"]
    except (ValueError, TypeError, KeyError, RecursionError):
        kind = None
    if kind != _FORMAT:
        raise InputError(f"{path} is damaged, or is not a state file: delete it or name another")
    check_version(path, "state format", version, [_VERSION])
    if stored.get("checksum") != digest(memory):
        raise InputError(f"{path} is damaged or was edited: delete it to start afresh")
    if memory["stations"] != digest(city.ids.tolist()):
        raise InputError(f"{path} is the state of a city with other stations: name another file")
    return Memory.model_validate(memory)


def write_memory(path: Path, memory: Memory) -> None:
    content = memory.model_dump(mode="json")
    header = {"format": _FORMAT, "format_version": _VERSION, "checksum": digest(content)}
    write_text(path, json.dumps(header | {"memory": content}, separators=(",", ":")) + "\n")


def as_data(state: Any, name: str) -> Any:
    """What a policy's `get_state` gave, as it will be read back."""
    try:
        return json.loads(json.dumps(state, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"get_state of policy {name} must give JSON data, with lists for arrays: {error}"
        ) from None
