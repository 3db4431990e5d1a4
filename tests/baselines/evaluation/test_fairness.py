"""A policy can neither foresee its customers nor change the world by accident."""

import copy
import dataclasses
import pickle
from functools import cached_property

import numpy as np
import pytest
from scipy.sparse import issparse
from typer.testing import CliRunner

from bikeshare_env.baselines import check_policy, evaluate, policy_seed, run_episode
from bikeshare_env.baselines.evaluation import workers
from bikeshare_env.baselines.rules import NoControl
from bikeshare_env.baselines.sweep import run_sweep
from bikeshare_env.city import HeldOut, load_city, save_city
from bikeshare_env.cli.app import app
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.sim import Scenario
from bikeshare_env.train import TrainConfig, record_rollouts
from bikeshare_env.train.validation import Validator

NAME, TINY = f"{__name__}:Oracle", Scenario("tiny")


class Oracle(NoControl):
    """Runs a private environment from the seed that it is given, and counts wrong prophecies."""

    misses = 0

    def __init__(self, scenario):
        self.env = BikeShareEnv(scenario)
        super().__init__(scenario)

    def reset(self, seed=None):
        super().reset(seed)
        self.expected, _ = self.env.reset(seed=seed)

    def act(self, observation):
        Oracle.misses += (observation["fill"] != self.expected["fill"]).any()
        self.expected, *_ = self.env.step(action := super().act(observation))
        return action


def command(*words):
    CliRunner().invoke(app, [*words, "--city", "tiny", "--policy", NAME], catch_exceptions=False)


@pytest.mark.parametrize(
    "run",
    [
        lambda: run_episode(TINY, Oracle(TINY), 3),
        lambda: evaluate(Oracle, "tiny", episodes=1, days=1),
        lambda: check_policy(Oracle, TINY),
        lambda: run_sweep({"city": "tiny", "policy": NAME, "seeds": 1}, "out", jobs=1),
        lambda: record_rollouts(NAME, TINY, episodes=1),
        lambda: Validator(TrainConfig(scenarios=[{"city": "tiny"}])).reference(NAME),
        lambda: command("render", "-o", "day.gif", "--frame-minutes", "1440"),
    ],
    ids=["run_episode", "evaluate", "check_policy", "sweep", "record", "validation", "render"],
)
def test_the_seed_that_a_policy_gets_foretells_nothing(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Another process would keep the count to itself.
    monkeypatch.setattr(workers, "run_apart", lambda work, doing: work())
    Oracle.misses = 0
    run()
    assert Oracle.misses > 100


def test_the_customers_own_seed_would_foretell_all():
    env, oracle, Oracle.misses = BikeShareEnv(TINY), Oracle(TINY), 0
    observation, _ = env.reset(seed=3)
    oracle.reset(seed=3)
    for _ in range(288):
        observation, *_ = env.step(oracle.act(observation))
    assert Oracle.misses == 0


def test_policies_seeds_are_distinct_and_apart_from_those_of_customers():
    seeds = set(map(policy_seed, range(2000)))
    assert len(seeds) == 2000 and 10**9 < min(seeds) < max(seeds) < 2**31


def arrays(value, path, seen):
    """Every array that attributes, properties and views lead to."""
    if id(value) in seen:
        return
    seen[id(value)] = value
    if isinstance(value, np.ndarray):
        yield path, value
        parts = {"base": value.base}
    elif issparse(value):
        parts = {name: getattr(value, name) for name in ("data", "indices", "indptr")}
    elif isinstance(value, tuple | list | dict):
        parts = value if isinstance(value, dict) else dict(enumerate(value))
    elif type(value).__module__.startswith("bikeshare_env"):
        kinds = property | cached_property
        names = [name for name, own in vars(type(value)).items() if isinstance(own, kinds)]
        parts = {name: getattr(value, name) for name in [*names, *vars(value)]}
    else:
        return
    for name, part in parts.items():
        yield from arrays(part, f"{path}.{name}", seen)


def from_a_file(scenario, folder):
    save_city(scenario.city, folder / "city.npz")
    return scenario.replace(city=load_city(folder / "city.npz"))


@pytest.mark.parametrize(
    "clone",
    [
        lambda scenario, _: scenario,
        lambda scenario, _: scenario.forecast(),
        lambda scenario, _: pickle.loads(pickle.dumps(scenario)),
        lambda scenario, _: copy.deepcopy(scenario.city),
        lambda scenario, _: pickle.loads(pickle.dumps(scenario.city.demand)),
        from_a_file,
    ],
)
def test_no_array_of_a_scenario_or_city_can_be_written(clone, tmp_path):
    dates, at = np.array(["2024-01-01"], "datetime64[D]"), np.array([1, 2, 3])
    city = dataclasses.replace(TINY.city, held_out=HeldOut(dates, 0 * at, 100 * at, at, at + 1, at))
    scenario = Scenario(city, bikes=30, demand="replay")
    before = dict(arrays(scenario, "", {}))  # This fills the caches that a copy might unlock.
    found = dict(arrays(clone(scenario, tmp_path), "", {}))
    assert len(before) > 30 and len(found) > 4
    assert [path for path, array in found.items() if array.flags.writeable] == []


def test_a_policy_that_writes_to_the_forecast_fails():
    class Vandal(NoControl):
        def __init__(self, scenario):
            scenario.departure_rates[:] *= 0.2

    with pytest.raises(ValueError, match="read-only"):
        evaluate(Vandal, "tiny", jobs=1)
