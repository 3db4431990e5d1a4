"""The trucks id in the electric world, against what the simulator then does."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pettingzoo.test import api_test
from test_trucks import Halves, play, replay

from bikeshare_env import InputError
from bikeshare_env.envs import Snapshot, make_observation
from bikeshare_env.levers.trucks import Layout, TrucksEnv
from bikeshare_env.levers.trucks.multiagent import TrucksAECEnv
from bikeshare_env.sim import Scenario

RULES = {"world": "electric", "drain_per_km": 0.3, "demand_scale": 3, "step_minutes": 10}
PLAIN = {"pricer": None, "guide": "balance"}


@settings(max_examples=25, deadline=None)
@given(
    seed=st.integers(0, 1000),
    rules=st.fixed_dictionaries(
        {
            "trucks": st.integers(1, 5),
            "truck_capacity": st.integers(2, 20),
            "truck_batteries": st.sampled_from([0, 2, 50]),
            "swap_minutes": st.sampled_from([0, 1, 7]),
            "minutes_per_bike": st.sampled_from([0, 0.5, 4]),
            "fault_chance": st.sampled_from([0, 0.1]),
            "ebike_share": st.sampled_from([0.5, 1]),
            "shift_end": st.sampled_from([17, 18, 20]),
        }
    ),
    candidates=st.sampled_from([2, None]),
    ebikes=st.booleans(),
)
def test_what_is_offered_is_carried_out(seed, rules, candidates, ebikes):
    scenario = Scenario("tiny", shift_start=16, **RULES, **rules)
    env = TrucksEnv(scenario, **PLAIN, candidates=candidates, ebikes=ebikes, fills=(0, 1))
    decisions = play(env, seed)
    assert -sum(one[4] for one in decisions) == pytest.approx(replay(scenario, decisions, seed))


def at_a_flat_station(batteries, **keywords):
    """A truck away from the depot, at a station with two low e-bikes and five flat ones."""
    rules = {"demand_scale": 0, "fault_chance": 0, "swap_minutes": 5, "minutes_per_bike": 0}
    scenario = Scenario("tiny", trucks=1, world="electric", **rules)
    here = (scenario.depot_station + 1) % 6
    charge, fill = np.zeros((6, 4), int), scenario.city.docks // 2
    charge[:, 3], charge[here], fill[here] = 2, (5, 2, 0, 0), 2
    known = {"minute": 600, "fill": fill, "charge": charge, "truck_station": [here]}
    scenario = scenario.replace(bikes=int(fill.sum()) + 5, ebike_share=17 / (fill.sum() + 5))
    env = TrucksEnv(scenario, pricer=None, **keywords)
    seen = make_observation(scenario, **known, truck_batteries=[batteries])
    return env, env.restore(Snapshot.from_observation(scenario, seen)), here


@pytest.mark.parametrize(("batteries", "swaps"), [(0, 0), (3, 3), (50, 7)])
def test_a_stop_allows_for_the_batteries_that_the_truck_has(batteries, swaps):
    env, observation, here = at_a_flat_station(batteries, guide=Halves, fills=[0], reward="local")
    layout, scenario = env.layout, env.scenario
    truck, amounts, stops = layout.split(observation)
    own = dict(zip(layout.STOP, stops[0], strict=True))
    assert truck[layout.TRUCK.index("stock")] == pytest.approx(batteries / 50)
    assert (own["flat"], own["swaps"]) == pytest.approx((5 / 7, swaps / (swaps + 4)))
    minutes = 5 * swaps
    assert amounts[0, layout.AMOUNT.index("longer")] == pytest.approx(minutes / (minutes + 10))
    bikes, stations = env.choices()
    assert bikes[2] == -(2 + min(batteries, 5))
    assert stations[-1] == scenario.depot_station

    # The advice is to leave the station as it is, and the depot is half full already.
    _, reward, _, _, info = env.step(2 * layout.stops + layout.stops - 1)
    half, hireable = scenario.city.docks[here] // 2, -bikes[2]
    assert reward == pytest.approx(-min(hireable, half) / info["minutes"])
    assert info["swaps"] == swaps
    assert info["minutes"] == minutes + 5 * scenario.truck_steps[here, scenario.depot_station]
    assert (env.seen()["truck_load"], env.seen()["truck_batteries"]) == (-bikes[2], 50)
    assert env.choices()[1][-1] == -1


def test_the_spaces_follow_the_scenario_unless_they_are_fixed():
    def draw(seed):
        return Scenario("tiny", ebike_share=seed % 2)

    old, new = (TrucksEnv(draw(seed), **PLAIN) for seed in (0, 1))
    assert (old.layout.STOP, old.layout.stops, new.layout.stops) == (Layout.STOP, 9, 10)
    assert TrucksEnv(draw(1), **PLAIN, ebikes=False).observation_space == old.observation_space
    with pytest.raises(InputError, match="pass ebikes=True"):
        TrucksEnv(draw, **PLAIN).reset(seed=1)
    either = TrucksEnv(draw, **PLAIN, ebikes=True)
    assert all(either.reset(seed=seed)[0] in new.observation_space for seed in (0, 1))


def test_a_batch_equals_single_environments():
    keywords = {"city": "tiny", "trucks": 2, "truck_batteries": 3, **RULES, **PLAIN}
    batch, env = gym.make_vec("BikeShareTrucks-v0", 2, **keywords), TrucksEnv(**keywords)
    np.testing.assert_array_equal(batch.reset(seed=0)[0][1], env.reset(seed=1)[0])
    for action in np.random.default_rng(0).integers(50, size=40):
        np.testing.assert_array_equal(batch.step([0, action])[0][1], env.step(action)[0])


@pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo")
def test_an_agent_for_each_truck_passes_the_checker():
    api_test(TrucksAECEnv(city="tiny", trucks=2, **RULES, **PLAIN), 50)
