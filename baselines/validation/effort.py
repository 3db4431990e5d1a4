"""The work in a day's rebalancing, counted by one rule for the operator and for a policy."""

import numpy as np

from bikeshare_env.arrays import Ints

# The operator's one stop can span two reports, and a policy's truck can work for several steps.
SAME_STOP_MINUTES = 15


def effort(moves: Ints, step_minutes: int) -> dict[str, int]:
    """Given (steps, S) bikes left at each station, less those taken."""
    station, step = np.nonzero(moves.T)
    goes_on = (np.diff(station) == 0) & (np.diff(step) * step_minutes <= SAME_STOP_MINUTES)
    return {
        "stops": len(station) - int(goes_on.sum()),
        "bikes_moved": int(moves.clip(min=0).sum()),
        "bikes_taken": int(-moves.clip(max=0).sum()),
    }
