"""What the features, the graph, the map and drawn scenarios show of e-bikes."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from by_hand import FLAT, TINY, by_hand, cost, mixing
from env_helpers import samples
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test

from bikeshare_env import InputError
from bikeshare_env.envs import (
    BikeShareEnv,
    ElectricFeatures,
    Features,
    Snapshot,
    StationVectorEnv,
    make_observation,
)
from bikeshare_env.envs.multiagent import BikeShareParallelEnv, StationParallelEnv
from bikeshare_env.policies import as_policy, from_loop
from bikeshare_env.render.picture import ELECTRIC_COLOUR, Painter
from bikeshare_env.sim import Scenario, sample_scenario

RULES = {"world": "electric", "drain_per_km": 0.2, "truck_batteries": 6, "charger_share": 0.2}
ELECTRIC = TINY | RULES


def test_the_features_follow_their_definitions_in_a_batch_as_alone():
    env, batch = gym.make(FLAT, **ELECTRIC).unwrapped, gym.make_vec(FLAT, 2, **ELECTRIC)
    plain, ever = Features(env.scenario.forecast()), 0
    env.reset(seed=4)
    batch.reset(seed=3)
    for action in samples(env.action_space, 71):
        features = env.step(action)[0]
        np.testing.assert_array_equal(batch.step(np.array([action] * 2))[0][1], features)
        seen = {key: value[0] for key, value in env.seen().items()}
        there = np.eye(6)[seen["truck_station"]]
        counts = [seen["ebikes"], seen["fill"] - seen["ebikes"], *seen["charge"].T]
        counts += [seen["faulty_ebikes"], seen["truck_ebikes"] @ there]
        counts = np.array([*counts, seen["truck_batteries"] @ there])
        halves = np.array([[4, 4, 2, 2, 2, 2, 2, 10, 20]]).T
        rows = np.vstack([counts / (counts + halves), env.scenario.chargers])
        expected = np.r_[plain.observe(env.seen())[0], rows.ravel()]
        np.testing.assert_allclose(features, expected, atol=1e-6)
        ever += rows.sum(axis=1)
    assert np.delete(ever, 6).all()  # Faults are rare.


@pytest.mark.parametrize(("batteries", "most"), [(0, 2), (2, 4), (6, 5)])
def test_the_discrete_masks_let_a_truck_load_only_flat_bikes_that_it_can_swap(batteries, most):
    env = gym.make("BikeShareDiscrete-v0", **ELECTRIC, fault_chance=0).unwrapped
    check_env(env, skip_render_check=True)
    scenario, charge = env.scenario, np.full((6, 4), (0, 0, 0, 2))
    fill, charge[0, 0], charge[1:, 3] = scenario.initial_fill.clip(4), 3, 4
    fill[0] = 2
    known = {"minute": 600, "fill": fill, "charge": charge, "truck_station": [0, 1]}
    seen = make_observation(scenario, **known, truck_batteries=[batteries, 0])
    env.restore(Snapshot.from_observation(scenario, seen))
    unloads = env.action_masks()[30:71]
    assert np.flatnonzero(unloads).tolist() == [0, *range(41 - most, 41)]
    env.step([0] * 6 + [21, 0, 0, 0])  # It asks for a whole load.
    assert env.seen()["truck_load"][0, 0] == most


def test_either_set_of_features_runs_in_either_world():
    narrow = gym.make(FLAT, observation=Features, **ELECTRIC)
    assert narrow.observation_space == gym.make(FLAT, **TINY).observation_space
    wide = gym.make(FLAT, observation="electric", **TINY)
    assert wide.observation_space == gym.make(FLAT, **ELECTRIC).observation_space
    assert not wide.reset(seed=0)[0][narrow.observation_space.shape[0] :].any()
    with pytest.raises(InputError, match="needs ebikes"):
        ElectricFeatures(narrow.unwrapped.scenario).observe(wide.unwrapped.seen())


@pytest.mark.parametrize("make", [StationVectorEnv, partial(gym.make, "BikeSharePrices-v0")])
def test_a_draw_that_would_add_rows_is_refused(make):
    def draw(seed):
        return Scenario(**TINY, ebike_share=seed % 2)

    with pytest.raises(InputError, match='pass observation="electric"'):
        make(scenario=draw).reset(seed=1)
    env = make(scenario=draw, observation="electric")
    assert env.reset(seed=1)[0] in env.observation_space


def loop(agent):
    def play(env):
        observation, _ = env.reset()
        while not (outcome := env.step(agent(observation)))[3]:
            observation = outcome[0]

    return play


@pytest.mark.parametrize(
    ("name", "outputs"), [("Flat", 12), ("Prices", 6), ("Planner", None), ("Trucks", 0)]
)
def test_an_id_passes_the_checker_and_is_scored_as_its_own_loop(name, outputs):
    name = f"BikeShare{name}-v0"
    env = gym.make(name, **ELECTRIC)
    check_env(env.unwrapped, skip_render_check=True)
    scores = mixing(outputs or getattr(env.action_space, "n", 0) or env.action_space.shape[0])
    agent = (lambda observation: scores(observation).argmax()) if outputs == 0 else scores
    observation, total, ended = env.reset(seed=5)[0], 0, False
    while not ended:
        observation, reward, _, ended, _ = env.step(agent(observation))
        total -= reward
    for policy in (as_policy(agent, env), from_loop(loop(agent), name)):
        assert cost(policy, **RULES) == pytest.approx(total)


def test_the_new_keys_of_an_action_go_through_a_loop():
    env = gym.make("BikeShare-v0", **ELECTRIC)
    actions = samples(env.action_space, 72)

    def agent(observation):
        return actions[observation["minute"] // 20]

    def plain(observation):
        return {key: agent(observation)[key] for key in ("prices", "truck_target", "truck_unload")}

    assert (
        cost(as_policy(agent, env), **RULES) == by_hand(env, agent) != by_hand(env, plain).expected
    )
    assert cost(from_loop(loop(agent), "BikeShare-v0"), **RULES) == by_hand(env, agent)


def test_an_agent_is_shown_what_it_was_trained_on():
    agent, old = mixing(12), gym.make(FLAT, **TINY)
    blind = by_hand(gym.make(FLAT, observation=Features, **ELECTRIC), agent)
    assert cost(as_policy(agent, old), **RULES) == blind
    assert cost(from_loop(loop(agent), old), **RULES) == blind
    assert cost(as_policy(agent, FLAT), **RULES) != blind
    agent.observation_space = old.observation_space
    assert cost(as_policy(agent, FLAT), **RULES) == blind
    new, agent = gym.make(FLAT, **ELECTRIC), mixing(12)
    wide = by_hand(gym.make(FLAT, observation="electric", **TINY), agent)
    assert cost(as_policy(agent, new)) == wide


def test_the_station_view_is_scored_as_its_own_loop():
    env, agent = StationVectorEnv(**ELECTRIC), mixing(2)
    assert env.single_observation_space.shape == (2 * len(ElectricFeatures.STATION) + 12,)
    assert cost(as_policy(agent, env), **RULES) == by_hand(env, agent)


@pytest.mark.parametrize("kind", [BikeShareParallelEnv, StationParallelEnv])
def test_pettingzoo_sees_the_ebikes(kind):
    env, old = kind(**ELECTRIC), kind(**TINY)
    parallel_api_test(env, 80)
    first = env.possible_agents[0]
    assert env.observation_space(first).shape > old.observation_space(first).shape


def test_the_graph_has_the_drain_and_the_chargers_in_the_same_columns():
    scenario = Scenario(**ELECTRIC)
    (_, target), edges = graph = scenario.graph()
    column = dict(zip(graph.columns, edges.T, strict=True))
    assert column["drain"] == pytest.approx(0.2 * column["km"])
    assert set(target[column["to_charger"] == 1]) == {scenario.city.docks.argmax()}
    without = scenario.replace(ebike_share=0).graph().edge_attr
    np.testing.assert_array_equal(without, edges * (np.arange(9) < 7))


def test_the_map_marks_ebikes_flat_ones_and_chargers():
    text, image = (BikeShareEnv(**ELECTRIC, render_mode=mode) for mode in ("ansi", "rgb_array"))
    scenario, charge = text.scenario, np.zeros((6, 4), int)
    charge[:3, 2], charge[3, 0] = 2, 3
    start = Snapshot.from_observation(scenario, make_observation(scenario, charge=charge))
    text.restore(start)
    image.restore(start)
    lines = text.render().splitlines()
    assert "(3 flat), 6 e-bikes to hire" in lines[2]
    assert [sum(row.count(mark) for row in lines[3:23]) for mark in "e!+"] == [3, 1, 1]
    east, down = Painter(scenario)._stations.round().astype(int).T
    green = (image.render()[down, east] == [*bytes.fromhex(ELECTRIC_COLOUR[1:])]).all(axis=1)
    assert green.tolist() == [s < 3 and s != scenario.depot_station for s in range(6)]


def test_electric_worlds_are_drawn_on_request_in_the_same_cities():
    draw = partial(sample_scenario, stations=4)
    drawn = [draw(seed, worlds=["paper", "electric"]) for seed in range(24)]
    electric = [one for one in drawn if one.has_ebikes]
    assert 6 <= len(electric) <= 18
    assert {one.ebike_share == 1 for one in electric} == {True, False}
    assert {one.charger_share > 0 for one in electric} == {True, False}
    fixed, usual = draw(0, world="electric", ebike_share=0.3), draw(0)
    assert (fixed.ebike_share, fixed.city.fingerprint) == (0.3, usual.city.fingerprint)
    assert fixed.drain_per_km != draw(1, world="electric").drain_per_km
    for wrong in (
        {"worlds": "electric"},
        {"worlds": ["e"]},
        {"worlds": ["paper"], "world": "paper"},
    ):
        with pytest.raises(InputError, match="world"):
            draw(0, **wrong)
