"""`value` and `threshold` in a fleet with e-bikes."""

import itertools
import json

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bikeshare_env.arrays import read_only
from bikeshare_env.baselines import combine, make_policy, run_episode
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.envs.spaces import idle_action
from bikeshare_env.policies.value.electric.kinds import EBIKE, Curves
from bikeshare_env.policies.value.electric.stop import STOP, Crew, Stations
from bikeshare_env.policies.value.electric.work import add_jobs, plan_work
from bikeshare_env.sim import Scenario

DOCKS, CAPACITY, STOPS = 5, 3, 3
SMALL = Scenario("small", world="electric", trucks=2, days=1)
HUNGRY = {"world": "electric", "drain_per_km": 0.1, "charger_share": 0, "truck_batteries": 8}


def steps(scenario, spec):
    """Each step's observation, action, next observation and info."""
    env, policy = BikeShareEnv(scenario), make_policy(spec, scenario)
    seen, _ = env.reset(seed=0)
    for _ in range(scenario.days * scenario.steps_per_day):
        action = policy.act(seen)
        after, _, _, _, info = env.step(action)
        yield seen, action, after, info
        seen = after


def cost(scenario, spec, seeds=(0,)):
    return sum(run_episode(scenario, make_policy(spec, scenario), seed).cost for seed in seeds)


