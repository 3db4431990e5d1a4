import numpy as np
import pytest
from cities import line, make_city
from env_helpers import BRISK, equal_values, row, same
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from bikeshare_env import InputError
from bikeshare_env.city import generate_city
from bikeshare_env.envs import (
    BikeShareEnv,
    BikeShareVectorEnv,
    Snapshot,
    idle_action,
    make_observation,
)
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.state import TODAY_SCORE

TINY = Scenario("tiny", trucks=2)
WORLDS = {
    "paper": {},
    "realistic": {"world": "realistic", "fault_chance": 0.05},
    "unseen faults": {"world": "realistic", "fault_chance": 0.05, "operator_view": False},
}


def bikes_in(env):
    state = env.simulator.state
    held = state.fill, state.broken, state.trucks["load"], state.world["riding"][:, None]
    return sum(part.sum(axis=1) for part in held)


def idle(envs, steps):
    """Each step's observations and infos."""
    action = idle_action(envs.scenario)
    actions = {key: np.stack([part] * envs.num_envs) for key, part in action.items()}
    return [envs.step(actions)[::4] for _ in range(steps)]


@pytest.mark.parametrize("world", WORLDS)
def test_a_planner_gets_back_what_it_saw_and_every_bike(world):
    env = BikeShareEnv(days=2, day_type="week", **BRISK | WORLDS[world])
    known = env.scenario.forecast()
    single, batch = BikeShareEnv(known), BikeShareVectorEnv(3, known)
    env.reset(seed=0)
    env.action_space.seed(0)
    for step in range(1, 145):
        observation = env.step(env.action_space.sample())[0]
        if step % 4 == 0:
            snapshot = Snapshot.from_observation(known, observation, step)
            assert same(single.restore(snapshot), observation)
            assert equal_values(row(batch.restore(snapshot, future=0), 2), observation)
            idle(batch, min(9, 144 - step))
            assert (bikes_in(batch) == known.city.bikes).all()
            assert (batch.simulator.state.fill >= 0).all()


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    world=st.sampled_from(list(WORLDS)),
    step=st.integers(0, 71),
    fill=st.lists(st.integers(0, 10), min_size=6, max_size=6),
    loads=st.lists(st.integers(0, 20), min_size=2, max_size=2),
    riding=st.integers(0, 10),
)
def test_an_episode_starts_from_any_time_fills_and_loads(world, step, fill, loads, riding):
    fleet = sum(fill) + sum(loads) + riding
    env = BikeShareEnv(days=2, bikes=fleet, **BRISK | WORLDS[world] | {"demand_scale": 0})
    known = {"minute": 20 * step, "fill": fill, "truck_load": loads, "riding": riding}
    start = make_observation(env.scenario, **known)
    observation = env.restore(Snapshot.from_observation(env.scenario, start, step))
    assert observation in env.observation_space
    assert equal_values({key: observation[key] for key in known}, known)
    for _ in range(15):
        observation = env.step(idle_action(env.scenario))[0]
    assert observation["riding"] == 0
    assert bikes_in(env) == fleet


def test_riders_arrive_as_the_rates_and_ride_times_imply():
    # Little's law: 1 x 10 ride to station 1, and 2 x 20 to station 2, with their times left even.
    rates, minutes = np.zeros((2, 3, 3))
    rates[0, 1:], minutes[0, 1:] = (1, 2), (10, 20)
    city = make_city(line(0, 1, 2), 1000, (1000, 0, 0), rates, minutes.tolist())
    scenario = Scenario(city, trucks=0, demand_bias=0)
    start = make_observation(scenario, minute=600, fill=[1, 0, 0], riding=999)
    envs = BikeShareVectorEnv(1, scenario)
    envs.restore(Snapshot.from_observation(scenario, start, 0))
    fills = np.array([seen["fill"][0, 1:] for seen, _ in idle(envs, 4)])
    expected = 999 / 50 * np.array([[5, 10], [10, 20], [10, 30], [10, 40]])
    assert fills == pytest.approx(expected, abs=45)  # Three standard errors
    assert fills[-1].sum() == 999


def continuations(scenario, count=150):
    """What is seen at 08:30 in many worlds, and the steps that follow: truly, and from a draw."""
    truth, drawn = (BikeShareVectorEnv(count, scenario) for _ in range(2))
    truth.reset(seed=0)
    seen, _ = idle(truth, 51)[-1]
    states = [Snapshot.from_observation(scenario, row(seen, n), n).state for n in range(count)]
    joined = states[0]._make(map(np.concatenate, zip(*states, strict=True)))
    drawn.restore(Snapshot(scenario, joined))
    return seen, idle(truth, 60), idle(drawn, 60)


@pytest.mark.parametrize("world", ["paper", "realistic"])
def test_with_room_for_all_each_key_goes_on_as_it_truly_does(world):
    city = generate_city("roomy", 6, median_docks=300)
    scenario = Scenario(city, trucks=0, demand_scale=6, step_minutes=10, **WORLDS[world])
    # A hidden swing is drawn without regard to the riders seen, so it has a test of its own.
    scenario = scenario.replace(demand_swing=0, hourly_swing=0)
    seen, true_steps, drawn_steps = continuations(scenario)
    for step in (0, 2, 5, 59):
        real, ours = true_steps[step][0], drawn_steps[step][0]
        for key in real:
            assert_alike(real[key] - seen[key], ours[key] - seen[key], (step, key))


