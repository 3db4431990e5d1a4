"""The route search against brute force, the paper's QP and a literal recursive tree."""

import itertools
import math

import numpy as np
import pytest
from cities import line, make_city
from hypothesis import given
from hypothesis import strategies as st

from bikeshare_env.baselines import make_policy
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.policies.paper.loads_qp import rounded_qp_unloads
from bikeshare_env.policies.routing.bounds import can_make_up, ceilings_from, raise_ceiling
from bikeshare_env.policies.routing.costs import Costs
from bikeshare_env.policies.routing.fleet import Stop, extend_routes, start_routes
from bikeshare_env.policies.routing.loads import advance, handling_weight, stop_gains, trace_unloads
from bikeshare_env.policies.routing.network import Network, Utility, add_move, predict
from bikeshare_env.policies.routing.search import CLOSE_ENOUGH, Tree, best_route
from bikeshare_env.sim import Scenario

seeds = st.integers(0, 10**6)
END = 30


def network_of(fill, low, high, docks, steps, capacity, net_flow=0.0):
    shape, steps = (END, len(fill)), np.array(steps, np.int16)
    plateau = (np.broadcast_to(end, shape).astype(float, order="C") for end in (low, high))
    network = Network(
        utility=Utility(*plateau, np.zeros((0, 0), np.float32), np.zeros(0, int)),
        net_flow=np.broadcast_to(net_flow, shape).astype(float, order="C"),
        moves=np.zeros(shape, int),
        fill=np.zeros(shape),
        observed=np.array(fill),
        claimed=np.zeros(len(fill), int),
        docks=np.array(docks),
        steps=steps,
        by_steps=steps.argsort(kind="stable").astype(np.uint16),
        steps_home=np.r_[0, steps[1:, 0]].astype(np.int16),
        now=0,
        shift_end=END,
        capacity=capacity,
        costs=Costs(0.0, np.zeros(len(fill)), np.zeros((len(fill), 2))),
    )
    predict(network)
    return network


def random_network(rng, stations, capacity):
    docks = rng.integers(2, 3 * capacity, stations)
    low, high = np.sort(rng.uniform(0, docks, (2, END, stations)), axis=0)
    xy = rng.uniform(0, 3, (stations, 2))
    steps = np.ceil(np.linalg.norm(xy[:, None] - xy, axis=2) / 1.25) + 1
    flow = rng.normal(0, 0.4, (END, stations))
    return network_of(rng.integers(0, docks + 1), low, high, docks, steps, capacity, flow)


def objective(fill, low, high, docks, load, capacity, unloads):
    """The utility of (..., stops) unloads less the handling penalty; -inf if not feasible."""
    after, loads = fill + unloads, load - np.cumsum(unloads, axis=-1)
    feasible = ((after >= 0) & (after <= docks) & (loads >= 0) & (loads <= capacity)).all(axis=-1)
    gain = abs(fill - np.clip(fill, low, high)) - abs(after - np.clip(after, low, high))
    return np.where(feasible, (gain - handling_weight(capacity) * unloads**2).sum(axis=-1), -np.inf)


def brute_force(*case):
    choices = itertools.product(range(-case[-1], case[-1] + 1), repeat=len(case[0]))
    return objective(*case, np.array(list(choices))).max()


def refined(seed, stops, capacity):
    rng = np.random.default_rng(seed)
    network, load = random_network(rng, stops, capacity), int(rng.integers(capacity + 1))
    gains = np.zeros((stops, 2 * capacity + 1))
    by_load, unloads = np.full((stops + 1, capacity + 1), -np.inf), np.zeros(stops, int)
    by_load[0, load] = 0
    for station in range(stops):
        stop_gains(network, station, 3, gains[station])
        advance(by_load[station], gains[station], by_load[station + 1])
    trace_unloads(by_load, gains, stops, unloads)
    case = (
        network.fill[3],
        network.utility.low[3],
        network.utility.high[3],
        network.docks,
        load,
        capacity,
    )
    return case, objective(*case, unloads)


@given(seeds, st.integers(1, 4), st.integers(1, 5))
def test_loads_match_brute_force(seed, stops, capacity):
    case, found = refined(seed, stops, capacity)
    assert found == pytest.approx(brute_force(*case))


@given(seeds)
def test_loads_are_never_worse_than_the_rounded_qp(seed):
    case, found = refined(seed, 5, 20)
    rounded = objective(*case, rounded_qp_unloads(*case))
    assert found - 5 < rounded <= found + 1e-9  # Rounding costs under a bike a stop.