@given(st.integers(0, 10**6))
def test_the_loads_of_one_kind_are_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    slopes = np.sort(rng.uniform(-1, 1, (STOPS, DOCKS)), axis=1)
    events = np.pad(slopes.cumsum(axis=1), ((0, 0), (1, 0))).astype(np.float32)
    fills, load = rng.integers(DOCKS + 1, size=STOPS), rng.integers(CAPACITY + 1)
    minute_worth, load_worth, crowding = rng.uniform(0, 0.4, 3).tolist()

    def worth(unloads, minute_worth=minute_worth):
        loads, after = load - np.cumsum(unloads), fills + unloads
        if min(*loads, *after) < 0 or max(loads) > CAPACITY or max(after) > DOCKS:
            return -np.inf
        aboard = sum(load_worth - crowding * bike for bike in range(loads[-1]))
        overtime = np.maximum(np.abs(unloads) - 1, 0).sum()
        return aboard - events[range(STOPS), after].sum(dtype=float) - minute_worth * overtime

    row, none = read_only(events.reshape(1, -1).copy()), np.zeros((2, STOPS), int)
    curves = Curves(row, (row, row), np.arange(STOPS + 1) * (DOCKS + 1), 1.0, (0.0, 0.0))
    stations = Stations(
        stock=np.array([0 * fills, fills]),
        faulty=none,
        net_flow=none * 1.0,
        district=none * 1.0,
        bands=np.zeros((STOPS, 4), int),
        swap_worth=np.zeros((STOPS, 4)),
        docks=np.full(STOPS, DOCKS),
    )
    crew = Crew(
        depot=-1,
        capacity=CAPACITY,
        batteries=0,
        step_minutes=4,
        spare_minutes=1.0,
        bike_minutes=1.0,
        swap_minutes=1.0,
        minute_worth=minute_worth,
        mend_worth=0.0,
        least_gain=1e-7,
        load_worth=(0.0, load_worth),
        crowding=crowding,
        battery_worth=0.0,
        reserve=0.0,
    )
    route = np.zeros(STOPS + 1, STOP)
    route["station"][:STOPS] = range(STOPS)
    route["limit"] = np.inf
    unloads = route["unload"][:STOPS, EBIKE]
    every = list(itertools.product(range(-CAPACITY, CAPACITY + 1), repeat=STOPS))
    add_jobs(stations, crew, curves, route, np.array([0, load, 0]))
    assert worth(unloads) == pytest.approx(max(map(worth, every)), abs=1e-5)

    # Two minutes over earn a whole step, which fits any load. One minute over does not.
    most = np.where(abs(unloads) > 2, CAPACITY, 1)
    plan_work(stations, crew, curves, route, np.array([0, load, 0]))
    assert (abs(unloads) <= most).all()
    best = max(worth(other, 0) for other in every if (np.abs(other) <= most).all())
    assert worth(unloads, 0) == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize(
    "settings",
    [{}, {"ebike_share": 1}, {"shift_start": 20, "shift_end": 11}, {"truck_capacity": 2}],
)
def test_the_simulator_can_do_all_that_value_orders(settings):
    scenario = Scenario("small", trucks=2, days=1, **HUNGRY, **settings)
    space, swaps, moved = BikeShareEnv(scenario).action_space, 0, 0
    for seen, action, after, info in steps(scenario, "value"):
        assert action in space
        if scenario.shift_left[seen["minute"] // scenario.step_minutes] > 12:  # None is cut short.
            assert info["swaps"] == action["truck_swaps"].sum()
            assert (seen["truck_load"] - after["truck_load"] == action["truck_unload"]).all()
            ebikes = seen["truck_ebikes"] - after["truck_ebikes"]
            assert (ebikes == action["truck_ebike_unload"]).all()
            swaps, moved = swaps + info["swaps"], moved + abs(ebikes).sum()
    assert swaps > 0
    assert moved > 0


@pytest.mark.parametrize("spec", ["value-router", "threshold"])
def test_a_truck_goes_back_for_batteries(spec):
    scenario = Scenario("small", trucks=1, days=1, **HUNGRY)
    assert sum(info["swaps"] for *_, info in steps(scenario, spec)) > 2 * scenario.truck_batteries


@pytest.mark.parametrize("name", ["value", "value-router", "value-pricer"])
def test_knowing_of_ebikes_costs_less(name):
    scenario = Scenario("small", world="electric", trucks=1, days=2, drain_per_km=0.05)
    assert cost(scenario, name, (0, 1)) < cost(scenario, f"{name}:electric=false", (0, 1))


def test_the_blind_planner_leaves_ebikes_to_the_defaults():
    usual = idle_action(SMALL)
    for _, action, _, _ in steps(SMALL, "value:electric=false"):
        for key in ("low_bonus", "truck_ebike_unload", "truck_swaps"):
            assert (action[key] == usual[key]).all()


def test_with_one_kind_a_bonus_is_only_for_going_to_charge():
    scenario = Scenario("small", world="electric", ebike_share=1, trucks=0, days=1)
    bonuses = np.array([action["low_bonus"] for _, action, _, _ in steps(scenario, "value")])
    chargers = scenario.chargers
    towards = chargers[scenario.neighbour_stations] & ~chargers[:, None]
    assert bonuses[:, towards].mean() > 0.1
    assert bonuses[:, chargers].mean() < 0
    assert not bonuses[:, ~chargers & ~towards.any(axis=1)].any()


def test_a_budget_covers_the_bonuses():
    paid = [
        sum(info["payouts"] for *_, info in steps(SMALL, f"value:charge_worth=20,budget={budget}"))
        for budget in (60, "none")
    ]
    assert 0 < paid[0] <= 60 < paid[1]


def test_values_parts_combine_into_value():
    assert cost(SMALL, combine(trucks="value", prices="value")) == cost(SMALL, "value")


def test_zeros_in_the_planner_id_are_value():
    env = gym.make("BikeSharePlanner-v0", scenario=SMALL)
    env.reset(seed=0)
    rewards = [env.step(np.zeros(env.action_space.shape, "f"))[1] for _ in range(24)]
    assert -sum(rewards) == pytest.approx(cost(SMALL, "value"))


@pytest.mark.parametrize("name", ["value", "learned"])
def test_a_policy_goes_on_from_its_state(name):
    env, first, second = BikeShareEnv(SMALL), make_policy(name, SMALL), make_policy(name, SMALL)
    seen, _ = env.reset(seed=0)
    for _ in range(9 * 12):
        seen, *_ = env.step(first.act(seen))
    second.set_state(json.loads(json.dumps(first.get_state())))
    for _ in range(12):
        action = first.act(seen)
        np.testing.assert_equal(second.act(seen), action)
        assert second.planned_stops() == first.planned_stops()
        seen, *_ = env.step(action)


@pytest.mark.parametrize("spec", ["learned", "pilot"])
def test_other_planners_offer_a_bonus_too(spec):
    morning = itertools.islice(steps(SMALL, spec), 9 * 12)
    assert any(action["low_bonus"].any() for _, action, _, _ in list(morning))


@pytest.mark.parametrize("bands", [0, 1, 3])
def test_threshold_swaps_its_lowest_bands(bands):
    scenario = Scenario("small", trucks=1, days=1, **HUNGRY | {"truck_batteries": 500})
    swaps = 0
    for seen, action, _, info in steps(scenario, f"threshold:swap_bands={bands}"):
        assert info["swaps"] <= seen["charge"][seen["truck_station"], :bands].sum()
        assert action["truck_swaps"] >= 0 or not info["swaps"]
        swaps += info["swaps"]
    assert bool(swaps) == bool(bands)


def test_value_plans_for_flat_bikes_without_the_operators_view():
    scenario = Scenario("tiny", trucks=1, ebike_share=0.5, drain_per_km=0.2, demand_scale=2)
    assert sum(info["swaps"] for *_, info in steps(scenario, "value")) > 0
    assert cost(scenario, "value") < cost(scenario, "none") / 2
