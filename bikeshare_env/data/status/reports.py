"""Stations' reports of their bikes and docks, in order of station and then of time."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bikeshare_env.arrays import Bools, Ints
from bikeshare_env.data.kinds import CLASSIC, ELECTRIC
from bikeshare_env.data.trips.history import Trips

FRESH_HOURS = 49  # An idle station reports about once a day.
UNKNOWN = -1
_TIME_BITS = 33


@dataclass(frozen=True)
class Reports:
    """(n,) reports. A report stands until the station's next, or for FRESH_HOURS.

    Attributes:
        second: local time, since 1970.
        bikes, broken: those that can be hired, and those that cannot.
        free_docks: or UNKNOWN.
        renting: whether the station is installed and lets bikes out.
        ebikes: those of `bikes` that are electric, or UNKNOWN.
    """

    station: Ints
    second: Ints
    bikes: Ints
    broken: Ints
    free_docks: Ints
    renting: Bools
    ebikes: Ints = field(default_factory=lambda: np.array(UNKNOWN))

    def __post_init__(self) -> None:
        vars(self)["ebikes"] = np.broadcast_to(self.ebikes, len(self))

    def __len__(self) -> int:
        return len(self.station)

    def __getitem__(self, which: Bools | Ints) -> "Reports":
        return Reports(*(vars(self)[name][which] for name in self.__dataclass_fields__))

    @cached_property
    def keys(self) -> Ints:
        return key_of(self.station, self.second)

    @property
    def docked(self) -> Ints:
        return self.bikes + self.broken

    @property
    def by_kind(self) -> Ints:
        """(2, n) classic bikes and e-bikes, which mean nothing where `ebikes` is UNKNOWN."""
        return np.array([self.bikes - self.ebikes, self.ebikes])

    def at(self, station: Ints, second: Ints) -> tuple[Ints, Bools]:
        """The report that stands at each of these, which broadcast, and whether it is *open*.

        An open station is renting, has a bike or a free dock, and has a fresh report.
        """
        index = (_count_below(self.keys, key_of(station, second) + 1) - 1).clip(0)
        age = second - self.second[index]
        fresh = (self.station[index] == station) & (age >= 0) & (age <= FRESH_HOURS * 3600)
        in_use = (self.bikes[index] > 0) | (self.free_docks[index] != 0)
        return index, fresh & self.renting[index] & in_use


class Flows:
    """When trips took bikes from each station and brought them, no later than they really did."""

    def __init__(self, trips: Trips) -> None:
        start = trips.start.astype(np.int64) * 60
        self._left = np.sort(key_of(trips.origin, start))
        self._came = np.sort(key_of(trips.destination, start + (trips.minutes * 60).astype(int)))

    def before(self, keys: Ints) -> tuple[Ints, Ints]:
        """Running counts of departures and of arrivals. Only one station's can be subtracted."""
        return _count_below(self._left, keys), _count_below(self._came, keys)

    def arrivals(self) -> tuple[Ints, Ints]:
        """Each one's station and second."""
        return np.divmod(self._came, 1 << _TIME_BITS)

    def net(self, keys: Ints) -> Ints:
        left, came = self.before(keys)
        return came - left


def flows_by_kind(trips: Trips) -> tuple[Flows, Flows]:
    """Of classic bikes and of e-bikes."""
    return Flows(trips[trips.electric == CLASSIC]), Flows(trips[trips.electric == ELECTRIC])


def key_of(station: Ints, second: Ints) -> Ints:
    """A number that sorts by station, and then by time."""
    keys: Ints = (np.asarray(station, np.int64) << _TIME_BITS) + second
    return keys


def _count_below(ordered: Ints, keys: Ints) -> Ints:
    """`np.searchsorted`, which is quicker within the span of the keys: often, one station's."""
    if not keys.size:
        return np.zeros(keys.shape, np.intp)
    first, last = np.searchsorted(ordered, [keys.min(), keys.max()])
    counts: Ints = first + np.searchsorted(ordered[first:last], keys)
    return counts


def changes(reports: Reports, flows: Flows) -> tuple[Ints, Ints, Ints]:
    """For each report that follows another: its index, the change in bikes, and trips' part."""
    fresh = np.diff(reports.keys) <= FRESH_HOURS * 3600
    later = np.flatnonzero(fresh) + 1
    return later, np.diff(reports.docked)[fresh], np.diff(flows.net(reports.keys))[fresh]
