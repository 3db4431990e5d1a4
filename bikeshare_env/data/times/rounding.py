"""Times that an operator has rounded, to the hour or a part of it, to keep riders anonymous."""

from itertools import chain

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.data.times.spellings import DAY, MINUTE

STEPS = (180, 120, 60, 30, 20, 15, 10, 5)  # Minutes.
_TELLING_ROWS = 20
_TELLING_TIMES = 4
_TELLING_ROWS_A_DAY = 8
# The share of rides that rounding must hide, for each minute of its step. A few bad rows are less.
_HIDDEN_A_MINUTE = 0.001


def step_of(ms: Ints, timed: Bools) -> int:
    """The longest step on which nearly all times fall, or 0 if they show none.

    An operator may take up rounding within a file, so the times of some whole days will do.
    """
    sample = slice(None, None, len(ms) // 10_000 + 1)
    day, of_day = np.divmod(ms[sample][timed[sample]], DAY)
    if len(of_day) < _TELLING_ROWS or len(np.unique(of_day)) < _TELLING_TIMES:
        return 0
    on_step = {step: of_day % (step * MINUTE) == 0 for step in STEPS}
    throughout = (step for step in STEPS if on_step[step].mean() > 0.95)
    on_some_days = (step for step in STEPS if _share_on_whole_days(on_step[step], day) > 0.1)
    return next(chain(throughout, on_some_days), 0)


def _share_on_whole_days(on_step: Bools, day: Ints) -> float:
    rows = np.bincount(day)
    whole = (np.bincount(day, on_step) == rows) & (rows >= _TELLING_ROWS_A_DAY)
    return float(rows[whole].sum() / len(day))


def hides_lengths(by_clock: Floats, stated: Floats | None, step: int, timed: Bools) -> bool:
    """Whether many rides take no time, or not the time stated. If not, round times may be exact."""
    wrong = by_clock == 0
    if stated is not None:
        wrong |= np.abs(by_clock - stated) > 1
    return bool(wrong[timed].mean() > step * _HIDDEN_A_MINUTE)


def likely_minutes(by_clock: Floats, step: int, rounded: Bools) -> Floats:
    """(n,) lengths, with all those that a rounded clock puts at 0 or one step set to their mean.

    A ride crosses a step with a chance in proportion to its length, so the mean is right.
    """
    brief = rounded & (by_clock >= 0) & (by_clock <= step)
    return np.where(brief, max(by_clock[brief].mean(), 1), by_clock) if brief.any() else by_clock
