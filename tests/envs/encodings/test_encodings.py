"""The encodings and features against their definitions, and users' own hooks."""

import gymnasium as gym
import numpy as np
import pytest
from cities import line, make_city
from env_helpers import BRISK, IDS, SWEEP, equal_values, label, same, samples
from hypothesis import given
from hypothesis import strategies as st

from bikeshare_env import InputError
from bikeshare_env.envs import BikeShareEnv, DiscreteEncoding, Features, FlatEncoding
from bikeshare_env.envs.multiagent import BikeShareParallelEnv
from bikeshare_env.envs.spaces import as_batch, first_of, idle_action
from bikeshare_env.policies.value import ValueTable
from bikeshare_env.policies.value.features import ValueFeatures, ValueShaping
from bikeshare_env.sim import Scenario


def played(steps, seed=0, **settings):
    """A plain environment after some random steps, and its observation."""
    env = BikeShareEnv(**settings)
    observation, _ = env.reset(seed=seed)
    actions = samples(env.action_space, 7, seed)
    for step in range(steps):
        observation, *_ = env.step(actions[step % 7])
    return env, observation


@pytest.mark.parametrize("name", IDS[1:])
def test_zeros_do_nothing(name):
    env, plain = gym.make(name, **BRISK), gym.make("BikeShare-v0", **BRISK)
    env.reset(seed=0), plain.reset(seed=0)
    zeros = np.zeros(env.action_space.shape, env.action_space.dtype)
    for _ in range(72):
        assert env.step(zeros)[1:] == plain.step(idle_action(plain.unwrapped.scenario))[1:]
        assert same(env.unwrapped.seen(), plain.unwrapped.seen())


@given(st.integers(0, 999))
def test_an_offer_is_half_the_rise_in_signal_from_where_a_rider_would_dock(seed):
    scenario, rng = Scenario("tiny", trucks=0, max_price=4.0), np.random.default_rng(seed)
    signals, docks = rng.uniform(-1.5, 1.5, 6), scenario.city.docks
    fill = np.where(rng.random(6) < 0.5, docks, 0).astype(np.int32)
    prices = FlatEncoding(scenario).decode(signals[None], {"fill": fill[None]})["prices"][0]
    signals = signals.clip(-1, 1)
    for s, neighbours in enumerate(scenario.neighbour_stations):
        unpaid = neighbours[scenario.effective_km[s].argmin()] if fill[s] else s
        assert prices[s] == pytest.approx(
            2 * (signals[neighbours] - signals[unpaid]).clip(0), abs=1e-6
        )


def test_flat_trucks_meet_most_of_the_requests_for_their_time_and_keep_apart():
    city = make_city(line(0, 1, 4, 0.5, 60), docks=20, fill=[10, 4, 16, 0, 20])
    env = BikeShareEnv(city=city, depot=0, trucks=3, shift_start=0, shift_end=4)
    seen = as_batch(env.reset(seed=0)[0])
    # 4 bikes in 2 steps, 16 in 5; the next has none to give, and the last is out of reach.
    requests = [-0.1, -1, -1, -1, -1]
    action = first_of(FlatEncoding(env.scenario).decode([[0] * 5 + requests], seen))
    assert action["truck_unload"].tolist() == [-2, 0, 0]
    assert action["truck_target"].tolist() == [2, 1, 5]


@pytest.mark.parametrize("settings", [one for one in SWEEP if one["trucks"]], ids=label)
def test_a_choice_is_allowed_exactly_when_it_would_be_carried_out(settings):
    """Every choice of the first truck is tried in a copy of the world, with no customers about."""
    env = gym.make("BikeShareDiscrete-v0", **settings, truck_capacity=12).unwrapped
    scenario, size, trucks = env.scenario, env.scenario.stations, settings["trucks"]
    trials = gym.make_vec("BikeShareDiscrete-v0", 25 + size + 1, scenario=scenario)
    actions = np.zeros(trials.action_space.shape, int)
    actions[:25, size], actions[25:, size + trucks] = range(25), range(size + 1)
    env.reset(seed=0)
    random, refused = samples(env.action_space, 23), 0
    for step in range(288):
        mask = env.action_masks()
        assert mask.shape == (env.action_space.nvec.sum(),) and mask[: 5 * size].all()
        unloads, targets = np.split(mask[5 * size :], [25 * trucks])
        if step % 5 == 0 or 255 < step < 266:
            before = env.seen()
            here, load = before["truck_station"][0, 0], before["truck_load"][0, 0]
            trials.restore(env.snapshot())
            trials.step(actions)
            after = trials.seen()
            unloaded = load - after["truck_load"][:25, 0]
            assert unloads[:25].tolist() == (unloaded == np.r_[0:13, -12:0]).tolist()
            going = after["truck_station"][26:, 0]
            obeyed = (going == np.arange(size)) & (going != here)
            assert targets[: size + 1].tolist() == [True, *obeyed]
            refused += 0 < obeyed.sum() < size - 1
        env.step(random[step % 23])
    assert refused or size < 10


