"""Handling, km and batteries in the retuned policies, against the simulator and brute force."""

import numpy as np
import pytest
from cities import line, make_city

from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.envs.spaces import idle_action
from bikeshare_env.policies.routing import costs as costing
from bikeshare_env.policies.routing.batteries import Batteries, BatterySettings
from bikeshare_env.policies.value.relief import Later, visit_minutes
from bikeshare_env.sim import Scenario

RIVALS = ["threshold-2", "paper-2", "pilot-2", "mip-2"]
ELECTRIC = {"city": "tiny", "world": "electric", "trucks": 1, "shift_start": 0, "shift_end": 24}


def calls(env, rule, rng):
    """Send a truck about at random, and yield what it saw, its orders, and what it saw next."""
    scenario, (seen, _) = env.scenario, env.reset(seed=0)
    batteries = Batteries(scenario, rule)
    for _ in range(scenario.steps_per_day * 3 // 4):
        action, free = idle_action(scenario), not seen["truck_steps"][0]
        (here,), (load,) = seen["truck_station"], seen["truck_load"]
        room = scenario.city.docks[here] - seen["fill"][here] - seen["out_of_service"][here]
        least = -min(seen["fill"][here], scenario.truck_capacity - load)
        action["truck_unload"][0] = rng.integers(least, min(load, room) + 1)
        action["truck_target"][0] = (here + rng.integers(1, scenario.stations)) % scenario.stations
        action |= batteries.orders(seen, action["truck_target"], action["truck_unload"])
        after, *_, info = env.step(action)
        if free:
            yield seen, action, after, info
        seen = after


@pytest.mark.parametrize("step_minutes", [2, 5])
@pytest.mark.parametrize("rule", [{}, {"batteries": True, "swap_bands": 3, "restock": 0}])
def test_a_stop_and_a_drive_cost_what_the_simulator_charges(step_minutes, rule):
    hard = {"broken_share": 0.2, "drain_per_km": 0.1, "truck_batteries": 999, "truck_km_cost": 2}
    env = BikeShareEnv(**ELECTRIC, **hard, step_minutes=step_minutes)
    scenario, rule, long = env.scenario, BatterySettings(**rule), 0
    settings = costing.CostSettings(handling=True, km_weight=1)
    for seen, action, after, info in calls(env, rule, np.random.default_rng(0)):
        swaps = Batteries(scenario, rule).swaps(seen)
        costs = costing.costs_of(scenario, settings, seen, swaps)
        (here,), (there,) = seen["truck_station"], after["truck_station"]
        (unload,) = action["truck_unload"]
        over = after["truck_steps"][0] + 1 - scenario.truck_steps[here, there]
        if not seen["faulty_ebikes"][here]:  # Their charge is not seen until they are mended.
            assert costing.steps_over(costs, here, unload) == over
            assert costing.all_steps_over(costs, unload)[here] == over
            long += over > 0
        events = pytest.approx(info["truck_km"] * 2 / scenario.event_cost, rel=1e-5)
        assert costing.drive_cost(costs, here, there) == events
        assert costing.drive_costs(costs, here)[there] == events
    assert long > 5


def test_the_kinds_moved_leave_a_station_nearest_to_the_citys_mix():
    env = BikeShareEnv(**ELECTRIC, fault_chance=0, drain_per_km=0)
    rule, choices = BatterySettings(batteries=True, kinds=True), 0
    for seen, action, after, _ in calls(env, rule, np.random.default_rng(1)):
        (here,), (unload,) = seen["truck_station"], action["truck_unload"]
        fill, ebikes = seen["fill"][here], seen["ebikes"][here]
        (load,), (aboard,) = seen["truck_load"], seen["truck_ebikes"]
        mix = seen["ebikes"].sum() / seen["fill"].sum()
        gaps = {
            moved: abs(ebikes + moved - mix * (fill + unload))
            for moved in range(min(unload, 0), max(unload, 0) + 1)
            if -ebikes <= moved <= aboard and ebikes - fill <= unload - moved <= load - aboard
        }
        assert after["truck_load"][0] == load - unload
        assert gaps[aboard - after["truck_ebikes"][0]] == pytest.approx(min(gaps.values()))
        choices += len(gaps) > 1
    assert choices > 5


@pytest.mark.parametrize("name", RIVALS)
def test_a_rival_goes_back_for_batteries(name):
    rates = np.zeros((3, 3))
    rates[1, 2] = rates[2, 1] = 0.05
    city = make_city(line(0, 1, 2), 20, [0, 8, 8], rates)
    fleet = {"ebike_share": 1, "drain_per_km": 0.4, "charger_share": 0, "truck_batteries": 3}
    scenario = Scenario(city, world="electric", trucks=1, depot=0, shift_end=13, **fleet)
    policy = make_policy(name, scenario, flat_worth=0.5, restock=0.2)
    assert run_episode(scenario, policy, 0).swaps >= 3 * 3


@pytest.mark.parametrize("ebike_share", [0, 1])
@pytest.mark.parametrize("name", [*RIVALS, "value-2"])
def test_trucks_drive_only_while_it_pays(name, ebike_share):
    rates = np.zeros((3, 3))
    rates[0, 2] = 0.03
    city = make_city(line(0, 1, 2), 20, 10, rates)
    usual = Scenario(city, trucks=1, neighbours=0, shift_end=10, ebike_share=ebike_share)
    cheap, dear = (usual.replace(truck_km_cost=cost) for cost in (0.1, 1000))
    assert run_episode(cheap, make_policy(name, cheap), 0).truck_km > 0
    assert run_episode(dear, make_policy(name, dear), 0).truck_km == 0


@pytest.mark.parametrize(("handling", "station"), [(False, 1), (True, 2)])
def test_threshold_counts_the_time_of_mending(handling, station):
    """Both stations can spare 12 bikes. The nearer is 10 + 80 minutes' work, the other 15 + 60."""
    city = make_city(line(0, 1, -2), 20, [8, 20, 20])
    env = BikeShareEnv(city=city, trucks=1, depot=0, minutes_per_bike=5, operator_view=True)
    seen = env.reset(seed=0)[0] | {"minute": 9 * 60}
    seen |= {"fill": np.array([8, 16, 20]), "out_of_service": np.array([0, 4, 0])}
    policy = make_policy("threshold", env.scenario, handling=handling)
    assert policy.act(seen)["truck_target"].tolist() == [station]


def test_visits_are_the_rarer_the_longer_they_take():
    # At a km a step, the three stations' mean drives are 2, 1.5 and 2.5 steps. A stop adds one.
    city = make_city(line(0, 0.99, 2.98), 20, 10)
    scenario = Scenario(city, truck_speed=12, minutes_per_bike=0.5)
    assert visit_minutes(scenario) == 3 * 5 + 10 * 0.5
    assert Later(visit_rate=0.4).after_drives(scenario) == Later(visit_rate=0.2)
