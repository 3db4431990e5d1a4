"""The tables from which a customer's trip the other way is drawn. See return_trips.py."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bikeshare_env.arrays import Floats, Ints, Records, read_only
from bikeshare_env.city import Demand
from bikeshare_env.city.demand import SLICES
from bikeshare_env.jit import by_reference, index, inner_kernel
from bikeshare_env.sim.draws import ALIAS, alias_tables

PAIR = np.dtype([("start", "i4"), ("size", "u2"), ("both_ways", "u2")])
ALL_BOTH_WAYS = 2**16 - 1
_DENSE_STATIONS = 4000  # Past this many, a place for every pair would take over 250 MB.


@by_reference
class Pairs(NamedTuple):
    """A *spell* is the slices of one day type that share a table of destinations.

    Attributes:
        pairs: (2, S, S) by day type, origin and destination. `both_ways` is the share of the day's
            trips that those the other way could match, in parts of ALL_BOTH_WAYS.
        destinations: empty, but in a large city. There it is (2, S, W), as `pairs` then is, and
            lists the destinations of each origin in order. Then come one or more of S, with zeros.
        spells: for each pair, from its `start`, an alias table of a reverse trip's spell.
        slices: (S * 144,) for each origin and spell, an alias table of the slice of a trip.
        spell_rows: (spells + 1,) where each spell starts among an origin's 144.
    """

    pairs: Records
    destinations: Ints
    spells: Records
    slices: Records
    spell_rows: Ints


class _DaysPairs(NamedTuple):
    """One day type's pairs that have trips the other way, by origin and then destination."""

    origins: Ints
    destinations: Ints
    pairs: Records  # Their `start` counts from the first of these `spells`.
    spells: Records


def no_pairs() -> Pairs:
    none = np.zeros((2, 0, 0), PAIR), np.zeros((2, 0, 0), np.int16)
    tables = *none, np.zeros(0, ALIAS), np.zeros(0, ALIAS), np.zeros(0, int)
    return Pairs._make(map(read_only, tables))


def pairs_of(demand: Demand) -> Pairs:
    stations = demand.departures.shape[2]
    spell_of = (demand.period + np.array([[0], [demand.period.max() + 1]])).ravel()
    order = np.argsort(spell_of, kind="stable")
    spell_rows = np.r_[np.unique(spell_of[order], return_index=True)[1], 2 * SLICES]
    rates = demand.departures.reshape(2 * SLICES, stations)[order]
    rows = (np.arange(stations)[:, None] * 2 * SLICES + spell_rows[:-1]).ravel()
    slices = alias_tables(
        rates.T.ravel(), np.tile(order % SLICES, stations), np.r_[rows, rates.size]
    )

    leaving = np.add.reduceat(rates, spell_rows[:-1])
    days = [_pair_day(demand, day_type, order[spell_rows[:-1]], leaving) for day_type in range(2)]
    days[1].pairs["start"] += len(days[0].spells)
    spells = np.concatenate([day.spells for day in days])
    return Pairs._make(map(read_only, (*_lay_out(days, stations), spells, slices, spell_rows)))


@inner_kernel
def find_pair(pairs: Pairs, day_type: int, origin: int, there: int) -> Any:
    row = pairs.pairs[day_type, index(origin)]
    listed = pairs.destinations.shape[2]
    if not listed:
        return row[index(there)]
    destinations = pairs.destinations[day_type, index(origin)]
    low, high = 0, listed - 1
    while low < high:
        middle = (low + high) // 2
        if destinations[middle] < there:
            low = middle + 1
        else:
            high = middle
    return row[low if destinations[low] == there else listed - 1]


def _lay_out(days: list[_DaysPairs], stations: int) -> tuple[Records, Ints]:
    """The `pairs` and `destinations` of `Pairs`."""
    if stations <= _DENSE_STATIONS:
        pairs = np.zeros((2, stations, stations), PAIR)
        for table, day in zip(pairs, days, strict=True):
            table[day.origins, day.destinations] = day.pairs
        return pairs, np.zeros((2, 0, 0), np.int16)
    width = 1 + max(np.bincount(day.origins, minlength=1).max() for day in days)
    pairs = np.zeros((2, stations, width), PAIR)
    destinations = np.full(pairs.shape, stations, np.int16)
    for day_type, day in enumerate(days):
        used = np.arange(width) < np.bincount(day.origins, minlength=stations)[:, None]
        pairs[day_type, used], destinations[day_type, used] = day.pairs, day.destinations
    return pairs, destinations


def _pair_day(demand: Demand, day_type: int, firsts: Ints, leaving: Floats) -> _DaysPairs:
    """Args:
    firsts: (spells,) each spell's first slice among the 144.
    leaving: (spells, S) the sum of its departure rates.
    """
    stations = leaving.shape[1]
    reverse, spell, trips = _trips_by_reverse_pair(demand, day_type, firsts, leaving)
    starts = np.flatnonzero(np.diff(reverse, prepend=np.int32(-1)))
    rows = np.r_[starts, len(reverse)]
    origins, destinations = np.divmod(reverse[starts], stations)
    pairs = np.zeros(len(starts), PAIR)
    pairs["start"], pairs["size"] = starts, np.diff(rows)
    if len(starts):
        back = np.add.reduceat(trips, starts).astype(np.float32)
        out = csr_array((back, (origins, destinations)), (stations, stations))[
            destinations, origins
        ]
        pairs["both_ways"] = (back / np.maximum(back, out) * ALL_BOTH_WAYS).round()
    return _DaysPairs(origins, destinations, pairs, alias_tables(trips, spell, rows))


def _trips_by_reverse_pair(
    demand: Demand, day_type: int, firsts: Ints, leaving: Floats
) -> list[Ints]:
    """Each spell's trips between two stations, sorted by the flat index of the reverse pair."""
    stations = leaving.shape[1]
    parts = []
    for spell in np.flatnonzero(firsts // SLICES == day_type):
        # By column, each part is in order already, which makes the sort quick.
        shares = demand.shares(demand.period.flat[firsts[spell]]).tocsc().tocoo()
        trips = shares.data * leaving[spell, shares.row]
        reverse = (shares.col * stations + shares.row).astype(np.int32)
        kept = (trips > 1e-30) & (shares.row != shares.col)
        parts.append((reverse[kept], np.full(kept.sum(), spell, np.int16), trips[kept]))
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    parts.clear()
    order = np.argsort(columns[0], kind="stable")
    return [column[order] for column in columns]
