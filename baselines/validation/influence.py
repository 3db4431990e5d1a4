"""Correlations across stations, and the stations that alone move one."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.stats import rankdata

from bikeshare_env.arrays import Floats, ratio

TELLING_CHANGE = 0.05
# What each measure correlates.
SCALES: dict[str, Callable[[Floats], Floats]] = {"pearson": np.asarray, "spearman": rankdata}
_SUSPECTS = 20


def correlation(measure: str, ours: Floats, record: Floats) -> float | None:
    """None if either side is the same at every station."""
    if not (np.ptp(ours) and np.ptp(record)):
        return None
    scale = SCALES[measure]
    return float(np.corrcoef(scale(ours), scale(record))[0, 1])


def influential(measure: str, ours: Floats, record: Floats) -> Iterator[tuple[int, float | None]]:
    """The places of those that alone move it by TELLING_CHANGE, and what it is without each."""
    whole = correlation(measure, ours, record)
    if whole is None or len(ours) < 4:
        return
    scale = SCALES[measure]
    changes = np.abs(_each_left_out(scale(ours), scale(record)) - whole)
    # Ranks shift a little when a station leaves, so the likeliest are worked out in full.
    for place in np.argsort(-changes, kind="stable")[:_SUSPECTS].tolist():
        without = correlation(measure, np.delete(ours, place), np.delete(record, place))
        if without is None or abs(without - whole) >= TELLING_CHANGE:
            yield place, without


def _each_left_out(one: Floats, other: Floats) -> Floats:
    """(C,) Pearson's correlation of all but each place."""
    x, y = one - one.mean(), other - other.mean()
    own = len(x) / (len(x) - 1)
    xy, xx, yy = (a @ b - own * a * b for a, b in ((x, y), (x, x), (y, y)))
    return ratio(xy, np.sqrt((xx * yy).clip(0)))
