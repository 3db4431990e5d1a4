"""Sharing a city's reward among its stations, so that what is best for each is best for all.

A station bears its own events. It also pays for the bikes that it takes from others and is paid
for those that it gives, or it would learn to grab. What is then left over is shared evenly.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints, Records
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.envs.worlds import COUNTS
from bikeshare_env.errors import InputError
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
    shares = for_offers(scenario, counts, signals) - counts["empty_events"] - counts["full_events"]
    if scenario.trucks:
        old, new = (
            _load_worth(seen["truck_load"], scenario.truck_capacity) for seen in (before, after)
        )
        np.add.at(shares, (np.arange(len(shares))[:, None], before["truck_station"]), new - old)
    return adding_up_to(totals, shares)


def shaped_shares(
    hook: Any, before: Observation, info: Mapping[str, Any], after: Observation
) -> Floats:
    """(N, S) a reward hook's rewards, given the unshaped ones as the info's `shares`."""
    method = getattr(hook, "station_rewards", None) or hook.reward
    rewards = np.array(method(before, info, after), float)
    shares = info["shares"]
    if rewards.shape == shares.shape[:1]:
        return adding_up_to(rewards, shares)
    if rewards.shape != shares.shape:
        raise InputError(
            f"the reward has shape {rewards.shape}, not {shares.shape}: cities by stations"
        )
    return rewards


def station_counts(earlier: Records, later: Records, playing: Bools) -> dict[str, Any]:
    """What a step added to the (N, S) tallies. It is nothing in a city that has restarted."""
    names = (*COUNTS, "traded", "trade_payouts")
    scale = playing[:, None].astype(np.int64)  # It also widens each count to 64 bits.
    return {name: (later[name] - earlier[name]) * scale for name in names}


def station_info(
    counts: Mapping[str, Floats], totals: Mapping[str, Floats], names: Sequence[str]
) -> dict[str, Floats]:
    """(N * S,) each named count. The (N,) `totals` of those that no station keeps are shared."""
    stations = counts["customers"].shape[1]
    return {
        name: counts[name].ravel() if name in COUNTS else (totals[name] / stations).repeat(stations)
        for name in names
    }


def adding_up_to(totals: Floats, shares: Floats) -> Floats:
    evened: Floats = shares + (totals - shares.sum(axis=1))[:, None] / shares.shape[1]
    return evened


def for_offers(scenario: Scenario, counts: Mapping[str, Floats], signals: Floats) -> Floats:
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
