"""The table of the observation's keys, against what release 1.1 gave and the state itself."""

import copy

import numpy as np
import pytest
from env_helpers import BRISK, row, same, samples

from bikeshare_env import InputError
from bikeshare_env.envs import BikeShareEnv, BikeShareVectorEnv
from bikeshare_env.envs.spaces import free_docks
from bikeshare_env.sim.simulator import write_observation

# Each key's dtype in a single environment, in order. None is Python's int.
PAPER = {
    "day": None,
    "day_type": None,
    "fill": "int32",
    "minute": None,
    "payouts_today": "float64",
    "riding": "int32",
}
TRUCKS = {"truck_load": "int32", "truck_station": "int32", "truck_steps": "int32"}
OPERATOR = {
    "out_of_service": "int32",
    "rentals": "int32",
    "returns": "int32",
    "weather": "float32",
    "weather_forecast": "float32",
}


def episode(env):
    observations = [env.reset(seed=0)[0]]
    for action in samples(env.action_space, 8) * 9 * env.scenario.days:
        observations.append(env.step(action)[0])
    return observations


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"trucks": 0}, PAPER),
        ({"fault_chance": 0.1, "weather": True}, PAPER | TRUCKS),
        ({"trucks": 0, "operator_view": True}, PAPER | OPERATOR),
        ({"world": "realistic"}, PAPER | TRUCKS | OPERATOR),
    ],
)
def test_keys_keep_their_order_and_types(settings, expected):
    env = BikeShareEnv(**BRISK | settings)
    observation, batch = episode(env)[30], env.seen()
    assert list(observation) == list(batch) == list(expected)
    for key, dtype in expected.items():
        assert type(observation[key]) is (np.ndarray if dtype else int)
        assert np.asarray(observation[key]).dtype == batch[key].dtype == (dtype or "int64")
        assert batch[key].shape == (1, *env.observation_space[key].shape)
        assert not any(np.shares_memory(batch[key], array) for array in env.simulator.state)


@pytest.mark.parametrize("trucks", [0, 2])
@pytest.mark.parametrize("world", ["paper", "realistic"])
def test_a_written_observation_comes_back_exactly(world, trucks):
    settings = BRISK | {"world": world, "trucks": trucks, "days": 6, "day_type": "week"}
    real = BikeShareEnv(**settings)
    observations = episode(real)
    assert (observations[-1]["day"], observations[-1]["day_type"]) == (6, 1)
    known = real.scenario.forecast()
    single, batch = copy.deepcopy(BikeShareEnv(known)), BikeShareVectorEnv(3, known)
    single.reset(seed=5)
    for observation in observations[::-5]:
        write_observation(single.simulator, observation)
        write_observation(batch.simulator, observation)
        found = single.restore(single.snapshot())
        assert same(found, observation) and list(found) == list(observation)
        for n in range(3):
            assert all(map(np.array_equal, row(batch.seen(), n).values(), observation.values()))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"riding": None}, "lacks riding"),
        ({"truck_steps": np.zeros(1, int)}, r"truck_steps has shape \(1,\), not \(2,\)"),
        ({"day_type": 1}, "no day 0 of day_type 1"),
        ({"day": 400}, "no day 400"),
    ],
)
def test_an_observation_of_another_scenario_is_refused_whole(changes, message):
    env = BikeShareEnv(**BRISK)
    observation = episode(env)[30] | changes
    before = env.seen()
    with pytest.raises(InputError, match=message):
        write_observation(env.simulator, {k: v for k, v in observation.items() if v is not None})
    assert same(env.seen(), before)


@pytest.mark.parametrize("shown", [False, True])
def test_free_docks_allow_for_blocked_ones_only_where_those_are_shown(shown):
    env = BikeShareEnv(**BRISK, broken_share=0.5, operator_view=shown)
    observation, _ = env.reset(seed=0)
    docks = env.scenario.city.docks
    docked = env.scenario.initial_fill - (0 if shown else env.scenario.initial_broken)
    assert env.scenario.initial_broken.any()
    assert np.array_equal(free_docks(observation, docks), docks - docked)
    assert np.array_equal(free_docks(env.seen(), docks)[0], docks - docked)
