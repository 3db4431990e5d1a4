import json
import subprocess
import sys

import numpy as np
import pytest
from cities import line, make_city
from scipy import stats

from bikeshare_env import InputError
from bikeshare_env.baselines import POLICY_NAMES, evaluate, make_policy, run_episode
from bikeshare_env.baselines.rules import NoControl
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.sim import Scenario

OWN_POLICY = """
from bikeshare_env.baselines import make_policy

class Talkative:
    def __init__(self, scenario, like="none"):
        print("hello")
        inner = make_policy(like, scenario)
        self.reset, self.act = inner.reset, inner.act
"""


def bikeshare(*arguments, cwd=None):
    command = [sys.executable, "-m", "bikeshare_env.cli", *arguments]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd)


def test_an_episode_counts_what_the_environment_reports_after_the_burn_in():
    env = BikeShareEnv(city="small", days=3)
    policy, (seen, _), steps = make_policy("random", env.scenario), env.reset(seed=5), []
    policy.reset(seed=5)
    for _ in range(3 * 288):
        seen, reward, _, _, info = env.step(policy.act(seen))
        steps.append(info | {"cost": -reward})
    episode = run_episode(env.scenario, policy, seed=5, burn_in=1)
    for key in ("customers", "empty_events", "full_events", "payouts", "cost"):
        assert getattr(episode, key) == pytest.approx(sum(step[key] for step in steps[288:]))
    assert episode.service_level == 1 - episode.events / episode.customers
    assert episode.events_by_station.sum() == episode.events_by_hour.sum() == episode.events


def test_results_do_not_depend_on_the_number_of_processes():
    def run(jobs):
        policies = ["random", "paper", NoControl]
        return evaluate(policies, "tiny", episodes=3, days=1, jobs=jobs).to_dict()

    assert run(1) == run(2)


def test_intervals_are_students_and_differences_are_paired():
    evaluation = evaluate(["none", "threshold"], "small", episodes=5, days=1, jobs=1)
    first, second = (result.values("service_level") for result in evaluation.results)
    summary = evaluation.to_dict()["results"][1]
    assert summary["service_level_ci"] == pytest.approx(
        stats.ttest_1samp(second, 0).confidence_interval()
    )
    paired = stats.ttest_rel(second, first).confidence_interval()
    assert summary["difference"]["service_level_ci"] == pytest.approx(paired)
    assert summary["difference"]["customers_ci"] == [0, 0]


@pytest.mark.parametrize("name", POLICY_NAMES)
@pytest.mark.parametrize(
    "settings",
    [
        {"city": "tiny", "day_type": "week", "days": 2, "trucks": 9},
        {"city": "tiny", "trucks": 0, "demand_scale": 0},
        {"city": "tiny", "step_minutes": 20, "shift_start": 0, "shift_end": 24, "neighbours": 0},
        {"city": "tiny", "bikes": 0, "truck_capacity": 1, "max_price": 0.3},
        {"city": make_city(line(0), 3, 2, [[0.05]])},
        {"city": make_city(line(0, 0, 0, 300), [1, 2, 90, 5], 1, np.full((4, 4), 0.01))},
    ],
)
def test_every_policy_acts_within_the_space_in_odd_scenarios(name, settings):
    env = BikeShareEnv(**settings)
    policy, (seen, _), over = make_policy(name, env.scenario), env.reset(seed=0), False
    policy.reset(seed=0)
    while not over:
        action = policy.act(seen)
        assert action in env.action_space
        seen, _, _, over, _ = env.step(action)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("papr", "did you mean 'paper'"),
        ("paper:alfa=3", "did you mean 'alpha'"),
        ("paper:alpha=-1", "alpha should be greater"),
        ("paper:alpha=1,alpha=2", "twice"),
        ("paper:10", "key=value"),
        ("greedy:branches=90", "routes to try"),
        ("none:alpha=1", "unknown setting 'alpha'"),
        ("no_such_module:Policy", "cannot load"),
        ("builtins:repr", "needs the methods"),
    ],
)
def test_a_bad_policy_is_named(spec, message):
    with pytest.raises(InputError, match=message):
        make_policy(spec, Scenario("tiny"))


def test_the_command_runs_a_users_class_and_prints_only_json(tmp_path):
    (tmp_path / "mine.py").write_text(OWN_POLICY)
    flags = ["--city", "tiny", "--episodes", "2", "--days", "1", "--set", "max_price=2", "--json"]
    run = bikeshare(
        "evaluate",
        "--policy",
        "threshold",
        "--policy",
        "mine:Talkative:like=threshold",
        *flags,
        cwd=tmp_path,
    )
    printed = json.loads(run.stdout)
    theirs, mine = printed["results"]
    assert (mine["policy"], mine["episodes"]) == ("mine:Talkative:like=threshold", 2)
    assert mine["cost"] == theirs["cost"] > 0
    assert printed["scenario"]["max_price"] == 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--city", "paris.npz"], "no such city file"),
        (["--set", "truks=1"], "did you mean"),
        (["--episodes", "0"], "episodes"),
    ],
)
def test_a_mistake_at_the_command_line_is_one_message(flags, message):
    run = bikeshare("evaluate", *flags)
    assert (run.returncode, run.stdout, len(run.stderr.splitlines())) == (1, "", 1)
    assert message in run.stderr


def test_no_control_on_the_london_week_matches_an_independent_model(data_dir, tmp_path):
    folder, city = data_dir / "london-2020", str(tmp_path / "london.npz")
    bikeshare(
        "fit", str(folder / "trips.csv"), "--stations", str(folder / "stations.csv"), "-o", city
    )
    (result,) = evaluate("none", city, jobs=1).results
    assert result.estimate("service_level").mean == pytest.approx(0.831, abs=0.015)
