"""A recorded day on the simulator: how long each station is empty, and how long full."""

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.evaluation.play import Play
from bikeshare_env.baselines.registry import PolicySpec, make_policy, policy_name
from bikeshare_env.baselines.validation.record import FIRST_MINUTE, LAST_MINUTE, RecordedDay
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.sim import Scenario


def frozen(day: RecordedDay) -> Floats:
    """(1, 2, S) minutes empty and full, if the midnight fills stood all day."""
    minutes: Floats = np.array([[day.fill == 0, day.fill == day.docks]]) * day.is_open.sum(axis=0)
    return minutes


def simulated(
    scenario: Scenario, day: RecordedDay, seeds: range, policy: PolicySpec | None = None
) -> Floats:
    """(seeds, 2, S) minutes empty and full, of those in which each station was open.

    With no policy, the operator's moves are made, as far as there are bikes and docks for them.
    """
    env = BikeShareEnv(scenario)
    spec = policy or "none"
    step = scenario.step_minutes
    controller = make_policy(spec, scenario)
    fill = env.simulator.state.fill[0]
    brought = day.arriving + (day.moves if policy is None else 0)
    moves = brought.reshape(-1, step, len(fill)).sum(axis=1)
    weights = day.is_open.reshape(-1, step, len(fill)).sum(axis=1)
    fills = np.empty((LAST_MINUTE // step, len(fill)), np.int32)
    minutes = []
    for seed in seeds:
        play = Play(env, controller, seed, policy_name(spec))
        for now in range(len(fills)):
            fills[now] = fill
            play.step()
            if moves[now].any():
                fill[:] = (fill + moves[now]).clip(0, day.docks)
        daytime = fills[FIRST_MINUTE // step :]
        minutes.append([((daytime == level) * weights).sum(axis=0) for level in (0, day.docks)])
    return np.array(minutes)
