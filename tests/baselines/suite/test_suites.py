"""A suite other than `v1`, and keeping two suites apart."""

import json
import os
import sys

import numpy as np
import pytest
from command import bikeshare

from bikeshare_env import InputError
from bikeshare_env.baselines import benchmark, make_policy, run_episode
from bikeshare_env.baselines.suite import read_card, run, verify
from bikeshare_env.baselines.suite.card import in_blocks
from bikeshare_env.sim import Scenario

QUIET = {"jobs": 1, "progress": False}


def test_a_suite_with_no_shipped_costs_runs_its_own_yardstick(other_suite, tmp_path):
    shown = bikeshare(
        "benchmark", "--suite", "other", "--policy", "random", "-o", tmp_path, "--jobs", 1
    )
    assert "cost over threshold's" in shown.stdout
    assert "--suite" not in shown.stdout
    assert "every step counts" in (tmp_path / "report.html").read_text()
    card = read_card(tmp_path)
    assert (card.suite, card.fresh_seeds) == ("other", False)
    assert [row.policy for row in card.published] == ["none", "threshold"]
    assert card.tasks["busy"].seeds == [3_900_000_010, 3_900_000_011]

    scenario = Scenario(**other_suite.tasks["busy"].settings, days=1)
    ours, theirs = (
        [
            run_episode(scenario, make_policy(name, scenario), n).cost
            for n in card.tasks["busy"].seeds
        ]
        for name in ("random", "threshold")
    )
    assert card.results[0].task_ratios["busy"] == pytest.approx(np.mean(ours) / np.mean(theirs))

    assert verify(card, "random", **QUIET).repeats
    wrong = bikeshare("benchmark", "--verify", tmp_path, "--policy", "random", "--suite", "v1")
    assert "the card is of suite other, not v1" in wrong.stderr


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("valeu", "^unknown policy 'valeu'"),
        ("value:wroth=3", "wroth"),
        ("json:Policy", "^cannot load the policy json:Policy"),
    ],
)
def test_a_misspelt_policy_is_refused_before_the_suites_cities_are_drawn(
    policy, message, monkeypatch
):
    monkeypatch.setattr(run, "play", lambda *_, **__: pytest.fail("it began the suite"))
    with pytest.raises(InputError, match=message):
        benchmark(policy, suite="v2", **QUIET)


def test_that_early_check_builds_a_policy_in_a_worker_as_the_run_does(tmp_path, monkeypatch):
    def policy(scenario):
        (tmp_path / f"built-in-{os.getpid()}").touch()
        return make_policy("none", scenario)

    monkeypatch.setattr(run, "play", lambda *_, **__: sys.exit("checked"))
    with pytest.raises(SystemExit, match="checked"):
        benchmark(policy, suite="v2", jobs=2, progress=False)
    (built,) = tmp_path.iterdir()
    assert built.name != f"built-in-{os.getpid()}"


def test_v1_is_the_default_and_points_to_v2():
    assert bikeshare("benchmark").stdout.count("--suite v2") == 1
    assert json.loads(bikeshare("benchmark", "--json").stdout)["suite"] == "v1"
    assert "unknown suite 'v0'" in bikeshare("benchmark", "--suite", "v0").stderr


def test_a_folder_is_not_spoilt_by_another_suite(other_suite, tmp_path, monkeypatch):
    def refused(what):
        before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
        with pytest.raises(InputError, match=f"holds {what} of suite other"):
            benchmark("none", tmp_path, fresh_seeds=True, **QUIET)
        assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before

    with monkeypatch.context() as broken, pytest.raises(ZeroDivisionError):
        broken.setattr(run, "references", lambda *_: 1 / 0)
        benchmark("none", tmp_path, suite="other", fresh_seeds=True, **QUIET)
    refused("an unfinished run")
    benchmark("none", tmp_path, suite="other", fresh_seeds=True, **QUIET)
    refused("a card")


@pytest.mark.parametrize(("tasks", "widths"), [(1, [1]), (8, [8]), (10, [5, 5]), (11, [6, 5])])
def test_a_wide_table_is_split_and_loses_nothing(tasks, widths):
    header = ["policy", *map(str, range(tasks))]
    blocks = [top for (top,) in in_blocks([header])]
    assert [len(top) - 1 for top in blocks] == widths
    assert [cell for top in blocks for cell in top[1:]] == header[1:]
