"""A check on the hours at which a file's trips begin, which shows up a misread clock."""

import numpy as np

from bikeshare_env.arrays import Bools, Ints
from bikeshare_env.data.times.spellings import HOUR

_TELLING_TRIPS = 50
_RUSH_HOURS = [7, 8, 16, 17]


def hours_of(start: Ints, timed: Bools) -> Ints:
    """(24,) a sample of `start` times, in ms, counted by hour. All 0 if they can show nothing."""
    sample = slice(None, None, len(start) // 20_000 + 1)
    ms = start[sample][timed[sample]]
    # An excerpt of a few hours may well be all at night.
    if len(ms) < _TELLING_TRIPS or np.ptp(np.quantile(ms, [0.02, 0.98])) < 20 * HOUR:
        ms = ms[:0]
    return np.bincount(ms // HOUR % 24, minlength=24)


def doubt_about_hours(hours: Ints, as_written: Ints) -> str | None:
    """Why trips by local hour look wrong, if they do. `as_written` is before any change of zone."""
    if _busy_at_night(hours):
        sign = "too many trips begin at night"
    elif as_written[_RUSH_HOURS].sum() > max(0.3 * hours.sum(), 1.5 * hours[_RUSH_HOURS].sum()):
        sign = "the times had their rush hours before they were converted, and have lost them"
    else:
        return None
    if (hours != as_written).any():
        cause = "they may be local times labelled UTC, which --timezone UTC leaves as they are"
    elif not hours[13:].any():
        cause = "they may be on a 12-hour clock that has lost its AM and PM"
    else:
        cause = "they may be UTC, and are converted if their headers say so, as in start_time_utc"
    return f"{sign} (the busiest hour is {hours.argmax():02}:00): {cause}"


def _busy_at_night(hours: Ints) -> bool:
    # Anywhere, 02:00 to 05:00 is about the quietest time, and mornings are not empty.
    spells = hours + np.roll(hours, -1) + np.roll(hours, -2)
    night = spells[2]
    quietest = spells.min()
    total = hours.sum()
    busy_night = night > max(0.04 * total, 2.5 * quietest, quietest + 3 * (night + quietest) ** 0.5)
    late_day = spells[21] + hours[0] > max(0.15 * total, 5 * hours[5:10].sum())
    return bool(busy_night or late_day)
