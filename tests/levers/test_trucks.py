"""`BikeShareTrucks-v0` against `BikeShare-v0`, and against slow versions of its definitions."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bikeshare_env import InputError
from bikeshare_env.baselines import combine
from bikeshare_env.envs import BikeShareEnv, idle_action
from bikeshare_env.levers.trucks import Balance, Layout, TrucksEnv
from bikeshare_env.policies.value import ValueShaping, ValueTable
from bikeshare_env.sim import Scenario, sample_scenario

ID = "BikeShareTrucks-v0"
SMALL = {"city": "small", "trucks": 3}
WORLDS = {
    "paper": {},
    "realistic": {"world": "realistic", "truck_km_cost": 1, "fault_chance": 0.05},
    "slow": {"world": "realistic", "minutes_per_bike": 3, "shift_start": 8, "shift_end": 10},
    "night": {"shift_start": 21, "shift_end": 7, "days": 2, "day_type": "week"},
    "endless": {"shift_start": 0, "shift_end": 24, "step_minutes": 10},
}


def play(env, seed=0, masked=True):
    """Each decision's clock, truck, order as it was meant, reward and info, choosing at random."""
    rng = np.random.default_rng(seed)
    observation, _ = env.reset(seed=seed)
    decisions, ended = [], False
    while not ended:
        assert observation in env.observation_space
        masks, seen = env.action_masks(), env.seen()
        action = rng.choice(np.flatnonzero(masks | (not masked)))
        amount, stop = divmod(action, env.layout.stops)
        bikes, stations = env.choices()
        clock = int(seen["day"][0] * 1440 + seen["minute"][0])
        order = clock, env.truck, bikes[amount], stations[stop if masks[action] else 0]
        observation, reward, terminated, ended, info = env.step(action)
        assert not terminated
        decisions.append((*order, reward, info))
    assert observation in env.observation_space
    return decisions


