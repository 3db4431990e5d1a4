"""A recorded day on the simulator: how long each station is empty, and how long full."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.evaluation.play import Play
from bikeshare_env.baselines.registry import PolicySpec, make_policy, policy_name
from bikeshare_env.baselines.validation.effort import effort
from bikeshare_env.baselines.validation.record import FIRST_MINUTE, LAST_MINUTE, RecordedDay
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.sim import Scenario


class Runs(NamedTuple):
    """One day, played once or more.

    Attributes:
        minutes: (runs, 2, S) empty and full, of those in which each station was open.
        totals: each run's `effort`, events and payouts, if it was simulated.
    """

    minutes: Floats
    totals: Sequence[dict[str, float]] = ()


def frozen(day: RecordedDay) -> Runs:
    """As if the midnight fills stood all day."""
    return Runs(np.array([[day.fill == 0, day.fill == day.docks]]) * day.is_open.sum(axis=0))


def simulated(
    scenario: Scenario, day: RecordedDay, seeds: range, policy: PolicySpec | None = None
) -> Runs:
    """With no policy, the operator's moves are made, as far as there are bikes and docks."""
    env = BikeShareEnv(scenario)
    spec = policy or "none"
    step = scenario.step_minutes
    controller = make_policy(spec, scenario)
    state = env.simulator.state
    fill, trucks, tally = state.fill[0], state.trucks[0], state.tally[0]
    arriving, moves = (
        bikes.reshape(-1, step, len(fill)).sum(axis=1) for bikes in (day.arriving, day.moves)
    )
    brought = arriving + (moves if policy is None else 0)
    weights = day.is_open.reshape(-1, step, len(fill)).sum(axis=1)
    fills = np.empty((LAST_MINUTE // step, len(fill)), np.int32)
    minutes, totals = [], []
    for seed in seeds:
        play = Play(env, controller, seed, policy_name(spec))
        made = np.zeros_like(fills)
        for now in range(len(fills)):
            fills[now] = fill
            loads = trucks["load"].copy()
            play.step()
            # A truck works at the station that it then leaves.
            np.add.at(made[now], trucks["origin"], loads - trucks["load"])
            if brought[now].any():
                unmoved = (fill + arriving[now]).clip(0, day.docks)
                fill[:] = (fill + brought[now]).clip(0, day.docks)
                made[now] += fill - unmoved
        daytime = fills[FIRST_MINUTE // step :]
        minutes.append([((daytime == level) * weights).sum(axis=0) for level in (0, day.docks)])
        events = tally["empty_events"].sum() + tally["full_events"].sum()
        totals.append({**effort(made, step), "events": events, "payouts": tally["payouts"].sum()})
    return Runs(np.array(minutes), totals)
