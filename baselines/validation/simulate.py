"""A recorded day on the simulator: how long each station is empty, and how long full."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.baselines.evaluation.play import Play
from bikeshare_env.baselines.registry import PolicySpec, make_policy, policy_name
from bikeshare_env.baselines.validation.record import FIRST_MINUTE, LAST_MINUTE, RecordedDay
from bikeshare_env.envs import BikeShareEnv, BikeShareVectorEnv, idle_action
from bikeshare_env.sim import Scenario


def frozen(day: RecordedDay) -> Floats:
    """(1, 2, S) minutes empty and full, if the midnight fills stood all day."""
    return np.array([[day.fill == 0, day.fill == day.docks]]) * day.is_open.sum(axis=0)


def with_moves(scenario: Scenario, day: RecordedDay, seeds: range) -> Floats:
    """(seeds, 2, S) minutes empty and full, with the operator's moves made as far as they can be."""
    env = BikeShareVectorEnv(len(seeds), scenario, trucks=0, step_minutes=1, threads=1)
    env.reset(seed=seeds[0])
    idle = {"prices": np.stack([idle_action(env.scenario)["prices"]] * len(seeds))}
    fill = env.simulator.state.fill

    def step(minute: int) -> None:
        env.step(idle)
        if day.moves[minute].any():
            fill[:] = (fill + day.moves[minute]).clip(0, day.docks)

    return _count(day, fill, 1, step)


def under_policy(scenario: Scenario, policy: PolicySpec, day: RecordedDay, seeds: range) -> Floats:
    """The same, with a policy in the operator's place."""
    env, controller, minutes = BikeShareEnv(scenario), make_policy(policy, scenario), []
    for seed in seeds:
        play = Play(env, controller, seed, policy_name(policy))
        minutes.append(
            _count(
                day,
                env.simulator.state.fill,
                scenario.step_minutes,
                lambda _, play=play: play.step(),
            )
        )
    return np.concatenate(minutes)


def _count(day: RecordedDay, fill: Ints, step_minutes: int, step: Callable[..., Any]) -> Floats:
    """Step to the end of the daytime, and watch the (N, S) `fill` while each station was open."""
    minutes = np.zeros((2, *fill.shape), np.int32)
    for minute in range(0, LAST_MINUTE, step_minutes):
        if (start := minute - FIRST_MINUTE) >= 0:
            weight = day.is_open[start : start + step_minutes].sum(axis=0, dtype=np.int32)
            minutes[0] += (fill == 0) * weight
            minutes[1] += (fill == day.docks) * weight
        step(minute)
    return minutes.swapaxes(0, 1)
