"""Trucks where `truck_minutes` is far from symmetric, so that its transpose gives other answers."""

import math
import pickle
from itertools import product

import gymnasium as gym
import numpy as np
import pytest
from cities import line, make_city

from bikeshare_env import InputError
from bikeshare_env.baselines import evaluate, make_policy
from bikeshare_env.baselines.sweep import run_sweep
from bikeshare_env.city import load_city
from bikeshare_env.city.what_if import move_stations, set_docks
from bikeshare_env.cli.options import scenario_settings
from bikeshare_env.envs import BikeShareEnv, StationVectorEnv, idle_action
from bikeshare_env.envs.encodings.origin import scenario_behind
from bikeshare_env.sim import Scenario

ROUTERS = ["threshold", "greedy", "paper", "value-router", "value", "learned", "mip", "pilot"]
ROUTERS += ["learned-2"]
SHIFT = {"trucks": 1, "depot": 0, "shift_start": 8, "shift_end": 10, "neighbours": 2}


def fork(quick):
    """Two like stations fill up, either side of a depot that empties.

    The `quick` one is 5 minutes out and 40 back, and the other 40 out and 5 back.
    """
    rates = np.zeros((72, 3, 3))
    rates[24:, 0, 1:] = 0.1
    city = make_city(line(0, 1, -1), 20, [0, 20, 20], rates, minutes=10.0)
    minutes = np.full((3, 3), 45.0)
    minutes[0, quick] = minutes[3 - quick, 0] = 5
    minutes[quick, 0] = minutes[0, 3 - quick] = 40
    return Scenario(city, truck_minutes=minutes, **SHIFT)


def ring(**settings):
    """`tiny` on a one-way loop, on which the next station is 3 minutes on."""
    minutes = 3.0 * ((np.arange(6) - np.arange(6)[:, None]) % 6)
    return Scenario("tiny", truck_minutes=minutes, trucks=2, demand_scale=4, **settings)


def drives(env, act):
    """Each journey of a day: its ends, and the minutes at which it began and ended."""
    simulator, made = env.unwrapped.simulator, []
    seen, _ = env.reset(seed=0)
    trucks, over = simulator.state.trucks[0], False
    while not over:
        before, minute = trucks.copy(), int(simulator.fields["minute"][0])
        seen, _, _, over, _ = env.step(act(seen))
        for old, new in zip(before, trucks, strict=True):
            if old["station"] != new["station"]:
                end = int(simulator.fields["minute"][0]) + 5 * new["steps"]
                made.append((int(old["station"]), int(new["station"]), minute, end))
    return made


def acting(name, scenario):
    policy = make_policy(name, scenario)
    policy.reset(seed=1)
    return policy.act


def test_a_drive_takes_its_own_direction_and_ends_at_the_depot_in_time():
    scenario = ring(depot=2)
    rng = np.random.default_rng(0)
    made = drives(
        BikeShareEnv(scenario),
        lambda _: idle_action(scenario) | {"truck_target": rng.integers(6, size=2)},
    )
    assert len(made) > 50
    for here, there, start, end in made:
        assert end - start == 5 * math.ceil(3 * ((there - here) % 6) / 5) + 5
        home = 0 if there == 2 else 5 * math.ceil(3 * ((2 - there) % 6) / 5) + 5
        assert end + home <= 22 * 60


@pytest.mark.parametrize("name", ROUTERS)
def test_a_router_goes_the_way_that_is_quick(name):
    """Round the triangle is 15 minutes one way, and 60 the other."""
    for first in (1, 2):
        minutes = np.full((3, 3), 20.0)
        minutes[0, first] = minutes[first, 3 - first] = minutes[3 - first, 0] = 5
        scenario = fork(first).replace(truck_minutes=minutes, truck_capacity=40)
        made = drives(BikeShareEnv(scenario), acting(name, scenario))
        assert made[0][:2] == (0, first)
        assert made[-1][1] == 0 and made[-1][3] <= 10 * 60


@pytest.mark.parametrize("name", [*ROUTERS, "ppo"])
def test_a_router_makes_its_stops_when_it_planned_to(name):
    scenario = ring(shift_start=8, shift_end=10)
    env, policy = BikeShareEnv(scenario), make_policy(name, scenario)
    seen, _ = env.reset(seed=0)
    policy.reset(seed=1)
    legs = 0
    for step in range(120):
        action = policy.act(seen)
        plans, before = getattr(policy, "planned_stops", lambda: None)(), seen
        seen, *_ = env.step(action)
        for truck in np.flatnonzero(seen["truck_station"] != before["truck_station"]):
            there = seen["truck_station"][truck]
            assert action["truck_target"][truck] in (there, 6)  # It was not sent home instead.
            if plans is None:
                legs += 1
            elif planned := [stop for stop in plans[truck] if stop.station == there]:
                assert planned[0].minute == 5 * (step + 1 + seen["truck_steps"][truck])
                legs += 1
    assert legs >= 3


