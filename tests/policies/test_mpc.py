import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bikeshare_env.baselines import make_policy
from bikeshare_env.policies.paper.fast_solver import FastSolver
from bikeshare_env.policies.paper.linear_response import fit_response
from bikeshare_env.policies.paper.mpc import payout_weights
from bikeshare_env.policies.paper.price_problem import solve_with_clarabel
from bikeshare_env.policies.value.offers import acceptance
from bikeshare_env.sim import Scenario

NO_MOVES = np.zeros((0, 30), int)


def solve_fast(problem):
    return FastSolver(problem, tolerance=1e-6).solve(problem)


def seen_at(scenario, minute, seed=0):
    fill = np.random.default_rng(seed).integers(0, scenario.city.docks + 1)
    return {"day": 0, "day_type": 0, "minute": minute, "fill": fill}


def literal_objective(problem, prices):
    """The paper's cost, station by station. It also checks the constraints."""
    diverted, total = np.zeros(problem.drift.shape[1]), 0
    for t, offers in enumerate(prices):
        for s, p in enumerate(offers):
            shares = problem.response[s] @ p
            assert shares.sum() <= 1 + 1e-6
            assert 0 <= p.min() <= p.max() <= problem.max_price
            diverted[problem.neighbours[s]] += problem.arrivals[t, s] * shares
            diverted[s] -= problem.arrivals[t, s] * shares.sum()
            total += problem.arrivals[t, s] * problem.price_weight[s] @ p**2
            if problem.price_coupling.size:
                total += problem.arrivals[t, s] * p @ problem.price_coupling[s] @ p
        total += problem.state_weight[t] @ (problem.drift[t] + diverted) ** 2
    return total


@pytest.mark.parametrize("form", ["full", "diagonal", "formula"])
@settings(max_examples=8)
@given(
    st.integers(0, 999),
    st.sampled_from([0.01, 0.3, 10, 1000]),
    st.integers(15, 71),
    st.integers(1, 6),
    st.sampled_from([0.5, 1, None]),
)
def test_the_fast_solver_matches_clarabel(form, seed, alpha, time_slice, horizon, cap):
    scenario = Scenario("small")
    chosen = {"alpha": alpha, "horizon": horizon, "payouts": form, "price_cap": cap}
    pricer = make_policy("mpc", scenario, **chosen).pricer
    problem = pricer.problem(seen_at(scenario, 20 * time_slice, seed), NO_MOVES)
    fast, reference = solve_fast(problem), solve_with_clarabel(problem)
    assert literal_objective(problem, fast) == pytest.approx(
        literal_objective(problem, reference), rel=1e-4
    )
    assert not fast[problem.arrivals == 0].any()


@pytest.mark.parametrize("settings", ["alpha=4", "alpha=0.5", "alpha=30", "price_cap=none"])
def test_each_solve_of_a_day_is_within_the_tolerance_though_it_starts_from_the_last(settings):
    scenario = Scenario("small")
    pricer = make_policy(f"mpc:horizon=3,{settings}", scenario).pricer
    problems = [pricer.problem(seen_at(scenario, m, m), NO_MOVES) for m in range(320, 1440, 160)]
    solver = FastSolver(problems[0], pricer.settings.tolerance)
    for problem in problems:
        prices, best = solver.solve(problem), solve_with_clarabel(problem)
        assert literal_objective(problem, prices) <= 1.003 * literal_objective(problem, best)
        assert not prices[problem.arrivals == 0].any()


def test_cheap_payouts_reach_both_limits():
    scenario = Scenario("small")
    problem = make_policy("mpc:alpha=0.01,price_cap=none,min_width=1", scenario).pricer.problem(
        seen_at(scenario, 480), NO_MOVES
    )
    prices = solve_fast(problem)
    assert prices.max() == 5
    assert (prices * problem.uptake).sum(axis=2).max() == pytest.approx(1)


def test_either_solver_can_run_the_policy():
    scenario = Scenario("small", trucks=0)
    fast, slow = (
        make_policy("mpc:horizon=4,tolerance=1e-6", scenario, solver=solver).act(
            seen_at(scenario, 1020)
        )["prices"]
        for solver in ("fast", "clarabel")
    )
    assert fast.max() > 0.3
    np.testing.assert_allclose(fast, slow, atol=0.02)


def test_planned_truck_moves_enter_the_prediction_when_they_are_due():
    scenario = Scenario("small")
    pricer, seen, moves = (
        make_policy("mpc:horizon=4", scenario).pricer,
        seen_at(scenario, 600),
        np.zeros((9, 30), int),
    )
    moves[5, 7] = -6
    change = pricer.problem(seen, moves).drift - pricer.problem(seen, NO_MOVES).drift
    np.testing.assert_allclose(change, np.outer([0, -6, -6, -6], np.arange(30) == 7), atol=1e-9)


def test_the_linear_fit_of_one_offer_has_its_closed_form():
    # The share is p / 20d up to one. For d = 0.1, least squares over [0, 5] gives 0.284.
    response = fit_response(np.array([[0.5], [0.1]]), 20, 5)
    np.testing.assert_allclose(response.ravel(), [0.1, (4 / 3 + 21 / 2) / (125 / 3)], rtol=0.02)


def test_the_linear_fit_matches_one_on_exact_shares():
    km, prices = np.array([0.2, 0.35, 0.6]), np.random.default_rng(1).uniform(0, 5, (20_000, 3))
    shares = np.zeros_like(prices)
    for offers, row in zip(prices, shares, strict=True):
        acceptance(offers, km, False, 20.0, row)
    exact = np.linalg.lstsq(prices, shares)[0].T
    np.testing.assert_allclose(fit_response(km[None], 20, 5)[0], exact, atol=0.012)


def test_the_full_form_counts_the_expected_payouts_and_the_formula_far_less():
    scenario = Scenario("small")
    pricer = make_policy("mpc:payouts=formula,price_cap=none,alpha=30,min_width=1", scenario).pricer
    problem = pricer.problem(seen_at(scenario, 480), NO_MOVES)
    prices, response = solve_fast(problem)[0], problem.response
    expected = np.einsum("sn,snm,sm->", prices, response, prices)

    def counted(form):
        diagonal, rest = payout_weights(response, form)
        crossed = np.einsum("sn,snm,sm->", prices, rest, prices) if rest.size else 0
        return (diagonal * prices**2).sum() + crossed

    assert counted("full") == pytest.approx(expected, rel=0.05)
    assert counted("formula") < expected / 2


def test_one_cap_bounds_both_the_fit_and_the_offers():
    scenario = Scenario("small")
    pricer = make_policy("mpc:price_cap=0.75,alpha=0.01", scenario).pricer
    problem = pricer.problem(seen_at(scenario, 480), NO_MOVES)
    np.testing.assert_array_equal(problem.response, fit_response(scenario.effective_km, 20, 0.75))
    assert solve_fast(problem).max() == 0.75
