import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.sim import Scenario
from bikeshare_env.train import load_rollouts, record_rollouts
from bikeshare_env.train.ppo.local_credit.advantages import discounted, truck_advantages
from bikeshare_env.train.ppo.sampling import Rounded


def test_saved_rollouts_replay_in_the_environment(tmp_path):
    scenario = Scenario("tiny", trucks=1, step_minutes=20)
    record_rollouts("random", scenario, episodes=2, seed=5).save(tmp_path / "rollouts.npz")
    saved, env = load_rollouts(tmp_path / "rollouts.npz"), BikeShareEnv(scenario)
    assert (saved.policy, saved.seeds.tolist()) == ("random", [5, 6])
    env.reset(seed=6)
    for step in range(72):
        observation, reward, _, _, info = env.step(
            {k: v[1, step] for k, v in saved.actions.items()}
        )
        assert reward == saved.rewards[1, step]
        assert info == {key: values[1, step] for key, values in saved.infos.items()}
        for key, value in observation.items():
            assert np.array_equal(value, saved.observations[key][1, step + 1])
    assert saved.rewards.sum() < 0


@given(st.integers(0, 1000), st.floats(0, 1))
def test_discounted_sums_stop_at_the_end_of_an_episode(seed, factor):
    rng = np.random.default_rng(seed)
    errors, ended = rng.normal(size=(9, 1, 2)), rng.random(9) < 0.3
    for step, found in enumerate(discounted(errors, factor, ended)):
        last = next((t for t in range(step, 9) if ended[t]), 8)
        assert found == pytest.approx(
            sum(factor ** (t - step) * errors[t] for t in range(step, last + 1))
        )


def test_a_trucks_decision_is_judged_by_its_gains_to_the_end_of_the_shift():
    gains, values = np.array([1.0, 0, 2, 0, 4]), np.array([5.0, 0, 3, 0, 7])
    decided, on_shift = gains > 0, np.array([True, True, True, False, True])
    parts = (part[:, None, None] for part in (gains, values, decided))
    advantages, known = truck_advantages(*parts, on_shift, gamma=0.5, trace=1)
    assert advantages.ravel().tolist() == [1 + 0.25 * 2 - 5, 0, 2 - 3, 0, 0]
    assert known.ravel().tolist() == [True, False, True, False, False]


@given(st.floats(-4, 4), st.floats(0.2, 3))
def test_a_rounded_logistic_has_scipys_chances(mean, scale):
    values = np.arange(-2, 4)
    found = Rounded(torch.tensor(mean), torch.tensor(scale), -2, 3).log_prob(values).exp()
    edges = stats.logistic(mean, scale).cdf([-np.inf, *(values[:-1] + 0.5), np.inf])
    np.testing.assert_allclose(found, np.diff(edges), atol=1e-5)