@pytest.mark.parametrize(
    ("name", "action", "message"),
    [
        (IDS[1], np.full(12, np.nan), "NaN"),
        (IDS[1], np.zeros(11), "shape"),
        (IDS[1], {"prices": 0}, "shape"),
        (IDS[1], [0, [1, 2]], "array"),
        (IDS[2], [0] * 9 + [7], "part 9 of the action is 7"),
        (IDS[2], [-1] * 10, "part 0"),
        (IDS[2], [0.5] * 10, "whole numbers"),
    ],
)
def test_a_bad_encoded_action_is_refused_and_changes_nothing(name, action, message):
    env = gym.make(name, **BRISK).unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match=message):
        env.step(action)
    assert env.seen()["minute"] == 0


def test_features_match_their_definitions_on_a_friday_night():
    env, seen = played(4 * 288 + 230, city="tiny", trucks=2, day_type="week", days=6)
    scenario, features = env.scenario, Features(env.scenario)
    city, trucks, stations = (part[0] for part in features.split(features.observe(as_batch(seen))))
    fill, docks, now = seen["fill"], scenario.city.docks, seen["minute"]
    coming, leaving = (
        np.concatenate(rates).repeat(20, axis=0)[now:]
        for rates in (scenario.arrival_rates, scenario.departure_rates)
    )

    def squash(value, scale):
        return value / (abs(value) + scale)

    expected = {
        "truck": np.isin(range(6), seen["truck_station"]),
        "fill": 2 * fill / docks - 1,
        "bikes": squash(fill, 4),
        "spaces": squash(docks - fill, 4),
        "docks": squash(docks, 20),
        "isolation": squash(np.sort(scenario.effective_km)[:, :3].mean(axis=1), 0.3),
        "departures": squash(20 * leaving[0], 2),
        "arrivals": squash(20 * coming[0], 2),
    }
    for minutes in (30, 120, 360, 960):
        path = np.vstack([fill, (coming - leaving)[:minutes]]).cumsum(axis=0)
        spread = 1 + np.sqrt((coming + leaving)[:minutes].sum(axis=0))
        expected[f"bike_margin_{minutes}"] = squash(path.min(axis=0), spread)
        expected[f"dock_margin_{minutes}"] = squash(docks - path.max(axis=0), spread)
        expected[f"inflow_{minutes}"] = squash(path[-1] - fill, 10)
    assert tuple(expected) == Features.STATION
    np.testing.assert_allclose(stations, list(expected.values()), atol=1e-5)
    angle, here, steps = 2 * np.pi * now / 1440, seen["truck_station"], seen["truck_steps"]
    clock = [now / 1440, np.sin(angle), np.cos(angle), 1, squash(1320 - now, 120)]
    fleet = [seen["riding"] / scenario.city.bikes, fill.sum() / docks.sum()]
    np.testing.assert_allclose(city, [*clock, squash(2 / 6, 0.02), 0, 1, *fleet], atol=1e-5)
    place = scenario.city.xy[here].T / abs(scenario.city.xy).max()
    own = [
        here / 6,
        *place,
        seen["truck_load"] / 20,
        squash(steps, 3),
        steps == 0,
        stations[1, here],
    ]
    np.testing.assert_allclose(trucks.T, own, atol=1e-5)


def test_value_features_are_read_off_the_table_for_each_environments_own_day():
    settings = BRISK | {"day_type": "week", "days": 6, "truck_capacity": 5}
    observation = "bikeshare_env.policies.value.features:ValueFeatures"
    env = gym.make_vec("BikeShareFlat-v0", 2, observation=observation, **settings)
    env.reset(seed=0)
    for step, action in enumerate(samples(env.action_space, 10) * 39):
        if step == 345:
            env.reset(options={"reset_mask": np.array([True, False])})
        observations, *_ = env.step(action)
    seen, table, plain = env.seen(), ValueTable(env.scenario), Features(env.scenario)
    assert seen["day_type"].tolist() == [0, 1] and observations in env.observation_space
    assert same(observations[:, :-30], plain.observe(seen))
    for n, s in np.ndindex(2, 6):
        v = table.at(seen["day"][n], seen["minute"][n])[s, : env.scenario.city.docks[s] + 1]
        fill = seen["fill"][n, s]
        best = min((f for f in range(len(v)) if abs(f - fill) <= 5), key=lambda f: v[f])
        beyond, gain = np.r_[v[0] + 1, v, v[-1] + 1], v[fill] - v[best]
        slopes = v[fill] - beyond[fill + 2], v[fill] - beyond[fill]
        expected = [v[fill] / (v[fill] + 10), *slopes, (best - fill) / 5, gain / (gain + 5)]
        assert observations[n, -30:][s::6] == pytest.approx(expected, abs=1e-4)
    single = gym.make("BikeShareFlat-v0", observation=ValueFeatures, **settings)
    assert same(single.reset(seed=0)[0], env.reset(seed=0)[0][0])


