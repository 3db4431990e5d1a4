"""Sharing a city's reward among its stations, so that what is best for each is best for all.

A station bears its own events. It also pays for the bikes that it takes from others and is paid
for those that it gives, or it would learn to grab. What is then left over is shared evenly.
"""

from collections.abc import Mapping

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.sim import Scenario

# In events: half of the one that a bike can save. With 0, trucks learn to run empty.
_LAST_BIKE = 0.5


def share_reward(
    scenario: Scenario,
    totals: Floats,
    counts: Mapping[str, Floats],
    signals: Floats,
    before: Observation,
    after: Observation,
) -> Floats:
    """(N, S) shares of a step's (N,) rewards, given its (N, S) counts and signals."""
    shares = _for_offers(scenario, counts, signals) - counts["empty_events"] - counts["full_events"]
    if scenario.trucks:
        old, new = (
            _load_worth(seen["truck_load"], scenario.truck_capacity) for seen in (before, after)
        )
        np.add.at(shares, (np.arange(len(shares))[:, None], before["truck_station"]), new - old)
    return adding_up_to(totals, shares)


def adding_up_to(totals: Floats, shares: Floats) -> Floats:
    evened: Floats = shares + (totals - shares.sum(axis=1))[:, None] / shares.shape[1]
    return evened


def _for_offers(scenario: Scenario, counts: Mapping[str, Floats], signals: Floats) -> Floats:
    """A station buys or sells a diverted bike at its own signal, and gets the payout back.

    Say a bike is worth u pounds to it, it signals x and its neighbour y. Riders come in proportion
    to the offer p = (x - y) / 2, so it earns p (u - x + p), which is greatest at x = u. With true
    signals the offer is half of what the move saves, which is the best offer for the city.
    """
    pounds = counts["trade_payouts"] - counts["traded"] * signals * scenario.max_price
    events: Floats = pounds / scenario.event_cost
    return events


def _load_worth(load: Ints, capacity: int) -> Floats:
    """A truck is of most use half full. Its last bike, or its last free place, is the dearest."""
    return _LAST_BIKE * load * (1 - load / capacity)
