"""New settings and chosen states, in all three ids that hold a policy."""

import gymnasium as gym
import numpy as np
import pytest

from bikeshare_env import InputError
from bikeshare_env.baselines import make_policy
from bikeshare_env.envs import BikeShareEnv, Snapshot, make_observation
from bikeshare_env.sim import Scenario

TRUCKS, PRICES, PLANNER = (f"BikeShare{name}-v0" for name in ("Trucks", "Prices", "Planner"))
TINY = Scenario("tiny", trucks=2, step_minutes=20, demand_scale=3)
each_id = pytest.mark.parametrize("id", [TRUCKS, PRICES, PLANNER])


def rest(env):
    """The rewards and minutes of the steps to the end, under actions that are always the same."""
    env.action_space.seed(0)
    steps, ended = [], False
    while not np.any(ended):
        _, reward, _, ended, info = env.step(env.action_space.sample())
        steps.append((reward, info["minutes"]))
    return np.array(steps)


def evening(scenario=TINY):
    start = make_observation(scenario, minute=18 * 60, truck_load=[7, 0])
    return Snapshot.from_observation(scenario, start, seed=1)


@each_id
def test_settings_that_leave_its_own_spaces_alone_can_change(id):
    changes = {"truck_speed": 8, "bikes": 40, "days": 2} | ({} if id == PRICES else {"trucks": 3})
    changed, fresh = gym.make(id, scenario=TINY), gym.make(id, scenario=TINY, **changes)
    changed.unwrapped.change_settings(**changes)
    np.testing.assert_array_equal(changed.reset(seed=0)[0], fresh.reset(seed=0)[0])
    np.testing.assert_array_equal(rest(changed), rest(fresh))


@pytest.mark.parametrize(
    ("id", "changes", "cause"),
    [
        (PRICES, {"trucks": 3}, "change the spaces"),
        (PRICES, {"neighbours": 0}, "no offers"),
        (PLANNER, {"city": "small"}, "change the spaces"),
        (TRUCKS, {"truck_km_cost": 1}, "change the spaces"),
    ],
)
def test_other_settings_are_refused(id, changes, cause):
    env = gym.make(id, scenario=TINY, reward="vector").unwrapped
    with pytest.raises(InputError, match=cause):
        env.change_settings(**changes)
    assert env.next_scenario == TINY


@each_id
def test_a_restored_episode_owes_nothing_to_the_one_before(id):
    fresh, used = (gym.make(id, scenario=TINY).unwrapped for _ in range(2))
    used.reset(seed=0)
    rest(used)
    np.testing.assert_array_equal(fresh.restore(evening()), used.restore(evening()))
    assert list(fresh.seen()["truck_load"][0]) == [7, 0]
    steps = rest(fresh)
    np.testing.assert_array_equal(steps, rest(used))
    assert steps[:, 1].sum() == 6 * 60


def test_zeros_are_value_from_a_restored_state_too():
    plain, env = BikeShareEnv(TINY), gym.make(PLANNER, scenario=TINY).unwrapped
    policy = make_policy("value", TINY)
    seen, wanted = plain.restore(evening()), 0
    for _ in range(18):
        seen, reward, *_ = plain.step(policy.act(seen))
        wanted += reward
    env.restore(evening())
    rewards = [env.step(np.zeros(env.action_space.shape))[1] for _ in range(6)]
    assert sum(rewards) == pytest.approx(wanted)
    assert wanted < 0


@pytest.mark.parametrize(
    ("id", "keywords"), [(TRUCKS, {}), (TRUCKS, {"pricer": None}), (PRICES, {}), (PLANNER, {})]
)
def test_a_batch_restores_each_world_as_a_single_one_does(id, keywords):
    batch = gym.make_vec(id, 2, scenario=TINY, **keywords)
    single = gym.make(id, scenario=TINY, **keywords).unwrapped
    batch.reset(seed=0)
    rest(batch)
    second = batch.restore(evening(), future=4)[1]
    np.testing.assert_array_equal(second, single.restore(evening(), future=5))
    batch.action_space.seed(1)
    for _ in range(5):
        actions = batch.action_space.sample()
        np.testing.assert_array_equal(batch.step(actions)[0][1], single.step(actions[1])[0])
