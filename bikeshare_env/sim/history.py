"""The rates as an operator would know them: counted over a few weeks of drawn history."""

import dataclasses
from functools import lru_cache

import numpy as np
from numpy.random import RandomState
from scipy.sparse import csr_array, vstack

from bikeshare_env.arrays import ratio
from bikeshare_env.city import City, Demand
from bikeshare_env.city.demand import SLICE_MINUTES

_TRACE = 1e-9  # Of the true rates. It settles what the counts leave open, such as 0 / 0.


@lru_cache(maxsize=4)
def estimated_city(city: City, days: int, seed: int, scale: float, swing: float) -> City:
    """The city with its demand counted over `days` from a Monday, each with its own `swing`.

    NumPy's frozen legacy generator makes the history the same on every machine.
    """
    rng = RandomState(seed)
    true = city.demand
    weekend = (np.arange(days) % 7 >= 5).astype(int)
    levels = np.bincount(weekend, rng.lognormal(-(swing**2) / 2, swing, days))
    expected = true.departures * (SLICE_MINUTES * scale * levels)[:, None, None]
    by_slice = rng.poisson(expected) + _TRACE * expected
    tables = []
    for period in range(true.destinations.shape[0] // city.stations):
        table = true.shares(period)
        during = true.period == period
        mean = table.data * np.repeat(expected[during].sum(axis=0), np.diff(table.indptr))
        trips = csr_array(
            (rng.poisson(mean).astype(float), table.indices, table.indptr), table.shape
        )
        by_slice[during] *= ratio(trips.sum(axis=1), by_slice[during].sum(axis=0))
        trips.eliminate_zeros()
        tables.append(trips)
    minutes = (SLICE_MINUTES * scale * np.bincount(weekend))[:, None, None]
    demand = Demand(ratio(by_slice, minutes), true.period, vstack(tables, format="csr"))
    return dataclasses.replace(city, demand=demand)
