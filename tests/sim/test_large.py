"""What only a large city or a very busy one meets."""

import gymnasium as gym
import numpy as np
import pytest
from cities import line, make_city

from bikeshare_env import InputError, limits
from bikeshare_env.city import geometry
from bikeshare_env.city.generate import generate_city
from bikeshare_env.envs import BikeShareEnv, idle_action
from bikeshare_env.sim import Scenario, pairs
from bikeshare_env.sim.state import new_state


def patchy_city():
    """Some pairs have trips both ways, some one way and some none, and nobody visits station 0."""
    rng = np.random.default_rng(0)
    rates = rng.uniform(0, 0.02, (12, 12)) * (rng.random((12, 12)) < 0.5)
    rates[0] = rates[:, 0] = 0
    return make_city(line(*range(12)), 40, 20, rates)


@pytest.mark.parametrize("build", [patchy_city, lambda: generate_city("town", 9)])
def test_listed_pairs_give_the_customers_that_a_dense_table_does(build, monkeypatch):
    def play():
        env = BikeShareEnv(Scenario(build(), return_share=0.8, day_type="week", days=6))
        env.reset(seed=3)
        fills = [env.step(idle_action(env.scenario))[0]["fill"] for _ in range(6 * 288)]
        return np.array(fills), env.simulator.tables.pairs

    dense, _ = play()
    monkeypatch.setattr(pairs, "_DENSE_STATIONS", 0)
    listed, tables = play()
    assert tables.destinations.size and tables.pairs["both_ways"].any()
    np.testing.assert_array_equal(listed, dense)


@pytest.mark.parametrize("count", [1, 7, 150])
def test_the_nearest_are_found_across_tiles_among_clumps_and_ties(count):
    rng = np.random.default_rng(count)
    xy = np.r_[rng.integers(0, 12, (300, 2)), rng.normal(40, 0.1, (90, 2)), [[-500, 3]]]
    km = np.linalg.norm(xy[:, None] - xy, axis=2).round(9) + np.diag([np.inf] * len(xy))
    np.testing.assert_array_equal(geometry.nearest(xy, count), km.argsort(kind="stable")[:, :count])


def test_a_state_larger_than_the_machines_memory_is_refused(monkeypatch):
    scenario = Scenario("tiny", world="realistic")
    size = sum(array.nbytes for array in new_state(scenario, 3))
    memory = {"SC_PHYS_PAGES": size, "SC_PAGE_SIZE": 1}
    monkeypatch.setattr(limits.os, "sysconf", memory.get, raising=False)
    new_state(scenario, 3)
    with pytest.raises(InputError, match=r"GB of memory.*fewer environments"):
        gym.make_vec("BikeShare-v0", 4, scenario=scenario)
    with pytest.raises(InputError, match="demand_scale"):
        BikeShareEnv(scenario.replace(demand_scale=1000, demand_bias=100, demand_swing=2))


@pytest.mark.parametrize("name", ["Flat", "Prices", "Planner", "Trucks"])
def test_a_batch_counts_the_features_and_the_planners_that_it_holds(name, monkeypatch):
    scenario = Scenario("small")
    states = sum(array.nbytes for array in new_state(scenario, 100))
    memory = {"SC_PHYS_PAGES": int((1.2 if name == "Flat" else 10) * states), "SC_PAGE_SIZE": 1}
    monkeypatch.setattr(limits.os, "sysconf", memory.get, raising=False)
    with pytest.raises(InputError, match="fewer environments"):
        gym.make_vec(f"BikeShare{name}-v0", 100, scenario=scenario)
