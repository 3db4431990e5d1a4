"""A city: its stations, its demand and what follows from them (section 2)."""

from __future__ import annotations

import hashlib
from dataclasses import astuple, dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeshare_env.arrays import Bools, Floats, Ints, cached_array, read_only
from bikeshare_env.city import geometry
from bikeshare_env.city.checks import Checked, Sparse, checked, checked_sparse
from bikeshare_env.city.climate import Climate
from bikeshare_env.city.demand import DAY_MINUTES, SLICES, Demand
from bikeshare_env.city.electric import Electric
from bikeshare_env.city.shares import MAX_SHARE, Shares
from bikeshare_env.errors import InputError
from bikeshare_env.limits import MAX_DOCKS, MAX_STATIONS

MAX_RIDE_MINUTES = DAY_MINUTES - 1
# A city's tables of the customers who found bikes and took none, whom its rates leave out
LEFT_OUT = ("refused", "unsuited", "unsuited_or_refused")


@dataclass(frozen=True, eq=False)
class HeldOut(Checked):
    """Real trips that were kept out of the rates, to be replayed.

    Attributes:
        dates: (D,) the days, as rising `datetime64[D]`.
        day: (n,) each trip's index into `dates`.
        minute: (n,) its minute of that day.
        origin, destination: (n,) station indices.
        ride_minutes: (n,) how long it took.
        electric: (n,) 1 on an e-bike, 0 on a classic one and -1 if not known, if any is known.
    """

    dates: NDArray[np.datetime64]
    day: Ints
    minute: Ints
    origin: Ints
    destination: Ints
    ride_minutes: Ints
    electric: Ints | None = None

    def __post_init__(self) -> None:
        dates = np.array(self.dates, "datetime64[D]")
        if dates.ndim != 1 or np.isnat(dates).any() or (dates[1:] <= dates[:-1]).any():
            raise InputError("held-out dates must be a rising list of days")
        highs = {"day": len(dates) - 1, "minute": DAY_MINUTES - 1, "ride_minutes": MAX_RIDE_MINUTES}
        vars(self).update(dates=read_only(dates), ride_minutes=np.round(self.ride_minutes))
        for name in ("day", "minute", "origin", "destination", "ride_minutes"):
            high = highs.get(name, MAX_STATIONS)
            shape = (np.size(self.day),)
            vars(self)[name] = checked(f"held-out {name}", vars(self)[name], shape, 0, high, "i4")
        if self.electric is not None:
            vars(self)["electric"] = checked("held-out electric", self.electric, shape, -1, 1, "i1")

    @property
    def day_types(self) -> Ints:
        """(D,) 0 for a weekday, 1 for a Saturday or Sunday."""
        return read_only((~np.is_busday(self.dates)).astype(np.int64))


