"""The batched environments against single ones, which Gymnasium and Stable-Baselines3 loop over."""

import copy
import gc
import multiprocessing
import os
import pickle
import threading
import time

import gymnasium as gym
import numpy as np
import pytest
from env_helpers import BRISK, COUNTS, IDS, SWEEP, equal_values, label, row, same, samples

from bikeshare_env import InputError
from bikeshare_env.envs.threads import default_threads


def assert_same_step(found, expected):
    assert same(found[:4], expected[:4])
    for info, wanted in (
        (found[4], expected[4]),
        [i.get("final_info", {}) for i in (found[4], expected[4])],
    ):
        for key in COUNTS:
            if key in wanted:
                assert same((info[key], info["_" + key]), (wanted[key], wanted["_" + key]))
            else:
                assert not np.any(info.get("_" + key))
    assert ("final_obs" in found[4]) == ("final_obs" in expected[4])
    for one, other in zip(
        *(step[4].get("final_obs", ()) for step in (found, expected)), strict=True
    ):
        assert one is other is None or equal_values(one, other)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("name", IDS)
def test_the_batch_equals_gymnasiums_loop_through_staggered_autoresets(name, mode):
    batch = gym.make_vec(name, 3, autoreset_mode=mode, threads=2, **BRISK)
    loop = gym.make_vec(name, 3, "sync", {"autoreset_mode": mode}, **BRISK)
    assert batch.metadata["autoreset_mode"] is loop.metadata["autoreset_mode"]
    assert (batch.observation_space, batch.action_space) == (
        loop.observation_space,
        loop.action_space,
    )
    assert same(batch.reset(seed=5), loop.reset(seed=5))
    for step, action in enumerate(samples(batch.action_space, 160)):
        if step == 30:
            resets = [env.reset(options={"reset_mask": np.arange(3) == 1}) for env in (batch, loop)]
            assert same(*resets)
        assert_same_step(batch.step(action), loop.step(action))


@pytest.mark.parametrize("settings", SWEEP, ids=label)
@pytest.mark.parametrize("name", IDS)
def test_environment_i_is_the_single_one_at_seed_plus_i_on_any_threads(name, settings):
    settings = settings | {"step_minutes": 20}
    batches = [gym.make_vec(name, 5, threads=threads, **settings) for threads in (1, 3)]
    single = gym.make(name, **settings).unwrapped
    single.reset(seed=13)
    for batch in batches:
        batch.reset(seed=10)
    for action in samples(batches[0].action_space, 8) * 9:
        first, second = (batch.step(action) for batch in batches)
        observation, reward, _, truncated, _ = single.step(row(action, 3))
        assert same(first, second)
        assert equal_values(row(first[0], 3), observation)
        assert (first[1][3], first[3][3]) == (reward, truncated)
    assert truncated


def _final_tally(env, actions):
    env.reset(seed=0)
    for action in actions:
        env.step(action)
    return env.simulator.state.tally.tolist()


def _helpers():
    return {thread for thread in threading.enumerate() if thread.name == "bikeshare-pool"}


def test_busy_threads_agree_with_one_and_end_with_their_environment():
    others = _helpers()
    envs = [gym.make_vec("BikeShare-v0", 37, city="small", threads=n) for n in (1, 2, 4)]
    actions = samples(envs[0].action_space, 6) * 100
    alone, *threaded = [_final_tally(env, actions) for env in envs]
    assert threaded == [alone, alone]
    helpers = _helpers() - others
    assert len(helpers) == 4
    envs[1].close()
    del envs[2]
    gc.collect()
    for helper in helpers:
        helper.join(10)
    assert not _helpers() - others


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_steps_without_the_helpers():
    env = gym.make_vec("BikeShare-v0", 4, threads=2, **BRISK)
    actions = samples(env.action_space, 50)
    expected = _final_tally(env, actions)
    time.sleep(0.01)
    child = multiprocessing.get_context("fork").Process(
        target=lambda: os._exit(_final_tally(env, actions) != expected), daemon=True
    )
    child.start()
    child.join(30)
    assert child.exitcode == 0


@pytest.mark.parametrize(
    ("key", "value", "message"), [("prices", np.nan, "NaN"), ("truck_target", 7, "unknown station")]
)
def test_one_bad_action_stops_the_whole_batch(key, value, message):
    env = gym.make_vec("BikeShare-v0", 4, threads=2, **BRISK)
    action, *rest = samples(env.action_space, 30)
    _final_tally(env, rest)
    before = env.snapshot()
    action[key][3, 1] = value
    with pytest.raises(InputError, match=message):
        env.step(action)
    assert all(map(np.array_equal, before.state, env.simulator.state))


