"""What an entrant declares of a result: its entry, and how it was trained. Nothing checks it."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from bikeshare_env.errors import InputError, unknown, whole_number

# What an entry was given, in training or in play
TRACKS = {
    "scratch": "nothing but the observation",
    "value": "V's help",
    "planner": "a planner",
}
FEWEST_TRAINING_SEEDS = 3
MOST_MINUTES = 1e12

_LONGEST_NAME = 60


def declarations(
    policies: Sequence[str],
    entry: str | None,
    training_seed: int | Sequence[int] | None,
    track: str | None,
    training_minutes: float | Sequence[float] | None,
) -> dict[str, dict[str, Any]]:
    """Check `benchmark`'s arguments, and give the fields that they set in each policy's row."""
    if not policies and any(x is not None for x in (entry, training_seed, track, training_minutes)):
        raise InputError("an entry, a track and a training describe a policy: name one to score")
    if entry is not None:
        _check_name(entry)
    if track is not None and not (isinstance(track, str) and track in TRACKS):
        raise InputError(unknown("track", str(track), TRACKS))
    seeds = [
        None if seed is None else whole_number("a training seed", seed, 0, 2**63 - 1)
        for seed in _for_each(policies, training_seed, "training seed")
    ]
    if entry is not None and None not in seeds and len(set(seeds)) < len(seeds):
        raise InputError(f"each policy of the entry {entry!r} needs a training seed of its own")
    minutes = map(_minutes, _for_each(policies, training_minutes, "training time"))
    return {
        policy: {
            "entry": policy if entry is None and seed is not None else entry,
            "training_seed": seed,
            "track": track,
            "training_minutes": spent,
        }
        for policy, seed, spent in zip(policies, seeds, minutes, strict=True)
    }


def _check_name(entry: object) -> None:
    printable = isinstance(entry, str) and entry.isprintable()
    if not (printable and 0 < len(str(entry).strip()) <= _LONGEST_NAME):
        raise InputError(
            f"an entry's name is 1 to {_LONGEST_NAME} printable characters, not {entry!r}"
        )


def _for_each(policies: Sequence[str], given: Any, what: str) -> list[Any]:
    values = list(given) if np.ndim(given) else [given]
    if len(values) not in (1, len(policies)):
        raise InputError(
            f"give one {what}, or one for each policy, not {len(values)} for {len(policies)}"
        )
    return values * len(policies) if len(values) == 1 else values


def _minutes(given: object) -> float | None:
    if given is None:
        return None
    minutes = float(given) if isinstance(given, Real) and not isinstance(given, bool) else math.nan
    if not 0 <= minutes <= MOST_MINUTES:
        raise InputError(f"the training's CPU minutes must be a number from 0 up, not {given!r}")
    return minutes
