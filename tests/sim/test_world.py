"""Invariants, trucks, seeds and refusals, through `BikeShare-v0`."""

import subprocess
import sys

import numpy as np
import pytest
from cities import line, make_city
from hypothesis import given
from hypothesis import strategies as st

from bikeshare_env import InputError
from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.envs.spaces import idle_action
from bikeshare_env.sim import Scenario


@st.composite
def scenarios(draw):
    size = draw(st.integers(1, 7))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    docks = rng.integers(1, 9, size)
    fill = rng.binomial(docks, draw(st.sampled_from([0, 0.5, 0.9, 1])))
    xy = rng.integers(0, 5, (size, 2)) * draw(st.sampled_from([0.1, 2]))
    return Scenario(
        make_city(xy, docks, fill, rng.uniform(0, 0.1, (size, size))),
        days=2,
        trucks=draw(st.integers(0, 3)),
        truck_capacity=draw(st.integers(1, 20)),
        neighbours=draw(st.integers(0, 4)),
        step_minutes=draw(st.sampled_from([5, 20])),
        shift_end=draw(st.sampled_from([8, 9.1, 22, 24])),
    )


orders = st.lists(
    st.tuples(st.floats(allow_nan=False), st.integers(0, 7), st.integers(-30, 30)), min_size=1
)


@given(scenarios(), orders, st.integers(0, 2**32))
def test_bikes_are_conserved_and_trucks_get_home_under_any_actions(scenario, orders, seed):
    env, rng, action = BikeShareEnv(scenario), np.random.default_rng(seed), idle_action(scenario)
    env.reset(seed=seed)
    for _ in range(2 * scenario.steps_per_day):
        price, target, unload = (
            np.array(column)[rng.integers(len(orders), size=shape)]
            for column, shape in zip(
                zip(*orders, strict=True),
                (action["prices"].shape, *[scenario.trucks] * 2),
                strict=True,
            )
        )
        action["prices"] = price
        if scenario.trucks:
            action["truck_target"], action["truck_unload"] = (
                target % (scenario.stations + 1),
                unload,
            )
        seen, *_ = env.step(action)
        loads = seen.get("truck_load", np.zeros(0))
        assert seen["fill"].sum() + seen["riding"] + loads.sum() == scenario.city.bikes
        assert ((seen["fill"] >= 0) & (seen["fill"] <= scenario.city.docks)).all()
        assert ((loads >= 0) & (loads <= scenario.truck_capacity)).all()
        if scenario.trucks and not 8 < seen["minute"] / 60 < scenario.shift_end:
            assert (seen["truck_station"] == scenario.depot_station).all()
            assert not seen["truck_steps"].any()


def test_a_truck_follows_the_rules_of_its_day():
    env = BikeShareEnv(city=make_city(line(0, 2.6, -1), [30, 6, 9], [25, 2, 0]), trucks=1, days=2)
    env.reset(seed=0)

    def order(target, unload, times=1):
        for _ in range(times):
            seen, *_ = env.step(
                {"prices": np.zeros((3, 2)), "truck_target": [target], "truck_unload": [unload]}
            )
        return [
            *(int(seen[f"truck_{key}"][0]) for key in ("station", "steps", "load")),
            seen["fill"].tolist(),
        ]

    assert order(1, -20, times=96) == [0, 0, 0, [25, 2, 0]]  # Until 08:00.
    assert order(1, -25) == [1, 3, 20, [5, 2, 0]]  # ceil(2.6 / 1.25) + 1 steps, one of them gone.
    assert order(2, 5, times=3) == [1, 0, 20, [5, 2, 0]]  # Busy.
    assert order(3, 20) == [1, 0, 16, [5, 6, 0]]  # Cut to the free docks.
    assert order(3, 0, times=158) == [1, 0, 16, [5, 6, 0]]  # 21:35.
    assert order(2, 0) == [0, 3, 16, [5, 6, 0]]  # That would be late, so it goes home.
    assert order(3, 0, times=100) == [0, 0, 16, [5, 6, 0]]  # The load is kept overnight.


def customers_met(policy_name, seed=3, **settings):
    env = BikeShareEnv(city="small", **settings)
    policy = make_policy(policy_name, env.scenario)
    seen, _ = env.reset(seed=seed)
    policy.reset(seed=0)
    met = []
    for _ in range(288):
        seen, *_ = env.step(policy.act(seen))
        met.append(env.simulator.state.tally["customers"][0].tolist())
    return met


def test_every_policy_and_fleet_meets_the_same_customers():
    met = customers_met("none")
    assert met == customers_met("random") == customers_met("threshold", trucks=1, bikes=100)
    assert met != customers_met("none", seed=4)


def test_a_seed_repeats_in_another_process():
    program = """
from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.sim import Scenario
scenario = Scenario("small")
print(run_episode(scenario, make_policy("random", scenario), 7).cost)
"""
    printed = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, check=True
    ).stdout
    scenario = Scenario("small")
    assert float(printed) == run_episode(scenario, make_policy("random", scenario), 7).cost


def test_a_week_starts_on_monday_and_ends_by_truncation():
    env = BikeShareEnv(city="tiny", day_type="week", days=8, step_minutes=20)
    env.reset(seed=0)
    steps = [env.step(idle_action(env.scenario)) for _ in range(8 * 72)]
    assert [seen["day_type"] for seen, *_ in steps[::72]] == [0, 0, 0, 0, 0, 1, 1, 0]
    assert [step[2:4] for step in steps] == [(False, False)] * 575 + [(False, True)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"prices": np.zeros((6, 4))}, "shape"),
        ({"prices": np.where(np.eye(6, 5), np.nan, 1)}, "NaN"),
        ({"prices": np.full((6, 5), "1")}, "numbers"),
        ({"truck_target": [0, 7]}, "unknown station"),
        ({"truck_target": [-1, 0]}, "unknown station"),
        ({"truck_target": [0.5, 0]}, "whole numbers"),
        ({"truck_unload": [np.nan, 0]}, "whole numbers"),
        ({"truck_unload": None}, "lacks 'truck_unload'"),
        ({"price": 1}, "did you mean 'prices'"),
    ],
)
def test_a_bad_action_is_refused_and_changes_nothing(change, message):
    env = BikeShareEnv(city="tiny", trucks=2, shift_start=0)
    env.reset(seed=0)
    before = [array.tobytes() for array in env.simulator.state]
    action = idle_action(env.scenario) | {"truck_unload": [-3, -3]} | change
    with pytest.raises(ValueError, match=message):
        env.step({key: value for key, value in action.items() if value is not None})
    assert [array.tobytes() for array in env.simulator.state] == before


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"truks": 2}, "did you mean 'trucks'"),
        ({"trucks": 501}, "trucks should be less than or equal to 500"),
        ({"days": 367}, "days should be less than or equal to 366"),
        ({"day_type": "monday"}, "day_type should be 'weekday', 'weekend' or 'week'"),
        ({"demand_scale": float("nan")}, "demand_scale"),
        ({"bikes": 10_000}, "do not fit"),
        ({"depot": 6}, "depot 6"),
        ({"depot": "Staton 2"}, "did you mean 'Station 2'"),
        ({"depot": -1}, "index, id or name"),
        ({"walk_km": 0.6}, "beyond max_walk_km"),
        ({"world": "real"}, "'realistic' or 'electric'"),
        ({"demand": "replay"}, "--hold-out"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        BikeShareEnv(city="tiny", **settings)
