"""Empty and full minutes, against a count of what is observed minute by minute."""

import numpy as np
import pytest
from cities import line, make_city

from bikeshare_env.baselines import evaluate, make_policy, policy_seed, run_episode
from bikeshare_env.baselines.sweep.grid import expand, parse_axes
from bikeshare_env.cli.options import scenario_settings
from bikeshare_env.envs import BikeShareEnv, idle_action
from bikeshare_env.errors import InputError
from bikeshare_env.sim import Scenario


def counted_slowly(scenario, name, seed, burn_in, in_service):
    env, policy = BikeShareEnv(scenario), make_policy(name, scenario)
    seen, _ = env.reset(seed=seed)
    policy.reset(seed=policy_seed(seed))
    empty = full = 0
    for minute in range(scenario.days * 1440):
        seen, *_ = env.step(policy.act(seen))
        if minute >= burn_in * 1440 and in_service(minute % 1440 / 60):
            for station, docks in enumerate(scenario.city.docks):
                broken = seen["out_of_service"][station] if scenario.operator_view else 0
                empty += seen["fill"][station] == 0
                full += seen["fill"][station] + broken == docks
    return empty, full


@pytest.mark.parametrize(
    ("policy", "settings", "in_service"),
    [
        ("none", {}, lambda hour: 7 <= hour < 22),
        ("threshold", {"service_hours": "0-24"}, lambda hour: True),
        (
            "threshold",
            {"service_hours": (21.5, 9), "world": "realistic", "fault_chance": 0.05, "trucks": 0},
            lambda hour: hour >= 21.5 or hour < 9,
        ),
    ],
)
def test_the_minutes_are_those_of_a_literal_count(policy, settings, in_service):
    busy = {"days": 2, "step_minutes": 1, "demand_scale": 4, "bikes": 90, "trucks": 1}
    scenario = Scenario("tiny", **busy | settings)
    episode = run_episode(scenario, make_policy(policy, scenario), 3, burn_in=1)
    expected = counted_slowly(scenario, policy, 3, 1, in_service)
    assert (episode.empty_minutes, episode.full_minutes) == expected
    assert min(expected) > 0


def test_the_length_of_a_step_does_not_change_them():
    def minutes(step):
        options = {"episodes": 1, "days": 1, "jobs": 1, "progress": False, "demand_scale": 4}
        (result,) = evaluate("none", "tiny", step_minutes=step, **options).to_dict()["results"]
        return result["empty_minutes"], result["full_minutes"]

    assert minutes(20) == minutes(1) > (0, 0)


def test_only_an_environment_that_is_scored_counts_them():
    scenario = Scenario(make_city(line(0, 1, 2), docks=5, fill=[0, 0, 5]), step_minutes=20)
    episode = run_episode(scenario, make_policy("none", scenario), 0)
    assert (episode.empty_minutes, episode.full_minutes) == (2 * 15 * 60, 15 * 60)
    env = BikeShareEnv(scenario)
    env.reset(seed=0)
    for _ in range(scenario.steps_per_day):
        env.step(idle_action(scenario))
    assert env.simulator.fields["empty_minutes"] == 0


@pytest.mark.parametrize(
    "hours", ["6.5-23", "06:30 to 23:00", "6.5,23", "[6.5, 23]", (6.5, 23), np.array([6.5, 23])]
)
def test_the_hours_have_one_stored_spelling(hours):
    assert Scenario("tiny", service_hours=hours).service_hours == "06:30-23:00"


@pytest.mark.parametrize(
    "hours", [7, None, "7-7", "7-25", "7.30-22", "7:75-22", "7am-10pm", (-1, 9), (7, 12, 22)]
)
def test_unclear_hours_are_refused(hours):
    with pytest.raises(InputError, match="service_hours: give two different hours"):
        Scenario("tiny", service_hours=hours)


def test_a_pair_of_hours_is_no_axis_of_a_sweep():
    def swept(**keys):
        cells, _ = expand({"city": "tiny", "policy": "none", "seeds": 1}, keys)
        return [cell.settings["service_hours"] for cell in cells]

    one, both = ["06:00-20:00"], ["06:00-20:00", "00:00-24:00"]
    assert swept(service_hours=[6, 20]) == swept(**parse_axes(["service_hours=6,20"])) == one
    assert swept(service_hours=[[6, 20], [0, 24]]) == both
    assert swept(**parse_axes(["service_hours=6-20,0-24"])) == both
    assert [Scenario("tiny", **scenario_settings(["service_hours=6,20"])).service_hours] == one
