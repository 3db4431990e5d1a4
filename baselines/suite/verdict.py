"""Whether replayed costs repeat those on a card, agree with them, or differ.

Another processor rounds a matrix product differently. Now and then that tips a decision, and from
there on the same customers meet other bikes. The cost then moves as a count of chance events does,
by about its square root.
"""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

TOLERANCE = 1e-6
_NOISE = 1.25  # The standard deviation of a cost once decisions have parted, over its square root
_DEVIATIONS = 4
_SLIGHT = 0.01  # Gaps this many deviations wide may all be one rounding, and so all lean one way.


class Verdict(StrEnum):
    """From the best to the worst."""

    REPEATS = "repeats exactly"
    AGREES = "agrees within the noise that rounding makes"
    DIFFERS = "differs"


class Replay(NamedTuple):
    """An episode's cost on the card, and now. It is None if the policy failed."""

    task: str
    seed: int
    stated: float
    found: float | None

    @property
    def repeats(self) -> bool:
        return self.found is not None and math.isclose(
            self.stated, self.found, rel_tol=TOLERANCE, abs_tol=TOLERANCE
        )


def judge(replays: Sequence[Replay], idle: Sequence[str] = ()) -> Verdict:
    """Rounding favours neither side, so the gaps must be small one by one and in their sum.

    Args:
        idle: the tasks on which the policy paid nobody and moved no bike. Rounding tipped nothing.
    """
    gaps = []
    for replay in replays:
        if replay.repeats:
            continue
        if replay.found is None or replay.task in idle:
            return Verdict.DIFFERS
        gaps.append((replay.found - replay.stated) / (_NOISE * math.sqrt(replay.found + 1)))
    if not gaps:
        return Verdict.REPEATS
    # The sum is held to the usual noise, and to the gaps' own spread if that is smaller.
    spread = min(max(math.hypot(*gaps), _SLIGHT * len(gaps)), math.sqrt(len(gaps)))
    furthest = max(*map(abs, gaps), abs(sum(gaps)) / spread)
    return Verdict.AGREES if furthest <= _DEVIATIONS else Verdict.DIFFERS


def worst(verdicts: Sequence[Verdict]) -> Verdict:
    return max(verdicts, key=list(Verdict).index)
