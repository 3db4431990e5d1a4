import json
import os
import subprocess

import pytest
from cities import line, make_city
from command import COMMAND, bikeshare, spawned
from scipy import stats

from bikeshare_env import InputError
from bikeshare_env.baselines import evaluate, make_policy, policy_seed, run_episode
from bikeshare_env.baselines.rules import NoControl
from bikeshare_env.baselines.sweep import read_episodes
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


def test_an_episode_counts_what_the_environment_reports_after_the_burn_in():
    env = BikeShareEnv(city="small", days=3)
    policy, (seen, _), steps = make_policy("random", env.scenario), env.reset(seed=5), []
    policy.reset(seed=policy_seed(5))
    for _ in range(3 * 288):
        seen, reward, _, _, info = env.step(policy.act(seen))
        steps.append(info | {"cost": -reward})
    episode = run_episode(env.scenario, policy, seed=5, burn_in=1)
    for key in ("customers", "empty_events", "full_events", "payouts", "cost"):
        assert getattr(episode, key) == pytest.approx(sum(step[key] for step in steps[288:]))
    assert episode.burn_in_payouts == pytest.approx(sum(step["payouts"] for step in steps[:288]))
    assert episode.burn_in_payouts > 0
    assert episode.service_level == 1 - episode.events / episode.customers
    assert episode.events_by_station.sum() == episode.events_by_hour.sum() == episode.events
    assert episode.customers_by_station.sum() == episode.customers
    assert (episode.customers_by_station >= episode.events_by_station[:, 0]).all()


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
    flags += ["--jobs", "1"]
    run = spawned(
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
        (["--episodes", "1000000000", "--policy", "none"], "to 1,000,000"),
        (["--fresh-seeds", "--seed", "0"], "not both"),
        (["--set", "trucks=2,4"], "bikeshare sweep"),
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


def test_fresh_seeds_differ_are_recorded_and_can_be_run_again():
    flags = ["evaluate", "--city", "tiny", "--policy", "random", "--episodes", 2, "--jobs", 1]
    first = json.loads(bikeshare(*flags, "--json", "--fresh-seeds").stdout)
    settings = {"episodes": 2, "jobs": 1}
    assert evaluate("random", "tiny", seed=first["seeds"][0], **settings).to_dict() == first
    second = evaluate("random", "tiny", fresh_seeds=True, **settings).to_dict()
    assert not {*first["seeds"], 0, 1} & set(second["seeds"])


@pytest.mark.parametrize("encoding", ["gbk", "cp1251", "ascii"])
def test_the_table_prints_on_any_console(encoding):
    flags = ["--city", "tiny", "--policy", "none", "--episodes", 2, "--jobs", 1]
    command = [*COMMAND, "evaluate", *map(str, flags)]
    run = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": encoding}
    )
    assert run.returncode == 0 and "payouts, GBP" in run.stdout.decode(encoding)


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("fault", [ZeroDivisionError(), SystemExit(0)])
def test_an_error_inside_a_policy_names_the_policy_seed_and_step(fault, jobs):
    class Broken(NoControl):
        def act(self, observation):
            if observation["minute"] == 35:
                raise fault
            return super().act(observation)

    kind = RuntimeError if isinstance(fault, SystemExit) else type(fault)
    with pytest.raises(kind, match=r"step 7 \(day 0, 00:35\) of policy Broken on seed [34]"):
        evaluate(Broken, "tiny", episodes=2, seed=3, jobs=jobs)


def test_truck_km_and_bikes_moved_follow_the_orders():
    class Shuttle(NoControl):
        """Takes two bikes from the depot to the other station, once a day."""

        def act(self, observation):
            action = dict(super().act(observation))
            if observation["minute"] == 600:
                action |= {"truck_unload": [-2], "truck_target": [1]}
            elif observation["truck_station"][0] == 1:
                action |= {"truck_unload": [2], "truck_target": [0]}
            return action

    city = make_city(line(0, 3), 20, 10)
    (result,) = evaluate(Shuttle, city, episodes=1, days=2, trucks=1, depot=0).results
    (episode,) = result.episodes
    assert (episode.truck_km, episode.bikes_moved) == (pytest.approx(12, rel=1e-3), 4)


def test_two_policies_may_share_a_name(tmp_path):
    def named(like):
        return lambda scenario: make_policy(like, scenario)

    settings = {"episodes": 1, "days": 1, "jobs": 1}
    alike = evaluate([named("none"), named("random")], "tiny", **settings)
    apart = evaluate(["none", "random"], "tiny", **settings)
    costs = [[one.episodes[0].cost for one in each.results] for each in (alike, apart)]
    assert costs[0] == costs[1] and len(set(costs[0])) == 2
    alike.save(tmp_path)
    rows = read_episodes(tmp_path)
    assert rows["policy"].to_list() == ["<lambda>", "<lambda> (2)"]
    assert rows["key"].n_unique() == 2
