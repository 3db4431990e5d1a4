"""Small cities built by hand, whose behaviour can be worked out."""

import numpy as np
from scipy.sparse import csr_array

from bikeshare_env.city import City, Demand
from bikeshare_env.city.geometry import KM_PER_DEGREE


def make_city(xy, docks, fill, rates=None, minutes=None, speed=0.2, held_out=None):
    """A city on the equator, with positions in km and dense rates in customers a minute."""
    xy = np.asarray(xy, float)
    size = len(xy)
    return City(
        name="by hand",
        ids=np.arange(size).astype(str),
        names=np.arange(size).astype(str),
        lat=xy[:, 1] / KM_PER_DEGREE,
        lon=xy[:, 0] / KM_PER_DEGREE,
        docks=np.broadcast_to(docks, size),
        fill=np.broadcast_to(fill, size),
        demand=Demand.from_rates(np.zeros((size, size)) if rates is None else rates),
        ride_minutes=csr_array(np.broadcast_to(minutes or 0.0, (size, size))),
        speed=speed,
        held_out=held_out,
    )


def line(*km):
    return [(x, 0) for x in km]
