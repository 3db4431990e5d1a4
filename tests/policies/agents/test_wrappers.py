"""`as_policy` runs a copy of the real wrappers, so it costs what they do in a loop by hand."""

import sqlite3
import threading
from collections import deque
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from by_hand import DISCRETE, FLAT, TINY, WORLD, by_hand, by_hand_in_sb3, cost, mixing
from gymnasium import wrappers
from gymnasium.vector import AsyncVectorEnv, SyncVectorEnv, VectorWrapper
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecFrameStack,
    VecMonitor,
    VecNormalize,
)

from bikeshare_env import InputError
from bikeshare_env.baselines import check_policy
from bikeshare_env.envs import BikeShareEnv, StationVectorEnv
from bikeshare_env.envs.sb3 import BikeShareVecEnv, StationVecEnv
from bikeshare_env.policies import as_policy

agent, station_agent = mixing(12), mixing(2)
forked = partial(SubprocVecEnv, start_method="fork")


def flat(**settings):
    return gym.make(FLAT, **TINY | settings)


class ReadsItsEnvironment(gym.ObservationWrapper):
    def observation(self, observation):
        ours = self.unwrapped
        return observation * ours.simulator.state.fill[0, 0] / 9 + ours.seen()["minute"][0] / 999


class Smooth(gym.ActionWrapper):
    last = 0

    def action(self, action):
        self.last = 0.9 * self.last + 0.1 * action
        return self.last


class RecordTheOutcome(gym.Wrapper):
    """Only its name is a recorder's."""

    def step(self, action):
        observation, reward, *ends, info = self.env.step(action)
        return observation + reward + info["customers"], reward, *ends, info


class HalvingMonitor(Monitor):
    def step(self, action):
        return super().step(action / 2)


