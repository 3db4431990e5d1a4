"""Every face says which of `reset`'s options it ignores."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from env_helpers import BRISK, same
from pettingzoo.test import parallel_api_test

from bikeshare_env.envs import BikeShareEnv, BikeShareVectorEnv, StationVectorEnv
from bikeshare_env.envs.multiagent import BikeShareParallelEnv, StationParallelEnv
from bikeshare_env.envs.sb3 import BikeShareVecEnv, StationVecEnv

pytestmark = pytest.mark.filterwarnings("error:reset ignores")

TEAMS = [BikeShareParallelEnv, StationParallelEnv]
FACES = [BikeShareEnv, BikeShareVectorEnv, StationVectorEnv, *TEAMS]


@pytest.mark.parametrize("face", FACES)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 3}, r"options\['start'\]: unknown option"),
        ({"options": 2}, r"options\['options'\]"),
        ({"demand_scale": 2}, r"call change_settings\(demand_scale="),
    ],
)
def test_an_unknown_option_gets_one_warning_and_changes_nothing(face, options, message):
    env = face(**BRISK)
    with pytest.warns(UserWarning, match=message) as caught:
        found = env.reset(seed=0, options=options)
    assert [warning.filename for warning in caught] == [__file__]
    assert same(found, env.reset(seed=0, options={}))
    assert same(found, env.reset(seed=0))


@pytest.mark.parametrize("face", FACES)
def test_options_that_are_no_dict_get_a_warning(face):
    with pytest.warns(UserWarning, match="a list, not a dict"):
        face(**BRISK).reset(options=[])


def test_only_a_batch_knows_a_reset_mask():
    mask = np.array([True, False])
    for mode in ("vector_entry_point", "sync"):
        batch = gym.make_vec("BikeShare-v0", 2, mode, **BRISK)
        batch.reset(seed=0)
        batch.reset(options={"reset_mask": mask})
    with pytest.warns(UserWarning, match="did you mean 'reset_mask'"):
        BikeShareVectorEnv(2, **BRISK).reset(options={"resetmask": mask})
    with pytest.warns(UserWarning, match="reset_mask"):
        BikeShareEnv(**BRISK).reset(options={"reset_mask": mask})


@pytest.mark.parametrize("face", [BikeShareVecEnv, StationVecEnv])
@pytest.mark.parametrize("last_alone", [False, True])
def test_stable_baselines3s_options_get_one_warning_at_the_next_reset(face, last_alone):
    env = face(**BRISK)
    options = {"start": 3}
    env.set_options([{}] * (env.num_envs - 1) + [options] if last_alone else options)
    with pytest.warns(UserWarning, match="'start'") as caught:
        env.reset()
    assert len(caught) == 1
    env.reset()


@pytest.mark.parametrize("face", TEAMS)
def test_pettingzoos_checker_gets_no_warning(face):
    with warnings.catch_warnings(action="error"):
        parallel_api_test(face(**BRISK), num_cycles=2)
