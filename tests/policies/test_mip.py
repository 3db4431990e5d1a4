"""The programme against brute force, and `mip` at the wheel."""

import itertools

import numpy as np
import pytest
from cities import line, make_city

from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.policies.mip.programme import HANDLING, Legs, Programme, Stations, solve
from bikeshare_env.sim import Scenario

CAPACITY = 2


def random_programme(seed, trucks, periods, stations=3):
    rng = np.random.default_rng(seed)
    docks = rng.integers(2, 6, stations)
    low, high = np.sort(rng.integers(0, docks + 1, (2, 2, stations)), axis=0).astype(float)
    place = rng.integers(0, 3, stations)
    fill = rng.integers(0, docks + 1).astype(float)
    flow = rng.integers(-2, 3, (periods, stations)).astype(float)
    mending = rng.random(stations) * (rng.random(stations) < 0.3)
    return Programme(
        stations=Stations(fill, docks, flow, low, high, mending),
        periods=abs(place - place[:, None]),
        allowed=rng.random((trucks, periods, stations)) < 0.8,
        load=rng.integers(0, CAPACITY + 1, trucks),
        capacity=CAPACITY,
    )


def is_drivable(programme, calls, load):
    """`calls` has a station and an unload, or None, for each period."""
    made = [(t, *call) for t, call in enumerate(calls) if call]
    loads = load - np.cumsum([0, *(unload for *_, unload in made)])
    pairs = itertools.combinations(made, 2)
    reached = all(programme.periods[a, b] <= later - t for (t, a, _), (later, b, _) in pairs)
    return reached and loads.min() >= 0 and loads.max() <= CAPACITY


def cost_of(programme, plan):
    """Play a plan, which has the calls of each truck, through the periods."""
    city = programme.stations
    fill, cost, called = city.fill.copy(), 0.0, set()
    for t, flow in enumerate(city.net_flow):
        for station, unload in filter(None, (calls[t] for calls in plan)):
            fill[station] += unload
            cost += HANDLING * (t + 1) * abs(unload)
            called.add(station)
        if (fill < 0).any() or (fill > city.docks).any():
            return np.inf
        wanted, fill = fill + flow, (fill + flow).clip(0, city.docks)
        cost += abs(wanted - fill).sum()
    later = np.maximum(city.low - fill, 0) + np.maximum(fill - city.high, 0)
    return cost + later.mean(axis=0).sum() - city.mending[list(called)].sum()


def every_route(programme, truck):
    unloads = range(-CAPACITY, CAPACITY + 1)
    choices = [
        [None, *itertools.product(np.flatnonzero(allowed), unloads)]
        for allowed in programme.allowed[truck]
    ]
    routes = itertools.product(*choices)
    return [calls for calls in routes if is_drivable(programme, calls, programme.load[truck])]


@pytest.mark.parametrize(("trucks", "periods"), [(1, 3), (2, 2)])
@pytest.mark.parametrize("seed", range(8))
def test_the_programme_finds_the_best_of_all_plans(seed, trucks, periods):
    programme = random_programme(seed, trucks, periods)
    plans = itertools.product(*(every_route(programme, truck) for truck in range(trucks)))
    best = min(cost_of(programme, plan) for plan in plans)
    found = solve(programme, nodes=10**6, gap=0)
    routes = [
        [(c.argmax(), round(u.sum())) if c.any() else None for c, u in zip(*own, strict=True)]
        for own in zip(found.calls, found.unloads, strict=True)
    ]
    assert all(map(is_drivable, [programme] * trucks, routes, programme.load))
    assert (found.objective, cost_of(programme, routes)) == pytest.approx((best, best), abs=1e-5)


