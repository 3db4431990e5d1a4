"""The beam planner, its hooks, and `learned-2` on top of them."""

import dataclasses
import json
import subprocess
import sys

import numpy as np
import pytest
from cities import line, make_city
from hypothesis import given
from hypothesis import strategies as st

from bikeshare_env import InputError
from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.city import Demand, load_city
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.policies.learned.beam import BeamPlanner
from bikeshare_env.policies.learned.beam.links import RELATIONS
from bikeshare_env.policies.learned.beam.network import assuming, outputs
from bikeshare_env.policies.learned.beam.trained import tuned
from bikeshare_env.policies.learned.beam.worths import COLUMNS, CURVES, Shapes
from bikeshare_env.policies.learned.policies import LEARNED_2_WEIGHTS
from bikeshare_env.policies.weights import Weights
from bikeshare_env.sim import Scenario

INPUTS, OUTPUTS = BeamPlanner.INPUTS, BeamPlanner.OUTPUTS


def giving(**values):
    """An agent that gives every station these outputs. `a__b` is the output `a.b`."""
    row = np.zeros(len(OUTPUTS))
    for name, value in values.items():
        row[OUTPUTS.index(name.replace("__", "."))] = value
    return lambda sight: np.tile(row, (len(sight.rows), 1))


def steps(scenario, policy, seed=0):
    """Each observation with the action that it gets."""
    env = BikeShareEnv(scenario)
    (seen, _), over = env.reset(seed=seed), False
    policy.reset(seed)
    while not over:
        action = policy.act(seen)
        yield seen, action
        seen, _, _, over, _ = env.step(action)


def last_sight(scenario, known=None):
    planner = BeamPlanner(known or scenario.forecast(), giving())
    run_episode(scenario, planner, 0)
    return planner.sight


@pytest.mark.parametrize(("capacity", "read_as"), [(10, 10), (40, 40), (200, 40)])
def test_a_truck_larger_than_any_drawn_reads_as_the_largest(capacity, read_as):
    sight = last_sight(Scenario("tiny", days=1, truck_capacity=capacity))
    column = sight.rows[:, BeamPlanner.INPUTS.index("trucks.capacity")]
    assert column == pytest.approx(np.log(read_as / 20))


def test_no_agent_an_agent_of_zeros_and_the_hooks_by_hand_are_the_same():
    scenario = Scenario("small", trucks=2, world="realistic")
    by_hand, env = BeamPlanner(scenario.forecast()), BikeShareEnv(scenario)
    (seen, _), over, cost = env.reset(seed=3), False, 0.0
    while not over:
        if by_hand.due(seen):
            by_hand.correct(seen, giving(docked__x=0.1)(by_hand.look(seen)))
        seen, reward, _, over, _ = env.step(by_hand.act(seen))
        cost -= reward
    absent, zeros, agent = (
        run_episode(scenario, BeamPlanner(scenario.forecast(), one), 3).cost
        for one in (None, giving(), giving(docked__x=0.1))
    )
    assert absent == zeros != agent == pytest.approx(cost)


def test_a_correction_holds_until_the_next_and_a_reset_drops_it():
    scenario, agent = Scenario("small", trucks=2, days=1), giving(docked__x=-1)
    by_hand, env = BeamPlanner(scenario), BikeShareEnv(scenario)
    (seen, _), over, cost = env.reset(seed=3), False, 0.0
    by_hand.correct(seen, agent(by_hand.look(seen)))
    while not over:
        seen, reward, _, over, _ = env.step(by_hand.act(seen))
        cost -= reward
    after_a_reset, plain, always = (
        run_episode(scenario, one, 3).cost
        for one in (by_hand, BeamPlanner(scenario), BeamPlanner(scenario, agent))
    )
    assert after_a_reset == plain < always == pytest.approx(cost)


def test_idle_trucks_do_not_keep_each_other_from_their_stations():
    scenario = Scenario("tiny", trucks=6, neighbours=0, days=3)
    planner = BeamPlanner(scenario, crowding=0.1)  # So that they do not hoard the few bikes
    costs = [run_episode(scenario, planner, seed, 1).cost for seed in range(4)]
    assert np.mean(costs) < 4  # With no control it is about 80.


