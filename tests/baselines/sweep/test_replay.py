"""A rerun into the same folder gives what a new folder would, however the policy has changed."""

import random
from pathlib import Path

import numpy as np
import pytest
from sweep_helpers import BASE, same_results

from bikeshare_env.baselines import policy_seed
from bikeshare_env.baselines.rules import NoControl
from bikeshare_env.baselines.sweep import run_sweep
from bikeshare_env.baselines.sweep.store import Store
from bikeshare_env.policies.ppo.policy import PPO_WEIGHTS

GRID = BASE | {"seeds": 3, "trucks": [0, 1], "step_minutes": 20, "demand_scale": 3}
SEEDS = {policy_seed(seed): seed for seed in range(10)}


@pytest.fixture(autouse=True)
def working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def payer():
    class Payer(NoControl):
        """Offers what `price` gives for its trucks and seed, and notes each episode."""

        played = []  # noqa: RUF012
        price = staticmethod(lambda trucks, seed: 1)

        def __init__(self, scenario):
            self.idle, self.trucks = NoControl(scenario).act(None), scenario.trucks

        def reset(self, seed=None):
            self.played.append((self.trucks, SEEDS[seed]))
            self.idle["prices"][:] = type(self).price(self.trucks, SEEDS[seed])

        def act(self, observation):
            return self.idle

    return Payer


def sweep(policy, folder="out", **changes):
    return run_sweep(GRID | {"policy": policy} | changes, folder, jobs=1, progress=False)


def files():
    return {path.name: path.read_bytes() for path in Path("out").glob("episodes/*")}


def test_an_unchanged_policy_plays_one_episode_a_scenario(payer, capsys):
    first = sweep(payer)
    payer.played.clear()
    assert sweep(payer).equals(first)
    assert sorted(payer.played) == [(0, 0), (1, 0)]
    assert capsys.readouterr().err == ""


def test_a_change_in_one_scenario_reruns_all_of_that_policy_alone(payer, capsys):
    first = sweep([payer, "random"])
    payer.price = lambda trucks, seed: 1 if (trucks, seed) == (0, 0) else 3
    again = sweep([payer, "random"])
    assert capsys.readouterr().err.count("Payer has changed") == 1
    assert same_results(again, sweep([payer, "random"], "new"))
    assert again.filter(policy="random").equals(first.filter(policy="random"))
    assert not same_results(again, first)


@pytest.mark.parametrize("between", [{"seeds": [0]}, {"seeds": [3, 4]}, {"trucks": 1}])
def test_old_episodes_outside_a_config_are_not_trusted_later(payer, between):
    sweep(payer, seeds=[0, 1, 2])
    payer.price = lambda trucks, seed: 1 if (trucks, seed) == (0, 1) else 3
    sweep(payer, **between)
    seeds = [1, 2, 3, 4]
    assert same_results(sweep(payer, seeds=seeds), sweep(payer, "new", seeds=seeds))


@pytest.mark.parametrize("writes", range(9))
def test_a_rerun_may_be_killed_between_any_two_changes_to_the_store(payer, monkeypatch, writes):
    sweep(payer)
    payer.price = lambda trucks, seed: 1 if (trucks, seed) in [(0, 0), (1, 1)] else 3
    left = iter(range(writes))

    def mortal(method):
        def call(*arguments):
            if next(left, None) is None:
                raise KeyboardInterrupt
            method(*arguments)

        return call

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Store, "delete_episode", mortal(Store.delete_episode))
        patch.setattr(Store, "save_episode", mortal(Store.save_episode))
        sweep(payer)
    assert same_results(sweep(payer), sweep(payer, "new"))


def test_a_policy_that_is_broken_for_now_fails_and_loses_nothing(payer, capsys):
    first, before, mended = sweep(payer), files(), payer.price
    payer.price = lambda trucks, seed: 1 / 0
    assert set(sweep(payer)["status"]) == {"failed"}
    assert "Payer now fails on seed 0" in capsys.readouterr().err
    assert files() == before
    payer.price = mended
    assert sweep(payer).equals(first)


def test_a_policy_that_is_broken_in_one_scenario_loses_nothing(payer):
    sweep(payer)
    before = files().keys()
    payer.price = lambda trucks, seed: 1 / trucks
    assert set(sweep(payer)["status"]) == {"done", "failed"}
    assert files().keys() == before


def test_a_module_that_was_edited_after_its_import_runs_as_it_is_now(monkeypatch, tmp_path):
    source = """
from bikeshare_env.baselines.rules import NoControl

class Edited(NoControl):
    def act(self, observation):
        action = dict(super().act(observation))
        return action | {"prices": action["prices"] + PRICE}
"""
    monkeypatch.syspath_prepend(tmp_path)
    Path("edited_later.py").write_text(source + "PRICE = 0")
    assert sweep("edited_later:Edited", trucks=1, seeds=1)["payouts"][0] == 0
    Path("edited_later.py").write_text(source + "PRICE = 3.0")
    assert sweep("edited_later:Edited", trucks=1, seeds=1)["payouts"][0] > 0


def test_a_replay_that_fails_vouches_for_nothing(payer):
    sweep(payer)
    payer.price = lambda trucks, seed: 3 / seed
    assert same_results(sweep(payer), sweep(payer, "new"))


@pytest.mark.parametrize("draw", [random.random, np.random.rand])
def test_a_policy_that_does_not_repeat_is_told_so(payer, draw, capsys):
    payer.price = lambda trucks, seed: 2 + draw()
    sweep(payer, trucks=1)
    sweep(payer, trucks=1)
    assert "Payer does not repeat under a seed" in capsys.readouterr().err


def test_a_long_first_run_already_tells_a_policy_that_does_not_repeat(payer, capsys):
    payer.price = lambda trucks, seed: 2 + random.random()
    sweep(payer, seeds=10)
    assert "Payer does not repeat under a seed" in capsys.readouterr().err


def test_a_file_that_names_the_policy_is_compared_too(capsys):
    Path("weights.npz").write_bytes(PPO_WEIGHTS.read_bytes())
    small = {"seeds": 1, "trucks": 1, "step_minutes": 5}
    sweep("weights.npz", **small)
    before = files()
    Path("weights.npz").write_bytes(PPO_WEIGHTS.read_bytes() + b" ")
    assert set(sweep("weights.npz", **small)["status"]) == {"done"}
    assert "weights.npz has changed" in capsys.readouterr().err
    assert len(files()) == 1 and files().keys() != before.keys()
