"""Distances, neighbours and Voronoi centres (section 2.3). Positions are (S, 2), in km."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from bikeshare_env.arrays import Floats, Ints

KM_PER_DEGREE = 111.195
CATCHMENT_KM = 0.4
MIN_EFFECTIVE_KM = 0.01
_TILE = 64  # Stations


def project(lat: Floats, lon: Floats) -> Floats:
    """Km east and north of the stations' middle, on a flat map."""
    east = (lon - lon[0] + 180) % 360 - 180  # A city may straddle the date line.
    scale = np.cos(np.radians(np.median(lat)))
    degrees = np.column_stack([(east - np.median(east)) * scale, lat - np.median(lat)])
    return np.asarray(KM_PER_DEGREE * degrees)


def distances(xy: Floats, station: int) -> Floats:
    """(S,) km from one station to all. Callers go row by row, to spare an S x S table."""
    east, north = xy[:, 0] - xy[station, 0], xy[:, 1] - xy[station, 1]
    east *= east
    east += np.square(north, out=north)
    km: Floats = np.sqrt(east)
    return km


def nearest(xy: Floats, count: int) -> Ints:
    """(S, count) each station's nearest others, nearest first; ties go to the lower index."""
    neighbours = np.empty((len(xy), count), np.int32)
    for tile in _tiles(xy) if count else ():
        # A station's nearest are no further from it than those of any other in its tile are.
        from_one = distances(xy, tile[len(tile) // 2])
        reach = np.partition(from_one, count)[count] + 2 * from_one[tile].max()
        around = np.flatnonzero(from_one <= reach + 1e-6)
        near_xy = xy[around]
        for station, place in zip(tile, np.searchsorted(around, tile), strict=True):
            km = distances(near_xy, place).round(9)
            km[place] = np.inf
            close = np.flatnonzero(km <= np.partition(km, count - 1)[count - 1])
            neighbours[station] = around[close[np.argsort(km[close], kind="stable")][:count]]
    return neighbours


def _tiles(xy: Floats) -> Iterator[Ints]:
    """Groups of stations that lie together: strips from west to east, cut from south to north."""
    cuts = math.ceil(math.sqrt(len(xy) / _TILE))
    for strip in np.array_split(np.argsort(xy[:, 0]), cuts):
        yield from np.array_split(strip[np.argsort(xy[strip, 1])], cuts)


def most_central(xy: Floats) -> int:
    """The station with the least total distance to the others."""
    return int(np.argmin(np.round([distances(xy, s).sum() for s in range(len(xy))], 6)))


def voronoi_centres(xy: Floats) -> Floats:
    """(S, 2) the centre of mass of each station's Voronoi cell, within 400 m of the station.

    Stations within a metre of each other share a cell.
    """
    sites, site_of = np.unique(xy.round(3), axis=0, return_inverse=True)
    # Far corners bound every cell, even where the stations lie on a line.
    corners = (np.abs(sites).max() + 10) * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
    diagram = shapely.voronoi_polygons(shapely.multipoints([*sites, *corners]), ordered=True)
    cells = shapely.convex_hull(shapely.get_parts(diagram)[: len(sites)])
    reach = shapely.buffer(shapely.points(sites), CATCHMENT_KM, quad_segs=16)
    centres = shapely.get_coordinates(shapely.centroid(shapely.intersection(cells, reach)))
    return np.asarray(xy + (centres - sites)[site_of.ravel()])


def effective_distances(xy: Floats, centres: Floats, neighbours: Ints) -> Floats:
    """(S, K) the extra km of riding to a neighbour, with walking counted twice.

    The paper's formula can reach zero, where riders would divert for nothing, hence the floor.
    """
    walk = np.linalg.norm(xy - centres, axis=1)
    ride = np.linalg.norm(xy[neighbours] - xy[:, None], axis=2)
    km: Floats = np.maximum(ride + 2 * walk[neighbours] - 2 * walk[:, None], MIN_EFFECTIVE_KM)
    return km
