"""Playing an episode, and keeping what hindsight and the examples need of it."""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints, Records
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.policies.learned.beam.inputs import Sight
from bikeshare_env.policies.learned.beam.planner import BeamPlanner
from bikeshare_env.policies.learned.beam.worths import Bikes, bikes_of, kinds_in
from bikeshare_env.policies.learned.hooks import PERIOD_MINUTES
from bikeshare_env.policies.value.electric.kinds import KINDS
from bikeshare_env.sim import Scenario

# A step in which a truck is free
CALL = np.dtype(
    [
        ("period", np.int64),
        ("station", np.int64),
        ("load", np.int64, KINDS),  # As it arrives
        ("rate", float),  # What a step of the router's routes was then to gain
    ],
    align=True,
)


class Look(NamedTuple):
    """What the planner had at one of its corrections."""

    period: int
    sight: Sight
    events: Floats  # (fills,) V
    plain_mend: Floats  # (S,)


class Record(NamedTuple):
    bikes: Bikes  # With a first axis of T periods, as each starts
    calls: Records  # CALL, in order
    looks: list[Look]
    customers: Ints  # (hours,)
    cost: float


def play(scenario: Scenario, planner: BeamPlanner, seed: int, chosen: Bools) -> Record:
    """Keep the looks of the (T,) `chosen` periods, in each of which a correction must be due."""
    env = BikeShareEnv(scenario)
    observation, _ = env.reset(seed=seed)
    planner.reset(seed)
    bikes, calls, looks = [], [], []
    customers = np.zeros(24 * scenario.days, np.int64)
    cost = 0.0
    for period, keeps in enumerate(chosen):
        bikes.append(bikes_of(observation, kinds_in(scenario)))
        for _ in range(PERIOD_MINUTES // scenario.step_minutes):
            action = planner.act(observation)
            calls += _calls(planner, period, observation)
            observation, reward, *_, info = env.step(action)
            customers[period * PERIOD_MINUTES // 60] += info["customers"]
            cost -= float(reward)
        if keeps:
            looks.append(Look(period, planner.sight, planner.events, planner.plain_mend))
    stacked = Bikes(*map(np.array, zip(*bikes, strict=True)))
    return Record(stacked, np.array(calls, CALL), looks, customers, cost)


def _calls(planner: BeamPlanner, period: int, seen: Observation) -> list[tuple[object, ...]]:
    """This step's rows of CALL."""
    scenario = planner.scenario
    if not (scenario.trucks and scenario.shift_left[seen["minute"] // scenario.step_minutes]):
        return []
    calls: list[tuple[object, ...]] = []
    for r in np.flatnonzero(seen["truck_steps"] == 0):
        ebikes = seen["truck_ebikes"][r] if kinds_in(scenario) == KINDS else 0
        load = seen["truck_load"][r] - ebikes, ebikes
        calls.append((period, seen["truck_station"][r], load, planner.beam.rate))
    return calls