class Locking(gym.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.lock = threading.Lock()

    def action(self, action):
        with self.lock:
            return -action


class ReadsTheLimit(gym.ObservationWrapper):
    def observation(self, observation):
        return observation + self.env._elapsed_steps / self.env._max_episode_steps


def remembering_in_a_closure(env):
    past = deque(maxlen=3)

    def mean(observation):
        past.append(observation + env.unwrapped.seen()["riding"][0])
        return np.mean(past, axis=0)

    return wrappers.TransformObservation(env, mean, None)


def stacked(env):
    return wrappers.FlattenObservation(wrappers.FrameStackObservation(env, 3))


WRAPS = [
    *(ReadsItsEnvironment, Smooth, RecordTheOutcome, HalvingMonitor, Locking),
    *(remembering_in_a_closure, stacked),
    lambda env: ReadsTheLimit(wrappers.TimeLimit(env, 100)),
    lambda env: wrappers.TimeAwareObservation(wrappers.TimeLimit(env, 72)),
    lambda env: wrappers.DelayObservation(env, 2),
    lambda env: wrappers.RescaleAction(env, np.float32(-3), np.float32(1)),
]


@pytest.mark.parametrize("wrap", WRAPS)
def test_a_wrapper_costs_what_it_does_by_hand_in_every_episode(wrap):
    env = wrap(flat())
    env.reset(seed=9)
    env.step(np.ones(12, np.float32))
    policy = as_policy(agent, env)
    found = [cost(policy), cost(policy)]
    assert found == [by_hand(env, agent)] * 2 != [by_hand(flat(), agent)] * 2


@pytest.mark.parametrize("holder", [DummyVecEnv, forked, SyncVectorEnv, AsyncVectorEnv])
def test_wrappers_come_whole_out_of_any_holder_with_their_statistics(holder):
    def make():
        return wrappers.RescaleAction(wrappers.NormalizeObservation(Smooth(flat())), -2, 2)

    envs, twin = holder([make] * 2), make()
    envs.seed(0) if holder in (DummyVecEnv, forked) else None
    envs.reset() if holder in (DummyVecEnv, forked) else envs.reset(seed=0)
    twin.reset(seed=0)
    for _ in range(20):
        envs.step(np.ones((2, 12), np.float32))
        twin.step(np.ones(12, np.float32))
    policy = as_policy(agent, envs)
    envs.step(np.ones((2, 12), np.float32))  # The workers still work.
    envs.close()
    twin.set_wrapper_attr("update_running_mean", False)
    assert cost(policy) == by_hand(twin, agent)


def test_a_closed_holder_gives_wrappers_that_hold_nothing_and_refuses_others():
    plain = AsyncVectorEnv([lambda: stacked(flat())])
    normalised = AsyncVectorEnv([lambda: wrappers.NormalizeObservation(flat())])
    plain.close(), normalised.close()
    assert cost(as_policy(agent, plain)) == by_hand(stacked(flat()), agent)
    with pytest.raises(InputError, match=r"(?s)NormalizeObservation.*from_loop"):
        as_policy(agent, normalised)


class Stores(gym.Wrapper):
    def __init__(self, env):
        super().__init__(env)
        self.database = sqlite3.connect(":memory:")


@pytest.mark.parametrize("hold", [lambda make: make(), lambda make: forked([make])])
def test_a_wrapper_that_cannot_be_copied_is_named_with_the_way_out(hold):
    env = hold(lambda: stacked(Stores(flat())))
    with pytest.raises(InputError, match=r"(?s)Stores cannot be copied.*from_loop\(play"):
        as_policy(agent, env)
    env.reset(), env.close()


def test_a_wrapper_that_reads_what_no_policy_sees_is_refused():
    env = flat()
    env = wrappers.TransformObservation(env, lambda o: o + len(inner.simulator.state.riders), None)
    inner = env.unwrapped
    with pytest.raises(InputError, match="sees only its observations"):
        cost(as_policy(agent, env))


def test_limits_and_recorders_neither_end_the_episode_nor_write(tmp_path):
    env = wrappers.TimeLimit(flat(render_mode="rgb_array"), 5)
    env = wrappers.RecordVideo(wrappers.Autoreset(env), str(tmp_path), lambda episode: True)
    env = Smooth(HalvingMonitor(Monitor(env, str(tmp_path / "a")), str(tmp_path / "b")))
    envs = VecMonitor(DummyVecEnv([lambda: env]), str(tmp_path / "c"))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    policy = as_policy(agent, VecFrameStack(envs, 1))
    assert cost(policy) == by_hand(Smooth(HalvingMonitor(flat())), agent)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


class Masked:
    def predict(self, observation, action_masks):
        scores = np.where(
            action_masks, np.sin(observation.sum() * np.arange(len(action_masks))), -9
        )
        choices = np.split(scores, self.sizes.cumsum()[:-1])
        return np.array([part.argmax() for part in choices]), None


def test_the_users_own_mask_is_the_one_offered():
    def fewer(env):
        masks = env.unwrapped.action_masks()
        masks[:30:2] = False
        return masks

    env, chooser = ActionMasker(gym.make(DISCRETE, **TINY), fewer), Masked()
    chooser.sizes = env.action_space.nvec
    expected = by_hand(env, lambda seen: chooser.predict(seen, env.action_masks())[0])
    assert cost(as_policy(chooser, DummyVecEnv([lambda: env]))) == expected
    assert cost(as_policy(chooser, DISCRETE)) != expected


def test_an_agent_that_looks_at_its_environment_sees_the_episode_in_any_process():
    env = Smooth(flat())

    def looking(observation):
        return agent(observation + env.unwrapped.seen()["riding"][0] + np.sum(env.last))

    env.reset(seed=1)
    policy, before = as_policy(looking, env), env.unwrapped.seen()
    found = [cost(policy), cost(policy, apart=True)]
    np.testing.assert_equal(env.unwrapped.seen(), before)
    assert found == [by_hand(env, looking)] * 2


def test_a_subclass_of_the_environment_runs_as_itself():
    class Scaled(BikeShareEnv):
        def __init__(self, scale):
            super().__init__(encoding="flat", observation="features", **TINY)
            self.scale = scale

        def step(self, action):
            return super().step(self.scale * action)

    assert cost(as_policy(agent, Scaled(0.3))) == by_hand(Scaled(0.3), agent)


class SmoothBatch(VectorWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.last = np.zeros(env.action_space.shape, np.float32)

    def step(self, actions):
        self.last += (actions - self.last) / 4
        return self.env.step(self.last)


@pytest.mark.parametrize("mode", [None, "sync"])
def test_a_wrapper_that_was_built_for_a_whole_batch_gets_one(mode):
    policy = as_policy(agent, SmoothBatch(gym.make_vec(FLAT, 3, mode, **TINY)))
    assert cost(policy) == by_hand(SmoothBatch(gym.make_vec(FLAT, 1, mode, **TINY)), agent)


def test_stable_baselines3s_stack_of_frames_is_followed():
    policy = as_policy(agent, VecFrameStack(BikeShareVecEnv(FLAT, 3, **TINY), 2))
    assert cost(policy) == by_hand_in_sb3(VecFrameStack(BikeShareVecEnv(FLAT, 1, **TINY), 2), agent)


def test_libraries_wrappers_of_the_station_view_move_to_a_city_of_another_size():
    def of_sb3(cities, city):
        env = VecFrameStack(StationVecEnv(cities, city=city, **WORLD), 2)
        return VecNormalize(env, training=False, clip_obs=0.5)

    def of_gymnasium(cities, city):
        env = StationVectorEnv(cities, city=city, **WORLD)
        return wrappers.vector.DtypeObservation(wrappers.vector.RescaleAction(env, -3, 1), float)

    expected = by_hand_in_sb3(of_sb3(1, "small"), station_agent)
    assert cost(as_policy(station_agent, of_sb3(2, "tiny")), "small") == expected
    expected = by_hand(of_gymnasium(1, "small"), station_agent)
    scaled = wrappers.vector.NormalizeReward(of_gymnasium(2, "tiny"))
    assert cost(as_policy(station_agent, scaled), "small") == expected


def test_a_wrapper_sees_each_stations_true_reward():
    class WithRewards(VectorWrapper):
        def step(self, actions):
            rows, rewards, *rest = self.env.step(actions)
            return rows + rewards[:, None], rewards, *rest

    policy = as_policy(station_agent, WithRewards(StationVectorEnv(2, **TINY)))
    expected = by_hand(WithRewards(StationVectorEnv(city="small", **WORLD)), station_agent)
    assert cost(policy, "small") == expected


def test_a_wrapper_built_for_another_city_is_warned_of_and_refused_if_it_fails():
    policy = as_policy(station_agent, SmoothBatch(StationVectorEnv(**TINY)))
    with (
        pytest.warns(UserWarning, match="SmoothBatch was built for other days"),
        pytest.raises(InputError, match=r"(?s)SmoothBatch may not suit these stations.*from_loop"),
    ):
        cost(policy, "small")


def test_a_wrapper_that_draws_at_random_repeats():
    assert check_policy(as_policy(agent, wrappers.StickyAction(flat(), 0.5))) is None


def test_a_wrapper_that_draws_from_the_global_generator_repeats():
    noisy = wrappers.TransformAction(flat(), lambda action: action * np.random.rand(), None)  # noqa: NPY002
    assert cost(policy := as_policy(agent, noisy)) == cost(policy)


def test_masks_reach_a_predict_that_only_passes_its_keywords_on():
    class Passing:
        def __init__(self, inner):
            self.inner = inner

        def predict(self, observation, **keywords):
            keywords = {key: keywords[key] for key in keywords.keys() & {"action_masks"}}
            return self.inner.predict(observation, **keywords)

    class Unmasked:
        def predict(self, observation):
            return chooser.predict(observation, np.ones(chooser.sizes.sum(), bool))

    env, chooser = gym.make(DISCRETE, **TINY), Masked()
    chooser.sizes = env.action_space.nvec
    masked = by_hand(env, lambda seen: chooser.predict(seen, env.unwrapped.action_masks())[0])
    unmasked = by_hand(env, lambda seen: Unmasked().predict(seen)[0])
    assert cost(as_policy(Passing(chooser), DISCRETE)) == masked
    assert cost(as_policy(Passing(Unmasked()), DISCRETE)) == unmasked != masked


def test_a_method_that_was_patched_onto_an_environment_runs():
    def patched(env):
        step = env.step
        env.step = lambda action: step(action / 3)
        return env

    expected = by_hand(patched(flat()), agent)
    assert cost(as_policy(agent, patched(flat()))) == expected != by_hand(flat(), agent)
    with pytest.raises(InputError, match="Autoreset must not record, but has a patched method"):
        as_policy(agent, patched(wrappers.Autoreset(flat())))


def test_a_function_that_reads_another_environment_is_warned_of():
    env = flat()
    with pytest.warns(UserWarning, match="refers to the environment `env`"):
        as_policy(lambda seen: agent(seen + env.unwrapped.seen()["riding"]), FLAT)
