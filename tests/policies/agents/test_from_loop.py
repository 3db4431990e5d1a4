"""A user's own loop costs as a policy what it does when it is called by hand."""

import gc
import random

import gymnasium as gym
import numpy as np
import pytest
import torch
from by_hand import FLAT, SEED, STEPS, TINY, WORLD, by_hand, cost, mixing
from gymnasium import wrappers
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy

from bikeshare_env import InputError
from bikeshare_env.baselines import check_policy, run_episode
from bikeshare_env.baselines.rules import NoControl
from bikeshare_env.envs import BikeShareEnv, StationVectorEnv, idle_action
from bikeshare_env.envs.multiagent import BikeShareParallelEnv
from bikeshare_env.envs.sb3 import StationVecEnv
from bikeshare_env.policies import as_policy, from_loop
from bikeshare_env.policies.value import ValueShaping
from bikeshare_env.sim import Scenario

agent = mixing(12)
REALISTIC = {"world": "realistic", "demand_bias": 1.5}


def transcript(env, act, seed):
    """All that an environment returns in an episode."""
    results = [env.reset(seed=seed)]
    for _ in range(STEPS):
        results.append(env.step(act(results[-1][0])))
    return results


@pytest.mark.parametrize(
    ("make", "act"),
    [
        (lambda **kw: gym.make("BikeShare-v0", **kw), lambda _: idle_action(Scenario(**TINY))),
        (lambda **kw: gym.make(FLAT, reward=ValueShaping, **kw), agent),
        (lambda **kw: gym.make_vec(FLAT, 1, **kw), agent),
        (lambda **kw: StationVectorEnv(reward=ValueShaping, **kw), mixing(2)),
    ],
)
def test_every_step_gives_what_the_real_environment_does_whatever_the_seed(make, act):
    seen = []
    policy = from_loop(lambda env: seen.extend(transcript(env, act, 123)), make(city="small"))
    cost(policy, **REALISTIC)
    np.testing.assert_equal(seen, transcript(make(**TINY, **REALISTIC), act, SEED))


def stacking_and_skipping(env):
    env = wrappers.FrameStackObservation(env, 3)
    observation, _ = env.reset(seed=SEED)
    total, done = 0.0, False
    while not done:
        action = agent(observation.ravel() + total)
        for _ in range(4):
            observation, reward, _, done, _ = env.step(action)
            total -= reward
    return total


@pytest.mark.parametrize("apart", [False, True])
def test_a_loop_may_wrap_and_skip_as_it_likes(apart):
    expected = stacking_and_skipping(gym.make(FLAT, **TINY))
    assert cost(from_loop(stacking_and_skipping, FLAT), apart=apart) == pytest.approx(expected)


def test_a_librarys_own_loop_over_several_episodes_scores_the_first():
    model = PPO("MlpPolicy", StationVecEnv(**TINY), n_steps=16, batch_size=16)
    torch.nn.init.normal_(model.policy.action_net.weight)
    policy = from_loop(lambda env: evaluate_policy(model, env, 100), StationVecEnv(2, **TINY))
    view = StationVectorEnv(city="small", **WORLD)
    assert cost(policy, "small") == by_hand(
        view, lambda rows: model.predict(rows, None, None, True)[0]
    )


def test_a_team_plays_through_its_own_interface():
    def play(env):
        observations, _ = env.reset(seed=SEED)
        total = 0
        while env.agents:
            orders = {truck: np.array([19, 3]) for truck in env.agents[1:]}
            observations, rewards, *_ = env.step(
                orders | {"prices": mixing(6)(observations["prices"])}
            )
            total -= rewards["prices"]
        return total

    policy = from_loop(play, BikeShareParallelEnv(**TINY))
    assert cost(policy) == pytest.approx(play(BikeShareParallelEnv(**TINY)))


def test_the_loop_is_shown_the_forecast_and_nothing_of_the_customers_to_come():
    found = {}

    def play(env):
        env.reset()
        ours = env.unwrapped
        found.update(scenario=ours.scenario, world=ours.simulator.state.world.copy())
        with pytest.raises(InputError, match="sees only its observations"):
            ours.snapshot()
        by_hand(env, agent)

    cost(from_loop(play, FLAT), **REALISTIC)
    assert found["scenario"] == Scenario(**TINY, **REALISTIC).forecast()
    assert found["world"][["seed", "key", "level"]].tolist() == [(0, 0, 0)]


def stops_early(env):
    env.reset()
    env.step(env.action_space.sample())


def starts_again(env):
    stops_early(env)
    env.reset()


def fails_at_the_end(env):
    by_hand(env, agent)
    raise KeyError("mine")


@pytest.mark.parametrize(
    ("play", "kind", "message"),
    [
        (stops_early, InputError, "stops_early returned after 1 of the episode's 72 steps"),
        (lambda env: None, InputError, "returned after 0"),
        (starts_again, InputError, "was reset after 1 of"),
        (fails_at_the_end, KeyError, "mine"),
    ],
)
def test_a_loop_that_does_not_play_one_whole_episode_fails(play, kind, message):
    with pytest.raises(kind, match=message):
        cost(from_loop(play, FLAT))


def at_random(env):
    env.reset()
    for _ in range(env.unwrapped.scenario.days * env.unwrapped.scenario.steps_per_day):
        noise = random.random() + np.random.rand() + float(torch.rand(1))  # noqa: NPY002
        env.step(env.action_space.sample() * noise / 3)
    env.reset()


def test_a_loop_that_draws_at_random_repeats_and_leaves_the_callers_generators():
    def states():
        return random.getstate(), np.random.get_state()[1], torch.get_rng_state().numpy()  # noqa: NPY002

    before, scenario = states(), Scenario(**TINY)
    check_policy(from_loop(at_random, FLAT), scenario)
    cost(from_loop(at_random, FLAT))
    cost(as_policy(agent, FLAT, deterministic=False))
    np.testing.assert_equal(states(), before)


def test_a_paused_loop_keeps_its_no_grad_to_itself_and_ends_when_it_is_dropped():
    log = []

    def play(env):
        try:
            with torch.no_grad():
                by_hand(env, lambda seen: log.append(torch.is_grad_enabled()) or agent(seen))
        finally:
            log.append("ended")

    env = BikeShareEnv(**TINY)
    policy = from_loop(play, FLAT)(env.scenario)
    observation, _ = env.reset(seed=0)
    observation, *_ = env.step(policy.act(observation))
    assert torch.is_grad_enabled()
    with pytest.warns(UserWarning, match=r"call its observe\(reward, info\)"):
        policy.act(observation)
    del policy
    gc.collect()
    assert log == [False, False, "ended"] and torch.is_grad_enabled()


def test_any_policy_is_told_each_outcome_and_cannot_change_its_score():
    told = []

    class Listens(NoControl):
        def observe(self, reward, info):
            told.append((reward, dict(info)))
            info["empty_events"] = 0

    class HasAHelper(NoControl):
        def observe(self, observation, scale=1):
            raise AssertionError

    scenario = Scenario(**TINY)
    costs = [run_episode(scenario, kind(scenario), SEED).cost for kind in (Listens, HasAHelper)]
    steps = transcript(BikeShareEnv(scenario), lambda _: idle_action(scenario), SEED)[1:]
    assert told == [(reward, info) for _, reward, _, _, info in steps]
    assert costs == [-sum(reward for reward, _ in told)] * 2