def test_shaping_changes_a_return_by_the_potentials_at_its_ends_alone():
    env = gym.make("BikeShare-v0", **BRISK, reward=lambda scenario: ValueShaping(scenario, 0.99))
    first, _ = env.reset(seed=0)
    change, table = 0, ValueTable(env.unwrapped.scenario)
    for step, action in enumerate(samples(env.action_space, 72)):
        last, reward, _, _, info = env.step(action)
        cost = info["empty_events"] + info["full_events"] + info["payouts"] / 5
        change += 0.99**step * (reward + cost)
    start, end = (table.at(o["day"], 0)[range(6), o["fill"]].sum() for o in (first, last))
    assert change == pytest.approx(start - 0.99**72 * end, rel=1e-5)


class OnePrice:
    def __init__(self, scenario):
        self.space, self.scenario = gym.spaces.Discrete(3), scenario
        assert scenario.demand_bias == 1, "a hook is shown the forecast alone"

    def decode(self, actions, seen):
        return {
            "prices": np.multiply.outer(actions, np.ones(self.scenario.neighbour_stations.shape))
        }


class Docked:
    def __init__(self, scenario):
        self.space = gym.spaces.Dict(docked=gym.spaces.Box(0, 1000, (1,), np.int64))

    def observe(self, seen):
        return {"docked": seen["fill"].sum(axis=1, keepdims=True)}


class Docking:
    def __init__(self, scenario):
        pass

    def reward(self, before, info, after):
        return before["riding"] - after["riding"] + 1000 * info["payouts"]


def test_users_hooks_serve_single_and_batched_environments():
    settings = BRISK | {"trucks": 0, "demand_bias": 1.2}
    hooks = {"encoding": OnePrice, "observation": Docked, "reward": f"{__name__}:Docking"}
    single = gym.make("BikeShare-v0", **settings, **hooks)
    batch, plain = gym.make_vec("BikeShare-v0", 2, **settings, **hooks), BikeShareEnv(**settings)
    single.reset(seed=1), batch.reset(seed=0)
    before, _ = plain.reset(seed=1)
    for price in [0, 1, 2] * 24:
        after, _, _, _, info = plain.step({"prices": np.full((6, 5), price)})
        expected = before["riding"] - after["riding"] + 1000 * info["payouts"]
        (observation, reward, *_), (observations, rewards, *_) = (
            single.step(price),
            batch.step([0, price]),
        )
        assert observation["docked"] == observations["docked"][1] == after["fill"].sum()
        assert reward == rewards[1] == expected
        before = after
    assert batch.step([2, 2])[1].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("hooks", "message"),
    [
        ({"encoding": "flatt"}, "did you mean 'flat'"),
        ({"observation": "no.such:Thing"}, "cannot load"),
        ({"reward": Docked}, "lacks 'reward'"),
        ({"reward": Docking(None)}, "class"),
        ({"encoding": lambda scenario: DiscreteEncoding(scenario, 1)}, "price_levels"),
    ],
)
def test_a_bad_hook_is_named(hooks, message):
    with pytest.raises(InputError, match=message):
        BikeShareEnv(city="tiny", **hooks)


def test_the_team_plays_the_discrete_ids_world():
    team, env = BikeShareParallelEnv(**BRISK), gym.make("BikeShareDiscrete-v0", **BRISK).unwrapped
    team.reset(seed=2), env.reset(seed=2)
    for action in samples(env.action_space, 72):
        orders = {"prices": action[:6] / 2 - 1, "truck_0": action[6::2], "truck_1": action[7::2]}
        observations, rewards, _, truncations, infos = team.step(orders)
        observation, reward, _, truncated, _ = env.step(action)
        assert set(rewards.values()) == {reward} and set(truncations.values()) == {truncated}
        assert same(observations["prices"], observation) and same(team.state(), observation)
        assert same(observations["truck_1"], np.r_[observation, observation[17:24]])
        masks = [infos[truck]["action_masks"][part] for part in (0, 1) for truck in list(infos)[1:]]
        assert equal_values(np.concatenate(masks), env.action_masks()[30:])
    assert team.agents == []
    team.reset()
    for change, message in [
        ({"truck_2": [0, 0]}, "unknown agent"),
        ({"truck_1": [0, 7]}, "truck_1"),
    ]:
        with pytest.raises(InputError, match=message):
            team.step(orders | change)
    with pytest.raises(InputError, match="lack 'prices'"):
        team.step({"truck_0": [0, 0], "truck_1": [0, 0]})