class Recorded:
    """A policy that gives the orders of `play`, having checked that every free truck has one."""

    def __init__(self, scenario, decisions):
        self.scenario, self.decisions = scenario, decisions

    def reset(self, seed=None):
        pass

    def due(self, observation):
        now = observation["day"] * 1440 + observation["minute"]
        return [decision[1:4] for decision in self.decisions if decision[0] == now]

    def act(self, observation):
        action = idle_action(self.scenario)
        on_shift = self.scenario.shift_left[observation["minute"] // self.scenario.step_minutes]
        free = np.flatnonzero(observation["truck_steps"] == 0) if on_shift else []
        assert [truck for truck, _, _ in self.due(observation)] == list(free)
        for truck, bikes, station in self.due(observation):
            action["truck_unload"][truck], action["truck_target"][truck] = bikes, station
        return action


def replay(scenario, decisions, seed=0, pricer=None):
    """The cost of those orders in `BikeShare-v0`, which must carry them out as they were meant."""
    env, recorded = BikeShareEnv(scenario), Recorded(scenario, decisions)
    policy = combine(partial(Recorded, decisions=decisions), pricer)(scenario.forecast())
    policy.reset()
    before, _ = env.reset(seed=seed)
    cost, ended = 0, False
    while not ended:
        after, reward, _, ended, _ = env.step(policy.act(before))
        cost -= reward
        for truck, bikes, station in recorded.due(before):
            assert before["truck_load"][truck] - after["truck_load"][truck] == bikes
            stays = station == before["truck_station"][truck]
            allowed = (station, scenario.depot_station) if stays else (station,)
            assert after["truck_station"][truck] in allowed
        before = after
    return cost


@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.parametrize("menu", [{}, {"candidates": None, "fills": None}], ids=["few", "all"])
def test_the_return_is_minus_the_cost_of_the_same_orders(world, menu):
    env = TrucksEnv(**SMALL, **WORLDS[world], **menu, pricer=None)
    decisions = play(env, masked=False)
    *_, rewards, infos = zip(*decisions, strict=True)
    assert -sum(rewards) == pytest.approx(replay(env.scenario, decisions))
    assert sum(info["minutes"] for info in infos) == env.scenario.days * 1440
    assert [-env.scenario.cost(info) for info in infos] == pytest.approx(rewards)
    assert [info["truck"] for info in infos] == [one[1] for one in decisions[1:]] + [-1]


@settings(max_examples=25)
@given(
    seed=st.integers(0, 1000),
    trucks=st.integers(1, 8),
    capacity=st.integers(1, 30),
    start=st.integers(0, 23),
    hours=st.integers(1, 3),
    per_bike=st.sampled_from([0, 0.5, 4]),
    candidates=st.sampled_from([2, 5, None]),
)
def test_what_is_offered_is_carried_out(seed, trucks, capacity, start, hours, per_bike, candidates):
    rules = {"shift_start": start, "shift_end": (start + hours) % 24, "minutes_per_bike": per_bike}
    rules |= {"trucks": trucks, "truck_capacity": capacity, "operator_view": True}
    scenario = Scenario("tiny", broken_share=0.2, step_minutes=10, **rules)
    env = TrucksEnv(scenario, pricer=None, guide="balance", candidates=candidates)
    decisions = play(env, seed)
    assert -sum(one[4] for one in decisions) == pytest.approx(replay(scenario, decisions, seed))


@pytest.mark.parametrize("world", ["paper", "realistic"])
def test_the_pricer_is_told_of_the_orders_as_in_combine(world):
    env = TrucksEnv(**SMALL, **WORLDS[world])
    decisions = play(env)
    assert sum(one[5]["payouts"] for one in decisions) > 0
    cost = replay(env.scenario, decisions, pricer="value")
    assert -sum(one[4] for one in decisions) == pytest.approx(cost)


def test_stepping_with_a_pricer_that_offers_nothing_is_the_compiled_path():
    both = (
        TrucksEnv(**SMALL, **WORLDS["realistic"], pricer=pricer, guide="balance", reward="local")
        for pricer in (None, "none")
    )
    assert play(next(both)) == play(next(both))


def test_the_first_step_has_the_minutes_before_it():
    first, second, third, *_ = play(TrucksEnv(**SMALL, pricer=None))
    assert [one[5]["minutes"] for one in (first, second)] == [8 * 60, 0]
    assert first[5]["customers"] > second[5]["customers"] == 0
    assert third[5]["minutes"] >= 5


def test_a_later_truck_sees_an_earlier_ones_order():
    env = TrucksEnv(**SMALL, pricer=None, fills=None)
    before, _ = env.reset(seed=0)
    _, stations = env.choices()
    fill = env.seen()["fill"][0, stations[0]]
    assert fill > 2
    after, *_ = env.step((env.layout.amounts - 2) * env.layout.stops + 1)  # It loads two bikes.
    bikes = [env.layout.split(one)[2][0, Layout.STOP.index("bikes")] for one in (before, after)]
    assert bikes == pytest.approx([fill / (fill + 4), (fill - 2) / (fill + 2)])
    assert stations[1] not in env.choices()[1]


class Halves:
    """A guide that wants every station half full."""

    def __init__(self, scenario):
        row = np.concatenate([abs(np.arange(d + 1) - d // 2) for d in scenario.city.docks])
        self.table = np.tile(row, (scenario.steps_per_day, 1))

    def on(self, day):
        return self.table


def test_candidates_and_the_local_reward_follow_their_definitions():
    # With no demand, a station will be found as it is now.
    rules = {"trucks": 1, "demand_scale": 0, "truck_km_cost": 0.1, "truck_capacity": 8}
    env = TrucksEnv(city="small", **rules, pricer=None, guide=Halves, reward="local", candidates=4)
    scenario, rng = env.scenario, np.random.default_rng(0)
    env.reset(seed=0)
    for _ in range(25):
        seen = env.seen()
        here, load = seen["truck_station"].item(), seen["truck_load"].item()
        short = scenario.city.docks // 2 - seen["fill"][0]
        steps = scenario.truck_steps[here]
        drive = np.linalg.norm(scenario.city.xy - scenario.city.xy[here], axis=1) * 0.1 / 5
        advice = short[here].clip(load - 8, load)
        bikes, stations = env.choices()
        assert bikes[:2].tolist() == [0, advice]
        most = max(load - advice, 2), max(8 - load + advice, 2)
        for first, sign in enumerate((1, -1)):
            rates = ((sign * short).clip(0, most[first]) - drive) / steps
            rates[here] = 0
            best = np.sort(rates[rates > 0])[::-1][:2]
            offered = stations[1 + first :: 2]
            assert rates[offered[offered >= 0]] == pytest.approx(best)

        action = rng.choice(np.flatnonzero(env.action_masks()))
        amount, stop = divmod(action, 5)
        events, minutes = abs(short[here] - advice) - abs(short[here] - bikes[amount]), 5
        if stop:
            there, after = stations[stop], load - bikes[amount]
            events += abs(short[there].clip(after - 8, after)) - drive[there]
            minutes = 5 * steps[there]
        assert env.step(action)[1] == pytest.approx(events / minutes)


def test_following_the_advice_saves_much_and_v_advises_best():
    def cost(guide, advised):
        env = TrucksEnv(city="small", trucks=1, days=4, pricer=None, guide=guide)
        observation, _ = env.reset(seed=0)
        total, ended = 0, False
        while not ended:
            rates = env.layout.split(observation)[2][1:, Layout.STOP.index("rate")]
            action = advised * (env.layout.stops + 1 + rates.argmax())
            observation, reward, _, ended, _ = env.step(action)
            total -= reward
        return total

    assert cost("value", True) < cost("balance", True) < 0.7 * cost("value", False)


def test_balance_needs_no_value_table(monkeypatch):
    monkeypatch.delattr(ValueTable, "on")
    play(TrucksEnv(city="tiny", trucks=2, pricer=None, guide=Balance, reward="local"))


def test_nothing_hidden_is_shown():
    env = TrucksEnv(**SMALL, pricer=None, broken_share=0.3)
    observation, _ = env.reset(seed=0)
    assert not env.layout.split(observation)[2][:, Layout.STOP.index("broken")].any()
    night = {"shift_start": 0, "pricer": None}
    shown = [TrucksEnv(**SMALL, **night, demand_bias=bias).reset(seed=0)[0] for bias in (1, 3)]
    np.testing.assert_array_equal(*shown)


def test_reward_hooks_span_the_time_between_decisions():
    def rewards(reward):
        env = TrucksEnv(**SMALL, pricer=None, reward=reward)
        return env, np.array([one[4] for one in play(env)])

    _, plain = rewards(None)
    env, parts = rewards("vector")
    assert env.reward_space.shape == (3,)
    np.testing.assert_allclose(parts[:, :2].sum(axis=1), plain)
    env, shaped = rewards(ValueShaping)
    start = BikeShareEnv(env.scenario)
    start.reset(seed=0)
    first, last = (ValueShaping(env.scenario).potentials(one.seen()).sum() for one in (start, env))
    assert shaped.sum() == pytest.approx(plain.sum() + last - first)


def test_one_pair_of_spaces_fits_every_drawn_city():
    env = TrucksEnv(partial(sample_scenario, stations=16), pricer=None)
    usual = TrucksEnv(city="tiny", truck_capacity=3, pricer=None)
    assert env.observation_space == usual.observation_space
    assert env.action_space == usual.action_space
    for seed in (1, 2):
        decisions = play(env, seed)
        assert env.scenario == sample_scenario(seed, stations=16)
        cost = replay(env.scenario, decisions, seed)
        assert -sum(one[4] for one in decisions) == pytest.approx(cost)


def test_settings_change_from_the_next_episode():
    env = TrucksEnv(**SMALL, pricer=None)
    env.reset(seed=0)
    env.shift_start = 10
    assert play(env) == play(TrucksEnv(**SMALL, pricer=None, shift_start=10))
    with pytest.raises(InputError, match="nothing to decide"):
        env.change_settings(shift_end=10)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"trucks": 0}, "at least one truck"),
        ({"shift_start": 9, "shift_end": 9}, "a shift"),
        ({"candidates": 0}, "candidates"),
        ({"fills": [0.5, 2]}, "fills"),
        ({"guide": "valu"}, "did you mean 'value'"),
        ({"guide": None}, "the guide's class"),
        ({"guide": lambda _: Halves(Scenario("small"))}, "shape"),
        ({"pricer": "valu"}, "value"),
        ({"reward": "locl"}, "local"),
        ({"encoding": "flat"}, "encoding cannot be set"),
        ({"truks": 2}, "did you mean 'trucks'"),
    ],
)
def test_bad_arguments_are_refused(keywords, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(ID, city="tiny", **keywords)


@pytest.mark.parametrize("action", [-1, 45, 0.5, np.nan, [1, 2], "stay", None])
def test_a_bad_action_is_refused_and_changes_nothing(action):
    env, twin = (TrucksEnv(city="tiny", pricer=None) for _ in range(2))
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)
    env.reset(seed=0)
    twin.reset(seed=0)
    with pytest.raises(InputError, match="the action"):
        env.step(action)
    np.testing.assert_equal(env.step(10), twin.step(10))
