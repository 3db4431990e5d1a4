"""The three verdicts, forged cards, and the rule against paying in the burn-in."""

import secrets
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bikeshare_env.baselines import benchmark, run_episode
from bikeshare_env.baselines.rules import NoControl, ThresholdPolicy
from bikeshare_env.baselines.suite import TASKS, read_card, verify
from bikeshare_env.baselines.suite.audit import faults
from bikeshare_env.baselines.suite.references import shipped_card
from bikeshare_env.baselines.suite.scoring import overpaid_burn_in, scored
from bikeshare_env.baselines.suite.verdict import Replay, Verdict, judge
from bikeshare_env.envs import idle_action
from bikeshare_env.sim import Scenario
from bikeshare_env.tasks import BURN_IN, SUITES, V1

QUIET = {"jobs": 1, "progress": False}


def network(weight):
    """One weight, whose last bit decides whether a station with two bikes gets offers."""

    class Network(NoControl):
        def __init__(self, scenario):
            super().__init__(scenario)
            self.scenario = scenario

        def act(self, observation):
            action, fill = idle_action(self.scenario), observation["fill"]
            tipped = observation["minute"] == 480
            wanted = weight * fill.astype(np.float32) < (1 if tipped else 0.9)
            action["prices"][wanted[self.scenario.neighbour_stations]] = 2
            return action

    return Network


HALF = np.float32(0.5)


def forged(card, **costs):
    """The card with these policies' costs changed by a function, and its sums made to follow."""

    def changed(row):
        change = costs.get(row.policy, list)
        return row.model_copy(update={"costs": {t: change(c) for t, c in row.costs.items()}})

    results, published = list(map(changed, card.results)), list(map(changed, card.published))
    suite = SUITES[card.suite]
    rows = {
        "results": scored(results, published, suite),
        "published": scored(published, published, suite),
    }
    return card.model_copy(update=rows)


def times(factor):
    return lambda costs: [factor * cost for cost in costs]


@cache
def entered():
    return benchmark(network(HALF), fresh_seeds=True, **QUIET)


@pytest.fixture
def card(tiny_suite, monkeypatch):
    monkeypatch.setattr(secrets, "randbelow", lambda bound: 0)  # The seeds, and the sample
    for name, task in tiny_suite.tasks.items():  # A slight lean shows only in over 16 episodes.
        tiny_suite.tasks[name] = task._replace(seeds=8)
    return entered()


def test_weights_that_differ_in_their_last_bit_agree(card):
    same = verify(card, network(HALF), **QUIET)
    assert (same.verdict, same.repeats, same.passes) == (Verdict.REPEATS, True, True)
    assert [row.policy for row in same.rows] == ["Network", "none", "value"]
    assert "episodes of 'value': it repeats exactly" in str(same)

    elsewhere = card.model_copy(update={"machine": card.machine | {"blas": "another"}})
    near = verify(elsewhere, network(np.nextafter(HALF, np.float32(0))), **QUIET)
    assert (near.verdict, near.repeats, near.passes) == (Verdict.AGREES, False, True)
    assert "made with blas 'another'" in str(near)
    assert card.machine["processor"]

    assert verify(card, network(np.float32(0.01)), **QUIET).verdict is Verdict.DIFFERS


def test_a_forged_row_does_not_pass_wherever_it_stands(card):
    (honest,) = card.results
    (better,) = forged(card, Network=times(0.5)).results
    one_zero = honest.costs | {"paper": [*honest.costs["paper"][:-1], 0.0]}
    forgeries = [
        forged(card, none=times(1.001)),
        forged(card, value=times(4)),
        forged(card, Network=times(0.995)),
        forged(
            card.model_copy(update={"results": [honest.model_copy(update={"costs": one_zero})]})
        ),
        card.model_copy(update={"results": [honest, better]}),
        card.model_copy(update={"published": [*card.published, better]}),
    ]
    assert [verify(one, network(HALF), **QUIET).passes for one in forgeries] == [False] * 6
    other = card.model_copy(update={"results": [honest, better.model_copy(update={"policy": "B"})]})
    assert "Not replayed, as this score rests on none: 'B'" in str(
        verify(other, network(HALF), **QUIET)
    )


def test_chance_is_not_taken_for_rounding(card):
    chance = np.random.default_rng(0)  # It runs on from one episode to the next.

    class Unsteady(network(HALF)):
        def act(self, observation):
            action = super().act(observation)
            action["prices"] *= 1 + 1e-3 * chance.random()
            return action

    found = verify(card, Unsteady, **QUIET)
    assert not found.passes
    assert "does not repeat under a seed" in str(found)


def test_the_suites_own_seeds_are_not_fresh():
    card = shipped_card(V1).model_copy(update={"fresh_seeds": True})
    assert "cannot have been drawn" in next(faults(card))


@given(st.floats(1000, 30_000), st.integers(0, 2**32))
def test_noise_agrees_and_a_lean_differs(cost, seed):
    noise = np.random.default_rng(seed).normal(0, 0.8 * np.sqrt(cost), 70)

    def verdict(stated):
        return judge([Replay("paper", n, one, cost) for n, one in enumerate(stated)])

    assert verdict(cost + noise) is Verdict.AGREES
    assert verdict(cost + noise[:9] - 3 * np.sqrt(cost)) is Verdict.DIFFERS
    assert verdict([0.998 * cost] * 70) is Verdict.DIFFERS
    assert verdict([cost] * 8 + [cost - 6 * np.sqrt(cost)]) is Verdict.DIFFERS


class PaysEarly(ThresholdPolicy):
    def act(self, observation):
        action = dict(super().act(observation))
        if observation["day"] == BURN_IN - 1:
            action["prices"] = action["prices"] * 0 + 5
        return action


def test_paying_in_the_burn_in_is_recorded_warned_of_and_marked(tiny_suite, tmp_path):
    with pytest.warns(UserWarning, match="PaysEarly pays far more a day") as said:
        benchmark([PaysEarly, "threshold"], tmp_path, fresh_seeds=True, **QUIET)
    card = read_card(tmp_path)
    early, plain = card.results
    assert (early.overpaid_burn_in, plain.overpaid_burn_in, len(said)) == (
        sorted(card.tasks),
        [],
        1,
    )
    assert "PaysEarly (overpaid burn-in)" in str(card)
    assert "The rules forbid" in (tmp_path / "report.html").read_text()

    scenario = Scenario(**tiny_suite.tasks["paper"].settings | {"days": BURN_IN})
    burn_in = run_episode(scenario, PaysEarly(scenario), card.tasks["paper"].seeds[0])
    assert early.burn_in_payouts["paper"][0] == pytest.approx(burn_in.payouts)

    blank = {"burn_in_payouts": {}, "metrics": {}, "overpaid_burn_in": []}
    unmarked = card.model_copy(update={"results": [early.model_copy(update=blank)]})
    assert "The rules forbid" in str(verify(unmarked, PaysEarly, **QUIET))


def test_no_reference_pays_too_much_in_the_burn_in():
    for row in shipped_card(V1).published:
        assert row.metrics.keys() == TASKS.keys() or (row.policy == "mip" and row.metrics)
        assert overpaid_burn_in(V1, row) == []
