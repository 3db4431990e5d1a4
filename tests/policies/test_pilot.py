"""X-PILOT's steps, each against a case worked by hand or a literal version."""

import numpy as np
import pytest

from bikeshare_env.baselines import check_policy, make_policy
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.policies.pilot.lookahead import Rules, best_move, stop_score
from bikeshare_env.policies.pilot.needs import Stations, needs_of, target_fill
from bikeshare_env.policies.pilot.x_pilot import branches
from bikeshare_env.policies.routing.costs import Costs
from bikeshare_env.sim import Scenario


def stations(fill, net, near=()):
    """Stations of 20 docks with a target of 10 and one draw. `near` pairs are next door."""
    fill, net, size = np.array(fill, float), np.array(net, float), len(fill)
    neighbours, nearness = np.zeros((size, 1), int), np.zeros((size, 1))
    for a, b in near:
        neighbours[[a, b], 0], nearness[[a, b]] = (b, a), 1
    docks = np.full(size, 20.0)
    return Stations(fill, 0 * fill, docks, net, docks / 2, net[:, None], neighbours, nearness)


def move(city, load, steps, width=5, horizon=8, costs=None):
    none = np.zeros(len(steps))
    costs = costs or Costs(0.0, none, np.zeros((len(steps), 2)))
    rules = Rules(
        steps, 0 * steps[0], np.full(3, 0.02), 20, 0.15, 0.1, horizon, 12, 100, costs, none
    )
    claimed, crew = np.arange(len(steps)) == 0, np.array([[0, 0, load, 0]])
    return best_move(city, needs_of(city, 0.15), rules, crew, claimed, branches(width, 1))


def test_the_target_is_as_many_sds_from_either_end():
    (target,) = target_fill(np.array([4.0]), np.array([9.0]), np.array([30.0]))
    assert (target - 9) / 3 == pytest.approx((30 - target - 4) / 2)


def test_a_needy_neighbour_adds_two_bikes():
    city = stations([4, 0, 16, 20, 4], [0] * 5, near=[(0, 1), (2, 3)])
    assert needs_of(city, 0.15).unload.tolist() == [8, 10, -8, -10, 6]


def test_candidates_are_heading_off_target():
    needs = needs_of(stations([9, 9, 12, 4], [0, -3, 0, 6]), 0.15)
    assert (needs.candidates.tolist(), needs.delivers.tolist()) == ([1, 2], [1, 0])


def test_every_term_counts_in_the_ranking():
    """Stations 0 and 2 differ only in a neighbour, and 2 and 3 only in their net demand."""
    city = stations([0, 0, 0, 0], [-2, -2, -2, -6], near=[(0, 1)])
    ranks = needs_of(city, 0.15).criticality[0]
    assert (ranks[0] - ranks[2], ranks[3] - ranks[2]) == pytest.approx((0.25, 0.2 * 4 / 6))
    steps = np.full((3, 3), 2)
    steps[0, 1] = 6
    assert move(stations([10, 0, 0], [0, -2, -2]), 10, steps, width=1) == 2


def test_a_stops_score_worked_by_hand():
    # It is empty by half time. Ten bikes then save 4 customers, and leave 6 for a neighbour's 3.
    city = stations([2, 1], [-8, -4], near=[(0, 1)])
    assert stop_score(city, 0, 0.5, 10) == pytest.approx(0.85 * 4 + 0.1 * 3 + 0.05 * 6)


@pytest.mark.parametrize(("load", "station"), [(2, 2), (18, 1)])
def test_a_nearly_empty_truck_collects_and_a_nearly_full_one_delivers(load, station):
    assert move(stations([10, 0, 20], [0, -5, 5]), load, np.full((3, 3), 2)) == station


def test_looking_ahead_finds_what_the_ranking_misses():
    """Station 1 ranks first, but lies far from all else."""
    city, steps = stations([10, 0, 0, 20, 0], [0, -7, -6, 6, -6]), np.full((5, 5), 2)
    steps[1, 2:] = steps[2:, 1] = 12
    assert move(city, 10, steps, width=1) == 1
    assert move(city, 10, steps, width=5) != 1


@pytest.mark.parametrize(("share", "station"), [(0.99, 1), (1.01, -1)])
def test_a_truck_stays_if_the_drive_costs_more_than_the_stop_gains(share, station):
    city = stations([10, 0], [0, -6])
    gain = 0.85 * 5 + 0.05 * 5  # It comes after one of six customers, and leaves ten bikes.
    costs = Costs(0.0, np.zeros(2), np.array([[0, 0], [share * gain, 0]]))
    assert move(city, 10, np.full((2, 2), 2), costs=costs) == station


def test_a_long_stop_is_left_for_last():
    city, steps = stations([10, 0, 0], [0, -7, -6]), np.full((3, 3), 2)
    assert move(city, 20, steps) == 1
    assert move(city, 20, steps, costs=Costs(0.0, np.array([0, 3.0, 0]), np.zeros((3, 2)))) == 2


def test_the_draws_have_the_forecasts_mean_and_variance():
    env = BikeShareEnv(city="small")
    seen, router = env.reset(seed=0)[0], make_policy("pilot:draws=1000", env.scenario).router
    draws = router._stations(seen | {"minute": 480}, 1.0).draws
    window = slice(24, 24 + router.settings.window_minutes // 20)
    coming, leaving = (
        20 * rates[0, window].sum(axis=0)
        for rates in (env.scenario.arrival_rates, env.scenario.departure_rates)
    )
    assert abs(draws.mean(axis=1) - coming + leaving).max() < 0.6
    assert draws.var(axis=1).sum() == pytest.approx((coming + leaving).sum(), rel=0.05)


def test_a_truck_branches_five_ways_then_two_and_the_others_half_as_widely():
    assert (branches(5, 2).max(axis=0) + 1).tolist() == [[5, 2], [2, 1]]


@pytest.mark.parametrize("name", ["pilot", "mip"])
def test_a_seed_repeats(name):
    check_policy(name, Scenario("small", trucks=2, shift_start=8, shift_end=10))
