"""Spreading a fleet of bikes over the stations."""

import numpy as np

from bikeshare_env.arrays import Ints
from bikeshare_env.errors import InputError


def resize_fleet(fill: Ints, docks: Ints, bikes: int) -> Ints:
    """(S,) a fill with `bikes` in all: extras go by free docks, removals by bikes present."""
    if not 0 <= bikes <= docks.sum():
        raise InputError(f"{bikes:,} bikes do not fit the city's {docks.sum():,} docks")
    change = bikes - int(fill.sum())
    room = (docks - fill if change > 0 else fill).astype(np.int64)
    share, remainder = np.divmod(room * abs(change), max(room.sum(), 1))
    share[np.argsort(-remainder, kind="stable")[: abs(change) - share.sum()]] += 1
    resized: Ints = (fill + np.sign(change) * share).astype(np.int32)
    return resized


def spread_share(bikes: Ints, share: float) -> Ints:
    """(S,) a share of each station's bikes, rounded so that the total is right."""
    so_far: Ints = (bikes.cumsum() * share + 0.5).astype(np.int32)
    return np.diff(so_far, prepend=0)