def test_with_autoreset_disabled_the_caller_resets():
    env = gym.make_vec("BikeShareFlat-v0", 2, autoreset_mode="Disabled", **BRISK)
    action = np.zeros(env.action_space.shape)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(action)
    _final_tally(env, [action] * 72)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(action)
    env.reset(seed=[7, 7])
    assert np.ptp([env.step(action)[1] for _ in range(72)], axis=1).max() == 0


def test_unseeded_environments_differ():
    env = gym.make_vec("BikeShareFlat-v0", 2, **BRISK)
    env.reset()
    assert np.ptp([env.step(np.zeros((2, 12)))[4]["customers"] for _ in range(72)], axis=1).any()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"num_envs": 0}, "num_envs"),
        ({"threads": 0}, "threads"),
        ({"autoreset_mode": "same_step"}, "SameStep"),
        ({"truck": 1}, "did you mean 'trucks'"),
        ({"render_mode": "rgb"}, "render mode"),
        ({"scenario": "tiny"}, "city='tiny'"),
    ],
)
def test_a_bad_argument_is_named(keywords, message):
    with pytest.raises(InputError, match=message):
        gym.make_vec("BikeShare-v0", **{"city": "tiny"} | keywords)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("name", IDS)
def test_a_copy_carries_on_alike_and_apart(name, batched, clone):
    settings = BRISK | {"render_mode": "ansi"}
    env = gym.make_vec(name, 3, threads=2, **settings) if batched else gym.make(name, **settings)
    actions = samples(env.action_space, 72)
    env.reset(seed=1)
    for action in actions[:40]:
        env.step(action)
    frame, twin = env.render(), clone(env)
    assert twin.render() == frame
    expected = [env.step(action) for action in actions[40:]]
    assert same([twin.step(action) for action in actions[40:]], expected)
    assert env.render() != frame


@pytest.mark.parametrize("name", IDS[1:])
def test_the_sb3_batch_equals_sb3s_own_loop(name):
    from stable_baselines3.common.monitor import Monitor
    from stable_baselines3.common.vec_env import DummyVecEnv

    from bikeshare_env.envs.sb3 import BikeShareVecEnv

    batch = BikeShareVecEnv(name, 2, **BRISK)
    loop = DummyVecEnv([lambda: Monitor(gym.make(name, **BRISK))] * 2)
    batch.seed(4), loop.seed(4)
    assert same(batch.reset(), loop.reset())
    endings = 0
    for action in samples(batch.batch.action_space, 150):
        found, expected = batch.step(action), loop.step(action)
        assert same(found[:3], expected[:3])
        if name == "BikeShareDiscrete-v0":
            assert same(batch.env_method("action_masks"), loop.env_method("action_masks"))
        for info, wanted, done in zip(found[3], expected[3], found[2], strict=True):
            assert [info[key] for key in COUNTS] == [wanted[key] for key in COUNTS]
            if done:
                endings += 1
                assert same(info["terminal_observation"], wanted["terminal_observation"])
                assert info["TimeLimit.truncated"] is wanted["TimeLimit.truncated"] is True
                assert info["episode"] == pytest.approx({k: wanted["episode"][k] for k in "rl"})
    assert endings == 4


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("algorithm", ["PPO", "SAC", "MaskablePPO"])
def test_stock_algorithms_learn_with_no_glue(algorithm, batched):
    import sb3_contrib
    import stable_baselines3
    import torch

    from bikeshare_env.envs.sb3 import BikeShareVecEnv

    torch.set_num_threads(1)
    masked = algorithm == "MaskablePPO"
    name = "BikeShareDiscrete-v0" if masked else "BikeShareFlat-v0"
    env = BikeShareVecEnv(name, 2, **BRISK) if batched else gym.make(name, **BRISK)
    quick = {"n_steps": 80, "batch_size": 80, "n_epochs": 1}
    if algorithm == "SAC":
        quick = {"buffer_size": 200, "learning_starts": 60, "train_freq": 20}
    model = getattr(sb3_contrib if masked else stable_baselines3, algorithm)(
        "MlpPolicy", env, **quick
    )
    before = model.policy.parameters_to_vector()
    model.learn(160 if batched else 80)
    assert not np.array_equal(model.policy.parameters_to_vector(), before)
    assert model.ep_info_buffer[0]["l"] == 72


@pytest.mark.parametrize(("variable", "cores", "threads"), [("", 8, 5), ("2", 8, 2), ("", 3, 3)])
def test_the_default_threads_respect_the_limits(monkeypatch, variable, cores, threads):
    monkeypatch.setenv("OMP_NUM_THREADS", variable)
    monkeypatch.setattr("loky.cpu_count", lambda: cores)
    assert default_threads(64 * 354) == threads
