"""Degenerate worlds under every policy and encoding. `make bounds` checks each index meanwhile."""

import gymnasium as gym
import numba
import numpy as np
import pytest
from cities import line, make_city
from env_helpers import IDS, samples

from bikeshare_env.baselines import make_policy
from bikeshare_env.built_in import BUILT_IN
from bikeshare_env.envs import BikeShareEnv, StationVectorEnv
from bikeshare_env.jit import index, inner_kernel, kernel
from bikeshare_env.policies.paper.linear_response import fit_response
from bikeshare_env.policies.value import ValueFeatures, ValueShaping

ODD = [
    {"city": "tiny", "day_type": "week", "days": 2, "trucks": 9},
    {"city": "tiny", "trucks": 0, "demand_scale": 0},
    {"city": "tiny", "step_minutes": 20, "shift_start": 0, "shift_end": 24, "neighbours": 0},
    {"city": "tiny", "bikes": 0, "truck_capacity": 1, "max_price": 0.3},
    {"city": make_city(line(0), 3, 2, [[0.05]])},
    {"city": make_city(line(0, 0, 0, 300), [1, 2, 90, 5], 1, np.full((4, 4), 0.01))},
    {"city": "tiny", "world": "realistic", "days": 2, "shift_start": 22, "shift_end": 7},
    {"city": "tiny", "world": "realistic", "fault_chance": 1, "minutes_per_bike": 60},
    {"city": "tiny", "world": "realistic", "demand_scale": 0, "broken_share": 1, "neighbours": 0},
    {"city": make_city(line(0), 3, 2, [[0.05]]), "world": "realistic", "step_minutes": 20},
    {"city": "tiny", "world": "electric", "step_minutes": 20, "drain_per_km": 0.3, "trucks": 2},
    {"city": make_city(line(0), 3, 2, [[0.05]]), "world": "electric", "step_minutes": 20},
]
# With its defaults, `mip` takes as long as all the others together.
BRIEF = {name: f"{name}:nodes=1,scenarios=2,replan_minutes=180" for name in ("mip", "mip-2")}
RELEASED = [name for name, traits in BUILT_IN.items() if not traits.retunes]
POLICIES = [*(BRIEF.get(name, name) for name in RELEASED), "paper:margin=4,payouts=diagonal"]


@inner_kernel
def element(values, place):
    return values[index(place)]


@kernel
def past_the_end(values):
    return element(values, len(values))


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="only `make bounds` checks indices")
def test_an_index_out_of_range_would_be_caught():
    with pytest.raises(IndexError):
        past_the_end(np.zeros(4)[:3])


@pytest.mark.parametrize("name", [name for name in BUILT_IN if name not in RELEASED])
@pytest.mark.parametrize("settings", ODD[7:11])
def test_a_retuned_policy_acts_within_the_space_where_stops_run_long(name, settings):
    play_within_the_space(BRIEF.get(name, name), settings | {"truck_km_cost": 0.2})


@pytest.mark.parametrize("name", POLICIES)
@pytest.mark.parametrize("settings", ODD)
def test_every_policy_acts_within_the_space_in_odd_scenarios(name, settings):
    play_within_the_space(name, settings)


def play_within_the_space(name, settings):
    env = BikeShareEnv(**settings)
    policy, (seen, _), over = make_policy(name, env.scenario), env.reset(seed=0), False
    policy.reset(seed=0)
    while not over:
        action = policy.act(seen)
        assert action in env.action_space
        seen, _, _, over, _ = env.step(action)


@pytest.mark.parametrize("settings", ODD)
def test_batches_observe_within_their_spaces_in_odd_scenarios(settings):
    stations = StationVectorEnv(2, observation=ValueFeatures, reward=ValueShaping, **settings)
    for env in [*(gym.make_vec(name, 2, **settings) for name in IDS), stations]:
        env.reset(seed=0)
        for action in samples(env.action_space, 5) * 60:
            observation, rewards, *_ = env.step(action)
            assert np.isfinite(rewards).all()
        assert observation in env.observation_space


def test_with_no_neighbours_there_is_no_response_to_fit():
    assert fit_response(np.zeros((3, 0)), 20, 5).shape == (3, 0, 0)
