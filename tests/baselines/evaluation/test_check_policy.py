"""`check_policy` passes sound controllers, and names what is wrong with others."""

import itertools

import numpy as np
import pytest

from bikeshare_env import InputError
from bikeshare_env.baselines import check_policy, make_policy
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.envs.spaces import idle_action
from bikeshare_env.sim import Scenario

BRISK = Scenario("tiny", trucks=1, step_minutes=20)


class Sound:
    def __init__(self, scenario):
        self.scenario, self.rng = scenario, np.random.default_rng(0)

    def reset(self, seed=None):
        self.rng = np.random.default_rng(seed)

    def act(self, observation):
        action = idle_action(self.scenario)
        action["prices"][:] = self.rng.random()
        return action


def at_noon(**change):
    class Faulty(Sound):
        def act(self, observation):
            action = super().act(observation)
            if observation["minute"] == 720:
                action |= {key: action.get(key, 0) * 0 + value for key, value in change.items()}
            return action

    return Faulty


class Forgetful(Sound):
    def reset(self, seed=None):
        pass


class Shared(Sound):
    built = itertools.count()

    def __init__(self, scenario):
        self.scenario, self.number = scenario, next(self.built)

    def reset(self, seed=None):
        super().reset(seed + self.number)


def test_sound_policies_pass_by_class_instance_or_name():
    assert check_policy(Sound) is None
    assert check_policy(Sound(BRISK)) is None
    assert check_policy("random", BRISK) is None


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (
            at_noon(prices=np.nan),
            r"step 36 \(day 0, 12:00\) in tiny with 1 trucks: prices holds NaN",
        ),
        (at_noon(prices=5.5), "price of 5.5"),
        (at_noon(truck_target=9), "unknown station"),
        (at_noon(truck_unload=-21), "unload of -21"),
        (at_noon(price=1), "did you mean 'prices'"),
        (Forgetful, r"does not repeat after reset\(seed\)"),
        (Shared, "does not repeat when built anew"),
        (lambda scenario: object(), "needs the methods"),
    ],
)
def test_a_fault_is_named_with_its_place(policy, message):
    with pytest.raises(InputError, match=message):
        check_policy(policy, BRISK)


def test_a_policy_that_assumes_trucks_fails_with_its_own_error_and_a_note():
    class NeedsTrucks(Sound):
        def act(self, observation):
            return observation["truck_load"]

    with pytest.raises(KeyError, match="with 0 trucks"):
        check_policy(NeedsTrucks)


@pytest.mark.parametrize("encoding", ["flat", "discrete"])
def test_random_encoded_actions_are_valid_and_use_prices_and_trucks(encoding):
    name, env = f"random:encoding={encoding}", BikeShareEnv(city="tiny", trucks=1)
    check_policy(name)
    policy, (observation, _), loads = make_policy(name, env.scenario), env.reset(seed=0), set()
    policy.reset(seed=0)
    for _ in range(200):
        observation, *_ = env.step(policy.act(observation))
        loads.add(observation["truck_load"].item())
    assert len(loads) > 3 and observation["payouts_today"] > 0
