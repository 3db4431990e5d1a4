"""The tables from which a customer's trip the other way is drawn. See return_trips.py."""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints, Records, read_only
from bikeshare_env.city import Demand
from bikeshare_env.city.demand import SLICES
from bikeshare_env.jit import by_reference
from bikeshare_env.sim.draws import ALIAS, alias_tables

PAIR = np.dtype([("start", "i4"), ("size", "u2"), ("both_ways", "u2")])
ALL_BOTH_WAYS = 2**16 - 1


@by_reference
class Pairs(NamedTuple):
    """A *spell* is the slices of one day type that share a table of destinations.

    Attributes:
        pairs: (2, S, S) by day type, origin and destination. `both_ways` is the share of the day's
            trips that those the other way could match, in parts of ALL_BOTH_WAYS.
        spells: for each pair, from its `start`, an alias table of a reverse trip's spell.
        slices: (S * 144,) for each origin and spell, an alias table of the slice of a trip.
        spell_rows: (spells + 1,) where each spell starts among an origin's 144.
    """

    pairs: Records
    spells: Records
    slices: Records
    spell_rows: Ints


def no_pairs() -> Pairs:
    tables = np.zeros((2, 0, 0), PAIR), np.zeros(0, ALIAS), np.zeros(0, ALIAS), np.zeros(0, int)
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
    reverse, spell, trips = _trips_by_reverse_pair(demand, order[spell_rows[:-1]], leaving)
    starts = np.flatnonzero(np.diff(reverse, prepend=-1))
    rows = np.r_[starts, len(reverse)]
    pairs = np.zeros((2, stations, stations), PAIR)
    back = np.zeros(pairs.shape, np.float32)
    back.flat[reverse[starts]] = np.add.reduceat(trips, starts)
    own = np.unravel_index(reverse[starts], pairs.shape)
    both_ways = back[own] / np.maximum(back[own], back.swapaxes(1, 2)[own])
    pairs["start"][own], pairs["size"][own] = starts, np.diff(rows)
    pairs["both_ways"][own] = (both_ways * ALL_BOTH_WAYS).round()
    spells = alias_tables(trips, spell, rows)
    return Pairs._make(map(read_only, (pairs, spells, slices, spell_rows)))


def _trips_by_reverse_pair(demand: Demand, firsts: Ints, leaving: Floats) -> list[Ints]:
    """Each spell's trips between two stations, sorted by the flat index of the reverse pair.

    Args:
        firsts: (spells,) each spell's first slice among the 144.
        leaving: (spells, S) the sum of its departure rates.
    """
    stations = leaving.shape[1]
    parts = []
    for spell, first in enumerate(firsts.tolist()):
        shares = demand.shares(demand.period.flat[first]).tocoo()
        trips = shares.data * leaving[spell, shares.row]
        reverse = (first // SLICES * stations + shares.col) * stations + shares.row
        kept = (trips > 1e-30) & (shares.row != shares.col)
        parts.append((reverse[kept], np.full(kept.sum(), spell, np.int16), trips[kept]))
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return [column[order] for column in columns]
