import numpy as np
import pytest

from bikeshare_env.envs import BikeShareEnv, idle_action
from bikeshare_env.sim import Scenario


def by_hour(scenario, seed):
    """The level and the customers of each hour."""
    env, idle = BikeShareEnv(scenario), idle_action(scenario)
    env.reset(seed=seed)
    levels, customers = np.zeros((2, scenario.days * 24))
    for step in range(scenario.days * scenario.steps_per_day):
        hour = step * scenario.step_minutes // 60
        levels[hour] = env.simulator.fields["level"][0]
        customers[hour] += env.step(idle)[4]["customers"]
    return levels, customers


def test_a_shock_multiplies_demand_for_48_hours_from_a_hidden_hour():
    calm = Scenario("small", days=7, step_minutes=20)
    shocked = calm.replace(demand_shock=2)
    assert shocked.forecast() == calm
    starts, during, usual = [], 0, 0
    for seed in range(12):
        levels, customers = by_hour(shocked, seed)
        _, expected = by_hour(calm, seed)
        start = int(levels.argmax())
        inside = np.isin(np.arange(len(levels)), range(start, start + 48))
        assert levels == pytest.approx(1 + inside)
        assert (customers[~inside] == expected[~inside]).all()
        starts.append(start)
        during += customers[inside].sum()
        usual += expected[inside].sum()
    assert 24 <= min(starts) < 40 and 56 < max(starts) < 72
    assert during / usual == pytest.approx(2, abs=0.05)