def test_an_agent_that_is_no_function_and_values_of_the_wrong_shape_are_named():
    scenario = Scenario("tiny")
    with pytest.raises(InputError, match="agent must be a function"):
        BeamPlanner(scenario, "mine")
    sight = BeamPlanner(scenario).look(BikeShareEnv(scenario).reset(seed=0)[0])
    with pytest.raises(InputError, match=r"shape \(6, n\), not \(6,\)"):
        sight.links.means(sight.rows[:, 0])


def test_trucks_follow_the_correction():
    """No customer ever comes, so V is flat, and only the correction can move a bike."""
    scenario = Scenario(make_city(line(0, 1), 20, [20, 0]), trucks=1, neighbours=0)
    for agent, fills in (giving(), [20, 0]), (giving(docked__x=1), [10, 10]):
        *_, (seen, _) = steps(scenario, BeamPlanner(scenario, agent, crowding=0))
        assert seen["fill"].tolist() == fills


def test_a_truck_fetches_bikes_from_afar_before_the_rush():
    """No one stop gains anything: the bikes that are needed at 09:00 are half an hour away."""
    city = make_city(line(0, 0.2, 6), 20, [0, 0, 20], [[0, 0, 0], [0, 0, 0.2], [0, 0, 0]])
    departures = city.demand.departures * np.isin(np.arange(72) // 3, 9)[:, None]
    demand = Demand(departures, city.demand.period, city.demand.destinations)
    scenario = Scenario(
        dataclasses.replace(city, demand=demand), trucks=1, neighbours=0, depot=0, shift_start=7
    )
    at_nine = [seen for seen, _ in steps(scenario, BeamPlanner(scenario)) if seen["minute"] == 540]
    assert at_nine[0]["fill"][1] >= 12


@pytest.mark.parametrize("world", ["paper", "realistic", "electric"])
def test_every_move_that_it_orders_can_be_made(world):
    scenario = Scenario("small", trucks=1, world=world, operator_view=True)
    moved = 0
    for seen, action in steps(scenario, make_policy("learned-2", scenario)):
        unload, here, load = action["truck_unload"][0], seen["truck_station"][0], seen["truck_load"]
        docked = seen["fill"][here] + seen["out_of_service"][here]
        assert 0 <= load[0] - unload <= scenario.truck_capacity
        assert 0 <= docked + unload <= scenario.city.docks[here]
        moved += abs(unload)
    assert moved > 50


@given(st.lists(st.integers(1, 9), min_size=1, max_size=5), st.integers(0, 99))
def test_each_curve_rises_by_its_weighted_shapes(docks, seed):
    rng, offsets = np.random.default_rng(seed), np.r_[0, np.cumsum(np.add(docks, 1))]
    events = rng.normal(size=offsets[-1]).astype(np.float32)
    weights = rng.normal(size=(len(docks), len(OUTPUTS))).astype(np.float32)
    curves = dict(zip(CURVES, Shapes(offsets).curves(events, weights, 2), strict=True))
    for station, first in enumerate(offsets[:-1]):
        bikes = np.arange(docks[station])
        slope, x = np.diff(events)[first + bikes], (2 * bikes + 1) / len(bikes) - 1
        spaces, of_a_kind = bikes[::-1], [x**0, *(np.exp(-bikes / n) for n in (1, 3, 9))]
        shapes = {
            "docked": [slope.clip(0), *(x**n for n in range(4)), *np.exp(-spaces / [[2], [6]])],
            "hireable": [slope.clip(max=0), *np.exp(-bikes / [[2], [6]])],
            "classic": of_a_kind,
            "ebikes": of_a_kind,
        }
        for name, curve in curves.items():
            wanted = weights[station, COLUMNS[name]] @ shapes[name]
            np.testing.assert_allclose(np.diff(curve)[first + bikes], wanted, atol=1e-4)


def test_links_take_means_and_their_transpose_is_one():
    links, rng = last_sight(Scenario("small")).links, np.random.default_rng(0)
    values, means = rng.normal(size=(30, 2)), rng.normal(size=(30, len(RELATIONS), 2))
    np.testing.assert_allclose(links.means(np.ones((30, 1))), 1, atol=1e-5)
    forth, back = np.vdot(links.means(values), means), np.vdot(values, links.transposed(means))
    assert forth == pytest.approx(back, abs=1e-4)


def test_the_network_does_not_depend_on_the_stations_order():
    small, rng = load_city("small"), np.random.default_rng(0)
    rates, fill = small.demand.rates(0, 25).toarray(), rng.integers(0, small.docks + 1)
    weights = Weights.load(LEARNED_2_WEIGHTS)

    def made(order):
        city = make_city(small.xy[order], small.docks[order], fill[order], rates[order][:, order])
        scenario = Scenario(city, trucks=1, depot=0)
        seen = BikeShareEnv(scenario).reset(seed=0)[0] | {"minute": 600}
        arrays = assuming(weights.arrays, dict(tuned(weights.design, scenario)))
        return outputs(arrays, BeamPlanner(scenario).look(seen))

    order = np.r_[0, 1 + rng.permutation(29)]
    np.testing.assert_allclose(made(order), made(np.arange(30))[order], atol=1e-4)


@pytest.mark.parametrize("operator_view", [True, False])
def test_it_notices_a_station_that_runs_far_above_its_forecast(operator_view):
    rates = np.full((6, 6), 0.004)
    city = make_city(line(*range(6)), 60, [55, 30, 30, 30, 30, 30], rates)
    known = Scenario(city, trucks=0, neighbours=0, operator_view=operator_view)
    rates[0] *= 4
    busier = known.replace(city=dataclasses.replace(city, demand=Demand.from_rates(rates)))
    column = "past_48h.rentals" if operator_view else "past_48h.surplus"
    odd, *others = last_sight(busier, known).rows[:, INPUTS.index(column)]
    assert odd > max(others) if operator_view else odd < min(others)


@pytest.mark.parametrize("bias", [0.5, 1, 2])
def test_it_infers_the_level_of_demand_from_the_bikes_being_ridden(bias):
    scenario = Scenario("small", demand_bias=bias, days=3, trucks=2)
    assert "rentals" not in BikeShareEnv(scenario).observation_space.spaces
    inferred = np.exp(last_sight(scenario).rows[0, INPUTS.index("demand.now")] / 2)
    assert inferred == pytest.approx(bias, rel=0.25)


@pytest.mark.parametrize("world", ["paper", "electric"])
def test_one_that_is_built_anew_from_its_state_acts_as_one_that_stays(world):
    scenario = Scenario("tiny", trucks=2, step_minutes=10, world=world, demand_scale=3)
    staying, state, compared = make_policy("learned-2", scenario), None, 0
    for seen, action in steps(scenario, staying):
        if state and seen["minute"] % 120 == 0:
            anew = make_policy("learned-2", scenario)
            anew.set_state(json.loads(state))
            np.testing.assert_equal(anew.act(seen), action)
            compared += 1
        state = json.dumps(staying.get_state(), allow_nan=False)
    assert compared == 11


def test_a_reset_forgets_the_last_episode():
    scenario = Scenario("small", trucks=1, world="electric")
    policy = make_policy("learned-2", scenario)
    first, _, again = (run_episode(scenario, policy, seed).cost for seed in (0, 1, 0))
    assert first == again


def test_a_budget_is_kept():
    scenario = Scenario("small", trucks=0)
    free, limited = (
        run_episode(scenario, make_policy("learned-2", scenario, budget=most), 0).payouts
        for most in (None, 20)
    )
    assert 0 < limited <= 20 < free


@pytest.mark.parametrize(
    ("correction", "cause"),
    [(np.zeros((6, 3)), "shape"), (np.full((6, len(OUTPUTS)), np.nan), "NaN")],
)
def test_a_bad_correction_is_named(correction, cause):
    scenario = Scenario("tiny")
    with pytest.raises(InputError, match=cause):
        run_episode(scenario, BeamPlanner(scenario, lambda _: correction), 0)


@pytest.mark.parametrize(
    "change",
    [{"width": 8}, {"tuning": {"trust": (0.0,)}}, {"tuning": {"choices": (0.0,) * 6}}],
)
def test_weights_that_do_not_fit_their_design_are_refused(change, tmp_path):
    shipped = Weights.load(LEARNED_2_WEIGHTS)
    design = shipped.design.replace(**change)
    dataclasses.replace(shipped, design=design).save(tmp_path / "policy.npz")
    with pytest.raises(InputError, match="damaged"):
        make_policy(str(tmp_path), Scenario("tiny"))


@pytest.mark.slow
def test_it_runs_without_torch():
    code = (
        "import sys; from bikeshare_env.baselines import evaluate; "
        "evaluate('learned-2', 'tiny', episodes=1, days=1, jobs=1); "
        "sys.exit('torch' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