@pytest.mark.parametrize("world", WORLDS)
def test_in_a_crowded_city_the_events_to_come_are_as_they_truly_are(world):
    scenario = Scenario("tiny", trucks=0, demand_scale=3, step_minutes=10, **WORLDS[world])
    _, *both = continuations(scenario)
    for name in ("customers", "empty_events", "full_events"):
        for steps in (6, 60):
            real, ours = (sum(info[name] for _, info in one[:steps]) for one in both)
            assert real.mean() > 1
            assert_alike(real, ours, (name, steps))


def assert_alike(real, drawn, what):
    """The means, and the mean sizes, differ by under four standard errors."""
    for gaps in (real - drawn, np.abs(real) - np.abs(drawn)):
        error = gaps.std(axis=0) / np.sqrt(len(gaps))
        assert (np.abs(gaps.mean(axis=0)) <= 4 * error + 1e-3).all(), what


def test_the_hidden_level_has_its_stated_spread():
    scenario = TINY.replace(demand_swing=0.3)
    start = make_observation(scenario, minute=600)
    states = [Snapshot.from_observation(scenario, start, seed).state for seed in range(200)]
    logs = np.log([state.world["level"][0] for state in states])
    assert stats.kstest(logs, stats.norm(-(0.3**2) / 2, 0.3).cdf).pvalue > 0.001


def test_the_weathers_scores_are_found_again():
    env = BikeShareEnv(city="tiny", world="realistic")
    for seed in range(10):
        observation, _ = env.reset(seed=seed)
        true = env.simulator.state.weather[0, TODAY_SCORE:]
        found = Snapshot.from_observation(env.scenario, observation).state.weather[0, TODAY_SCORE:]
        shown = np.ones((3, 3), bool)
        shown[2, 1] = observation["weather"][1] > 0  # The rain's error is hidden while it is dry.
        assert found[shown] == pytest.approx(true[shown], abs=0.01)


def test_a_seed_fixes_the_draw():
    start = make_observation(TINY, minute=510, riding=20)
    first, again, other = (Snapshot.from_observation(TINY, start, n).state for n in (1, 1, 2))
    assert all(map(np.array_equal, first, again))
    assert not np.array_equal(first.riders, other.riders)


@pytest.mark.parametrize("world", WORLDS)
def test_what_is_not_given_is_filled_in(world):
    env = BikeShareEnv(TINY, **WORLDS[world])
    first, _ = env.reset(seed=0)
    made = make_observation(env.scenario)
    assert made in env.observation_space
    for key in first.keys() - {"weather", "weather_forecast", "rentals", "returns"}:
        assert same(made[key], first[key])
    loaded = make_observation(env.scenario, truck_load=[4, 5])
    assert loaded["fill"].sum() == first["fill"].sum() - 9
    assert make_observation(env.scenario, fill=[9] * 6, truck_load=[4, 0])["riding"] == 63 - 58
    with pytest.warns(UserWarning, match="57 of the fleet's 63 bikes"):
        make_observation(env.scenario, fill=[1] * 6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fill": [5] * 6}, r"loses bikes: it has 30 .* the fleet is 63.*bikes=30"),
        ({"riding": 1}, "gains bikes"),
        ({"fill": [63, 0, 0, 0, 0, 0]}, r"fill\[0\] must be a whole number from 0 to \d+, not 63"),
        ({"fill": [1, np.nan, 1, 1, 1, 1]}, r"fill\[1\] must be .* not nan"),
        ({"truck_load": [0.5, 0]}, "whole number"),
        ({"truck_station": [0, 6]}, r"truck_station\[1\] must be .* to 5"),
        ({"truck_steps": [0]}, r"has shape \(1,\), not \(2,\)"),
        ({"riding": "few"}, "must hold numbers"),
        ({"minute": 7}, "starts no step of 5 minutes"),
        ({"day": 1, "minute": 5}, "past the episode's end"),
        ({"day_type": 1}, "no day 0 of day_type 1"),
        ({"fills": [0] * 6}, "did you mean 'fill'"),
    ],
)
def test_an_impossible_state_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Snapshot.from_observation(TINY, make_observation(TINY) | changes)


def test_other_mistakes_are_named():
    with pytest.raises(InputError, match="past the episode's end"):
        make_observation(TINY, day=1)
    with pytest.raises(InputError, match=r"lacks day, .* make_observation"):
        Snapshot.from_observation(TINY, {"fill": TINY.city.fill})
    with pytest.raises(InputError, match="not ndarray"):
        Snapshot.from_observation(TINY, np.zeros(9))
    with pytest.raises(InputError, match="station 1 has more bikes than docks"):
        make_observation(
            TINY.replace(operator_view=True), fill=[1] * 6, out_of_service=TINY.city.docks
        )
