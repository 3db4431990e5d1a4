"""Sharing out a step's reward, so that each decision is judged by what it could have changed.

Arrays run (T steps, N environments, S stations or R trucks).
"""

import numpy as np

from bikeshare_env.arrays import Bools, Floats


def discounted(errors: Floats, factor: float, ended: Bools) -> Floats:
    """Sum each step's errors with the later ones of its episode. `ended` is (T,)."""
    sums, carried = np.empty_like(errors), np.zeros_like(errors[0])
    for step in reversed(range(len(errors))):
        sums[step] = carried = errors[step] + (0 if ended[step] else factor) * carried
    return sums


def truck_advantages(
    gains: Floats, values: Floats, decided: Bools, on_shift: Bools, gamma: float, trace: float
) -> tuple[Floats, Bools]:
    """Generalised advantages from one decision of a truck to its next, and which are known.

    A truck's last decision in the rollout has no successor to be judged by, unless the shift ends.

    Args:
        on_shift: (T,) whether the shift goes on after each step.
        gamma: the discount for a step.
        trace: lambda, for a decision.
    """
    advantages, known = np.zeros_like(gains), np.zeros_like(decided)
    ahead, seen = np.zeros_like(gains[0]), np.zeros_like(decided[0])
    for step in reversed(range(len(gains))):
        ahead *= gamma
        if not on_shift[step]:
            ahead[:], seen[:] = 0, True
        known[step] = decided[step] & seen
        advantages[step] = (gains[step] + ahead - values[step]) * known[step]
        ahead = np.where(decided[step], values[step] + trace * advantages[step], ahead)
        seen |= decided[step]
    return advantages, known
