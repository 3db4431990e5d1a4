import pytest

from bikeshare_env import InputError
from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.baselines.report import write_report
from bikeshare_env.baselines.sweep import grid, run_sweep, runner
from bikeshare_env.envs import task_scenario

CONFIG = {"task": "town-v2", "split": "validation", "policy": "none", "seeds": [3, 4, 5]}


def test_a_drawn_task_is_played_resumed_and_reported_as_one(tmp_path, monkeypatch):
    table = run_sweep(CONFIG | {"seeds": [3, 4]}, tmp_path, jobs=1)
    scenario = task_scenario("town-v2", 4, "validation")
    row = table.row(1, named=True)
    assert (row["city"], row["truck_speed"]) == (scenario.city.name, scenario.truck_speed)
    assert row["cost"] == run_episode(scenario, make_policy("none", scenario), 4).cost

    played = []

    def noted(scenario, policy, seed, *rest, **keywords):
        played.append(seed)
        return run_episode(scenario, policy, seed, *rest, **keywords)

    monkeypatch.setattr(runner, "run_episode", noted)
    assert run_sweep(CONFIG, tmp_path, jobs=1)["city"].n_unique() == 3
    assert played == [3, 5]  # One replay, and the new seed

    write_report(tmp_path, progress=False)
    page = (tmp_path / "report.md").read_text()
    assert page.count("town-v2, validation") == 1
    assert "| none | 3 |" in page
    with pytest.raises(InputError, match="a target is for one city"):
        write_report(tmp_path, target=0.9, truck_hour_cost=1)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (CONFIG | {"trucks": 3}, "takes no trucks"),
        (CONFIG | {"task": "town"}, "town-v2"),
        (CONFIG | {"split": "dev"}, "unknown split"),
        ({"policy": "none", "split": "test"}, "name the task"),
    ],
)
def test_mistakes_are_named(tmp_path, config, message):
    with pytest.raises(InputError, match=message):
        run_sweep(config, tmp_path)


def test_a_misspelt_policy_is_named_before_any_city_is_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "task_scenario", None)
    with pytest.raises(InputError, match="value"):
        run_sweep(CONFIG | {"policy": "vaule", "seeds": [11, 12]}, tmp_path)


@pytest.mark.parametrize("progress", [True, False])
def test_drawing_many_cities_shows_its_progress(progress, monkeypatch, capsys):
    monkeypatch.setattr(grid, "_QUICKLY_DRAWN", 2)
    grid.expand(CONFIG, {}, progress)
    assert ("cities of town-v2" in capsys.readouterr().err) == progress
