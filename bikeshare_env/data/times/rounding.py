"""Times that an operator has rounded, to the hour or a part of it, to keep riders anonymous."""

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.data.times.spellings import DAY, MINUTE

STEPS = (180, 120, 60, 30, 20, 15, 10, 5)  # Minutes.
_TELLING_ROWS, _TELLING_TIMES = 20, 4


def step_of(ms: Ints, timed: Bools) -> int:
    """The longest step on which nearly all times fall, or 0 if they show none."""
    sample = slice(None, None, len(ms) // 10_000 + 1)
    of_day = ms[sample][timed[sample]] % DAY
    if len(of_day) < _TELLING_ROWS or len(np.unique(of_day)) < _TELLING_TIMES:
        return 0
    return next((step for step in STEPS if np.mean(of_day % (step * MINUTE) == 0) > 0.95), 0)


def hides_lengths(by_clock: Floats, stated: Floats | None) -> bool:
    """Whether rides take no time, or not the time stated. Otherwise round times may be exact."""
    wrong = by_clock == 0
    if stated is not None:
        wrong |= np.abs(by_clock - stated) > 1
    return bool(wrong.mean() > 0.005)


def likely_minutes(by_clock: Floats, step: int, timed: Bools) -> Floats:
    """(n,) lengths, with all those that a rounded clock puts at 0 or one step set to their mean.

    A ride crosses a step with a chance in proportion to its length, so the mean is right.
    """
    brief = timed & (by_clock >= 0) & (by_clock <= step)
    return np.where(brief, max(by_clock[brief].mean(), 1), by_clock) if brief.any() else by_clock
