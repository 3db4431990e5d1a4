"""Sharing a city's reward among its stations, so that what is best for each is best for all.

A station bears its own events. It also pays for the bikes that it takes from others and is paid
for those that it gives, or it would learn to grab. What is then left over is shared evenly.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints, Records
from bikeshare_env.envs.encodings.flat import clip_unit
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.envs.worlds import COUNTS
from bikeshare_env.errors import InputError
from bikeshare_env.jit import index, inner_kernel, lean_kernel
from bikeshare_env.jit.lanes import one_by_one
from bikeshare_env.sim import Scenario

# In events: half of the one that a bike can save. With 0, trucks learn to run empty.
_LAST_BIKE = 0.5


class _Counts(NamedTuple):
    """(N, S) the fields of the tally that a station's info and reward need."""

    customers: Ints
    empty_events: Ints
    full_events: Ints
    payouts: Floats
    traded: Ints
    trade_payouts: Floats


_KINDS = np.int64, np.int64, np.int64, float, np.int32, np.float32


def share_reward(
    scenario: Scenario,
    totals: Floats,
    counts: Mapping[str, Any],
    actions: Floats,
    before: Records,
    after: Records,
) -> Floats:
    """(N, S) shares of a step's (N,) rewards.

    Args:
        counts, actions: the stations' (N, S) and (N * S, 2).
        before, after: the (N, R) trucks on each side of the step.
    """
    shares = np.empty(counts["customers"].shape)
    prices = scenario.max_price, scenario.event_cost
    _own_rewards(_Counts(**counts), actions, *prices, shares)
    _pay_for_loads(before, after, scenario.truck_capacity, shares)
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
    counts = _Counts._make(np.empty(later.shape, kind) for kind in _KINDS)
    _subtract(earlier, later, playing, counts)
    return counts._asdict()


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
    gains: Floats = _trade_gain(
        counts["trade_payouts"], counts["traded"], signals, scenario.max_price, scenario.event_cost
    )
    return gains


@inner_kernel
def _trade_gain(paid: Any, traded: Any, signal: Any, max_price: float, event_cost: float) -> Any:
    return (paid - traded * signal * max_price) / event_cost


@lean_kernel
def _subtract(earlier: Records, later: Records, playing: Bools, out: _Counts) -> None:
    for n in range(len(later)):
        scale = np.int64(playing[n])
        for s in range(later.shape[1]):
            one_by_one()
            old, new = earlier[n, s], later[n, s]
            out.customers[n, s] = (new["customers"] - old["customers"]) * scale
            out.empty_events[n, s] = (new["empty_events"] - old["empty_events"]) * scale
            out.full_events[n, s] = (new["full_events"] - old["full_events"]) * scale
            out.payouts[n, s] = (new["payouts"] - old["payouts"]) * scale
            out.traded[n, s] = (new["traded"] - old["traded"]) * scale
            out.trade_payouts[n, s] = (new["trade_payouts"] - old["trade_payouts"]) * scale


@lean_kernel
def _own_rewards(
    counts: _Counts, actions: Floats, max_price: float, event_cost: float, out: Floats
) -> None:
    """Set what each station gains by trade, less its events."""
    for n in range(len(out)):
        for s in range(out.shape[1]):
            signal = clip_unit(actions[index(n * out.shape[1] + s), 0])
            paid, traded = counts.trade_payouts[n, s], counts.traded[n, s]
            gain = _trade_gain(paid, traded, signal, max_price, event_cost)
            out[n, s] = gain - counts.empty_events[n, s] - counts.full_events[n, s]


@lean_kernel
def _pay_for_loads(before: Records, after: Records, capacity: int, out: Floats) -> None:
    """Add the rise in the worth of each truck's load to the station where it stood."""
    for n in range(len(before)):
        for r in range(before.shape[1]):
            old, new = before[n, r], after[n, r]
            rise = _load_worth(new["load"], capacity) - _load_worth(old["load"], capacity)
            out[n, old["station"]] += rise


@inner_kernel
def _load_worth(load: int, capacity: int) -> float:
    """A truck is of most use half full. Its last bike, or its last free place, is the dearest."""
    return _LAST_BIKE * load * (1 - load / capacity)
