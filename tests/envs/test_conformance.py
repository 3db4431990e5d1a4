"""The libraries' own checkers, and then whole episodes, over every id."""

import json
import re
import warnings
from contextlib import contextmanager
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from env_helpers import BRISK, COUNTS, IDS, SWEEP, label, same, samples
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env

import bikeshare_env  # noqa: F401

REFERENCE = Path(__file__).with_name("reference_trajectories.json")

# Every warning that a checker may give, by id, with the reason that it is accepted.
ACCEPTED = {
    "BikeShare-v0": {
        "symmetric and normalized space": "prices are in pounds; the encoded ids are normalised",
    }
}


@contextmanager
def only_accepted_warnings(name=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    texts, accepted = [str(warning.message) for warning in caught], ACCEPTED.get(name, {})
    assert [text for text in texts if not any(re.search(known, text) for known in accepted)] == []


def test_an_unlisted_warning_fails():
    with pytest.raises(AssertionError), only_accepted_warnings("BikeShare-v0"):
        warnings.warn("something new", stacklevel=1)


@pytest.mark.parametrize("settings", SWEEP, ids=label)
@pytest.mark.parametrize("name", IDS)
def test_gymnasiums_checker(name, settings):
    with only_accepted_warnings(name):
        check_env(gym.make(name, **settings).unwrapped, skip_render_check=True)


@pytest.mark.parametrize("name", IDS)
def test_gymnasiums_checker_with_every_render_mode(name, monkeypatch):
    shown = []

    class Window:
        is_open, show, close = True, shown.append, lambda self: None

    monkeypatch.setattr("bikeshare_env.render.renderer.Window", Window)
    with only_accepted_warnings(name):
        check_env(gym.make(name, city="tiny").unwrapped)
    assert np.shape(shown[0]) == (480, 640, 3)


@pytest.mark.parametrize("settings", SWEEP, ids=label)
@pytest.mark.parametrize("name", IDS[1:])
def test_stable_baselines_checker(name, settings):
    from stable_baselines3.common.env_checker import check_env

    with only_accepted_warnings():
        check_env(gym.make(name, **settings).unwrapped)


@pytest.mark.parametrize("settings", SWEEP, ids=label)
def test_pettingzoos_checkers(settings):
    from pettingzoo.test import parallel_api_test, parallel_seed_test

    from bikeshare_env.envs.multiagent import BikeShareParallelEnv

    with only_accepted_warnings():
        parallel_api_test(BikeShareParallelEnv(**settings, step_minutes=20), num_cycles=80)
        parallel_seed_test(lambda: BikeShareParallelEnv(**settings, step_minutes=20))


@pytest.mark.parametrize("settings", SWEEP, ids=label)
@pytest.mark.parametrize("name", IDS)
def test_a_whole_episode_stays_in_its_spaces_and_its_rewards_add_up(name, settings):
    env = gym.make(name, **settings, event_cost=4.0)
    actions, world = samples(env.action_space, 17), env.unwrapped
    observation, _ = env.reset(seed=1)
    total, counts, ends = 0.0, dict.fromkeys(COUNTS, 0), []
    for step in range(288):
        assert observation in env.observation_space
        observation, reward, terminated, truncated, info = env.step(actions[step % 17])
        total, counts = total + reward, {key: counts[key] + info[key] for key in COUNTS}
        ends.append((terminated, truncated))
    assert observation in env.observation_space
    assert ends == [(False, False)] * 287 + [(False, True)]
    tally = world.simulator.state.tally
    assert counts == pytest.approx({key: tally[key].sum() for key in COUNTS})
    assert counts["payouts"] > 0
    cost = counts["empty_events"] + counts["full_events"] + counts["payouts"] / 4
    assert -total == pytest.approx(cost)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(actions[0])


@pytest.mark.parametrize("name", IDS)
def test_a_spec_survives_json(name):
    env = gym.make(name, **BRISK)
    twin = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert same(env.reset(seed=2), twin.reset(seed=2))
    for action in samples(env.action_space, 72):
        assert same(env.step(action), twin.step(action))


def test_spawned_workers_match_the_batch():
    name = "bikeshare_env:BikeShareFlat-v0"
    spawned = gym.make_vec(name, 2, "async", {"context": "spawn"}, **BRISK)
    batch = gym.make_vec(name, 2, **BRISK)
    try:
        assert same(spawned.reset(seed=3)[0], batch.reset(seed=3)[0])
        for action in samples(batch.action_space, 80):
            assert same(spawned.step(action)[:4], batch.step(action)[:4])
    finally:
        spawned.close()


def trajectory(name):
    """Each hour of a day under actions that come from a formula, and so from no library's RNG."""
    env = gym.make(name, city="small", trucks=2).unwrapped
    env.reset(seed=0)
    hours = []
    for step in range(288):
        observation, _, _, _, info = env.step(_formula(env.action_space, step))
        if step % 12 == 0:
            hours.append([0] * 4)
        hours[-1][:4] = [total + info[key] for total, key in zip(hours[-1], COUNTS, strict=True)]
        if step % 12 == 11:
            parts = observation.values() if isinstance(observation, dict) else [observation]
            flat = np.concatenate([np.ravel(part) for part in parts])
            hours[-1].append(float(flat @ np.cos(np.arange(len(flat)))))
    return np.round(hours, 3).tolist()


def _formula(space, step):
    if isinstance(space, gym.spaces.Dict):
        return {key: _formula(part, step) for key, part in space.items()}
    share = (np.arange(np.prod(space.shape)).reshape(space.shape) * 37 + step * 11) % 64 / 64
    if isinstance(space, gym.spaces.Box):
        return (space.low + share * (space.high - space.low)).astype(np.float32)
    return space.start + (share * space.nvec).astype(int)


@pytest.mark.parametrize("name", IDS)
def test_the_reference_trajectory_has_not_moved(name):
    """A planned change needs a new version of the id. Run this file to store its trajectory."""
    stored = json.loads(REFERENCE.read_text())["trajectories"][name]
    np.testing.assert_allclose(trajectory(name), stored, rtol=0, atol=0.003)


if __name__ == "__main__":
    stored = {"format_version": 1, "trajectories": {name: trajectory(name) for name in IDS}}
    REFERENCE.write_text(json.dumps(stored).replace("], ", "],\n") + "\n")
