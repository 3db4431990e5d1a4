"""Which days the files really cover: the denominator of the paper's rates (section 2.2).

Files come with gaps between them, a few stray rows before or after, and days cut short. Counting
those as days without demand would dilute every rate.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bikeshare_env.arrays import Bools, Floats, Ints, ratio
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES, SLICES

# Shares of a typical day's trips.
BUSY = 0.25
STRAY_ALONE = 0.1
STRAY_AT_THE_EDGE = 0.05
STRAY_BETWEEN = 0.02
SLOWEST_SEASON = 0.01

_LEAST_WEIGHT = 1e-9
_NIGHT_SLICES = 9
_TELLING_TRIPS = 20


@dataclass(frozen=True)
class Calendar:
    """The D observed `days`, since 1970, and which of their (D, 72) slices are `covered`.

    With a `half_life`, a day weighs half as much in the rates as one that many days later.
    """

    days: Ints
    covered: Bools
    half_life: float | None = None

    def __getitem__(self, which: slice | Bools) -> "Calendar":
        return Calendar(self.days[which], self.covered[which], self.half_life)

    @property
    def dates(self) -> Ints:
        return self.days.astype("datetime64[D]")

    @property
    def day_types(self) -> Ints:
        return day_type_of(self.days)

    @property
    def whole(self) -> Bools:
        """(D,) whether all of each day is covered."""
        return np.asarray(self.covered.all(axis=1))

    @property
    def weights(self) -> Floats:
        """(D,) each day's weight. The last of each day type has 1."""
        weights = np.ones(len(self.days))
        if self.half_life is not None:
            for own in (self.day_types == 0, self.day_types == 1):
                age = self.days[own].max(initial=0) - self.days[own]
                weights[own] = np.maximum(0.5 ** (age / self.half_life), _LEAST_WEIGHT)
        return weights

    @property
    def minutes(self) -> Floats:
        """(2, 72) minutes observed, by day type and slice, each with its day's weight."""
        by_type = (self.day_types == np.arange(2)[:, None]) * self.weights
        return np.asarray(SLICE_MINUTES * by_type @ self.covered)

    def per_minute(self, trips: Floats) -> Floats:
        """(2, 72, S) weighted trips as rates."""
        return ratio(trips, self.minutes[..., None])

    def places(self, minute: Ints) -> Ints:
        """(n,) the index of the day of each minute since 1970, which must be one of these."""
        table = np.zeros(self.days[-1] + 1, np.int32)
        table[self.days] = np.arange(len(self.days))
        return table.take(minute // DAY_MINUTES)

    def holds(self, day: Ints) -> Bools:
        """(n,) whether each day is one of these."""
        return np.isin(day, self.days, kind="table")


def day_type_of(day: Ints) -> Ints:
    """0 for a weekday and 1 for a weekend day. Day 0 was a Thursday."""
    return np.asarray((day + 3) % 7 >= 5, np.int8)


def observe(start: Ints) -> Calendar:
    """The calendar of trips that began at `start`, in minutes since 1970."""
    slices = start // SLICE_MINUTES
    first, last = int(slices.min()) // SLICES, int(slices.max()) // SLICES
    counts = np.bincount(slices - first * SLICES, minlength=(last - first + 1) * SLICES)
    counts = counts.reshape(-1, SLICES)
    observed = _observed(counts)
    days = first + np.flatnonzero(observed)
    return Calendar(days, _covered(days, counts[observed]))


def _observed(counts: Ints) -> Bools:
    """(days,) which of a run of days, with (days, 72) trips, were recorded."""
    trips = counts.sum(axis=1)
    # The day of the median trip, which any number of stray days cannot drag down.
    ordered = np.sort(trips)
    typical = ordered[np.searchsorted(ordered.cumsum(), trips.sum() / 2)]
    busy = trips > BUSY * typical
    busy_near = sliding_window_view(np.pad(busy, 3), 7)
    before = busy_near[:, :3].any(axis=1)
    after = busy_near[:, 4:].any(axis=1)
    # A slow season is quiet day after day.
    usual = np.median(sliding_window_view(np.pad(trips, 3, "reflect"), 7), axis=1)
    in_season = (usual >= max(_TELLING_TRIPS, SLOWEST_SEASON * typical)) & (trips >= BUSY * usual)
    # Files cut by the time of return begin with the evening before.
    overspill = ~before & (counts[:, :-_NIGHT_SLICES].sum(axis=1) == 0)
    overspill |= ~after & (counts[:, _NIGHT_SLICES:].sum(axis=1) == 0)
    # The most trips that a day can have and be stray, with busy days on no, one or both sides.
    alone = max(STRAY_ALONE * typical, 9)
    at_the_edge = max(STRAY_AT_THE_EDGE * typical, min(2, STRAY_ALONE * typical))
    busy_sides = before.astype(int) + after
    stray = np.array([alone, at_the_edge, STRAY_BETWEEN * typical])[busy_sides]
    observed: Bools = busy | (~overspill & (in_season | (trips > stray)))
    return observed


def _covered(days: Ints, counts: Ints) -> Bools:
    """(D, 72) False before a file begins or after it ends, if that is in the middle of a day."""
    covered = np.ones(counts.shape, bool)
    day_types = day_type_of(days)
    gaps = np.diff(days) > 1
    for edges, step in ((np.r_[True, gaps], 1), (np.r_[gaps, True], -1)):
        for day in np.flatnonzero(edges):
            others = counts[(day_types == day_types[day]) & (days != days[day]), ::step]
            silent = int(np.argmax(counts[day, ::step] > 0))
            if len(others) < 2:
                continue
            # On nearly every other day, those hours hold too many trips for chance to explain none.
            missed = np.quantile(others[:, :silent].sum(axis=1), 0.25)
            if missed >= max(_TELLING_TRIPS, 0.1 * np.median(others.sum(axis=1))):
                covered[day, ::step][:silent] = False
    return covered