def literal_best_rate(network, tree, start, load):
    """Section 4.2 as written: recursive, with fills predicted afresh at every node."""
    low, high, capacity = network.utility.low, network.utility.high, network.capacity
    costs = network.costs

    def fill_at(station, step, moves):
        fill, docks = network.observed[station], network.docks[station]
        for t in range(step + 1):
            fill = np.clip(fill + network.net_flow[t - 1, station], 0, docks) if t else fill
            fill = np.clip(fill + moves.get((station, t), 0), 0, docks)
        return fill

    def greedy(s, t, fill, load):
        if fill > high[t, s]:
            return max(load - capacity, math.ceil(high[t, s] - fill))
        return min(load, math.floor(low[t, s] - fill)) if fill < low[t, s] else 0

    def over(s, bikes):
        return np.ceil(costs.chores[s] + costs.bike_steps * abs(bikes)).clip(0).astype(int)

    def km(here, there):
        return np.linalg.norm(costs.places[here] - costs.places[there], axis=-1)

    def judged(route):
        """The gain and the time of every choice of loads."""
        s, t, fills = map(np.array, zip(*route, strict=True))
        unloads = np.array(list(itertools.product(range(-capacity, capacity + 1), repeat=len(s))))
        gains = objective(fills, low[t, s], high[t, s], network.docks[s], load, capacity, unloads)
        steps = network.steps[s[:-1], s[1:]].sum() + over(s, unloads).sum(axis=1)
        return gains - km(s[:-1], s[1:]).sum(), steps

    def rates(route, moves, carried):
        here, now, fill = route[-1]
        bikes, children = greedy(here, now, fill, carried), set()
        leaves = now + over(here, bikes)
        moves, carried = moves | {(here, now): bikes}, carried - bikes
        if len(route) < tree.stops or now - start < tree.steps:
            reach = [
                (s, leaves + int(steps)) for s, steps in enumerate(network.steps[here]) if s != here
            ]
            reach = [
                (s, t, fill_at(s, t, moves))
                for s, t in reach
                if t + max(network.steps_home[s], 1) <= END
            ]

            def greedy_rate(s, t, f):
                moved = greedy(s, t, f, carried)
                return (abs(moved) - km(here, s)) / (t - leaves + over(s, moved))

            for count, rate in [
                (tree.branches, greedy_rate),
                (1, lambda s, t, f: min(tree.depot_cap, high[t, s] - f) / (t - leaves)),
                (1, lambda s, t, f: min(tree.depot_cap, f - low[t, s]) / (t - leaves)),
            ]:
                ranked = sorted(reach, key=lambda v: (-rate(*v), v[1]))
                children |= {vertex for vertex in ranked[:count] if rate(*vertex) > 0}
        for child in children:
            yield from rates([*route, child], moves, carried)
        if not children:
            gains, steps = judged(route)
            yield ((gains - alone) / np.maximum(steps, 1)).max()

    root = [(0, start, fill_at(0, start, {}))]
    alone = judged(root)[0].max() if tree.onward else 0
    return max([*rates(root, {}, load), 0 if tree.onward else -np.inf])


@pytest.mark.parametrize("seed", range(24))
def test_the_search_finds_the_best_route_of_a_literal_tree(seed):
    network, tree = random_network(np.random.default_rng(seed), 5, 3), Tree(2, 2, 3, 6)
    start, load, before = [0, 9, END - 5][seed % 3], seed % 4, network.fill.copy()
    stations, steps, _, rate = best_route(network, tree, 0, start, load)
    assert rate == pytest.approx(literal_best_rate(network, tree, start, load))
    assert np.array_equal(np.diff(steps), network.steps[stations[:-1], stations[1:]])
    assert np.array_equal(network.fill, before)


@pytest.mark.parametrize("seed", range(24))
def test_it_does_so_when_km_cost_and_nearly_when_stops_run_long(seed):
    rng = np.random.default_rng(seed)
    network, tree, load = random_network(rng, 5, 3), Tree(2, 2, 3, 0), seed % 4
    costs = network.costs._replace(places=rng.uniform(0, 1 + seed % 3, (5, 2)))
    search = network._replace(costs=costs), tree._replace(onward=True)
    assert best_route(*search, 0, 0, load)[3] == pytest.approx(literal_best_rate(*search, 0, load))

    costs = Costs(0.7, rng.uniform(-0.8, 1, 5), costs.places / 4)
    search = network._replace(costs=costs), tree
    stations, steps, unloads, rate = best_route(*search, 0, 0, load)
    best = literal_best_rate(*search, 0, load)
    assert CLOSE_ENOUGH * best <= rate <= best + 1e-9 or max(rate, best) <= 0
    work = np.ceil(costs.chores[stations] + 0.7 * abs(unloads))[:-1]
    assert np.array_equal(np.diff(steps), work + network.steps[stations[:-1], stations[1:]])


def without_ceilings(network):
    """The same distances as a table, for which the search has no ceilings. Fills must be whole."""
    low, high = network.utility.low, network.utility.high
    station = np.repeat(np.arange(len(network.docks)), network.docks + 1)
    offsets = np.r_[0, np.cumsum(network.docks + 1)]
    fill = np.arange(len(station)) - offsets[station]
    events = np.maximum(np.maximum(low[:, station] - fill, fill - high[:, station]), 0)
    return network._replace(utility=Utility(low, high, events.astype("f", order="C"), offsets))