@pytest.mark.parametrize("quick", [1, 2])
def test_the_encodings_go_the_way_that_is_quick(quick):
    scenario = fork(quick)
    flat = gym.make("bikeshare_env:BikeShareFlat-v0", scenario=scenario)
    assert drives(flat, lambda _: np.float32([0, 0, 0, 0, -1, -1]))[0] == (0, quick, 480, 490)

    stations = StationVectorEnv(scenario=scenario)
    stations.reset(seed=0)
    for _ in range(97):
        stations.step(np.float32([[0, 0], [0, -1], [0, -1]]))
    assert stations.blueprint().inner.simulator.state.trucks["station"].tolist() == [[quick]]

    # With 15 minutes left, only one station can be reached and left in time.
    minutes = np.full((3, 3), 20.0)
    minutes[0, quick] = minutes[quick, 0] = minutes[3 - quick, 0] = minutes[3 - quick, quick] = 5
    late = scenario.replace(truck_minutes=minutes, shift_start=0, shift_end=0.5)
    discrete = gym.make("bikeshare_env:BikeShareDiscrete-v0", scenario=late)
    discrete.reset(seed=0)
    assert np.flatnonzero(discrete.unwrapped.action_masks()[-3:]).tolist() == [quick]


def test_the_trucks_id_sees_and_takes_each_direction():
    env = gym.make(
        "bikeshare_env:BikeShareTrucks-v0", scenario=fork(1), pricer=None, candidates=None
    )
    layout = env.unwrapped.layout
    stops = layout.split(env.reset(seed=0)[0])[2][2:]
    for feature, minutes in (("minutes", [10, 45]), ("minutes_home", [45, 10])):
        expected = np.divide(minutes, np.add(minutes, 15))
        assert stops[:, layout.STOP.index(feature)] == pytest.approx(expected)
    out, back = (env.step(1 + station)[4]["minutes"] for station in (1, 0))
    assert (out, back) == (8 * 60 + 10, 45)  # The first includes the night.


def test_the_graph_has_each_direction():
    edges, features = graph = fork(1).graph()
    steps = dict(
        zip(map(tuple, edges.T), features[:, graph.columns.index("truck_steps")], strict=True)
    )
    assert [steps[0, 1], steps[1, 0], steps[0, 2], steps[2, 0]] == [2, 9, 9, 2]


def test_a_scenario_keeps_its_own_copy_wherever_it_goes():
    minutes = np.array(ring().truck_minutes)
    scenario = ring(world="realistic").replace(truck_minutes=minutes)
    minutes[0, 1] = 9
    assert scenario.truck_minutes[0, 1] == 3 and not scenario.truck_minutes.flags.writeable
    assert scenario != scenario.replace(truck_minutes=minutes)
    assert hash(pickle.loads(pickle.dumps(scenario))) == hash(scenario)
    assert np.array_equal(scenario.forecast().truck_steps, scenario.truck_steps)
    flat = gym.make("bikeshare_env:BikeShareFlat-v0", scenario=ring())
    assert scenario_behind(flat.observation_space) == ring()


def test_times_do_not_outlive_the_stations_that_they_were_for():
    city = load_city("tiny")
    assert ring().replace(city=set_docks(city, {0: 40})).truck_minutes is not None
    with pytest.raises(InputError, match="give truck_minutes again"):
        ring().replace(city=move_stations(city, {0: (city.lat[1], city.lon[2])}))


@pytest.mark.parametrize(
    ("minutes", "message"),
    [
        (np.ones((5, 5)), "shape"),
        (np.full((6, 6), np.nan), "not nan"),
        (np.full((6, 6), 2000), "seconds"),
        (np.ones((6, 6), "timedelta64[s]"), "numbers of minutes"),
        ("nowhere.csv", "no such file"),
    ],
)
def test_a_bad_array_is_refused(minutes, message):
    with pytest.raises(InputError, match=f"truck_minutes: .*{message}"):
        Scenario("tiny", truck_minutes=minutes)


def test_a_file_reaches_workers_and_an_edited_one_is_played_afresh(tmp_path):
    def write(minutes):
        ids = load_city("tiny").ids
        rows = (f"{ids[a]},{ids[b]},{minutes[a, b]}\n" for a, b in product(range(6), repeat=2))
        (path := tmp_path / "roads.csv").write_text("from,to,minutes\n" + "".join(rows))
        return scenario_settings([f"truck_minutes={path}"])

    config = {"city": "tiny", "policy": "threshold", "seeds": 2, "days": 1, "burn_in": 0}
    config |= {"trucks": 2, "demand_scale": 4}
    costs = []
    for minutes, jobs in ((ring().truck_minutes, 2), (ring().truck_minutes.T, 1)):
        table = run_sweep(config | write(minutes), tmp_path / "out", jobs=jobs, progress=False)
        scenario = ring().replace(truck_minutes=minutes.tolist())
        options = {"episodes": 2, "days": 1, "burn_in": 0, "jobs": 1, "progress": False}
        (result,) = evaluate("threshold", scenario, **options).results
        assert table["cost"].to_list() == pytest.approx(result.values("cost"))
        assert set(table["truck_minutes"]) == {scenario.to_dict()["truck_minutes"]}
        costs.append(table["cost"].to_list())
    assert costs[0] != costs[1]
    inline = config | {"truck_minutes": minutes.tolist()}
    assert run_sweep(inline, tmp_path / "out", jobs=1, progress=False)["key"].equals(table["key"])
