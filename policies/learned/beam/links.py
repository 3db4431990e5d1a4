"""How stations bear on each other: means over those near, ridden to and ridden from."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from bikeshare_env.arrays import Floats
from bikeshare_env.city.checks import Sparse
from bikeshare_env.city.demand import SLICE_MINUTES, SLICES
from bikeshare_env.errors import InputError
from bikeshare_env.policies.learned.inputs import ENDS_HOURS
from bikeshare_env.policies.learned.places import Destinations, diversions, near_weights
from bikeshare_env.sim import Scenario

_DIRECT = ("near", "receivers", "senders")
RELATIONS = (
    *_DIRECT,
    "district",
    *(f"{way}_{hours}h" for hours in ENDS_HOURS for way in ("ends", "origins")),
    "city",
)


class Links(NamedTuple):
    """Each relation that is not direct goes through the C cells of a map, which keeps it small."""

    first: Sparse  # (3 S + 5 C, S) to the direct relations' stations, and then to the others' cells
    from_cells: Floats  # (5, S, C)

    def means(self, values: Floats) -> Floats:
        """(S, RELATIONS, n) the means of (S, n) `values` over each station's relations."""
        pooled, stations, cells = self.from_cells.shape
        if np.ndim(values) != 2 or len(values) != stations:
            raise InputError(f"means takes values of shape ({stations}, n), not {np.shape(values)}")
        out = np.empty((len(RELATIONS), *values.shape), np.float32)
        first = self.first @ values
        direct = len(_DIRECT)
        out[:direct] = first[: direct * stations].reshape(direct, *values.shape)
        in_cells = first[direct * stations :].reshape(pooled, cells, -1)
        np.matmul(self.from_cells, in_cells, out=out[direct:-1])
        out[-1] = values.mean(axis=0)
        return out.swapaxes(0, 1)

    def transposed(self, means: Floats) -> Floats:
        """(S, n) given (S, RELATIONS, n). It takes a gradient back through `means`."""
        by_relation = means.swapaxes(0, 1)
        direct, size = len(_DIRECT), means.shape[2]
        in_cells = self.from_cells.swapaxes(1, 2) @ by_relation[direct:-1]
        first = np.concatenate([by_relation[:direct].reshape(-1, size), in_cells.reshape(-1, size)])
        return np.asarray(self.first.T @ first + by_relation[-1].mean(axis=0))


class CityLinks:
    """A scenario's links, which change a few times a day."""

    def __init__(self, scenario: Scenario, destinations: Destinations) -> None:
        self._destinations = destinations
        self._direct = [near_weights(scenario.city.xy), *_by_offers(scenario)]
        self._links: dict[tuple[tuple[int, int], ...], Links] = {}

    def at(self, day_types: tuple[int, ...], time_slice: int) -> Links:
        """Given today's type and tomorrow's."""
        places = self._destinations
        later = (divmod(time_slice + hours * 60 // SLICE_MINUTES, SLICES) for hours in ENDS_HOURS)
        times = [(day_types[days], then) for days, then in later]
        key = tuple(places.part(*time) for time in times)
        if key not in self._links:
            ways = [places.district]
            for time in times:
                ways += [places.at(*time), places.origins(*time)]
            first = vstack([*self._direct, *(way.to_station for way in ways)], "csr")
            self._links[key] = Links(first, np.array([way.to_cell for way in ways]))
        return self._links[key]


def _by_offers(scenario: Scenario) -> list[Sparse]:
    """(S, S) means over where offers would send a station's riders, and whose they would bring."""
    neighbours = scenario.neighbour_stations
    origins = np.repeat(np.arange(scenario.stations), neighbours.shape[1])
    shape = scenario.stations, scenario.stations
    moved = csr_array((diversions(scenario).ravel(), (origins, neighbours.ravel())), shape)
    return [
        csr_array(diags_array(1 / np.maximum(way.sum(axis=1), 1e-12)) @ way).astype(np.float32)
        for way in (moved, moved.T.tocsr())
    ]