@dataclass(frozen=True, eq=False, repr=False)
class City(Checked):
    """An immutable city of S stations, checked when it is made.

    Attributes:
        ids, names: (S,) text.
        lat, lon: (S,) degrees.
        docks: (S,) at least one each.
        fill: (S,) bikes docked at the first midnight.
        ride_minutes: (S, S) sparse mean ride times, for the pairs that have one.
        speed: km a minute in a straight line, for other pairs and for detours.
        climate: its weather, if that was fitted.
        broken_share: the share of its docked bikes that are out of service, if that was fitted.
        shares: its return trips, groups and refusals, if those were fitted.
        refused: (2, 72, S) of the customers who found bikes, the share who turned them all down,
            if that was fitted. The rates leave them out.
        electric: its e-bikes' mix, tastes and speed, if those were fitted.
        chargers: (S,) which stations charge e-bikes, if that is known.
        unsuited, unsuited_or_refused: as `refused`, for a mixed fleet: those who found no bike of
            a kind that they would take, and those who took none for either reason.
    """

    name: str
    ids: NDArray[np.str_]
    names: NDArray[np.str_]
    lat: Floats
    lon: Floats
    docks: Ints
    fill: Ints
    demand: Demand
    ride_minutes: Sparse
    speed: float
    held_out: HeldOut | None = None
    climate: Climate | None = None
    broken_share: float | None = None
    shares: Shares | None = None
    refused: Floats | None = None
    electric: Electric | None = None
    chargers: Bools | None = None
    unsuited: Floats | None = None
    unsuited_or_refused: Floats | None = None

    def __post_init__(self) -> None:
        size = np.size(self.ids)
        if not 1 <= size <= MAX_STATIONS:
            raise InputError(f"a city has 1 to {MAX_STATIONS:,} stations, not {size:,}")
        vars(self).update(
            ids=read_only(np.array(self.ids, str)),
            names=read_only(np.array(self.names, str)),
            lat=checked("lat", self.lat, (size,), -90, 90),
            lon=checked("lon", self.lon, (size,), -180, 180),
            docks=checked("docks", self.docks, (size,), 1, MAX_DOCKS, np.int32),
            fill=checked("fill", self.fill, (size,), 0, MAX_DOCKS, np.int32),
            ride_minutes=checked_sparse(
                "ride_minutes", self.ride_minutes, (size, size), MAX_RIDE_MINUTES
            ),
            speed=float(checked("speed", self.speed, (), 1e-4, 100)),
        )
        if self.broken_share is not None:
            vars(self)["broken_share"] = float(checked("broken_share", self.broken_share, (), 0, 1))
        for name, table in self.left_out.items():
            vars(self)[name] = checked(name, table, (2, SLICES, size), 0, MAX_SHARE)
        if self.chargers is not None:
            vars(self)["chargers"] = checked("chargers", self.chargers, (size,), 0, 1, bool)
        if not self.ids.shape == self.names.shape == self.demand.departures.shape[2:]:
            raise InputError("ids, names and demand disagree on the number of stations")
        if (over := self.fill > self.docks).any():
            raise InputError(f"station {self.ids[over][0]} has more bikes than docks")
        if (trips := self.held_out) and np.any(np.r_[trips.origin, trips.destination] >= size):
            raise InputError("a held-out trip names a station that the city lacks")

    @property
    def stations(self) -> int:
        return len(self.ids)

    @property
    def bikes(self) -> int:
        return int(self.fill.sum())

    def station(self, text: str) -> int:
        """The index of the station with this id or name. `id:7` is an id, whatever is named so."""
        wanted = text.removeprefix("id:").strip()
        matches = [self.ids == wanted]
        if not text.startswith("id:"):
            matches.append(np.char.lower(self.names) == wanted.lower())
        for found in map(np.flatnonzero, matches):
            if len(found) > 1:
                raise InputError(f"{len(found)} stations are called {wanted!r}: give an id")
            if len(found):
                return int(found[0])
        close = get_close_matches(wanted, self.names.tolist(), n=1)
        hint = f"; did you mean {close[0]!r}?" if close else ""
        raise InputError(f"no station of {self.name} has the id or name {wanted!r}{hint}")

    @cached_array
    def xy(self) -> Floats:
        """(S, 2) km east and north of the middle."""
        return geometry.project(self.lat, self.lon)

    @cached_array
    def centres(self) -> Floats:
        """(S, 2) the Voronoi centres, where riders are taken to be heading, in km."""
        return geometry.voronoi_centres(self.xy)

    @cached_property
    def most_central(self) -> int:
        return geometry.most_central(self.xy)

    @cached_array
    def travel_minutes(self) -> Ints:
        """(S, S) whole minutes to ride between any two stations, at least one."""
        table = np.empty((self.stations, self.stations), np.int16)
        known = self.ride_minutes
        for origin in range(self.stations):
            minutes = geometry.distances(self.xy, origin) / self.speed
            ridden = slice(known.indptr[origin], known.indptr[origin + 1])
            minutes[known.indices[ridden]] = known.data[ridden]
            table[origin] = minutes.round().clip(1, MAX_RIDE_MINUTES)
        return table

    @cached_array
    def arrivals(self) -> Floats:
        """(2, 72, S) riders arriving a minute if every customer finds a bike."""
        return self.demand.arrivals(self.travel_minutes)

    @property
    def with_refusers(self) -> City:
        """The city whose rates include the customers who turned bikes down."""
        return self.including("refused")

    @property
    def left_out(self) -> dict[str, Floats]:
        """Those of `refused`, `unsuited` and `unsuited_or_refused` that it has."""
        return {name: vars(self)[name] for name in LEFT_OUT if vars(self)[name] is not None}

    def including(self, name: str) -> City:
        """The city whose rates include the customers of one table of `left_out`."""
        if name in self.left_out and name not in self._including:
            departures = self.demand.departures / (1 - self.left_out[name])
            tables: dict[str, Any] = dict.fromkeys(LEFT_OUT)
            demand = replace(self.demand, departures=departures)
            self._including[name] = replace(self, demand=demand, **tables)
        return self._including.get(name, self)

    @cached_property
    def _including(self) -> dict[str, City]:
        return {}

    @cached_property
    def fingerprint(self) -> str:
        """A hash of everything in the city but its name."""
        digest = hashlib.sha256()
        for name, array in self.to_arrays().items():
            digest.update(f"{name}{array.shape}".encode())
            digest.update(array.ravel().view(np.uint8).data)  # With no copy of a large table
        return digest.hexdigest()[:16]

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """The arrays of the city file."""
        arrays = {key: vars(self)[key] for key in ("ids", "names", "lat", "lon", "docks", "fill")}
        arrays["speed"] = np.array(self.speed)
        arrays["departures"] = self.demand.departures
        arrays["period"] = self.demand.period
        sparse = {"destinations": self.demand.destinations, "ride_minutes": self.ride_minutes}
        for name, matrix in sparse.items():
            arrays[f"{name}_data"] = matrix.data
            arrays[f"{name}_indices"] = matrix.indices.astype(np.int32)
            arrays[f"{name}_indptr"] = matrix.indptr.astype(np.int64)
        if self.held_out:
            parts = vars(self.held_out).items()
            arrays |= {f"held_out_{key}": array for key, array in parts if array is not None}
        if self.climate:
            arrays["climate"] = np.array(
                [self.climate.centre, self.climate.spread, self.climate.effect]
            )
        if self.broken_share is not None:
            arrays["broken_share"] = np.array(self.broken_share)
        if self.shares:
            arrays["shares"] = np.array(astuple(self.shares))
        arrays |= self.left_out
        if self.electric:
            arrays["electric"] = self.electric.to_array()
        if self.chargers is not None:
            arrays["chargers"] = self.chargers
        return arrays

    def __repr__(self) -> str:
        return f"City({self.name!r}, {self.stations} stations, {self.bikes} bikes)"
