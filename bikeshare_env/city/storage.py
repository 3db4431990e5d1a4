"""The city file, and finding a city by name or path."""

from __future__ import annotations

import os
from dataclasses import fields
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from numpy.typing import NDArray
from scipy.sparse import csr_array

from bikeshare_env.city.checks import Sparse
from bikeshare_env.city.city import LEFT_OUT, City, HeldOut
from bikeshare_env.city.climate import Climate
from bikeshare_env.city.demand import Demand
from bikeshare_env.city.electric import Electric
from bikeshare_env.city.generate import RECIPES, generate_city
from bikeshare_env.city.shares import Shares
from bikeshare_env.errors import InputError, unknown
from bikeshare_env.files import PathLike, read_arrays, write_arrays

FORMAT_VERSION = 3
_ADDED_IN = {  # The other entries are of version 1.
    **dict.fromkeys(["climate", "broken_share"], 2),
    **dict.fromkeys(["shares", *LEFT_OUT, "electric", "chargers", "held_out_electric"], 3),
}
BUILT_IN_CITIES = tuple(RECIPES)


def save_city(city: City, path: PathLike) -> None:
    """Write a city file, whole or not at all."""
    arrays = city.to_arrays()
    # Older releases can then open whatever they can open whole.
    version = max(_ADDED_IN.get(name, 1) for name in arrays)
    write_arrays(path, "city", version, {"name": city.name}, arrays)


def load_city(city: City | PathLike) -> City:
    """Return a built-in city by name, or read a city file. Repeated calls share one copy."""
    if isinstance(city, City):
        return city
    if not isinstance(city, str | os.PathLike):
        raise InputError(f"a city is a built-in name, a file or a City, not {city!r}")
    if isinstance(city, str) and city in RECIPES:
        return _generated(city)
    path = Path(city).expanduser()
    if not path.is_file():
        raise InputError(f"no such city file, and {unknown('built-in city', str(city), RECIPES)}")
    stat = path.stat()
    return _read(path, (stat.st_dev, stat.st_ino, stat.st_mtime_ns, stat.st_size))


@cache
def _generated(name: str) -> City:
    return generate_city(name, **RECIPES[name])


@lru_cache(maxsize=4)
def _read(path: Path, _identity: tuple[int, ...]) -> City:
    header, arrays = read_arrays(path, "city", FORMAT_VERSION)
    try:
        held_out = None
        if any(name.startswith("held_out_") for name in arrays):
            needed = [field.name for field in fields(HeldOut) if field.default is not None]
            trips = {name: arrays[f"held_out_{name}"] for name in needed}
            held_out = HeldOut(**trips, electric=arrays.get("held_out_electric"))
        return City(
            name=str(header["name"]),
            ids=arrays["ids"],
            names=arrays["names"],
            lat=arrays["lat"],
            lon=arrays["lon"],
            docks=arrays["docks"],
            fill=arrays["fill"],
            demand=Demand(arrays["departures"], arrays["period"], _sparse(arrays, "destinations")),
            ride_minutes=_sparse(arrays, "ride_minutes"),
            speed=float(arrays["speed"]),
            held_out=held_out,
            climate=Climate(*arrays["climate"]) if "climate" in arrays else None,
            broken_share=float(arrays["broken_share"]) if "broken_share" in arrays else None,
            shares=Shares(*arrays["shares"]) if "shares" in arrays else None,
            electric=Electric.from_array(arrays["electric"]) if "electric" in arrays else None,
            chargers=arrays.get("chargers"),
            **{name: arrays.get(name) for name in LEFT_OUT},
        )
    except KeyError as error:
        raise InputError(f"{path} is a damaged city file: it lacks {error}") from error
    except (TypeError, ValueError) as error:
        raise InputError(f"{path} is a damaged city file: {error}") from error


def _sparse(arrays: dict[str, NDArray[Any]], name: str) -> Sparse:
    data, indices, indptr = (arrays[f"{name}_{part}"] for part in ("data", "indices", "indptr"))
    return csr_array((data, indices, indptr), shape=(len(indptr) - 1, arrays["ids"].size))
