"""The fit of return trips, groups and refusals, on the trips that a simulated city served."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from cities import line, make_city

from bikeshare_env.city.fit.evidence import Evidence
from bikeshare_env.city.fit.from_files import fit_evidence
from bikeshare_env.city.fit.habits.balance import kept_within
from bikeshare_env.city.fit.habits.groups import group_share
from bikeshare_env.city.fit.observed_days import observe
from bikeshare_env.data.log import Log
from bikeshare_env.data.stations.identity import Station
from bikeshare_env.data.status.reports import Flows, Reports
from bikeshare_env.data.trips.history import Trips
from bikeshare_env.envs import BikeShareVectorEnv

DAYS, STATIONS, RIDE = 56, 40, 5
FIRST_DAY = 20_003  # Since 1970


@cache
def served(docks, **settings):
    """The trips and hourly reports of days that each start from fills drawn at random."""
    rates = np.zeros((72, STATIONS, STATIONS))
    rates[21:66] = (1 - np.eye(STATIONS)) * 20 / (900 * STATIONS)
    city = make_city(line(*range(STATIONS)), docks, docks, rates, minutes=RIDE)
    batch = BikeShareVectorEnv(DAYS, city=city, trucks=0, step_minutes=1, neighbours=2, **settings)
    batch.reset(seed=0)
    state = batch.simulator.state
    low, high = (0, docks) if docks < 100 else (docks // 2, docks // 2)
    state.fill[:] = np.random.default_rng(0).integers(low, high + 1, state.fill.shape)
    idle = {"prices": np.zeros(batch.action_space["prices"].shape, np.float32)}
    riders = state.riders[:, :100]  # Slots are used again, so the others never are.
    riders["left"] = -1
    before, trips, fills = riders.copy(), [], []
    for minute in range(1439):
        if minute % 60 == 0:
            fills.append(state.fill.copy())
        batch.step(idle)
        # A slot's last trip is over, detours and all, when it is used again or the day ends.
        over = (before["left"] >= 0) & ((riders["left"] == minute) | (minute == 1438))
        done = before[over]
        trips.append([np.nonzero(over)[0] * 1440 + done["left"], done["origin"], done["station"]])
        before = riders.copy()
    start, origin, destination = np.concatenate(trips, axis=1)
    trips = Trips(FIRST_DAY * 1440 + start, np.full(len(start), RIDE + 0.0), origin, destination)
    bikes = np.transpose(fills).reshape(STATIONS, -1)
    station, hour = np.indices(bikes.shape).reshape(2, -1)
    bikes = bikes.ravel()
    second = 3600 * (FIRST_DAY * 24 + hour)
    return trips, Reports(station, second, bikes, 0 * bikes, docks - bikes, bikes >= 0)


def fitted(trips, reports=None, **evidence):
    stations = [Station([str(s)], [], position=(51.5, s / 100), docks=20) for s in range(STATIONS)]
    found = Evidence(stations, trips, observe(trips.start), len(trips), Log(), **evidence)
    if reports:
        found = replace(found, reports=reports, flows=Flows(trips), logs={"status": Log()})
    return fit_evidence(found, "city", None, 0, False, True)


@pytest.mark.parametrize(("returns", "groups"), [(0, 0), (0.7, 0.2)])
def test_the_shares_are_recovered_where_no_trip_fails(returns, groups):
    city, report = fitted(served(100, return_share=returns, group_share=groups)[0])
    assert city.shares.return_share == report.return_share == pytest.approx(returns, abs=0.08)
    assert report.group_share == pytest.approx(groups, abs=0.015)
    assert report.weekend_group_share == pytest.approx(groups, abs=0.025)
    if not returns:
        assert report.net_flow_variance == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize(("returns", "refusals"), [(0, 0), (0, 0.35), (0.6, 0)])
def test_with_a_status_failed_trips_do_not_pass_for_returns(returns, refusals):
    trips, reports = served(20, return_share=returns, refusal_share=refusals)
    city, report = fitted(trips, reports)
    assert report.return_share == pytest.approx(returns, abs=0.12)
    assert city.shares.refusal_share == report.status.refusal_share
    assert city.shares.refusal_share == pytest.approx(refusals, abs=0.05)
    customers = 20 * city.with_refusers.demand.departures[0].sum()
    assert customers == pytest.approx(20 * (STATIONS - 1), rel=0.02)
    assert fitted(trips)[1].return_share > report.return_share + 0.05


def test_return_trips_raise_the_chance_of_refusal_a_little():
    city, _ = fitted(*served(20, return_share=0.6, refusal_share=0.35))
    assert 0.35 <= city.shares.refusal_share <= 0.45
    assert city.shares.return_share == pytest.approx(0.6, abs=0.12)


def test_rounded_times_give_no_groups():
    _, report = fitted(served(100, return_share=0.7, group_share=0.2)[0], rounded=True)
    assert report.group_share == 0 and "no groups were fitted" in " ".join(report.notes)


def test_strangers_who_coincide_are_no_group_however_many_trips_there_are():
    rng = np.random.default_rng(0)
    start, origin = rng.integers(0, [[500_000], [2]], (2, 500_000))
    strangers = Trips(start, np.ones(len(start)), origin, 1 - origin)
    assert group_share(strangers, 2) < 0.02
    sizes = rng.geometric(0.8, len(start))
    together = Trips(*(column.repeat(sizes) for column in vars(strangers).values()))
    assert group_share(together, 2) == pytest.approx(0.36, abs=0.02)


@pytest.mark.parametrize(("docks", "steps"), [(30, 20), (15, 60), (10, 300)])
def test_the_variance_left_between_two_walls_is_that_of_a_random_walk(docks, steps):
    move = (np.eye(docks + 1, k=1) + np.eye(docks + 1, k=-1)) / 2
    move[0, 0] = move[-1, -1] = 0.5
    fills = np.arange(docks + 1)
    squares = np.linalg.matrix_power(move, steps) * (fills - fills[:, None]) ** 2
    kept = kept_within(np.array([docks]), np.array([steps]))
    assert kept == pytest.approx(squares.sum(axis=1).mean() / steps, rel=0.02)


def test_the_share_is_that_of_customers_in_a_group_whatever_its_size():
    rng = np.random.default_rng(0)
    start, origin = rng.integers(0, [[50_000], [20]], (2, 45_000))
    sizes = 1 + (np.arange(len(start)) % 9 == 0)
    columns = start, np.ones(len(start)), origin, origin + 1
    pairs = Trips(*(column.repeat(sizes) for column in columns))
    assert group_share(pairs, 21) == pytest.approx(0.2, abs=0.005)
