"""Documented settings give release 1.0's policies, and the tuned ones are the defaults."""

import re
from pathlib import Path

import gymnasium as gym
import numpy as np
import polars as pl
import pytest

from bikeshare_env.baselines import evaluate
from bikeshare_env.baselines.registry import parse_settings
from bikeshare_env.built_in import BUILT_IN
from bikeshare_env.policies.mip.rolling_horizon import MipSettings
from bikeshare_env.policies.value import ValueFeatures, ValueShaping, ValueTable

DOCS = Path(__file__).parents[2] / "docs"
# Empty events, full events and payouts in `play`, as release 1.0 gave them.
RELEASED = {
    "threshold": (60, 0, 14.0000),
    "greedy": (76, 31, 0.0000),
    "mpc": (110, 54, 289.4775),
    "paper": (75, 23, 93.9247),
    "value-router": (26, 5, 0.0000),
    "value-pricer": (40, 12, 317.1154),
    "value": (4, 4, 50.2197),
    "ppo": (1, 0, 88.1250),
}


def play(policy):
    (episode,) = evaluate(policy, "small", episodes=1, days=1, trucks=2).results[0].episodes
    return episode.empty_events, episode.full_events, episode.payouts


def tuning(name):
    """Each setting's name, grid and winner."""
    points = pl.read_csv(DOCS / "results/tuning.csv").filter(policy=name)
    settings = points.group_by("setting", maintain_order=True)
    return settings.agg(grid="value", winner=pl.col("value").filter("won").first()).rows()


@pytest.mark.parametrize("name", RELEASED)
def test_the_documented_settings_reproduce_the_release(name):
    text = (DOCS / "compatibility.md").read_text(encoding="utf-8")
    (spec,) = re.findall(rf"^\| `{name}` \| `(.*?)`", text, re.MULTILINE)
    assert play(spec) == pytest.approx(RELEASED[name], abs=1e-3)


def test_v_is_what_released_weights_were_trained_on():
    env = gym.make("BikeShareFlat-v0", city="small", observation=ValueFeatures, reward=ValueShaping)
    env.reset(seed=0)
    steps = [env.step(np.sin(np.arange(60, dtype="f"))) for _ in range(200)]
    table = ValueTable(env.unwrapped.scenario, worth=5, trucks=4).on(0)
    sums = [np.sum([step[part] for step in steps], dtype=float) for part in (0, 1)]
    found = *sums, table.sum(dtype=float)
    assert found == pytest.approx((44847.823918, -596.295584, 341910.528913), rel=1e-7)


@pytest.mark.parametrize("name", [*list(RELEASED)[:-1], "paper-literal", "mip", "pilot"])
def test_the_defaults_are_the_winners_and_none_is_on_its_grids_edge(name):
    rows = tuning(name)
    assert rows
    for _, grid, winner in rows:
        assert winner in (grid if winner.isalpha() else grid[1:-1])
    written = ",".join(f"{setting}={winner}" for setting, _, winner in rows)
    if name == "mip":  # A day of it takes many seconds, and no default depends on the scenario.
        assert MipSettings(**parse_settings(written.split(","))) == MipSettings()
    else:
        assert play(f"{name}:{written}") == play(name)


@pytest.mark.parametrize("name", ["threshold", "value"])
def test_so_are_the_defaults_for_ebikes(name):
    defaults = BUILT_IN[name].settings_class()()
    rows = tuning(f"electric/{name}")
    assert rows
    for setting, grid, winner in rows:
        assert winner in grid[1:-1]
        assert float(winner) == getattr(defaults, setting)
