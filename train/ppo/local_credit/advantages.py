"""Sharing out a step's reward, so that each decision is judged by what it could have changed.

Arrays run (T steps, N environments, S stations or R trucks).
"""

import numpy as np

from bikeshare_env.arrays import Bools, Floats


def discounted(errors: Floats, factor: float, ended: Bools) -> Floats:
    """Sum each step's errors with the later ones of its episode. `ended` is (T,)."""
    sums = np.empty_like(errors)
    carried = np.zeros_like(errors[0])
    for step in reversed(range(len(errors))):
        carried = errors[step] + (0 if ended[step] else factor) * carried
        sums[step] = carried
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
    advantages = np.zeros_like(gains)
    known = np.zeros_like(decided)
    ahead = np.zeros_like(gains[0])
    seen = np.zeros_like(decided[0])
    for step in reversed(range(len(gains))):
        ahead *= gamma
        if not on_shift[step]:
            ahead[:] = 0
            seen[:] = True
        known[step] = decided[step] & seen
        advantages[step] = (gains[step] + ahead - values[step]) * known[step]
        ahead = np.where(decided[step], values[step] + trace * advantages[step], ahead)
        seen |= decided[step]
    return advantages, known
