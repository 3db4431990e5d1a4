"""What the tests of the environments share."""

import numpy as np
from gymnasium.utils.env_checker import data_equivalence

IDS = ["BikeShare-v0", "BikeShareFlat-v0", "BikeShareDiscrete-v0"]
COUNTS = ["customers", "empty_events", "full_events", "payouts"]
SWEEP = [
    {"city": city, "day_type": day_type, "trucks": trucks}
    for city in ("tiny", "small")
    for day_type in ("weekday", "weekend")
    for trucks in (0, 1, 3)
] + [
    {"city": "small", "world": "realistic", "trucks": 3},
    {"city": "tiny", "world": "realistic", "trucks": 1, "shift_start": 20, "shift_end": 6},
]
# A whole day in 72 steps.
BRISK = {"city": "tiny", "trucks": 2, "step_minutes": 20, "demand_scale": 3.0}


def label(settings):
    return "-".join(map(str, settings.values()))


def same(one, other):
    return data_equivalence(one, other, exact=True)


def row(batch, n):
    return {key: value[n] for key, value in batch.items()} if isinstance(batch, dict) else batch[n]


def equal_values(one, other):
    if isinstance(one, dict):
        return one.keys() == other.keys() and all(equal_values(one[k], other[k]) for k in one)
    return np.array_equal(one, other)


def samples(space, count, seed=0):
    space.seed(seed)
    return [space.sample() for _ in range(count)]