@pytest.mark.parametrize(("trucks", "periods"), [(1, 3), (2, 2)])
@pytest.mark.parametrize("seed", range(3))
def test_so_it_does_when_drives_cost_and_work_takes_time(seed, trucks, periods):
    rng, apart = np.random.default_rng(seed), 1 - np.eye(3)
    cost, steps = rng.uniform(0, [[[1]], [[3]]], (2, 3, 3)) * apart
    legs = Legs(cost, steps, 0.7, rng.integers(0, 3, trucks), rng.uniform(1, 6, trucks))
    programme = random_programme(seed, trucks, periods)._replace(legs=legs)

    def paid(truck, calls):
        made = list(filter(None, calls))
        path = list(itertools.pairwise([legs.start[truck], *(station for station, _ in made)]))
        time = sum(steps[leg] for leg in path) + 0.7 * sum(abs(unload) for _, unload in made)
        return sum(cost[leg] for leg in path) if time <= legs.budget[truck] else np.inf

    def total(plan):
        return sum(map(paid, range(trucks), plan)) + cost_of(programme, plan)

    def best(budget):
        legs.budget[:] = budget
        routes = [every_route(programme, truck) for truck in range(trucks)]
        routes = [[one for one in own if paid(v, one) < np.inf] for v, own in enumerate(routes)]
        return min(map(total, itertools.product(*routes)))

    # The programme may spend the last of its time on part of a bike.
    found, budget = solve(programme, nodes=10**6, gap=0).objective, legs.budget.copy()
    assert best(budget + 0.7 * periods) - 1e-5 <= found <= best(budget) + 1e-5
    legs.budget[:] = 99
    assert solve(programme, nodes=10**6, gap=0).objective == pytest.approx(best(99), abs=1e-5)


def test_a_truck_moves_only_the_bikes_that_it_has_time_for():
    """Five are to be fetched for station 1. The drive leaves four steps, for two bikes twice."""
    docks, none, needs = np.full(2, 10), np.zeros(2), np.array([[0.0, 5.0]])
    city = Stations(np.array([10.0, 0.0]), docks, np.zeros((2, 2)), needs, docks[None], none)
    apart = 1 - np.eye(2, dtype=int)
    legs = Legs(0.5 * apart, 3 * apart, 1.0, np.array([0]), np.array([7.0]))
    programme = Programme(city, apart, np.ones((1, 2, 2), bool), np.array([0]), 10, legs)
    plan = solve(programme, nodes=100, gap=0)
    assert plan.unloads[0] == pytest.approx(np.array([[-2, 0], [0, 2]]))
    assert plan.objective == pytest.approx(3 + 0.5 + HANDLING * (2 + 4))


def test_with_nowhere_to_call_the_plan_is_empty():
    programme = random_programme(0, 2, 2)
    programme.allowed[:] = False
    legs = Legs(np.ones((3, 3)), np.ones((3, 3)), 1.0, np.zeros(2, int), np.ones(2))
    assert not solve(programme._replace(legs=legs), nodes=10, gap=0).calls.any()
    plan = solve(programme, nodes=10, gap=0)
    assert not plan.calls.any()
    assert plan.objective == pytest.approx(cost_of(programme, []))


@pytest.mark.parametrize("policy", ["mip", "mip:crew=2", "pilot"])
@pytest.mark.parametrize(("shift", "km"), [((8, 12), 0.4), ((22, 3), 0.4), ((8, 14), 9)])
def test_trucks_take_bikes_back_up_a_one_way_street(policy, shift, km):
    rates = np.zeros((3, 3))
    rates[0, 2] = 0.02
    city = make_city(line(0, km, 2 * km), 20, 10, rates)
    scenario = Scenario(city, days=2, trucks=2, shift_start=shift[0], shift_end=shift[1])
    idle, routed = (
        run_episode(scenario, make_policy(name, scenario, **settings), 0, burn_in=1)
        for name, settings in (("none", {}), (policy, {"pricer": None}))
    )
    assert routed.payouts == 0
    assert routed.bikes_moved >= 8
    assert routed.cost < 0.7 * idle.cost


@pytest.mark.parametrize("name", ["mip", "pilot"])
def test_without_trucks_a_rival_makes_the_offers_of_value(name):
    scenario = Scenario("small", trucks=0)
    rival, value, alone = (
        run_episode(scenario, make_policy(spec, scenario), 0)
        for spec in (name, "value", f"{name}:pricer=none")
    )
    assert (rival.cost, alone.payouts) == (value.cost, 0)
    assert rival.payouts > 0
