"""GBFS's types of vehicle: which are e-bikes, and how many of those a station has."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bikeshare_env.data.files.cells import number_of, text_of
from bikeshare_env.data.files.sources import Source
from bikeshare_env.data.kinds import (
    CLASSIC,
    ELECTRIC,
    NO_BIKE,
    UNTOLD,
    Types,
    kind_of,
    name_strangers,
)
from bikeshare_env.data.log import Log
from bikeshare_env.errors import InputError

BY_TYPE = ("num_bikes_available_types", "vehicle_types_available")
_OPENING = re.compile(rb'"data"\s*:\s*\{\s*"vehicle_types"\s*:')
_PROPULSION = {"human": CLASSIC, "electric_assist": ELECTRIC, "electric": ELECTRIC}


def without_vehicle_types(sources: Sequence[Source]) -> tuple[list[Source], dict[str, int]]:
    """The sources that are no `vehicle_types.json`, and what those that are say."""
    others = []
    types: dict[str, int] = {}
    for source in sources:
        with source.path.open("rb") as file:
            if _OPENING.search(head := file.read(1024)):
                types |= read_vehicle_types(source.label, head + file.read())
            else:
                others.append(source)
    return others, types


def read_vehicle_types(label: str, text: str | bytes) -> dict[str, int]:
    try:
        listed = json.loads(text)["data"]["vehicle_types"]
        return {str(one["vehicle_type_id"]): _kind_described(one) for one in listed}
    except (ValueError, TypeError, LookupError, RecursionError) as error:
        raise InputError(f"{label} is not a whole GBFS vehicle_types: {error!r}") from None


def _kind_described(described: Mapping[str, Any]) -> int:
    if "bicycle" not in str(described.get("form_factor", "bicycle")).casefold():
        return NO_BIKE
    by_id = kind_of(described["vehicle_type_id"])
    return _PROPULSION.get(str(described.get("propulsion_type")).casefold(), by_id)


def ebikes_at(station: Mapping[str, Any], types: Types, log: Log) -> int | None:
    """The e-bikes for hire in one station's record of a `station_status`, if it tells."""
    cells = (station.get(key) for key in ("num_ebikes_available", *BY_TYPE))
    counts = (ebikes_in(cell, types, log) for cell in cells)
    return next((int(n) for n in counts if n is not None and n >= 0 and n % 1 == 0), None)


def ebikes_in(cell: object, types: Types, log: Log) -> float | None:
    """Given their number, or counts by type: as JSON has them, or as text that spells those."""
    if isinstance(cell, str) and (text := text_of(cell) or "").startswith(("[", "{")):
        try:  # Python and pandas write single quotes.
            cell = json.loads(text.replace("'", '"').replace("None", "null"))
        except (ValueError, RecursionError):
            return None
    if not isinstance(cell, list | dict):
        return number_of(cell)
    counts = [(name, number_of(number)) for name, number in _by_name(cell)]
    present = [(name, number) for name, number in counts if number != 0]
    name_strangers("the status", (name for name, _ in present), types, log.warn)
    ebikes = 0.0
    for name, number in present:
        kind = kind_of(name, types)
        if number is None or kind == UNTOLD:
            return None
        ebikes += number * (kind == ELECTRIC)
    return ebikes


def _by_name(counts: object) -> Iterator[tuple[object, object]]:
    """Of {name: count}, a list of those, or GBFS's list of ids and counts."""
    for part in counts if isinstance(counts, list) else [counts]:
        if not isinstance(part, dict):
            yield part, None
        elif "count" in part:
            yield part.get("vehicle_type_id"), part["count"]
        else:  # Parquet gives every part every name, with null for the others'.
            yield from ((name, number) for name, number in part.items() if number is not None)
