import pickle

import numpy as np
import pytest

from bikeshare_env import InputError
from bikeshare_env.baselines import combine, evaluate, make_policy, policy_seed, run_episode
from bikeshare_env.envs import BikeShareEnv, idle_action
from bikeshare_env.levers.partner import Partner
from bikeshare_env.policies import PlannedStop, as_policy
from bikeshare_env.policies.plans import planned_moves
from bikeshare_env.policies.routing.dispatcher import Dispatcher
from bikeshare_env.policies.value.pricer import ValuePricer
from bikeshare_env.sim import Scenario

SMALL = Scenario("small", trucks=2, days=1)
NIGHTS = SMALL.replace(world="realistic", shift_start=20, shift_end=9, days=2)


def outcome(spec, scenario=SMALL):
    episode = run_episode(scenario, make_policy(spec, scenario), seed=3)
    return episode.events, episode.payouts, episode.truck_km


class Shuttle:
    """Asks for more bikes than there are. It gives only the trucks' part of an action."""

    def __init__(self, scenario):
        self.trucks = scenario.trucks

    def reset(self, seed=None):
        pass

    def act(self, observation):
        return {"truck_target": [5] * self.trucks, "truck_unload": [-999] * self.trucks}


def listener(heard):
    class Listener:
        def __init__(self, scenario):
            self.action = idle_action(scenario)

        def reset(self, seed=None):
            heard["seed"] = seed

        def expect_stops(self, plans):
            self.plans = plans

        def act(self, observation):
            heard.setdefault("plans", []).append((observation, getattr(self, "plans", None)))
            return self.action

        def observe(self, reward, info):
            heard["return"] = heard.get("return", 0) + reward

    return Listener


@pytest.mark.parametrize(
    ("trucks", "prices", "whole", "scenario"),
    [
        ("value", "value", "value", SMALL),
        ("value", "value", "value", NIGHTS),
        ("learned", "learned", "learned", NIGHTS),
        ("learned-2", "learned-2", "learned-2", NIGHTS),
        ("pilot:pricer=none", "value", "pilot", SMALL),
        ("mip:pricer=none,nodes=1", "value", "mip:nodes=1", Scenario("tiny", trucks=1, days=1)),
        ("random", "random", "random", SMALL),
        ("value-router", None, "value-router", SMALL),
        (None, "value-pricer", "value-pricer", SMALL),
        (None, None, "none", SMALL),
        ("value", "value", "value", SMALL.replace(trucks=0)),
        ("value", "value", "value", SMALL.replace(neighbours=0)),
        (combine("value", "random"), combine("random", "value"), "value", SMALL),
    ],
)
def test_a_policys_two_halves_cost_what_it_does(trucks, prices, whole, scenario):
    assert outcome(combine(trucks, prices), scenario) == outcome(whole, scenario)


def test_an_agent_can_be_either_side():
    agent = as_policy(lambda features: np.sin(features[:60]), "BikeShareFlat-v0")
    assert outcome(combine(agent, agent)) == outcome(agent)


def test_the_side_that_is_not_used_is_not_computed(monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(Dispatcher, "orders")
        _, payouts, km = outcome(combine(prices="learned"))
        assert payouts > 0 == km
    monkeypatch.delattr(ValuePricer, "prices")
    _, payouts, km = outcome(combine(trucks="learned"))
    assert km > 0 == payouts


def test_a_router_that_edits_its_observation_does_not_mislead_the_pricer():
    class Scribbler(Shuttle):
        def act(self, observation):
            observation["fill"][:] = 0
            return super().act(observation)

    assert outcome(combine(Scribbler, "value")) == outcome(combine(Shuttle, "value"))


def test_planned_stops_are_where_and_when_trucks_unload():
    env, policy = BikeShareEnv(SMALL), make_policy("greedy", SMALL)
    seen, _ = env.reset(seed=0)
    unloads = 0
    for _ in range(SMALL.steps_per_day):
        action = policy.act(seen)
        for truck, stops in enumerate(policy.planned_stops()):
            if unload := action["truck_unload"][truck]:
                unloads += 1
                assert stops[0] == (seen["truck_station"][truck], 0, seen["minute"], unload)
        seen, *_ = env.step(action)
    assert unloads > 10


def test_without_plans_a_pricer_is_told_the_orders_that_can_be_met():
    heard = {}
    cost = run_episode(SMALL, make_policy(combine(Shuttle, listener(heard)), SMALL), 3).cost
    assert (heard["seed"], heard["return"]) == (policy_seed(3), pytest.approx(-cost))
    seen, (first, _) = next(told for told in heard["plans"] if told[1][0])
    depot, now = SMALL.depot_station, SMALL.shift_start * 60
    drive = SMALL.truck_steps[depot, 5] * SMALL.step_minutes
    assert first == [(depot, 0, now, -min(seen["fill"][depot], 20)), (5, 0, now + drive, 0)]


def test_moves_leave_out_the_past_and_what_follows_the_shift():
    stops = [(1, 0, 595, 9), (2, 0, 600, 3), (2, 0, 604, 1), (4, 0, 610, -2), (6, 1, 600, 7)]
    moves = planned_moves(SMALL, {"day": 0, "minute": 600}, [map(PlannedStop._make, stops)])
    assert np.argwhere(moves).tolist() == [[0, 2], [2, 4]]
    assert moves[moves != 0].tolist() == [4, -2]


@pytest.mark.parametrize(
    ("plans", "message"),
    [
        ([[]], "each of 2 trucks"),
        ([[(1, 0, 600)], []], "station, day, minute, unload"),
        ([[(1, 0, 600, 0.5)], []], "whole numbers"),
        ([[(-1, 0, 600, 1)], []], "unknown station -1"),
    ],
)
def test_faulty_plans_are_named(plans, message):
    router = type("Router", (Shuttle,), {"planned_stops": lambda self: plans})
    with pytest.raises(InputError, match=message):
        outcome(combine(router, "value"))


def test_it_is_evaluated_under_a_readable_name():
    joined = pickle.loads(pickle.dumps(combine("value:stops=2", None)))
    (result,) = evaluate([joined], "tiny", episodes=1, days=1, jobs=1).results
    assert result.policy == "value:stops=2 trucks + no prices"


def test_a_partner_is_seeded_as_in_an_evaluation_and_anew_in_later_episodes():
    env, heard, seeds = BikeShareEnv(SMALL), {}, []
    partner = Partner(env, prices=listener(heard))
    for seed in (7, None, None):
        env.reset(seed=seed)
        partner.begin()
        seeds.append(heard["seed"])
    assert seeds[0] == policy_seed(7) and len(set(seeds)) == 3
