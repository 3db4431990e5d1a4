"""Each named input of `learned`'s network holds what its name says."""

import numpy as np
import pytest
from cities import line, make_city
from numpy.testing import assert_allclose

from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.policies.learned.inputs import INPUTS, OUTLOOK
from bikeshare_env.policies.learned.places import Destinations, near_weights
from bikeshare_env.policies.learned.policies import LEARNED_WEIGHTS
from bikeshare_env.policies.learned.surroundings import Surroundings
from bikeshare_env.policies.value import ValueTable
from bikeshare_env.policies.weights import Weights
from bikeshare_env.sim import Scenario

DOCKS, FILL, BROKEN = np.array([10, 20, 40]), np.array([0, 20, 13]), np.array([0, 2, 1])
PLANNED = np.array([4, -6, 0])
MINUTE, LEVEL = 540, 1.25
HOURLY = np.linspace(0.8, 1.7, 24)


def observe(scenario, **changes):
    seen = BikeShareEnv(scenario).reset(seed=0)[0] | {"minute": MINUTE} | changes
    planned = np.resize(PLANNED, scenario.stations)
    columns = Surroundings(ValueTable(scenario)).observe(seen, planned, LEVEL, HOURLY).T
    return dict(zip(INPUTS, columns, strict=True))


@pytest.fixture(scope="module")
def steady():
    """Three stations whose rates never change, with one truck that works from 8:00 to 20:00."""
    rates = [[0, 0.003, 0.001], [0.007, 0, 0.002], [0.005, 0, 0]]
    city = make_city(line(0, 2, 5), DOCKS, FILL, rates)
    return Scenario(city, trucks=1, depot=0, neighbours=1, shift_start=8, shift_end=20)


@pytest.fixture(scope="module")
def inputs(steady):
    return observe(steady, fill=FILL - BROKEN, out_of_service=BROKEN, truck_load=np.array([15]))


def check(inputs, wanted):
    for name, values in wanted.items():
        assert_allclose(inputs[name], values, rtol=1e-4, atol=1e-6, err_msg=name)


def test_the_shipped_network_has_one_input_for_each_name():
    _, columns = Weights.load(LEARNED_WEIGHTS).arrays["0.weight"].shape
    assert len(set(INPUTS)) == len(INPUTS) == columns


def test_how_a_station_stands(steady, inputs):
    events = ValueTable(steady).on(0, LEVEL)[MINUTE // 5]
    slopes = [np.diff(own) for own in np.split(events, np.cumsum(DOCKS + 1)[:-1])]
    wanted = {
        "own.empty": [1, 0, 0],
        "own.full": [0, 1, 0],
        "own.planned": 3 * PLANNED / DOCKS,
        "docks.log": np.log([0.5, 1, 2]),
        "bikes.out_of_service": 4 * BROKEN / DOCKS,
    }
    for percent in (0, 25, 50, 75, 100):
        wanted[f"slope.at_{percent}%"] = [2 * s[(len(s) - 1) * percent // 100] for s in slopes]
    check(inputs, wanted)


@pytest.mark.parametrize("hours", [0, 1, 3, 7, 14, 24])
def test_how_it_would_stand_if_left_alone(steady, inputs, hours):
    net = (steady.arrival_rates - steady.departure_rates)[0, 0] * LEVEL
    bikes = FILL + net * 60 * hours
    table = ValueTable(steady)
    day, minute = divmod(MINUTE + 60 * hours, 1440)
    slopes = np.diff(table.on(day, LEVEL)[minute // 5])
    lean = bikes / DOCKS - 0.5
    wanted = {
        f"own.slope_{hours}h": 3
        * slopes[table.offsets[:-1] + bikes.clip(0, DOCKS - 1).astype(int)],
        f"own.lean_{hours}h": 3 * lean / (1 + abs(lean)),
    }
    check(inputs, wanted)


@pytest.mark.parametrize(("hours", "working"), [(1, 1), (7, 7), (24, 12)])
def test_the_work_to_come(steady, inputs, hours, working):
    wanted = {
        f"truck_work.{hours}h": 10 * np.sqrt(0.05 * working / hours),
        f"level.{hours}h": 2 * np.log(HOURLY[hours - 1] / LEVEL),
        "level.table": 2 * np.log(LEVEL),
    }
    check(inputs, wanted)


@pytest.mark.parametrize("hours", [1, 7, 24])
def test_traffic_is_the_mean_over_the_hours_ahead(hours):
    scenario = Scenario("tiny")
    slices = (MINUTE // 20 + np.arange(3 * hours)) % 72
    wanted = {}
    for name in ("arrival", "departure"):
        a_slice = 20 * LEVEL * getattr(scenario, f"{name}_rates")[0, slices].mean(axis=0)
        wanted[f"own.{name}s_{hours}h"] = 4 * np.sqrt((a_slice / scenario.city.docks).clip(max=1))
    check(observe(scenario), wanted)


def test_the_nearest_truck(steady, inputs):
    soon = 2 * np.exp(-5.0 * steady.truck_steps[0] / 20)
    check(inputs, {"truck.soon": soon, "truck.load": soon * (2 * 15 / steady.truck_capacity - 1)})


def test_what_offers_can_move(steady, inputs):
    """The ends' one neighbour is the middle station, whose own is the first."""
    uptake = steady.event_cost / (2 * steady.max_cost_per_km * steady.effective_km[:, 0])
    arrivals = 60 * steady.arrival_rates[0, 0]
    first, middle, last = uptake * arrivals
    brought = np.array([middle, first + last, 0])
    wanted = {
        "trade.easiest_uptake": 2 * uptake,
        "trade.total_uptake": uptake / 2,
        "trade.receivers_docks": [1, 0.5, 1],
        "trade.brought_a_dock": 4 * np.sqrt(brought / DOCKS),
        "trade.brought_share": 2 * np.sqrt(brought / (arrivals + brought)),
        "trade.senders_docks": [1, (0.5 * first + 2 * last) / (first + last), 0],
    }
    check(inputs, wanted)


def test_the_other_outlooks_are_means_of_the_stations_own():
    scenario = Scenario("small")
    inputs = observe(scenario, minute=480)
    destinations = Destinations(scenario.city)
    for name in OUTLOOK:
        own = inputs[f"own.{name}"]
        wanted = {
            f"near.{name}": near_weights(scenario.city.xy) @ own,
            f"district.{name}": destinations.district.at_ends(own),
            f"ends_1h.{name}": destinations.at(0, 9 * 3).at_ends(own),
            f"ends_8h.{name}": destinations.at(0, 16 * 3).at_ends(own),
            f"city.{name}": own.mean(),
        }
        check(inputs, wanted)