@pytest.mark.parametrize("broken", [False, True])
@pytest.mark.parametrize("spread", [2, 8])
def test_ceilings_change_no_route(spread, broken):
    for seed in range(150):
        rng, stations = np.random.default_rng(seed), 12
        docks, xy = rng.integers(4, 16, stations), rng.uniform(0, spread, (stations, 2))
        low, high = np.sort(rng.integers(0, docks + 1, (2, 3, stations)), axis=0).repeat(10, axis=1)
        steps = np.ceil(np.linalg.norm(xy[:, None] - xy, axis=2)) + 1
        network = network_of(rng.integers(0, docks + 1), low, high, docks, steps, 6)
        for station in range(stations):  # Other trucks' plans
            add_move(network, station, int(rng.integers(END)), int(rng.integers(-6, 7)))
        if broken:
            mending, calls = rng.integers(0, 3, stations).astype(float), np.zeros(stations, int)
            network = network._replace(mending=mending, calls=calls, most_mending=2.0)
        if seed % 3 == 0:
            network = network._replace(costs=Costs(0.25, rng.uniform(-1, 1, stations), xy / 4))
        search = Tree(2, 5, 4, 8, onward=seed % 2 == 0), 0, 0, seed % 7
        found, full = best_route(network, *search), best_route(without_ceilings(network), *search)
        for ours, theirs in zip(found, full, strict=True):
            np.testing.assert_array_equal(ours, theirs)


def test_a_last_leg_is_ruled_out_only_if_no_stop_would_make_up_the_gap():
    gains, ruled_out = np.zeros(41), 0
    for seed in range(300):
        rng = np.random.default_rng(seed)
        network = network_of(
            [20] * 4, 15, 25, [40] * 4, 2 + 4 * (1 - np.eye(4)), 20, rng.normal(0, 0.3, 4)
        )
        ceilings = ceilings_from(network, 0, np.ones(4))
        step, rate = int(rng.integers(20)), rng.uniform(0, 2)
        add_move(network, moved := int(rng.integers(1, 4)), 2, int(rng.integers(-15, 16)))
        raise_ceiling(network, ceilings, moved)
        best = 0
        for station in (1, 2, 3):
            stop_gains(network, station, step + 6, gains)
            best = max(best, gains.max() - 6 * rate)
        assert can_make_up(network, ceilings, 0, step, best - 1e-6, rate)
        ruled_out += not can_make_up(network, ceilings, 0, step, best + 10, rate)
    assert ruled_out > 100


def test_a_truck_that_would_come_sooner_takes_the_station_over():
    # Station 2 lacks five bikes. Truck 0 plans first, but truck 1 is nearer.
    steps = [[1, 6, 6], [6, 1, 2], [6, 2, 1]]
    network = network_of([5, 5, 0], 5, 5, [10] * 3, steps, 5)
    routes = start_routes(network, [(0, 0, 5), (1, 1, 5)])
    extend_routes(routes, Tree(1, 0, 2, 0))
    assert [route.stops for route in routes] == [[Stop(0, 0, 0)], [Stop(1, 1, 0), Stop(2, 3, 5)]]


@given(seeds, st.integers(2, 6))
def test_fleet_plans_never_collide_and_are_all_in_the_network(seed, trucks):
    rng = np.random.default_rng(seed)
    network = random_network(rng, 6, 5)
    routes = start_routes(network, rng.integers(0, 6, (trucks, 3)).tolist())
    extend_routes(routes, Tree(2, 3, 4, 8))
    moves = np.zeros_like(network.moves)
    for route in routes:
        for station, step, unload in route.stops:
            moves[step, station] += unload
            assert step + network.steps_home[station] <= END
        loads = route.load - np.cumsum([stop.unload for stop in route.stops])
        assert ((loads >= 0) & (loads <= 5)).all()
        for other, stop in itertools.product(routes, route.stops[1:]):
            first = other.stops[0]
            assert other is route or stop.station != first.station or stop.step >= first.step
    assert np.array_equal(moves, network.moves)


@pytest.mark.parametrize("name", ["greedy", "value-router", "threshold:price=0"])
def test_routers_ferry_bikes_against_a_one_way_flow(name):
    rates = np.zeros((72, 3, 3))
    rates[27:63, 1, 2] = 0.1
    env = BikeShareEnv(city=make_city(line(0, -1, 1), 20, 10, rates), trucks=1)
    policy, (seen, _), events = make_policy(name, env.scenario), env.reset(seed=0), 0
    policy.reset(seed=0)
    for _ in range(288):
        seen, reward, *_ = env.step(policy.act(seen))
        events -= reward
    assert events <= 4  # Of about 72 customers, only 10 would be served without the truck.


@pytest.mark.parametrize("name", ["greedy", "paper", "value-router", "value"])
def test_long_routes_get_as_many_branches_as_fit(name):
    assert make_policy(name, Scenario("tiny"), stops=9).router.settings.branches == 2
